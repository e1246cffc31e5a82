"""Exposure profiles, and the market-standard CVA and DVA.

An estimate is an array [2, ...]: the figures, and then their standard errors.
"""

from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.simulation.sampling import Sampling


class ExpectedExposure(NamedTuple):
    """Sums [date, replicate] of D E, of E and of the expected loss on E; then that loss by path."""

    discounted: Floats
    plain: Floats
    by_bucket: Floats
    by_path: Floats


def expected_exposure(
    exposure: Floats, side: float, discount: Floats, expected_loss: Floats, sampling: Sampling
) -> ExpectedExposure:
    """Measure E = max(side * exposure, 0), given as [date, path].

    `expected_loss` is the loss rate times a default's probability, with one column if it is
    deterministic.
    """
    rates = np.ascontiguousarray(expected_loss, np.float32)
    sums, losses = _measure(exposure, side, discount, rates, sampling.replicate_paths)
    return ExpectedExposure(sums[0], sums[1], sums[2], losses)


@compiled
def _measure(
    exposure: Floats, side: float, discount: Floats, expected_loss: Floats, size: int
) -> tuple[Floats, Floats]:
    dates, paths = exposure.shape
    sums = np.zeros((3, dates, -(-paths // size)))
    losses, spare = np.zeros(paths), np.empty(paths, np.float32)
    for date in range(dates):
        chances = expected_loss[date]
        if len(chances) == 1:
            spare.fill(chances[0])
            chances = spare
        for replicate in range(sums.shape[2]):
            own = slice(replicate * size, (replicate + 1) * size)
            row, factors = exposure[date, own], discount[date, own]
            rates, lost = chances[own], losses[own]
            discounted_sum = plain_sum = loss_sum = 0.0
            for path in range(len(row)):
                amount = side * row[path]
                amount = 0.0 if amount < 0.0 else amount
                plain_sum += amount
                amount *= factors[path]
                discounted_sum += amount
                amount *= rates[path]
                lost[path] += amount
                loss_sum += amount
            sums[0, date, replicate], sums[1, date, replicate] = discounted_sum, plain_sum
            sums[2, date, replicate] = loss_sum
    return sums, losses


def potential_future_exposure(exposure: Floats, quantile: float, sampling: Sampling) -> Floats:
    """The estimate [2, date] of the quantile of max(exposure, 0), linear between order statistics.

    The error is that of the share of paths above it, and at least half a path, times the slope of
    the quantile function (Woodruff 1952).
    """
    paths = exposure.shape[1]
    below, share = divmod(quantile * (paths - 1), 1.0)
    reach = max(round(np.sqrt(paths * quantile * (1.0 - quantile))), 1)
    first, last = max(int(below) - reach, 0), min(int(below) + 1 + reach, paths - 1)
    tail = np.maximum(np.sort(np.partition(exposure, first, axis=1)[:, first:], axis=1), 0.0)
    low, high = tail[:, int(below) - first : int(below) - first + 2].T.astype(np.float64)
    found = low + share * (high - low)
    above = sampling.standard_error(_count_above(exposure, found, sampling.replicate_paths))
    spacing = (tail[:, last - first] - tail[:, 0]) / (last - first)
    return np.array([found, spacing * np.maximum(above * paths, 0.5)])


@compiled
def _count_above(exposure: Floats, levels: Floats, size: int) -> Floats:
    counts = np.zeros((len(exposure), -(-exposure.shape[1] // size)))
    for date in range(len(exposure)):
        level = levels[date]
        for replicate in range(counts.shape[1]):
            row, count = exposure[date, replicate * size : (replicate + 1) * size], 0
            for path in range(len(row)):
                count += row[path] > level
            counts[date, replicate] = count
    return counts


def summarise(days: Ints, ee: Floats, pfe: Floats, sampling: Sampling) -> Floats:
    """The estimates [2, 2] of the effective EPE and of the peak PFE, over the `days` of a life.

    `ee` has sums [date, replicate], and `pfe` is an estimate. The Basel effective EPE is the mean
    of EE's running maximum over the first year, or over a shorter life.

    A maximum of noisy means is too high. It is too low if each replicate is read on the dates that
    the others choose, so the gap between the two is added to the error.
    """
    end = min(DAYS_PER_YEAR, days[-1])
    count = days.searchsorted(end) + 1
    weights = np.diff(np.minimum(days[:count], end), prepend=0) / end if end else np.ones(1)
    total = ee[:count].sum(axis=1, keepdims=True)
    effective, error = sampling.estimate(weights @ ee[_record_dates(total)[:, 0]])
    fair = weights @ np.take_along_axis(ee, _record_dates(total - ee[:count]), axis=0)
    error = np.hypot(error, effective - sampling.mean(fair))
    return np.column_stack([[effective, error], pfe[:, pfe[0].argmax()]])


def _record_dates(profiles: Floats) -> Ints:
    """[date, column]: the date of the highest value so far."""
    dates = np.arange(len(profiles))[:, None]
    return np.maximum.accumulate(np.where(profiles >= np.maximum.accumulate(profiles), dates, 0))
