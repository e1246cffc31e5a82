"""Hull-White's bonds against QuantLib, and its paths against closed-form moments."""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from tests.pricing.economies import DISCOUNT, RATE, STATE, economy, hull_white
from xvacube.pricing.simulation.market_paths import simulate
from xvacube.pricing.simulation.sampling import Sampling

SIGMA = 0.01


def slope(a, t):
    return t * special.exprel(-a * t)


def quantlib_model(a, rate):
    curve = ql.FlatForward(0, ql.NullCalendar(), rate, ql.Actual365Fixed())
    return ql.HullWhite(ql.YieldTermStructureHandle(curve), a, SIGMA)


def paths(model, sampling, days):
    wanted = dict.fromkeys([STATE, DISCOUNT], np.array(days))
    blocks = [simulate(economy(model), sampling, b, wanted) for b in range(sampling.blocks)]
    return [np.hstack([block.values[s] for block in blocks]).astype(float) for s in wanted]


@pytest.mark.parametrize(("a", "rate"), [(0.03, RATE), (0.5, -0.005), (1e-4, RATE)])
@pytest.mark.parametrize(("day", "maturity"), [(0, 3650), (100, 101), (1825, 10_950)])
def test_bonds_match_quantlib(a, rate, day, maturity):
    states, t = np.array([-0.05, 0.0, 0.04]), day / 365
    short_rates = states + rate + 0.5 * (SIGMA * slope(a, t)) ** 2
    expected = [quantlib_model(a, rate).discountBond(t, maturity / 365, r) for r in short_rates]
    found = hull_white(a, SIGMA, rate).bonds(day, np.array([maturity]), states)[0]
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("a", [-0.05, 0.0, 0.03, 1.0])
def test_the_steps_have_the_closed_form_moments(a):
    """A step is linear in its shock, so one unit shock a path gives the moments exactly."""
    days, model = 730, hull_white(a, SIGMA)
    carry = np.zeros((2, days))
    model.advance(carry, 0, np.eye(days, dtype=np.float32))
    covariance = 0.5 * (SIGMA * slope(a, 2.0)) ** 2
    integral = SIGMA**2 * integrate.quad(lambda t: slope(a, t) ** 2, 0.0, 2.0)[0]
    expected = np.array([[SIGMA**2 * slope(2 * a, 2.0), covariance], [covariance, integral]])
    # The integral leaves out its noise inside each day, a variance of sigma^2 dt^3 / 12.
    expected[1, 1] -= days * SIGMA**2 / 365**3 / 12
    assert carry @ carry.T == pytest.approx(expected, rel=1e-8)
    offset = model.log_discount_offset(np.array([days]))[0]
    assert offset == pytest.approx(-2.0 * RATE - 0.5 * expected[1, 1], rel=1e-9)


def test_paths_price_a_bond_and_a_call_on_it():
    model, sampling = hull_white(), Sampling(8192, seed=1)
    states, discounts = paths(model, sampling, [1825])
    bond, strike = model.bonds(1825, np.array([5475]), states[0])[0], np.exp(-10 * RATE)
    payoffs = np.array([np.ones_like(bond), bond, np.maximum(bond - strike, 0.0)])
    call = quantlib_model(0.03, RATE).discountBondOption(ql.Option.Call, strike, 5.0, 15.0)
    sums = sampling.sums(payoffs * discounts)
    gaps = sampling.mean(sums) - [np.exp(-5 * RATE), np.exp(-15 * RATE), call]
    allowed = stats.t.isf(0.5e-4, sampling.degrees_of_freedom) * sampling.standard_error(sums)
    assert (np.abs(gaps) < allowed).all()


def test_zero_volatility_follows_the_curve():
    days = np.array([0, 1, 256, 257, 4000])
    states, discounts = paths(hull_white(volatility=0.0), Sampling(16, seed=1), days)
    assert not states.any()
    assert np.allclose(discounts, np.exp(-RATE * days / 365)[:, None], rtol=1e-7, atol=0)


@settings(max_examples=10)
@given(day=st.integers(0, 1500), others=st.sets(st.integers(0, 4500), max_size=6))
def test_a_day_does_not_depend_on_the_other_days_asked_for(day, others):
    model, sampling, days = hull_white(), Sampling(16, seed=1), sorted({day, *others})
    for alone, among in zip(
        paths(model, sampling, [day]), paths(model, sampling, days), strict=True
    ):
        assert np.array_equal(alone[0], among[days.index(day)])
