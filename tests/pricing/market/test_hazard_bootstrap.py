import pickle
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from xvacube.pricing.market.curves import DiscountCurve, HazardCurve
from xvacube.pricing.market.hazard_bootstrap import ImpossibleQuote, bootstrap_hazard, par_spread

DISCOUNT = DiscountCurve.from_zero_rates([0.6, 2.1, 7.0], [-0.005, 0.01, 0.03])
PILLARS = np.array([183, 365, 731, 1096]) / 365


def spread_by_quadrature(hazard, maturity, recovery):
    def risky_discount(t):
        return DISCOUNT.discount(t) * hazard.survival(t)

    def density(t):
        return hazard.hazards[np.searchsorted(hazard.times[:-1], t)] * risky_discount(t)

    protection = premium = 0.0
    for a, b in pairwise([*np.arange(0, maturity, 0.25), maturity]):
        kinks = [t for t in (*hazard.times, *DISCOUNT.times) if a < t < b]
        protection += quad(density, a, b, points=kinks)[0]
        premium += quad(lambda t, a=a: (t - a) * density(t), a, b, points=kinks)[0]
        premium += (b - a) * risky_discount(b)
    return (1 - recovery) * protection / premium


@pytest.mark.parametrize(
    "spreads", [[0.002, 0.004, 0.005, 0.008], [0.12, 0.18, 0.25, 0.28], [1.5, 1.3, 1.1, 1.05]]
)
def test_quotes_reprice_by_quadrature(spreads):
    curve = bootstrap_hazard(PILLARS, spreads, 0.6, DISCOUNT)
    repriced = [spread_by_quadrature(curve, maturity, 0.6) for maturity in PILLARS]
    np.testing.assert_allclose(repriced, spreads, rtol=1e-9)


@pytest.mark.parametrize("maturity", [0.1, 1.3, 8.0])
def test_par_spread_between_and_beyond_pillars(maturity):
    curve = HazardCurve(PILLARS, np.array([0.005, 0.0, 0.08, 0.03]))
    expected = spread_by_quadrature(curve, maturity, 0.4)
    assert par_spread(curve, maturity, 0.4, DISCOUNT) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("spread", [0.0, 1e-6, 0.01, 5.0])
def test_the_credit_triangle_is_exact_without_discounting(spread):
    no_rates = DiscountCurve.from_zero_rates([1.0], [0.0])
    curve = bootstrap_hazard(PILLARS, [spread] * 4, 0.4, no_rates)
    np.testing.assert_allclose(curve.hazards, spread / 0.6, rtol=1e-7)


def test_par_spread_matches_a_quantlib_cds():
    with ql.SavedSettings():
        today, thirty = ql.Date(15, 1, 2026), ql.Thirty360(ql.Thirty360.BondBasis)
        ql.Settings.instance().evaluationDate = today
        schedule = ql.MakeSchedule(today, today + ql.Period("5Y"), ql.Period("3M"))
        swap = ql.CreditDefaultSwap(ql.Protection.Buyer, 1, 0.01, schedule, ql.Unadjusted, thirty)
        hazard = ql.FlatHazardRate(today, ql.makeQuoteHandle(0.05), thirty)
        rates = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, thirty))
        survival = ql.DefaultProbabilityTermStructureHandle(hazard)
        swap.setPricingEngine(ql.IntegralCdsEngine(ql.Period("1D"), survival, 0.4, rates))
        expected = swap.couponLegNPV(), swap.defaultLegNPV()
    ours = par_spread(HazardCurve.flat(0.05), 5, 0.4, DiscountCurve.from_zero_rates([1], [0.04]))
    # QuantLib settles each default at the end of its day: a day of interest and of accrual.
    assert ours == pytest.approx(-0.01 * expected[1] / expected[0], rel=(0.04 + 0.05) / 360)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(0.0, 2.0), min_size=4, max_size=4), st.floats(0.0, 0.9))
def test_hazards_come_back_from_their_spreads(hazards, recovery):
    curve = HazardCurve(PILLARS, np.array(hazards))
    spreads = [par_spread(curve, maturity, recovery, DISCOUNT) for maturity in PILLARS]
    found = bootstrap_hazard(PILLARS, spreads, recovery, DISCOUNT)
    np.testing.assert_allclose(found.hazards, hazards, atol=1e-9)


@pytest.mark.parametrize(
    ("spreads", "recovery", "pillar", "cause"),
    [
        ([0.1, 0.02], 0.4, 1, "negative hazard"),
        ([-0.01, 0.02], 0.4, 0, "negative hazard"),
        ([0.01, 0.9], 0.4, 1, "certain default"),
        ([0.01, 0.02], 1.0, 0, "certain default"),
    ],
)
def test_an_impossible_quote_is_named(spreads, recovery, pillar, cause):
    with pytest.raises(ImpossibleQuote, match=cause) as caught:
        bootstrap_hazard([1.0, 3.0], spreads, recovery, DISCOUNT)
    assert pickle.loads(pickle.dumps(caught.value)).pillar == pillar
