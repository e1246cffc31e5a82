"""Deflated prices are martingales in every currency, and factors move together as asked."""

from dataclasses import replace

import numpy as np
import pytest

from tests.pricing.economies import TODAY, assert_means, dependence, fitted, simulated
from xvacube.pricing.market.today import Market
from xvacube.pricing.models.cir_rates import CirRateParameters, ShiftedCirRateParameters
from xvacube.pricing.models.hull_white import DeterministicParameters, HullWhiteParameters
from xvacube.pricing.models.prices import BlackKarasinski, Lognormal
from xvacube.pricing.simulation.economy import Asset, Economy
from xvacube.pricing.simulation.sampling import Sampling

FACTORS = EUR, USD, FX, SHARE = "rates:EUR", "rates:USD", "fx:USD", "equity:X"
ENTRIES = {(EUR, USD): 0.3, (EUR, FX): -0.3, (USD, FX): 0.5, (FX, SHARE): 0.6, (USD, SHARE): 0.2}
CIR = {"initial": 0.02, "mean_reversion": 0.2, "long_term": 0.04, "volatility": 0.1}
RATES = {
    "hull-white": HullWhiteParameters(volatility={"1Y": 0.02, "3Y": 0.008, "5Y": 0.015}),
    "cir": CirRateParameters(**CIR),
    "cir++ without Feller": ShiftedCirRateParameters(**CIR | {"volatility": 0.25}),
}
SAMPLING = Sampling(8192, seed=1)
DAYS = np.array([45, 1825])
LOGNORMAL = Lognormal(volatility=0.2)


def two_currencies(rates, exchange=LOGNORMAL, entries=ENTRIES):
    models = {"EUR": fitted(rates, 0.02), "USD": fitted(rates, 0.045)}
    assets = {
        FX: Asset(exchange, 0.9, "EUR", foreign="USD"),
        SHARE: Asset(Lognormal(volatility=0.25), 50.0, "USD", dividend=0.03),
    }
    market = Market(TODAY, {currency: model.curve for currency, model in models.items()}, {})
    return Economy(market, "EUR", dependence(FACTORS, entries), models, assets)


@pytest.mark.parametrize("rates", RATES)
def test_foreign_cash_bonds_and_shares_are_martingales(rates):
    world = two_currencies(RATES[rates])
    paths = simulated(world, SAMPLING, [*FACTORS, "discount:EUR", "discount:USD"], DAYS)
    deflator, dollar = paths["discount:EUR"] * paths[FX] / 0.9, world.rates["USD"]
    bonds = dollar.bonds(DAYS, np.full(2, 5475), paths[USD])
    assert_means(SAMPLING, deflator / paths["discount:USD"], 1.0)
    assert_means(SAMPLING, deflator, dollar.curve.discount(DAYS / 365))
    assert_means(SAMPLING, deflator * bonds, dollar.curve.discount(15.0))
    assert_means(SAMPLING, deflator * paths[SHARE], 50.0 * np.exp(-0.03 * DAYS / 365))


@pytest.mark.parametrize("rates", ["hull-white", "cir"])
def test_black_karasinski_reprices_the_forwards_with_the_variance_of_its_reversion(rates):
    model = BlackKarasinski(volatility=0.2, mean_reversion=0.4)
    world = two_currencies(RATES[rates], model)
    paths = simulated(world, SAMPLING, [FX, "discount:EUR"], DAYS)
    forwards = 0.9 * world.rates["USD"].curve.discount(DAYS / 365)
    assert_means(SAMPLING, paths["discount:EUR"] * paths[FX], forwards)
    logs = np.log(paths[FX])
    variance = 0.2**2 * -np.expm1(-0.8 * DAYS / 365) / 0.8
    assert_means(SAMPLING, (logs - logs.mean(axis=1, keepdims=True)) ** 2, variance)


@pytest.mark.parametrize("factor", [FX, SHARE])
def test_the_variance_that_options_use_is_that_of_the_paths(factor):
    world = two_currencies(RATES["hull-white"])
    logs = np.log(simulated(world, SAMPLING, [factor], [1825])[factor][0])
    variance = world.remaining_variance(world.log_price_volatilities(((factor, 1.0),), 1825))[0]
    assert_means(SAMPLING, (logs - logs.mean()) ** 2, variance)


@pytest.mark.parametrize(
    "entries",
    [ENTRIES, {(EUR, USD): 1.0, (FX, SHARE): -1.0}, {(EUR, FX): 0.6, (USD, FX): 0.8}],
    ids=["regular", "perfect", "singular"],
)
def test_daily_moves_have_the_correlations_asked_for(entries):
    world = two_currencies(HullWhiteParameters(mean_reversion=0, volatility=1e-4), entries=entries)
    paths = simulated(world, Sampling(1024, seed=1), FACTORS, np.arange(201))
    levels = [paths[EUR], paths[USD], np.log(paths[FX]), np.log(paths[SHARE])]
    found = np.corrcoef([np.diff(level, axis=0).ravel() for level in levels])
    asked = np.array([[entries.get((a, b), 0.0) for b in FACTORS] for a in FACTORS])
    asked += asked.T + np.eye(4)
    error = (1 - asked**2) / np.sqrt(200 * 512)  # paths come in antithetic pairs
    np.testing.assert_array_less(np.abs(found - asked), 4.5 * error + 1e-5)


def test_real_world_prices_grow_at_their_drifts_in_any_currency():
    world = replace(two_currencies(DeterministicParameters()), drifts={FX: -0.02, SHARE: 0.07})
    paths = simulated(world, SAMPLING, [FX, SHARE], DAYS)
    assert_means(SAMPLING, paths[FX], 0.9 * np.exp(-0.02 * DAYS / 365))
    assert_means(SAMPLING, paths[SHARE], 50.0 * np.exp(0.07 * DAYS / 365))


def test_a_real_world_short_rate_reverts_with_its_extra_drift():
    neutral = two_currencies(HullWhiteParameters(mean_reversion=0.2, volatility=0.01))
    before, after = (
        simulated(world, Sampling(16, seed=1), [EUR, "discount:EUR"], [1825])
        for world in (neutral, replace(neutral, drifts={EUR: 0.004}))
    )
    slope = -np.expm1(-1.0) / 0.2
    assert after[EUR] - before[EUR] == pytest.approx(0.004 * slope, rel=1e-5)
    paid = np.log(before["discount:EUR"] / after["discount:EUR"])
    assert paid == pytest.approx(0.004 * (5 - slope) / 0.2, rel=1e-3)
