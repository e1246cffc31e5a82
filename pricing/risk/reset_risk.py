"""How much of a margined exposure may come from offsetting rates that fix days apart.

Between their fixings such rates do not offset. Two market days around them both miss that risk, or
stretch it. It matters only in a set that has little other risk, and this tells such a set.
"""

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.risk.margin_calls import Account
from xvacube.pricing.simulation.economy import Economy

_MEAN_OF_POSITIVE_PART = 1.0 / np.sqrt(2.0 * np.pi)


def reset_share(
    portfolio: Portfolio, economy: Economy, account: Account, market_days: Ints, exposure: Floats
) -> float:
    """An estimate, as a share of the sum of `exposure`, which is the mean one on each day."""
    edges = np.append(market_days[market_days < len(exposure) - 1], len(exposure) - 1)
    if len(edges) < 2 or not exposure.any():
        return 0.0
    lengths, variances = np.diff(edges), np.zeros(len(edges) - 1)
    for deviations in _unfixed_deviations(portfolio, economy, account, len(exposure)):
        ends = np.repeat([deviations[edges[:-1]], deviations[edges[1:]]], lengths, axis=1)
        beyond = deviations[:-1] - np.clip(deviations[:-1], ends.min(axis=0), ends.max(axis=0))
        variances += np.add.reduceat(beyond**2, edges[:-1])
    quiet = np.minimum.reduceat(exposure[:-1], edges[:-1])
    added = np.hypot(quiet, _MEAN_OF_POSITIVE_PART * np.sqrt(variances)) - quiet
    return float(added.sum() * account.agreement.mpor_days / exposure.sum())


def _unfixed_deviations(
    portfolio: Portfolio, economy: Economy, account: Account, days: int
) -> list[Floats]:
    """For each currency, by day: the signed deviation of one day's move in the unfixed coupons."""
    positions, found = portfolio.positions([account.trades]), dict[str, Floats]()
    for family, numbers in portfolio.numbered():
        own = slice(*positions.indices.searchsorted([numbers.start, numbers.stop]))
        which = positions.indices[own] - numbers.start
        if len(which) and (deltas := positions.data[own] * family.fixing_deltas[which]).any():
            by_day = np.bincount(np.clip(family.known[which], 0, days), deltas, days + 1)
            found[family.currency] = found.get(family.currency, 0.0) + by_day
    return [
        np.cumsum(by_day[::-1])[-2::-1]
        * economy.rates[currency].volatilities[:days]
        * (economy.spot(currency) / np.sqrt(DAYS_PER_YEAR))
        for currency, by_day in found.items()
    ]
