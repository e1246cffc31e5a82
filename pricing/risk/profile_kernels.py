"""One stretch of an exposure profile, compiled. `profile` gives the figures their names."""

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.compiled import compiled, inner
from xvacube.pricing.risk.quantile_kernels import estimate, may_exceed, potential_future_exposure
from xvacube.pricing.risk.spells import Spells

Rows = tuple[Floats, Floats, Floats, Floats, Floats]
"""Float32 [row, path]: claims, debts, the claims as they are known, the value and the collateral.

The debts have no rows if they are the claims, nor the last two if there is no collateral.
"""
Terms = tuple[Ints, int, int, Ints, float]
"""The grid, the dates of a period, the last day, the replicates' sizes and the PFE's quantile."""
Running = tuple[Floats, Ints, Floats]
"""What is carried from stretch to stretch: [3, 2], the peak's day or -1, and the peak's figures.

The first has the period's highest EPE and ENE, their latest, and what of each is unexplained.
"""
_Known = tuple[Floats, Floats, Flags, Floats]
"""By row: sums [5, replicate], two quantiles with their errors, which are done, and scratch."""

_VISIBLE = 0.1
"""Of a period's highest EPE or ENE so far: a distance from the chart's line that earns a row."""
_NOISE = 4.0
"""In standard errors."""
_MOST_CORNERS = 4
"""In one bucket. They are enough to draw one spike."""
_PFE = 3


@compiled
def measure(
    spells: Spells, rows: Rows, discount: Floats, terms: Terms, running: Running
) -> tuple[Floats, Floats, Ints, Floats]:
    """Each day's discounted EPE and ENE, and its EE's sums; then the days to show, with figures."""
    (grid, period, last_day, sizes, _), (count, paths) = terms, rows[0].shape
    days, sums = spells.days, np.zeros((count, 5, len(sizes)))
    done, scratch = np.zeros((count, 2), np.bool_), np.empty(paths + 1, np.float32)
    known = (sums, np.zeros((count, 4)), done, scratch)
    daily, ee = np.zeros((len(days), 2)), np.empty((len(days), len(sizes)))
    shown, figures = np.empty(len(days), np.int64), np.empty((len(days), 2, 7))
    first = row = kept = 0
    while first < len(days):
        bucket, stop = spells.bucket[row], first
        while row < count and spells.bucket[row] == bucket:
            _sum_sides(rows[0][row], discount[spells.places[row]], sizes[0], sums[row], False)
            if len(rows[1]):
                _sum_sides(rows[1][row], discount[spells.places[row]], sizes[0], sums[row], True)
            row += 1
        while stop < len(days) and days[stop] <= grid[bucket]:
            early, late, share = (
                sums[spells.early[stop]],
                sums[spells.late[stop]],
                spells.lateness[stop],
            )
            for at in range(len(sizes)):
                ee[stop, at] = early[2, at] + share * (late[2, at] - early[2, at])
                for side in range(2):
                    own = early[side, at] + share * (late[side, at] - early[side, at])
                    daily[stop, side] += own / paths
            stop += 1
        _add_sudden_changes(spells, (first, stop), sums, sizes, running[0][2])
        fresh = bucket % period == 0 and (bucket == 0 or days[first] == grid[bucket - 1] + 1)
        corners = _corners(daily[first:stop], running[0], fresh)
        corners[-1] = days[stop - 1] == grid[bucket] or days[stop - 1] == last_day
        for day in range(first, stop):
            if corners[day - first]:
                _figures(spells, day, rows, known, terms, figures[kept])
                _raise_peak(days[day], figures[kept], running)
                shown[kept], kept = days[day], kept + 1
        _search_peak(spells, (first, stop), rows, known, terms, running)
        first = stop
    return daily, ee, shown[:kept].copy(), figures[:kept].copy()


@inner
def _sum_sides(exposure: Floats, discount: Floats, size: int, sums: Floats, debts: bool) -> None:
    """[3, replicate]: the sums of D max(E, 0), D max(-E, 0) and max(E, 0), or only the second."""
    zero = np.float32(0.0)
    for replicate in range(sums.shape[1]):
        own = slice(replicate * size, (replicate + 1) * size)
        amounts, factors = exposure[own], discount[own]
        owed = owing = plain = 0.0  # in float32, their order would show in a small error
        for path in range(len(amounts)):
            positive = zero if amounts[path] < zero else amounts[path]
            plain += float(positive)
            owed += positive * factors[path]
            owing += (positive - amounts[path]) * factors[path]
        sums[1, replicate] = owing
        if not debts:
            sums[0, replicate], sums[2, replicate] = owed, plain


@inner
def _add_sudden_changes(
    spells: Spells, span: tuple[int, int], sums: Floats, sizes: Ints, unexplained: Floats
) -> None:
    """For the EPE and the ENE, summed over days: how far the same claims' two ends differ.

    A diffusion grows by half the share of time that has passed, so the whole share is allowed.
    """
    ends = np.zeros((3, len(sizes)))
    for side in range(2):
        for day in range(span[0], span[1]):
            early, late = spells.early[day], spells.late[day]
            if early != late:
                for at in range(len(sizes)):
                    ends[0, at] += sums[early, side, at]
                    ends[1, at] += sums[late, side, at]
                passed = 1.0 - spells.market[early] / spells.market[late]
                following = day + 1 < span[1] and spells.early[day + 1] != spells.late[day + 1]
                if not (following and spells.market[spells.late[day + 1]] == spells.market[late]):
                    for at in range(len(sizes)):
                        ends[2, at] = ends[1, at] - ends[0, at]
                        ends[0, at] = max(ends[0, at], ends[1, at])
                    change, error = estimate(ends[2], sizes)
                    steady = passed * estimate(ends[0], sizes)[0]
                    unexplained[side] += max(abs(change) - _NOISE * error - steady, 0.0)
                    ends.fill(0.0)


@inner
def _corners(daily: Floats, carried: Floats, fresh: bool) -> Flags:
    """The last of a bucket's days, and those that lie furthest from a chart's line so far.

    `daily` is [day, 2]. A `fresh` bucket starts a period, and knows nothing of those before it.
    """
    highest, before, kept = carried[0], carried[1], np.zeros(len(daily), np.bool_)
    for side in range(2):
        if fresh:
            highest[side], before[side] = 0.0, daily[0, side]
        for day in range(len(daily)):
            highest[side] = max(highest[side], daily[day, side])
    kept[-1] = True
    for _ in range(_MOST_CORNERS):
        left, furthest, distance = -1, -1, _VISIBLE
        for right in range(len(daily)):
            if kept[right]:
                for side in range(2):
                    start = daily[left, side] if left >= 0 else before[side]
                    slope = (daily[right, side] - start) / (right - left)
                    for day in range(left + 1, right):
                        gap = abs(daily[day, side] - start - slope * (day - left))
                        if gap > distance * highest[side]:
                            furthest, distance = day, gap / highest[side]
                left = right
        if furthest < 0:
            break
        kept[furthest] = True
    before[0], before[1] = daily[-1, 0], daily[-1, 1]
    return kept


@inner
def _quantile(row: int, rows: Rows, known: _Known, terms: Terms) -> float:
    """One row's PFE, which is worked out once."""
    _, quantiles, done, scratch = known
    if not done[row, 0]:
        found = potential_future_exposure(rows[2][row], terms[4], terms[3], scratch)
        quantiles[row, 0], quantiles[row, 1], done[row, 0] = found[0], found[1], True
    return float(quantiles[row, 0])


@inner
def _add_gross(row: int, rows: Rows, known: _Known, terms: Terms) -> None:
    """One row's sums of the collateral and of the bare exposure, and the latter's quantile."""
    (sums, quantiles, done, scratch), size, zero = known, terms[3][0], np.float32(0.0)
    if done[row, 1]:
        return
    for replicate in range(sums.shape[2]):
        own = slice(replicate * size, (replicate + 1) * size)
        value, held, collateral, bare = rows[3][row, own], rows[4][row, own], 0.0, 0.0
        for path in range(len(value)):
            collateral += held[path]
            bare += float(zero if value[path] < zero else value[path])
        sums[row, 3, replicate], sums[row, 4, replicate] = collateral, bare
    found = potential_future_exposure(rows[3][row], terms[4], terms[3], scratch)
    quantiles[row, 2], quantiles[row, 3], done[row, 1] = found[0], found[1], True


@inner
def _figures(
    spells: Spells, day: int, rows: Rows, known: _Known, terms: Terms, out: Floats
) -> None:
    """Fill [2, PROFILE] for one of the days."""
    (sums, quantiles, _, _), sizes, share = known, terms[3], spells.lateness[day]
    early, late = spells.early[day] if share < 1.0 else spells.late[day], spells.late[day]
    for row in (early, late):
        _quantile(row, rows, known, terms)
        if len(rows[3]):
            _add_gross(row, rows, known, terms)
    own = np.empty(len(sizes))
    for mean, column in enumerate((0, 1, 2, 4, 5)):
        for at in range(len(sizes)):
            own[at] = sums[early, mean, at] + share * (sums[late, mean, at] - sums[early, mean, at])
        out[0, column], out[1, column] = estimate(own, sizes)
    for part in range(2):
        for first, column in ((0, _PFE), (2, 6)):
            before, after = quantiles[early, first + part], quantiles[late, first + part]
            out[part, column] = before + share * (after - before)
        if not len(rows[3]):
            out[part, 5], out[part, 6] = out[part, 2], out[part, _PFE]


@inner
def _raise_peak(day: int, figures: Floats, running: Running) -> None:
    _, peak_day, peak = running
    if peak_day[0] < 0 or figures[0, _PFE] > peak[0, _PFE]:
        peak_day[0] = day
        for part in range(2):
            for column in range(peak.shape[1]):
                peak[part, column] = figures[part, column]


@inner
def _search_peak(
    spells: Spells, span: tuple[int, int], rows: Rows, known: _Known, terms: Terms, running: Running
) -> None:
    """Raise the peak to the highest of some days. A spell is sorted only if it may be higher."""
    level = running[2][0, _PFE]
    best, screened, high = -1, -1, False
    for day in range(span[0], span[1]):
        early, late = spells.early[day], spells.late[day]
        if late != screened:
            screened, high = late, may_exceed(rows[2][late], level, terms[4])
            high = high or (early != late and may_exceed(rows[2][early], level, terms[4]))
        if high:
            before, after = (
                _quantile(early, rows, known, terms),
                _quantile(late, rows, known, terms),
            )
            own = before + spells.lateness[day] * (after - before)
            if own > level:
                level, best = own, day
    if best >= 0:
        figures = np.empty_like(running[2])
        _figures(spells, best, rows, known, terms, figures)
        _raise_peak(spells.days[best], figures, running)
