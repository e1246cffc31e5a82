"""The collateral rules, on amounts worked by hand."""

from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xvacube.pricing.risk import collateral
from xvacube.pricing.risk.agreement import Agreement, Posting

VALUES = np.array([-100.0, -25.0, 0.0, 15.0, 100.0])
THRESHOLDS = st.floats(0, 1e6) | st.just(inf)
POSTINGS = st.builds(
    Posting, THRESHOLDS, mta=st.floats(0, 1e5), independent_amount=st.floats(0, 1e5)
)


def called(theirs, ours, values):
    return collateral.called(Agreement(theirs, ours), values, (theirs.threshold, ours.threshold))


def followed(agreement, opening, targets):
    targets = np.array(targets, np.float32)[:, None]
    balances = np.array([float(opening)])
    return collateral.follow_calls(agreement, balances, targets, np.ones_like(targets))[:, 0]


@pytest.mark.parametrize(
    ("theirs", "ours", "held"),
    [
        (Posting(0), Posting(0), [-100, -25, 0, 15, 100]),
        (Posting(10), Posting(20), [-80, -5, 0, 5, 90]),
        (Posting(10, mta=5), Posting(20, mta=2), [-78, -3, 0, 0, 85]),
        (Posting(10), Posting(), [0, 0, 0, 5, 90]),
        (Posting(), Posting(20), [-80, -5, 0, 0, 0]),
        (Posting(mta=5), Posting(mta=5), [0, 0, 0, 0, 0]),
        (Posting(10, independent_amount=30), Posting(20), [-50, 0, 20, 35, 120]),
    ],
)
def test_each_party_posts_what_exceeds_its_threshold_and_its_mta(theirs, ours, held):
    assert called(theirs, ours, VALUES).tolist() == held
    assert Agreement(theirs, ours).margined == any(held)


@given(POSTINGS, POSTINGS, st.floats(-1e7, 1e7))
def test_what_one_party_holds_the_other_has_posted(theirs, ours, value):
    assert called(theirs, ours, np.array(value)) == -called(ours, theirs, np.array(-value))


@pytest.mark.parametrize(
    ("terms", "targets", "balances"),
    [
        (Agreement(Posting(0, mta=10), Posting(0, mta=20)), [9, 10, -9, -10], [0, 10, 10, -10]),
        (Agreement(rounding=10), [11, 12, 9, -1, -25, -11, 0], [20, 20, 10, -10, -30, -20, 0]),
    ],
)
def test_a_desk_skips_small_transfers_and_rounds_for_the_secured_party(terms, targets, balances):
    assert followed(terms, 0, targets).tolist() == balances


@given(st.lists(st.integers(-999, 999), min_size=1), st.integers(-999, 999), st.integers(0, 50))
def test_a_balance_covers_its_target_by_less_than_a_lot(targets, opening, lot):
    excess = followed(Agreement(rounding=lot), opening, targets) - targets
    assert (excess * np.sign(targets) >= 0).all()
    assert (abs(excess) < max(lot, 1)).all()


def test_each_party_bears_its_own_haircut():
    agreement = Agreement(Posting(0, haircut=0.2), Posting(0, haircut=0.04))
    assert collateral.with_haircuts(agreement, VALUES) == pytest.approx([-104, -26, 0, 18, 120])


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_a_hazard_threshold_applies_from_its_own_rate(precision):
    posting = Posting(9, ((0.02, 5), (0.7, 0)))
    hazards = np.array([0.0199, 0.02, 0.69, 0.7, 3], precision)
    assert posting.threshold_at(hazards).tolist() == [9, 5, 5, 0, 0]


@pytest.mark.parametrize(("frequency", "calls"), [(1, [0, 0, 0, 16]), (7, [0, 0, 0, 14])])
def test_a_call_is_a_margin_period_earlier_but_never_before_today(frequency, calls):
    agreement = Agreement(mpor_days=14, call_frequency_days=frequency)
    assert agreement.call_days(np.array([0, 7, 14, 30])).tolist() == calls
