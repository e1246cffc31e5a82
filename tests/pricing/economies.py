"""A one-currency economy for tests of the engine."""

from datetime import date

import numpy as np

from xvacube.pricing.brownian import SLAB_DAYS
from xvacube.pricing.curves import DiscountCurve
from xvacube.pricing.economy import Economy
from xvacube.pricing.market import Market
from xvacube.pricing.models.hull_white import HullWhiteParameters

RATE = 0.03
STATE, DISCOUNT = "rates:EUR", "discount:EUR"


def hull_white(mean_reversion=0.03, volatility=0.01, rate=RATE):
    """The model on a flat curve, good for 30 years."""
    curve = DiscountCurve.from_zero_rates(np.ones(1), np.array([rate]))
    parameters = HullWhiteParameters(mean_reversion=mean_reversion, volatility=volatility)
    return parameters.fit(curve, 30 * 365 + SLAB_DAYS)


def economy(model):
    market = Market(date(2026, 6, 30), {"EUR": model.curve}, {})
    return Economy(market, "EUR", (STATE,), {"EUR": model})
