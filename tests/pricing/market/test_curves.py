import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from xvacube.pricing.market.curves import DiscountCurve, HazardCurve

TODAY = ql.Date(30, 6, 2026)
DAYS = np.array([30, 365, 1826, 3653])
DATES = [TODAY, *(TODAY + day for day in DAYS.tolist())]
TIMES = np.linspace(0.0, 25.0, 101)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.lists(st.floats(-0.02, 0.2), min_size=4, max_size=4))
def test_discount_factors_match_quantlib(rates):
    factors = [1.0, *np.exp(-np.array(rates) * DAYS / 365)]
    theirs = ql.DiscountCurve(DATES, factors, ql.Actual365Fixed())
    ours = DiscountCurve.from_zero_rates(DAYS / 365, rates)
    np.testing.assert_allclose(ours.discount(TIMES), [theirs.discount(t, True) for t in TIMES])


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.lists(st.floats(0.0, 2.0), min_size=4, max_size=4))
def test_survival_matches_quantlib(hazards):
    theirs = ql.HazardRateCurve(DATES, [hazards[0], *hazards], ql.Actual365Fixed())
    expected = [theirs.survivalProbability(t, True) for t in TIMES]
    np.testing.assert_allclose(HazardCurve(DAYS / 365, np.array(hazards)).survival(TIMES), expected)


@pytest.mark.parametrize("times", [3.0, np.arange(6.0).reshape(2, 3)])
def test_one_pillar_is_a_flat_curve_in_any_shape(times):
    expected = np.exp(-0.03 * times)
    discount = DiscountCurve.from_zero_rates([2.0], [0.03]).discount(times)
    np.testing.assert_allclose(discount, expected, strict=True)
    np.testing.assert_allclose(HazardCurve.flat(0.03).survival(times), expected, strict=True)


@pytest.mark.parametrize(
    ("times", "hazards"),
    [([], []), ([2, 1], [1, 1]), ([0], [1]), ([1], [np.nan]), ([1], [-1]), ([1, 2], [1])],
)
def test_bad_pillars_are_refused(times, hazards):
    with pytest.raises(ValueError, match=r"curve|negative"):
        HazardCurve(np.array(times), np.array(hazards))
