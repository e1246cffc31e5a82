"""The quantile of an exposure over paths and its standard error, with no sort of all the paths."""

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled

_MOST_GUESSES = 6
_SHELL_GAPS = np.array([19930, 8858, 3937, 1750, 701, 301, 132, 57, 23, 10, 4, 1])


@compiled
def estimate(sums: Floats, sizes: Ints) -> tuple[float, float]:
    """As `Sampling.estimate`, for one row of sums over replicates of these sizes."""
    paths = total = spread = 0.0
    for replicate in range(len(sizes)):
        paths, total = paths + sizes[replicate], total + sums[replicate]
    for replicate in range(len(sizes)):
        spread += (sums[replicate] - total / paths * sizes[replicate]) ** 2
    return total / paths, np.sqrt(spread * len(sizes) / (len(sizes) - 1)) / paths


@compiled
def count_above(values: Floats, level: np.float32) -> int:
    count = np.int32(0)
    for path in range(len(values)):
        count = np.int32(count + np.int32(values[path] > level))
    return int(count)


@compiled
def may_exceed(exposure: Floats, level: float, quantile: float) -> bool:
    """False if the quantile of float32 [path] is certainly not above a level."""
    last = len(exposure) - 1
    return count_above(exposure, np.float32(level)) >= last - int(quantile * last)


@compiled
def potential_future_exposure(
    exposure: Floats, quantile: float, sizes: Ints, scratch: Floats
) -> tuple[float, float]:
    """The quantile of max(exposure, 0), linear between order statistics, and its error.

    The error is that of the share of paths above it, and at least half a path, times the slope of
    the quantile function (Woodruff 1952). `sizes` are the replicates', and `scratch` is float32
    with room for one more than the paths.
    """
    paths = len(exposure)
    below = int(quantile * (paths - 1))
    reach = max(round(np.sqrt(paths * quantile * (1.0 - quantile))), 1)
    first, last = max(below - reach, 0), min(below + 1 + reach, paths - 1)
    skipped, ordered = _sort_around(exposure, first, last, scratch)
    found = np.zeros(4)
    for place, rank in enumerate((first, below, min(below + 1, last), last)):
        if 0 <= rank - skipped < len(ordered):
            found[place] = ordered[rank - skipped]
    above, level = np.empty(len(sizes)), np.float32(found[1])
    for replicate in range(len(sizes)):
        own = exposure[replicate * sizes[0] : (replicate + 1) * sizes[0]]
        above[replicate] = count_above(own, level)
    spacing = (found[3] - found[0]) / (last - first)
    error = spacing * max(estimate(above, sizes)[1] * paths, 0.5)
    return found[1] + (quantile * (paths - 1) - below) * (found[2] - found[1]), error


@compiled
def _sort_around(values: Floats, first: int, last: int, scratch: Floats) -> tuple[int, Floats]:
    """A rank, and the values from it up in order. They hold the positive ones from first to last."""
    low, high = _bracket(values, len(values) - first, len(values) - 1 - last)
    count = np.uint64(0)
    for path in range(len(values)):
        scratch[count] = values[path]
        count += np.uint64((low < values[path]) & (values[path] <= high))
    ordered = scratch[: int(count)]
    for gap in _SHELL_GAPS:
        for at in range(gap, len(ordered)):
            value, hole = ordered[at], at
            while hole >= gap and ordered[hole - gap] > value:
                ordered[hole] = ordered[hole - gap]
                hole -= gap
            ordered[hole] = value
    return len(values) - count_above(values, low), ordered


@compiled
def _bracket(values: Floats, many: int, few: int) -> tuple[np.float32, np.float32]:
    """Two close levels: zero or one with at least `many` values above it, and one with at most `few`.

    Counting is far quicker than sorting. Each guess takes the count's logarithm to be linear.
    """
    bits, top = values.view(np.int32), np.zeros(1, np.int32)
    highest = np.int32(0)
    for path in range(len(bits)):  # positive floats are ordered as their bits are
        highest = max(highest, bits[path])
    top[0], slack = highest, (many - few) // 2
    low, high = np.float32(0.0), top.view(np.float32)[0]
    above_low, above_high = count_above(values, low), 0
    a, above_a, b, above_b = low, above_low, high, above_high
    for lower in (True, False):
        aim = many + slack if lower else max(few - slack, 1)
        if not lower:
            a, above_a, b, above_b = low, above_low, high, above_high
        for _ in range(_MOST_GUESSES):
            spare = above_low - many if lower else few - above_high
            if spare <= 2 * slack or above_a <= aim:
                break
            guess = np.float32(
                a + (b - a) * np.log(above_a / aim) / np.log(above_a / (above_b + 0.5))
            )
            count = count_above(values, guess)
            if count >= many and guess > low:
                low, above_low = guess, count
            if count <= few and guess < high:
                high, above_high = guess, count
            if count >= aim:
                a, above_a = guess, count
            else:
                b, above_b = guess, count
    return low, high
