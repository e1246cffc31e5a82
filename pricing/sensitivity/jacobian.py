"""Some slots' slopes in the variables, on paths, and their sums against weights."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.revaluation.kernels import three_products
from xvacube.pricing.sensitivity.chain_rule import Input, Terms
from xvacube.pricing.sensitivity.moves import Moves, Series
from xvacube.pricing.sensitivity.variables import Key

_DAYS = 1 << 20
"""More than any day, so that a series' number and a day make one key."""


class Placed(NamedTuple):
    """Some rows' `slots`, their market days or day, and the inputs that they are slopes in."""

    slots: Ints
    days: Ints | int
    inputs: Sequence[Input]


class Jacobian(NamedTuple):
    """Slot s has the rows `rows[firsts[s] : firsts[s + 1]]`, and row r the terms from `starts[r]`.

    A term adds `sizes` times its row, and times its row of `moves`, to the slope in its one of
    `variables`. The first row of moves is 1, and a row's terms in it come first.
    """

    firsts: Ints
    rows: Ints
    starts: Ints
    variables: Ints
    sizes: Floats
    by: Ints
    moves: Floats


class Holdings(NamedTuple):
    """Each adds `sizes` of a slot to an account's value, where that has a row of `weights`."""

    weights: Ints
    slots: Ints
    sizes: Floats
    accounts: Ints


Rule = Callable[[Input, Ints], Iterable[Terms]]


def jacobian(
    parts: Sequence[Placed], slots: int, rule: Rule, columns: dict[Key, slice], moves: Moves
) -> Jacobian:
    """Of the rows of some parts, numbered through. `columns` places the variables that count."""
    series: dict[Series | None, int] = {None: 0}
    plain: list[list[Floats]] = []
    moving: list[list[Floats]] = []
    for rows, days, own in _pooled(parts):
        for key, places, sizes, moved, on in rule(own, days):
            if key in columns:
                number = series.setdefault(moved, len(series))
                arrays = np.broadcast_arrays(
                    rows, columns[key].start + places, sizes, number * _DAYS + on
                )
                kept = arrays[2] != 0.0
                (moving if moved else plain).append([array[kept] for array in arrays])
    nothing = [np.zeros(0, np.int64)] * 4
    rows, variables, sizes, keys = map(np.concatenate, zip(nothing, *plain, *moving, strict=True))
    owners = np.concatenate([part.slots for part in parts])
    starts, order = _grouped(rows, len(owners))
    wanted = np.union1d(keys[keys > 0], 0)
    table = np.empty((len(wanted), moves.paths.count), np.float32)
    table[0] = 1.0
    for moved, number in series.items():
        first, stop = wanted.searchsorted([number * _DAYS, (number + 1) * _DAYS])
        if moved and stop > first:
            table[first:stop] = moves.rows(moved, wanted[first:stop] % _DAYS)
    terms = variables[order], sizes[order].astype(np.float64), wanted.searchsorted(keys[order])
    firsts, by_slot = _grouped(owners, slots)
    return Jacobian(firsts, by_slot, starts, *terms, table)


def _pooled(parts: Sequence[Placed]) -> Iterator[tuple[Ints, Ints, Input]]:
    """Inputs that differ only in their rows, as one, after those rows' numbers and days."""
    alike, first = defaultdict[tuple[object, ...], list[tuple[Ints, Ints, Input]]](list), 0
    for slots, days, inputs in parts:
        rows, on = np.arange(first, first := first + len(slots)), np.full(len(slots), days)
        for own in inputs if len(slots) else ():
            names = (field for field in own if not isinstance(field, np.ndarray))
            alike[type(own), *names].append((rows, on, own))
    for group in alike.values():
        numbers, market_days, alike_inputs = zip(*group, strict=True)
        fields = (
            np.concatenate(own) if isinstance(own[0], np.ndarray) else own[0]
            for own in zip(*alike_inputs, strict=True)
        )
        yield np.concatenate(numbers), np.concatenate(market_days), alike_inputs[0]._make(fields)


@compiled
def _grouped(groups: Ints, count: int) -> tuple[Ints, Ints]:
    """Where each group starts once the items are sorted by group, and that stable order."""
    starts, order = np.zeros(count + 2, np.int64), np.empty(len(groups), np.int64)
    for group in groups:
        starts[group + 2] += 1
    for group in range(count):
        starts[group + 2] += starts[group + 1]
    for item in range(len(groups)):
        order[starts[groups[item] + 1]] = item
        starts[groups[item] + 1] += 1
    return starts[:-1], order


@compiled
def add_rows(
    slopes: Jacobian, rows: Floats, held: Holdings, weights: tuple[Floats, int], sums: Floats
) -> None:
    """Add to `sums` [account, variable, 3, replicate], for float32 `rows` [row, path].

    `weights` has float32 [row, 3, path] and the size of a replicate.
    """
    size, a, b, c = weights[1], np.float32(0.0), np.float32(0.0), np.float32(0.0)
    work = np.empty((3, size), np.float32)
    for holding in range(len(held.slots)):
        slot, three = held.slots[holding], weights[0][held.weights[holding]]
        total = sums[held.accounts[holding]]
        for row in slopes.rows[slopes.firsts[slot] : slopes.firsts[slot + 1]]:
            for replicate in range(sums.shape[3]):
                own = slice(replicate * size, (replicate + 1) * size)
                values, last = rows[row, own], -1
                p, q, r = work[0, : len(values)], work[1, : len(values)], work[2, : len(values)]
                for measure in range(3):
                    weight, weighted = three[measure, own], work[measure]
                    for path in range(len(values)):
                        weighted[path] = weight[path] * values[path]
                for term in range(slopes.starts[row], slopes.starts[row + 1]):
                    if slopes.by[term] != last:
                        last = slopes.by[term]
                        a, b, c = three_products(slopes.moves[last, own], p, q, r)
                    scale, variable = (
                        held.sizes[holding] * slopes.sizes[term],
                        slopes.variables[term],
                    )
                    total[variable, 0, replicate] += scale * a
                    total[variable, 1, replicate] += scale * b
                    total[variable, 2, replicate] += scale * c


@compiled
def add_tables(
    slopes: Jacobian,
    tables: tuple[Floats, Ints, Floats],
    held: Holdings,
    moments: Floats,
    sums: Floats,
) -> None:
    """The same for rows in a basis, whose terms have no moves. The last two axes are one here.

    `tables` has [table, term], and each row's table and its multiple of that. `moments`
    [weights' row, term, column] are the weights' sums against the basis.
    """
    (loadings, places, amounts), found = tables, np.empty(sums.shape[2])
    for holding in range(len(held.slots)):
        slot, own = held.slots[holding], moments[held.weights[holding]]
        for row in slopes.rows[slopes.firsts[slot] : slopes.firsts[slot + 1]]:
            found.fill(0.0)
            for term in range(len(own)):
                loading, moment = loadings[places[row], term], own[term]
                for column in range(len(found)):
                    found[column] += loading * moment[column]
            for term in range(slopes.starts[row], slopes.starts[row + 1]):
                total = sums[held.accounts[holding], slopes.variables[term]]
                scale = held.sizes[holding] * amounts[row] * slopes.sizes[term]
                for column in range(len(found)):
                    total[column] += scale * found[column]
