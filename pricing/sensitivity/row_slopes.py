"""The slopes of the adjustments in each row of an account's position, compiled."""

from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.compiled import compiled, inner
from xvacube.pricing.risk.induction_kernels import on_every_path, settlement_slopes


class LossWeights(NamedTuple):
    """What an account's discounted losses count for, in the buckets from the grid's date `first`.

    `bilateral` [5, date, path] has the bilateral CVA's weight on each of the `LossRates`, and then
    the adjustment that its mark allows for. `standard` [2, 4, date, path or 1] has those weights
    for the CVA and the DVA. `initial` has the initial margins. All are float32.
    """

    first: int
    bilateral: Floats
    standard: Floats
    initial: Floats


Rows = tuple[Ints, Floats, Ints, Floats]
"""Each row's bucket, its weight there, and its place among the discount factors that follow."""


@inner
def _tabulate(weights: LossWeights, date: int, table: Floats) -> None:
    """Fill in one date's [measure, 5, path]."""
    on_every_path(weights.bilateral, date - weights.first, table[0])
    for side in range(2):
        on_every_path(weights.standard[side], date - weights.first, table[side + 1])


@compiled
def position_slopes(
    position: tuple[Floats, Floats], rows: Rows, weights: LossWeights, by_cash: Floats
) -> tuple[Floats, Floats]:
    """The slopes [row, measure, path] in the values and in the collateral, if there is any.

    Those in the log of the initial margins are added to `by_cash` [place, measure, path].
    """
    (values, collateral), (dates, shares, places, discount) = position, rows
    paths, initial = values.shape[1], (weights.initial[0], weights.initial[1])
    by_value = np.empty((len(values), 3, paths), np.float32)
    by_held = np.empty((len(collateral), 3, paths), np.float32)
    table, spare = np.zeros((3, 5, paths), np.float32), np.zeros((2, paths), np.float32)
    for row in range(len(values)):
        if row == 0 or dates[row] != dates[row - 1]:
            _tabulate(weights, dates[row], table)
        value, held = values[row], collateral[row] if len(collateral) else spare[0]
        factors, share = discount[places[row]], np.float32(shares[row])
        for measure in range(3):
            own, first = table[measure], by_value[row, measure]
            a, b, c, d, marks = own[0], own[1], own[2], own[3], own[4]
            second = by_held[row, measure] if len(collateral) else spare[1]
            for path in range(paths):
                rates, scale = (a[path], b[path], c[path], d[path]), share * factors[path]
                slopes = settlement_slopes(value[path] - marks[path], held[path], rates, initial)
                first[path], second[path] = scale * slopes[0], -scale * slopes[1]
            cash = by_cash[places[row], measure]
            for path in range(paths if initial[0] or initial[1] else 0):
                owed = value[path] - marks[path] - held[path] >= initial[0]
                cash[path] -= first[path] * (initial[0] if owed else -initial[1])
    return by_value, by_held


@compiled
def losses(position: tuple[Floats, Floats], rows: Rows, weights: LossWeights) -> Floats:
    """[measure, path]: what the rows add to the adjustments, on risk-free marks."""
    (values, collateral), (dates, shares, places, discount) = position, rows
    paths, initial = values.shape[1], (weights.initial[0], weights.initial[1])
    table, nothing = np.zeros((3, 5, paths), np.float32), np.zeros(paths, np.float32)
    found = np.zeros((3, paths), np.float32)
    for row in range(len(values)):
        if row == 0 or dates[row] != dates[row - 1]:
            _tabulate(weights, dates[row], table)
        value, held = values[row], collateral[row] if len(collateral) else nothing
        factors, share = discount[places[row]], np.float32(shares[row])
        for measure in range(3):
            own, total = table[measure], found[measure]
            a, b, c, d = own[0], own[1], own[2], own[3]
            for path in range(paths):
                rates, mark, kept = (a[path], b[path], c[path], d[path]), value[path], held[path]
                in_mark, in_held = settlement_slopes(mark, kept, rates, initial)
                seized = initial[0] if mark - kept >= initial[0] else -initial[1]
                total[path] += share * factors[path] * (in_mark * (mark - seized) - in_held * kept)
    return found


@compiled
def margin_slopes(
    by_held: Floats,
    amounts: tuple[Floats, Floats, Flags],
    growth: tuple[Floats, Ints],
    terms: Floats,
    out: tuple[Floats, Floats],
) -> None:
    """Turn the slopes in the collateral into those in the values that it was called on, in place.

    `amounts` has the collateral, those values, and where it moves with them. `growth` has its
    return and each row's place in that, and `terms` the lock-up margin and the two haircuts. `out`
    has sums [place, measure, path] of the slopes in the log of that return, and in the log of the
    agreement's amounts at the call.
    """
    (collateral, called, moving), zero, one = amounts, np.float32(0.0), np.float32(1.0)
    lockup, theirs, ours = terms[0], one + terms[1], one + terms[2]
    work = np.empty((3, collateral.shape[1]), np.float32)
    margin, units, fixed = work[0], work[1], work[2]
    for row in range(len(by_held)):
        held, value, moves, place = collateral[row], called[row], moving[row], growth[1][row]
        factors = growth[0][place]
        for path in range(len(held)):
            margin[path] = held[path] - lockup
            unit = factors[path] * (theirs if margin[path] >= zero else ours)
            units[path] = unit * np.float32(moves[path])
            fixed[path] = margin[path] - units[path] * value[path]
        for measure in range(3):
            slope, grown, cash = (
                by_held[row, measure],
                out[0][place, measure],
                out[1][place, measure],
            )
            for path in range(len(held)):
                grown[path] += slope[path] * margin[path]
                cash[path] += slope[path] * fixed[path]
                slope[path] *= units[path]


@compiled
def gather(slopes: Floats, steps: Ints, whole: tuple[Floats, int]) -> None:
    """The transpose of `unpaid_values`. Each row's slopes gain those of the rows that it leads to.

    `whole` has those of the whole values, [slot, account, measure, path], and the account's place.
    """
    for row in range(len(slopes) - 1, -1, -1):
        base = steps[row, 0]
        target = (slopes[row - 1] if base < 0 else whole[0][base, whole[1]]).reshape(-1)
        own = slopes[row].reshape(-1)
        for at in range(len(own)):
            target[at] += own[at]
