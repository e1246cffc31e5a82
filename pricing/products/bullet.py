"""The leg of a trade that settles once."""

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.claims.claim import Claims
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products.product import Trades


def bullet_leg(trades: Trades, sizes: Floats, claims: Claims) -> Leg:
    """Each trade holds its own row of `claims`, unless that has been paid."""
    unpaid = np.flatnonzero(claims.pay > 0)
    patterns, amounts = np.arange(len(trades)), np.ones(len(unpaid))
    return Leg(trades.positions, patterns, sizes, claims.only(unpaid), unpaid, amounts)
