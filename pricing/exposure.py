"""Exposure profiles, and the market-standard CVA and DVA."""

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.compiled import compiled


@compiled
def expected_exposure(
    exposure: Floats, side: float, discount: Floats, expected_loss: Floats
) -> tuple[Floats, Floats, Floats]:
    """Measure E = max(side * exposure, 0), given as [date, path].

    Returns the mean of D E and of E on each date, and on each path the sum over dates of
    D E times `expected_loss`, which has one column if it is deterministic.
    """
    dates, paths = exposure.shape
    discounted, plain = np.zeros(dates), np.zeros(dates)
    losses, rates = np.zeros(paths), np.empty(paths)
    for date in range(dates):
        if expected_loss.shape[1] == 1:
            rates[:] = expected_loss[date, 0]
        else:
            for path in range(paths):
                rates[path] = expected_loss[date, path]
        row, factors = exposure[date], discount[date]
        discounted_sum = plain_sum = 0.0
        for path in range(paths):
            amount = side * row[path]
            amount = 0.0 if amount < 0.0 else amount
            plain_sum += amount
            amount *= factors[path]
            discounted_sum += amount
            losses[path] += amount * rates[path]
        discounted[date], plain[date] = discounted_sum / paths, plain_sum / paths
    return discounted, plain, losses


def potential_future_exposure(exposure: Floats, quantile: float) -> Floats:
    """The quantile of max(exposure, 0) on each date, linear between order statistics."""
    below, share = divmod(quantile * (exposure.shape[1] - 1), 1.0)
    rank = int(below)
    ordered = np.partition(exposure, rank, axis=1)
    low = np.maximum(ordered[:, rank], 0.0).astype(np.float64)
    high = np.maximum(ordered[:, rank + 1 :].min(axis=1), 0.0)
    return np.asarray(low + share * (high - low))
