"""Economies on flat curves for tests of the engine, and their paths."""

from datetime import date

import numpy as np
from scipy import stats

from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.market.today import Market
from xvacube.pricing.models.hull_white import HullWhiteParameters
from xvacube.pricing.simulation.brownian import SLAB_DAYS
from xvacube.pricing.simulation.dependence import Correlations, Dependence
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.market_paths import simulate

TODAY = date(2026, 6, 30)
RATE = 0.03
STATE, DISCOUNT = "rates:EUR", "discount:EUR"


def fitted(parameters, rate=RATE):
    """A rates model on a flat curve, good for 30 years."""
    curve = DiscountCurve.from_zero_rates(np.ones(1), np.array([rate]))
    return parameters.fit(curve, TODAY, 30 * 365 + SLAB_DAYS)


def hull_white(mean_reversion=0.03, volatility=0.01, rate=RATE):
    return fitted(HullWhiteParameters(mean_reversion=mean_reversion, volatility=volatility), rate)


def economy(model):
    market = Market(TODAY, {"EUR": model.curve}, {})
    return Economy(market, "EUR", Dependence.independent([STATE]), {"EUR": model})


def dependence(drivers, entries, bank=None):
    """`entries` maps pairs of factors to their correlations."""
    pairs = {frozenset(pair): value for pair, value in entries.items()}
    asked = Correlations(tuple(drivers), bank, pairs)
    assert not asked.conflicts()
    return asked.dependence()


def simulated(world, sampling, series, days):
    """By series, float64 [day, path]."""
    wanted = dict.fromkeys(series, np.array(days))
    blocks = [simulate(world, sampling, block, wanted) for block in range(sampling.blocks)]
    return {s: np.hstack([block.values[s] for block in blocks]).astype(float) for s in series}


def assert_means(sampling, values, expected, bias=1e-7):
    """Means over paths lie within Student's interval at 1 in 10,000, and a relative `bias`."""
    sums = sampling.sums(np.asarray(values))
    allowed = stats.t.isf(0.5e-4, sampling.degrees_of_freedom) * sampling.standard_error(sums)
    gaps = np.abs(sampling.mean(sums) - expected)
    np.testing.assert_array_less(gaps, allowed + bias * np.abs(expected))
