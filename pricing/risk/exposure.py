"""The statistics of an exposure over paths: its mean, its quantile and the effective EPE.

An estimate is an array [2, ...]: the figures, and then their standard errors.
"""

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Flags, Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.simulation.sampling import Sampling


def exposure_sums(exposure: Floats, discount: tuple[Floats, Ints], sampling: Sampling) -> Floats:
    """[row, 3, replicate]: the sums of D max(E, 0), D max(-E, 0) and max(E, 0), for E [row, path].

    `discount` has the discount factors of some days, and each row's place among them.
    """
    return _sum_sides(exposure, discount, sampling.replicate_paths)


@compiled
def _sum_sides(exposure: Floats, discount: tuple[Floats, Ints], size: int) -> Floats:
    rows, paths = exposure.shape
    sums, zero = np.zeros((rows, 3, -(-paths // size))), np.float32(0.0)
    for row in range(rows):
        for replicate in range(sums.shape[2]):
            own = slice(replicate * size, (replicate + 1) * size)
            amounts, factors = exposure[row, own], discount[0][discount[1][row], own]
            owed = owing = plain = 0.0
            for path in range(len(amounts)):
                positive = zero if amounts[path] < zero else amounts[path]
                plain += float(positive)
                owed += positive * factors[path]
                owing += (positive - amounts[path]) * factors[path]
            sums[row, 0, replicate], sums[row, 1, replicate] = owed, owing
            sums[row, 2, replicate] = plain
    return sums


def potential_future_exposure(exposure: Floats, quantile: float, sampling: Sampling) -> Floats:
    """The estimate [2, row] of the quantile of max(exposure, 0), linear between order statistics.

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


def may_exceed(exposure: Floats, level: float, quantile: float) -> Flags:
    """For each row, false if its quantile is certainly not above a level. It sorts nothing."""
    paths = exposure.shape[1]
    above = _count_above(exposure, np.full(len(exposure), level), paths)[:, 0]
    return np.asarray(above >= paths - 1 - int(quantile * (paths - 1)))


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


def effective_epe(days: Ints, ee: Floats, sampling: Sampling) -> Floats:
    """The estimate of Basel's effective EPE, from the EE's sums [day, replicate] over a life.

    It is the mean of EE's running maximum over the first year, or over a shorter life.

    A maximum of noisy means is too high. It is too low if each replicate is read on the dates that
    the others choose, so the gap between the two is added to the error.
    """
    end = min(DAYS_PER_YEAR, days[-1])
    count = days.searchsorted(end) + 1
    weights = np.diff(np.minimum(days[:count], end), prepend=0) / end if end else np.ones(1)
    total = ee[:count].sum(axis=1, keepdims=True)
    effective, error = sampling.estimate(weights @ ee[_record_dates(total)[:, 0]])
    fair = weights @ np.take_along_axis(ee, _record_dates(total - ee[:count]), axis=0)
    return np.array([effective, np.hypot(error, effective - sampling.mean(fair))])


def _record_dates(profiles: Floats) -> Ints:
    """[date, column]: the date of the highest value so far."""
    dates = np.arange(len(profiles))[:, None]
    return np.maximum.accumulate(np.where(profiles >= np.maximum.accumulate(profiles), dates, 0))
