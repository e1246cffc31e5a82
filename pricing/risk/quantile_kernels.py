"""The quantile of an exposure over paths and its standard error, with no sort of all the paths."""

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import inner

_MOST_GUESSES = 6


@inner
def estimate(sums: Floats, sizes: Ints) -> tuple[float, float]:
    """As `Sampling.estimate`, for one row of sums over replicates of these sizes."""
    paths = total = spread = 0.0
    for replicate in range(len(sizes)):
        paths, total = paths + sizes[replicate], total + sums[replicate]
    for replicate in range(len(sizes)):
        spread += (sums[replicate] - total / paths * sizes[replicate]) ** 2
    return total / paths, np.sqrt(spread * len(sizes) / (len(sizes) - 1)) / paths


@inner
def count_above(values: Floats, level: np.float32) -> int:
    count = np.int32(0)
    for path in range(len(values)):
        count = np.int32(count + np.int32(values[path] > level))
    return int(count)


@inner
def may_exceed(exposure: Floats, level: float, quantile: float) -> bool:
    """False if the quantile of float32 [path] is certainly not above a level."""
    last = len(exposure) - 1
    return count_above(exposure, np.float32(level)) >= last - int(quantile * last)


@inner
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
    low, high, above_low = _bracket(exposure, paths - first, paths - 1 - last)
    near, found = _between(exposure, low, high, scratch), np.zeros(4)
    for place, rank in enumerate((first, below, min(below + 1, last), last)):
        if rank >= paths - above_low:
            found[place] = _lowest_below(
                near, len(near) - 1 - (rank - paths + above_low), low, high
            )
    above, level = np.empty(len(sizes)), np.float32(found[1])
    for replicate in range(len(sizes)):
        own = exposure[replicate * sizes[0] : (replicate + 1) * sizes[0]]
        above[replicate] = count_above(own, level)
    spacing = (found[3] - found[0]) / (last - first)
    error = spacing * max(estimate(above, sizes)[1] * paths, 0.5)
    return found[1] + (quantile * (paths - 1) - below) * (found[2] - found[1]), error


@inner
def _between(values: Floats, low: np.float32, high: np.float32, scratch: Floats) -> Floats:
    """The few values above `low` and up to `high`. It passes over eight paths at a time."""
    words = np.zeros(-(-len(values) // 8), np.uint64)
    inside, count = words.view(np.uint8), 0
    for path in range(len(values)):
        inside[path] = (low < values[path]) & (values[path] <= high)
    for word in range(len(words)):
        if words[word]:
            for path in range(8 * word, min(8 * word + 8, len(values))):
                scratch[count] = values[path]
                count += inside[path]
    return scratch[:count]


@inner
def _lowest_below(values: Floats, most: int, low: np.float32, high: np.float32) -> np.float32:
    """The lowest of some positive values that has at most so many above it, by bisection."""
    left, right = (
        np.int64(np.float32(low).view(np.int32)),
        np.int64(np.float32(high).view(np.int32)),
    )
    while right - left > 1:
        middle = (left + right) // 2
        enough = count_above(values, np.int32(middle).view(np.float32)) <= most
        left, right = left if enough else middle, middle if enough else right
    return np.int32(right).view(np.float32)


@inner
def _bracket(values: Floats, many: int, few: int) -> tuple[np.float32, np.float32, int]:
    """Two close levels, and the number of values above the first.

    That is at least `many`, unless the level is zero. The second has at most `few` above it.
    Counting is far quicker than sorting. Each guess takes the count's logarithm to be linear.
    """
    bits, highest = values.view(np.int32), np.int32(0)
    for path in range(len(bits)):  # positive floats are ordered as their bits are
        highest = np.int32(max(highest, bits[path]))
    slack = (many - few) // 2
    low, high = np.float32(0.0), np.int32(highest).view(np.float32)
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
    return low, high, above_low
