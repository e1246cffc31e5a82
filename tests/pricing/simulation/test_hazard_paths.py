"""Simulated hazards: their mean survival, and how they move with the market and each other."""

from dataclasses import replace

import numpy as np
import pytest

from tests.pricing.economies import STATE, assert_means, dependence, economy, hull_white, simulated
from xvacube.pricing.market.curves import HazardCurve
from xvacube.pricing.market.today import Credit
from xvacube.pricing.models.credit import CirHazard, ShiftedCirHazard
from xvacube.pricing.simulation.hazard_paths import HazardPaths
from xvacube.pricing.simulation.sampling import Sampling

CURVE = HazardCurve(np.array([1.0, 5.0]), np.array([0.04, 0.07]))
TERMS = {"initial": 0.03, "mean_reversion": 0.5, "long_term": 0.04, "volatility": 0.15}
DAYS = np.array([3, 100, 530, 1825, 4500])
BANK, ACME = "credit:BANK", "credit:ACME"


def with_credit(model, entries):
    world, names = economy(hull_white(0.0)), ("BANK", "ACME", "OTHER")
    return replace(
        world,
        market=replace(world.market, credit=dict.fromkeys(names, Credit(CURVE, 0.4))),
        dependence=dependence([STATE], entries, BANK),
        hazards=dict.fromkeys(names, model),
    )


def survival(world, sampling):
    blocks = (HazardPaths(world, sampling, b, int(DAYS[-1])) for b in range(sampling.blocks))
    return np.exp(-np.hstack([block.cumulative("ACME", DAYS) for block in blocks]).astype(float))


def cir_survival(t, initial, mean_reversion, long_term, volatility):
    """As Cox, Ingersoll and Ross (1985) give it."""
    h = np.sqrt(mean_reversion**2 + 2 * volatility**2)
    below = 2 * h + (mean_reversion + h) * np.expm1(h * t)
    base = 2 * h * np.exp((mean_reversion + h) * t / 2) / below
    power = 2 * mean_reversion * long_term / volatility**2
    return base**power * np.exp(-2 * np.expm1(h * t) / below * initial)


@pytest.mark.parametrize("volatility", [0.15, 0.6], ids=["Feller", "no Feller"])
@pytest.mark.parametrize("form", [CirHazard, ShiftedCirHazard])
def test_mean_survival_is_the_models_curve(form, volatility):
    terms, sampling = TERMS | {"volatility": volatility}, Sampling(16_384, seed=1)
    world = with_credit(form(**terms), {(STATE, ACME): 0.5, (BANK, ACME): 0.4})
    times = DAYS / 365
    expected = cir_survival(times, **terms) if form is CirHazard else CURVE.survival(times)
    assert_means(sampling, survival(world, sampling), expected)


def test_a_hazard_without_volatility_is_the_markets():
    world = with_credit(ShiftedCirHazard(**TERMS | {"volatility": 0.0}), {})
    found = survival(world, Sampling(16, seed=1))
    assert found / CURVE.survival(DAYS / 365)[:, None] == pytest.approx(1.0, abs=1e-6)


@pytest.mark.parametrize(("market", "bank"), [(0.5, -0.4), (0.6, 0.8), (-1.0, 0.0)])
def test_hazards_move_with_the_market_and_the_bank_as_asked(market, bank):
    entries = {(STATE, ACME): market, (BANK, ACME): bank, (STATE, BANK): 0.0}
    entries[STATE, "credit:default"] = 0.3
    world = with_credit(CirHazard(**TERMS | {"volatility": 0.005}), entries)
    sampling = Sampling(1024, seed=1)
    hazards = HazardPaths(world, sampling, 0, 4500)
    decay = np.exp(-0.5 * np.diff(hazards.lattice) / 365)[:, None]
    states = [hazards.states(name)[0].astype(float) for name in ("BANK", "ACME", "OTHER")]
    moves = [np.diff(simulated(world, sampling, [STATE], hazards.lattice)[STATE], axis=0)]
    moves += [state[1:] - decay * state[:-1] for state in states]
    shocks = [(m - m.mean(axis=1, keepdims=True)) / m.std(axis=1, keepdims=True) for m in moves]
    found = np.corrcoef([shock.ravel() for shock in shocks])
    asked = np.array([0.0, market, bank, 0.3])
    error = (1 - asked**2) / np.sqrt(shocks[0].size / 2)
    gaps = found[[0, 0, 1, 0], [1, 2, 2, 3]] - asked
    np.testing.assert_array_less(np.abs(gaps), 4.5 * error + 1e-3)  # sqrt(y) differs by path
