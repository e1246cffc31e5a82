"""The slopes of the adjustments in each row's value and call, compiled. `tracing` calls them."""

from typing import Any

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.compiled import compiled, inner
from xvacube.pricing.revaluation.instalments import AccountInstalments
from xvacube.pricing.revaluation.kernels import add_three, three_products
from xvacube.pricing.risk.induction_kernels import settlement_slopes

Row = tuple[Floats, Floats, Floats, Floats]
"""One row's value, collateral and discounted weight, each [path], and the initial margins."""
Amounts = tuple[Floats, Floats, Floats, np.float32]
"""One row's value, collateral and discount factors, each [path], and its weight."""
Losses = tuple[Ints, Floats, Floats, Flags]
"""Each loss's measure, chances [date, path or 1] and rates, and perhaps flags [row, path]."""
Source = tuple[AccountInstalments, Ints, Floats, int]
"""What rows were made of: instalments and steps. With them come the weights of the whole values,
[slot, account, measure, path], and this account's place there."""

_SPAN = 4096
"""Paths are taken so many at a time, which keeps the running sums in the processor's cache."""
_STRIDE = _SPAN + 16
"""The length of the ten rows of `work`: three measures' slopes in the value, the same in the call,
and the four of `_tabulate`. A fixed length shows the compiler that they do not overlap."""


@compiled
def trace_rows(
    position: tuple[Floats, Floats, Floats],
    rows: tuple[Ints, Floats, Ints, Floats],
    slopes: tuple[Losses, tuple[Floats, Floats], tuple[bool, bool, bool]],
    margin: tuple[Floats, Floats, Flags],
    sources: tuple[Source, Source],
    out: tuple[Floats, int],
) -> None:
    """Take each row's slopes back to the `sources` of its value and of its call.

    `position` has the values, the collateral and the initial margins. `rows` has each one's date,
    its weight and its market day's place in the discount factors that follow. `slopes` has the
    losses, the induction's marginals, and three flags: that only the value less the collateral
    matters, that a claim and excess collateral have different loss rates, and that this excess is
    at risk. `margin` has the collateral's growth on the market days, the terms of `_call_share`,
    and the rows whose call counts. `out` has the sums [entry, measure, replicate] to add to, and
    the size of a replicate.
    """
    (values, collateral, initial), (dates, weights, places, discount) = position, rows
    (losses, marginals, form), (growth, terms, moved) = slopes, margin
    work, scratch = np.zeros((10, _STRIDE), np.float32), np.zeros((2, _SPAN), np.float32)
    for first in range(0, values.shape[1], _SPAN):
        own = slice(first, min(first + _SPAN, values.shape[1]))
        paths = own.stop - first
        nothing, share = scratch[0, :paths], scratch[1, :paths]
        for row in range(len(values) - 1, -1, -1):
            date, weight, factors = dates[row], np.float32(weights[row]), discount[places[row], own]
            value, held = values[row, own], collateral[row, own] if len(collateral) else nothing
            called = len(growth) > 0 and moved[row]
            if called:
                _call_share(held, growth[places[row], own], terms, share)
            amounts, shares = (value, held, factors, weight), share[: paths * called]
            if not form[0]:
                _weigh(amounts, shares, (losses, marginals, form, initial), (date, row, own), work)
            else:
                if row == len(values) - 1 or date != dates[row + 1]:
                    _tabulate(losses, marginals[0], date, own, work)
                _weigh_net(amounts, shares, work.reshape(-1))
            for side in range(2 if len(growth) else 1):
                _pull_back(work[3 * side : 3 * side + 3], sources[side], row, own, out)


@inner
def _pull_back(
    later: Floats, source: Source, row: int, own: slice, out: tuple[Floats, int]
) -> None:
    """The transpose of one step of `unpaid_values`, for the slopes [3, path] of all it leads to."""
    (instalments, steps, whole, account), (sums, size) = source, out
    base, start, stop = steps[row, 0], steps[row, 1], steps[row, 2]
    for number in range(min(start, stop), max(start, stop)):
        unit = -instalments.units[number] if start < stop else instalments.units[number]
        worth, entry = instalments.rows[instalments.slots[number], own], instalments.entries[number]
        for first in range(0, len(worth), size):
            part = slice(first, min(first + size, len(worth)))
            products = three_products(worth[part], later[0, part], later[1, part], later[2, part])
            add_three(sums, entry, (own.start + first) // size, unit, products)
    for measure in range(3 if base >= 0 else 0):
        target, total = whole[base, account, measure, own], later[measure]
        for path in range(len(target)):
            target[path] += total[path]
            total[path] = 0.0


@inner
def _chances(losses: Losses, place: tuple[int, int, int], own: slice, out: Floats) -> None:
    """Those of one loss on a date, on the paths of a row where it counts."""
    (_, chances, _, flags), (loss, date, row) = losses, place
    given = chances[loss, date, own if chances.shape[2] > 1 else slice(0, 1)]
    if chances.shape[2] > 1:
        for path in range(len(out)):
            out[path] = given[path]
    else:
        out.fill(given[0])
    if len(flags):
        counts = flags[loss, row, own]
        for path in range(len(out)):
            out[path] *= counts[path]


@inner
def _tabulate(losses: Losses, marginals: Floats, date: int, own: slice, work: Floats) -> None:
    """One date's slopes in E: the bilateral CVA's above and below zero, the CVA's and the DVA's."""
    table, paths = work[6:], own.stop - own.start
    table.fill(0.0)
    for side in range(2 if len(marginals) else 0):
        source, target = marginals[min(side, len(marginals) - 1), date, own], table[side, :paths]
        for path in range(len(target)):
            target[path] = source[path]
    chance = np.empty(paths, np.float32)
    for loss, measure in enumerate(losses[0]):
        _chances(losses, (loss, date, 0), own, chance)
        for side in range(2):
            if measure == 0 or measure == side + 1:
                rate, target = losses[2][loss, 2 * side], table[measure + 1 if measure else side]
                for path in range(paths):
                    target[path] += rate * chance[path]


@inner
def _slopes_in_net(gap: np.float32, scale: np.float32, work: Floats, path: int) -> tuple[Any, ...]:
    """It picks weights and not slopes: a choice between two arrays would not vectorise."""
    zero = np.float32(0.0)
    above, owed = scale if gap > zero else zero, scale if gap >= zero else zero
    both = above * work[path + 6 * _STRIDE] + (scale - above) * work[path + 7 * _STRIDE]
    return both, owed * work[path + 8 * _STRIDE], (scale - owed) * work[path + 9 * _STRIDE]


@inner
def _weigh_net(amounts: Amounts, shares: Floats, work: Floats) -> None:
    """Add a row's slopes to the flattened `work`. `shares` is empty if its call does not count."""
    value, held, factors, weight = amounts
    for path in range(0 if len(shares) else len(value)):
        a, b, c = _slopes_in_net(value[path] - held[path], weight * factors[path], work, path)
        work[path] += a
        work[path + _STRIDE] += b
        work[path + 2 * _STRIDE] += c
    for path in range(len(shares)):
        a, b, c = _slopes_in_net(value[path] - held[path], weight * factors[path], work, path)
        share = shares[path]
        work[path] += a
        work[path + _STRIDE] += b
        work[path + 2 * _STRIDE] += c
        work[path + 3 * _STRIDE] -= share * a
        work[path + 4 * _STRIDE] -= share * b
        work[path + 5 * _STRIDE] -= share * c


@inner
def _weigh(
    amounts: Amounts,
    shares: Floats,
    slopes: tuple[Losses, tuple[Floats, Floats], tuple[bool, bool, bool], Floats],
    place: tuple[int, int, slice],
    work: Floats,
) -> None:
    """`_weigh_net` for any terms. `slopes` ends with the initial margins."""
    (value, held, factors, weight), (losses, marginals, form, initial) = amounts, slopes
    (date, row, own), scratch = place, np.zeros((5, len(value)), np.float32)
    by_held, scale, chance = scratch[:3], scratch[3], scratch[4]
    for path in range(len(value)):
        scale[path] = weight * factors[path]
    weighted = (value, held, scale, initial)
    if len(marginals[0]):
        _weigh_induction(weighted, marginals, (date, own), form[1:], (work[0], by_held[0]))
    for loss, measure in enumerate(losses[0]):
        _chances(losses, (loss, date, row), own, chance)
        _weigh_loss(weighted, chance, losses[2][loss], (work[measure], by_held[measure]))
    for measure in range(3):
        total, slope = work[3 + measure], by_held[measure]
        for path in range(len(shares)):
            total[path] += shares[path] * slope[path]


@inner
def _weigh_loss(row: Row, chance: Floats, rates: Floats, out: tuple[Floats, Floats]) -> None:
    (value, held, scale, margins), (by_value, by_held) = row, out
    four, initial = (rates[0], rates[1], rates[2], rates[3]), (margins[0], margins[1])
    for path in range(len(value)):
        in_mark, in_held = settlement_slopes(value[path], held[path], four, initial)
        by_value[path] += chance[path] * scale[path] * in_mark
        by_held[path] -= chance[path] * scale[path] * in_held


@inner
def _weigh_induction(
    row: Row,
    marginals: tuple[Floats, Floats],
    place: tuple[int, slice],
    rules: tuple[bool, bool],
    out: tuple[Floats, Floats],
) -> None:
    """The row takes the slopes of the one of its bucket's positions that stands for it.

    Where a claim and excess collateral have different loss rates, that position's slopes in its
    value and in its collateral are those rates.
    """
    (value, held, scale, margins), (by_row, excess_at_risk) = row, rules
    theirs, ours, zero, (date, own) = margins[0], margins[1], np.float32(0.0), place
    owing, covered = min(1, len(marginals[0]) - 1), len(marginals[0]) - 1
    if by_row and len(marginals[1]):
        excess = np.float32(excess_at_risk)
        owed = marginals[0][0, date, own], marginals[1][0, date, own]
        owes = marginals[0][owing, date, own], marginals[1][owing, date, own]
        for path in range(len(value)):
            rates = (owed[0][path], -excess * owed[1][path], owes[0][path], -excess * owes[1][path])
            in_mark, in_held = settlement_slopes(value[path], held[path], rates, (theirs, ours))
            out[0][path] += scale[path] * in_mark
            out[1][path] -= scale[path] * in_held
        return
    for part in range(2 if len(marginals[1]) else 1):
        slopes, target = marginals[part], out[part]
        above, below = slopes[0, date, own], slopes[owing, date, own]
        between = slopes[covered, date, own]
        for path in range(len(value)):
            gap, a, b, c = value[path] - held[path], above[path], below[path], between[path]
            target[path] += scale[path] * (a if gap > theirs else b if gap + ours < zero else c)


@inner
def _call_share(held: Floats, growth: Floats, terms: Floats, share: Floats) -> None:
    """Fill in what turns a slope in the collateral into one in the value that it was called on.

    Variation margin is taken as a share of that value. `terms` are the lock-up margin, then each
    party's threshold and what it posts for a unit of credit.
    """
    lockup, theirs, their_unit, ours, our_unit = terms[0], terms[1], terms[2], terms[3], terms[4]
    zero, at_zero = np.float32(0.0), np.float32(theirs == 0.0 and ours == 0.0)
    for path in range(len(held)):
        margin = held[path] - lockup
        unit = growth[path] * (their_unit if margin >= zero else our_unit)
        part = abs(margin) / (abs(margin) + (theirs if margin >= zero else ours) * unit)
        share[path] = unit * (part if margin != zero else at_zero)
