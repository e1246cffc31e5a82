"""CIR bonds and options against QuantLib, and every rates model's laws against identities."""

import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, stats

from tests.pricing.economies import (
    DISCOUNT,
    RATE,
    STATE,
    assert_means,
    economy,
    fitted,
    hull_white,
    simulated,
)
from xvacube.pricing.models.cir import Cir
from xvacube.pricing.models.cir_rates import CirRateParameters, ShiftedCirRateParameters
from xvacube.pricing.models.hull_white import HullWhiteParameters
from xvacube.pricing.simulation.sampling import Sampling

FELLER = {"initial": 0.02, "mean_reversion": 0.3, "long_term": 0.04, "volatility": 0.1}
NO_FELLER = FELLER | {"volatility": 0.3}  # 2 kappa theta is about a quarter of sigma^2
MODELS = {
    "hull-white": HullWhiteParameters(volatility={"1Y": 0.015, "3Y": 0.005, "5Y": 0.01}),
    "cir": CirRateParameters(**FELLER),
    "cir++": ShiftedCirRateParameters(**FELLER),
    "cir++ without Feller": ShiftedCirRateParameters(**NO_FELLER),
    "cir++ nearly still": ShiftedCirRateParameters(**FELLER | {"volatility": 1e-3}),
}
STATES = np.array([0.0, 0.005, 0.02, 0.08])


@pytest.fixture(scope="module", params=MODELS)
def model(request):
    return fitted(MODELS[request.param])


def one(value):
    return np.array([value])


def bond(model, day, maturity, states):
    return model.bonds(day, one(maturity), states)[0]


def call(model, day, expiry, maturity, strike, states):
    """A call on a bond, from the probabilities of exercise under the two bonds' measures."""
    level, slope = model.bond_terms(expiry, one(maturity))
    edge = (level - np.log(strike)) / slope
    long, short = (
        bond(model, day, end, states)
        * (1 - model.exceedance(day, one(expiry), one(end), edge, states)[0])
        for end in (maturity, expiry)
    )
    return long - strike * short


def quantlib_cir(initial, mean_reversion, long_term, volatility):
    return ql.CoxIngersollRoss(initial, long_term, mean_reversion, volatility)


def test_cir_bonds_match_quantlib():
    expected = [quantlib_cir(**FELLER).discountBond(2.0, 12.0, x) for x in STATES]
    assert bond(fitted(MODELS["cir"]), 730, 4380, STATES) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("strike", [0.78, 0.84, 0.88])
def test_cir_bond_options_match_quantlib(strike):
    expected = quantlib_cir(**FELLER).discountBondOption(ql.Option.Call, strike, 2.0, 7.0)
    found = call(fitted(MODELS["cir"]), 0, 730, 2555, strike, one(FELLER["initial"]))
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("volatility", [0.0, 1e-7, 0.3, 2.0])
def test_cir_bonds_solve_riccatis_equations_with_or_without_fellers_condition(volatility):
    """QuantLib refuses parameters that break the condition."""

    def riccati(_, terms):
        return -0.3 * 0.04 * terms[1], 1 - 0.3 * terms[1] - 0.5 * (volatility * terms[1]) ** 2

    times = [0.01, 1.0, 30.0]
    solved = integrate.solve_ivp(riccati, (0, 30), [0, 0], t_eval=times, rtol=1e-11, atol=1e-14)
    found = Cir(**FELLER | {"volatility": volatility}).bond_terms(times)
    assert np.array(found) == pytest.approx(solved.y, rel=1e-7)


def test_a_piecewise_volatility_gives_the_option_of_its_mean_variance():
    pieces = [(0, 365, 0.015), (365, 1096, 0.005), (1096, 2555, 0.01)]
    weights = [np.exp(0.06 * end / 365) - np.exp(0.06 * start / 365) for start, end, _ in pieces]
    flat = np.sqrt(np.average([sigma**2 for *_, sigma in pieces], weights=weights))
    curve = ql.YieldTermStructureHandle(
        ql.FlatForward(0, ql.NullCalendar(), RATE, ql.Actual365Fixed())
    )
    expected = ql.HullWhite(curve, 0.03, flat).discountBondOption(ql.Option.Call, 0.85, 7.0, 12.0)
    found = call(fitted(MODELS["hull-white"]), 0, 2555, 4380, 0.85, one(0.0))
    assert found == pytest.approx(expected, rel=1e-6)


def test_paths_price_bonds_and_a_call(model):
    sampling, start = Sampling(8192, seed=1), one(model.initial)
    paths = simulated(economy(model), sampling, [STATE, DISCOUNT], [1460])
    later = bond(model, 1460, 3650, paths[STATE][0])
    short, long = model.curve.discount([4.0, 10.0])
    payoffs = np.array([1 + 0 * later, later, np.maximum(later - long / short, 0)])
    option = call(model, 0, 1460, 3650, long / short, start)[0]
    assert_means(sampling, payoffs * paths[DISCOUNT], [short, long, option])


@pytest.mark.parametrize("maturity", [1460, 3650])
def test_forward_moments_are_the_derivatives_of_a_bond_price(model, maturity):
    """Under the measure of T, E exp(-(B(S) - B(T)) x) is the forward price of the bond of S."""
    mean, variance = model.forward_moments(365, one(1460), one(maturity), STATES)
    near = maturity + np.arange(4) * 5
    levels, slopes = model.bond_terms(1460, near)
    logs = np.log(model.bonds(365, near, STATES)) - levels[:, None]
    series = np.polynomial.polynomial.polyfit(slopes[0] - slopes, logs, 3)
    assert mean[0] == pytest.approx(series[1], abs=1e-7)
    assert variance[0] + 0 * STATES == pytest.approx(2 * series[2], rel=1e-3, abs=2e-8)


@pytest.mark.parametrize("expiry", [366, 1460])
def test_exceedance_integrates_to_the_forward_mean(model, expiry):
    state = one(0.02)
    mean, variance = (m.item() for m in model.forward_moments(365, one(expiry), one(3650), state))
    low = mean - 8 * variance**0.5 if model.gaussian else max(mean - 8 * variance**0.5, 0.0)
    levels = low + (mean + 25 * variance**0.5 - low) * np.linspace(0, 1, 801) ** 2
    tails = model.exceedance(365, np.full(801, expiry), np.full(801, 3650), levels, state)[:, 0]
    found = low + integrate.simpson(tails, x=levels)
    assert found == pytest.approx(mean, abs=1e-4 * variance**0.5)


@pytest.mark.parametrize("expiry", [395, 1460])
def test_a_transition_prices_a_bond_and_a_call(model, expiry):
    (means,), (offsets,), (weights,) = model.transition(365, np.array([expiry]), STATES, 201)
    arrivals = means[:, None] + offsets
    later = bond(model, expiry, 3650, arrivals.ravel()).reshape(arrivals.shape)
    short, long = (bond(model, 365, end, STATES) for end in (expiry, 3650))
    assert short * (weights * later).sum(axis=1) == pytest.approx(long, rel=1e-4)
    strike = long[2] / short[2]
    found = short * (weights * np.maximum(later - strike, 0)).sum(axis=1)
    assert found == pytest.approx(call(model, 365, expiry, 3650, strike, STATES), abs=1e-4)


@pytest.mark.parametrize("terms", [FELLER, NO_FELLER], ids=["Feller", "no Feller"])
def test_cir_paths_have_the_noncentral_chi_square_law(terms):
    sampling, model = Sampling(8192, seed=1), fitted(CirRateParameters(**terms))
    states = simulated(economy(model), sampling, [STATE], [730])[STATE][0]
    scale = terms["volatility"] ** 2 * -np.expm1(-0.6) / (4 * 0.3)
    law = stats.ncx2(4 * 0.3 * 0.04 / terms["volatility"] ** 2, 0.02 * np.exp(-0.6) / scale)
    shares = np.array([0.25, 0.5, 0.75, 0.95])
    assert states.min() >= 0
    assert_means(sampling, states < scale * law.ppf(shares)[:, None], shares)


def test_hull_white_has_the_normal_exceedance_of_its_textbook_law():
    a, sigma, t = 0.1, 0.01, 5.0
    mean = -0.5 * (sigma * -np.expm1(-a * t) / a) ** 2
    deviation = sigma * np.sqrt(-np.expm1(-2 * a * t) / (2 * a))
    found = hull_white(a, sigma).exceedance(0, one(1825), one(1825), one(0.01), one(0.0))
    assert found.item() == pytest.approx(stats.norm.sf(0.01, mean, deviation), rel=1e-6)
