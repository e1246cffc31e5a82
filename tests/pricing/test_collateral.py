"""The collateral rule, on amounts worked by hand."""

from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xvacube.pricing.collateral import Agreement

VALUES = np.array([-100.0, -25.0, 0.0, 15.0, 100.0])
THRESHOLDS = st.floats(0, 1e6) | st.just(inf)


@pytest.mark.parametrize(
    ("theirs", "ours", "mta", "held"),
    [
        (0, 0, 0, [-100, -25, 0, 15, 100]),
        (10, 20, 0, [-80, -5, 0, 5, 90]),
        (10, 20, 5, [-75, 0, 0, 0, 85]),
        (10, inf, 0, [0, 0, 0, 5, 90]),
        (inf, 20, 0, [-80, -5, 0, 0, 0]),
        (inf, inf, 5, [0, 0, 0, 0, 0]),
    ],
)
def test_each_party_posts_what_exceeds_its_threshold_and_the_mta(theirs, ours, mta, held):
    agreement = Agreement(theirs, ours, mta, 14)
    assert agreement.called(VALUES).tolist() == held
    assert agreement.margined == any(held)


@given(THRESHOLDS, THRESHOLDS, st.floats(0, 1e5), st.floats(-1e7, 1e7))
def test_what_one_party_holds_the_other_has_posted(theirs, ours, mta, value):
    held = Agreement(theirs, ours, mta, 0).called(np.array(value))
    assert held == -Agreement(ours, theirs, mta, 0).called(np.array(-value))
    assert min(value, 0) <= held <= max(value, 0)


def test_a_call_is_a_margin_period_earlier_but_never_before_today():
    days = np.array([0, 7, 14, 30])
    assert Agreement(0, 0, 0, 14).call_days(days).tolist() == [0, 0, 0, 16]
