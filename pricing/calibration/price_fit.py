"""A price's piecewise volatility that fits at-the-money Black volatilities.

A quote is the volatility of the forward, which also moves with the bonds that carry the price to
its expiry. So its variance is a quadratic in the last piece, once the earlier ones are known.
"""

import math
from dataclasses import replace

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.models.prices import HIGHEST_PRICE_VOLATILITY, Lognormal
from xvacube.pricing.simulation.economy import Economy

PRICE_VOLATILITY_BOUNDS = (1e-4, float(HIGHEST_PRICE_VOLATILITY))


def fit_price_volatilities(
    economy: Economy, factor: str, expiries: Ints, quotes: Floats
) -> tuple[Floats, Floats]:
    """For each ascending expiry, the price's own volatility up to it, and the model's Black one.

    The factor's model in the economy is not read.
    """
    unit = replace(economy.assets[factor], model=Lognormal(volatility=1.0))
    economy = replace(economy, assets={factor: unit})
    own, fitted, start = np.zeros(expiries[-1]), np.empty(len(quotes)), 0
    for place, (expiry, quote) in enumerate(zip(expiries.tolist(), quotes.tolist(), strict=True)):
        loadings = economy.log_price_volatilities(((factor, 1.0),), expiry)
        linear = economy.variance_shares(loadings)[0, start:].sum()
        square, years = (expiry - start) / DAYS_PER_YEAR, expiry / DAYS_PER_YEAR
        without = economy.variance_shares(loadings | {factor: own[:expiry]}).sum()
        shift = linear / square - 1.0  # the variance is least where the piece is minus this
        root = math.sqrt(max(shift**2 + (quote**2 * years - without) / square, 0.0)) - shift
        own[start:expiry] = piece = np.clip(root, *PRICE_VOLATILITY_BOUNDS)
        fitted[place] = math.sqrt(max(without + square * piece * (piece + 2.0 * shift), 0) / years)
        start = expiry
    return own[expiries - 1], fitted
