"""Exposure profiles, and the market-standard CVA and DVA."""

from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.compiled import compiled


class ExpectedExposure(NamedTuple):
    """By date, the means of D E and of E; then the expected loss on E, by date and by path."""

    discounted: Floats
    plain: Floats
    by_bucket: Floats
    by_path: Floats


def expected_exposure(
    exposure: Floats, side: float, discount: Floats, expected_loss: Floats
) -> ExpectedExposure:
    """Measure E = max(side * exposure, 0), given as [date, path].

    `expected_loss` is the loss rate times a default's probability, with one column if it is
    deterministic.
    """
    return ExpectedExposure(
        *_measure(exposure, side, discount, np.ascontiguousarray(expected_loss, np.float32))
    )


@compiled
def _measure(
    exposure: Floats, side: float, discount: Floats, expected_loss: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    dates, paths = exposure.shape
    discounted, plain, buckets = np.zeros(dates), np.zeros(dates), np.zeros(dates)
    losses, rates = np.zeros(paths), np.empty(paths)
    for date in range(dates):
        if expected_loss.shape[1] == 1:
            rates.fill(expected_loss[date, 0])
        else:
            for path in range(paths):
                rates[path] = expected_loss[date, path]
        row, factors = exposure[date], discount[date]
        discounted_sum = plain_sum = loss_sum = 0.0
        for path in range(paths):
            amount = side * row[path]
            amount = 0.0 if amount < 0.0 else amount
            plain_sum += amount
            amount *= factors[path]
            discounted_sum += amount
            amount *= rates[path]
            losses[path] += amount
            loss_sum += amount
        discounted[date], plain[date] = discounted_sum / paths, plain_sum / paths
        buckets[date] = loss_sum / paths
    return discounted, plain, buckets, losses


def potential_future_exposure(exposure: Floats, quantile: float) -> Floats:
    """The quantile of max(exposure, 0) on each date, linear between order statistics."""
    below, share = divmod(quantile * (exposure.shape[1] - 1), 1.0)
    rank = int(below)
    ordered = np.partition(exposure, rank, axis=1)
    low = np.maximum(ordered[:, rank], 0.0).astype(np.float64)
    high = np.maximum(ordered[:, rank + 1 :].min(axis=1), 0.0)
    return np.asarray(low + share * (high - low))


def effective_epe(days: Ints, ee: Floats) -> float:
    """The Basel measure: the mean of EE's running maximum over a year, or a shorter life."""
    exposed = np.flatnonzero(ee)
    end = min(DAYS_PER_YEAR, days[exposed[-1]]) if len(exposed) else 0.0
    if not end:
        return float(ee[0])
    return float(np.diff(np.minimum(days, end)) @ np.maximum.accumulate(ee)[1:] / end)
