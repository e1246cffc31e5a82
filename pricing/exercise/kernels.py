"""Sums over tables of a state. Arrays only; `rights` gives them meaning."""

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.compiled import compiled, inner


@inner
def _pieces(table: Floats) -> Floats:
    """[interval, 4]: the table as `StateGrid` reads it, in powers of the way through an interval.

    The first interval ends on the first node. It and the last are lines, and the others cubics.
    """
    last = len(table) - 1
    pieces = np.zeros((last + 2, 4))
    pieces[0, 0], pieces[0, 1] = 2.0 * table[0] - table[1], table[1] - table[0]
    pieces[-1, 0], pieces[-1, 1] = table[last], table[last] - table[last - 1]
    for node in range(last):
        first = min(max(node - 1, 0), last - 3)
        a, b, c, d = table[first], table[first + 1], table[first + 2], table[first + 3]
        third, x = (d - a) / 6.0 + 0.5 * (b - c), node - first
        second = 0.5 * (a + c) - b - 3.0 * third
        slope = b - a - second - third
        pieces[node + 1, 0] = table[node]
        pieces[node + 1, 1] = slope + x * (2.0 * second + 3.0 * x * third)
        pieces[node + 1, 2], pieces[node + 1, 3] = second + 3.0 * x * third, third
    return pieces


@inner
def _read(pieces: Floats, position: float) -> float:
    """A table at a fractional node."""
    at = np.uint32(min(max(position + 1.0, 0.0), len(pieces) - 1.0))
    x = position + 1.0 - at
    return float(pieces[at, 0] + x * (pieces[at, 1] + x * (pieces[at, 2] + x * pieces[at, 3])))


@inner
def _share_above(distance: float) -> float:
    """The integral, up to `distance`, of a point's weight in cubic interpolation."""
    s = min(abs(distance), 2.0)
    if s < 1.0:
        half = s * (1.0 + s * (-0.25 + s * (-1.0 / 3.0 + s / 8.0)))
    else:
        half = 0.5 + (2.0 - s) ** 2 * (2.0 - (2.0 - s) ** 2) / 24.0
    return 0.5 + half if distance > 0.0 else 0.5 - half


@compiled
def expect_split(tables: Floats, grids: Floats, law: tuple[Floats, Floats, Floats]) -> Floats:
    """[option, state]: the weighted sum of one table below a boundary and another above it.

    `tables` is [option, 2, node]. `grids` [option, 3] has the first node, the step and the
    boundary, and `law` an expiry for each option. The four arrivals around the boundary take a
    share of both tables, so that a kink or a jump there costs an error of fourth order only.
    """
    means, offsets, weights = law
    sums, points = np.zeros(means.shape), offsets.shape[2]
    for option in range(len(tables)):
        low, scale, boundary = grids[option, 0], 1.0 / grids[option, 1], grids[option, 2]
        below, above = _pieces(tables[option, 0]), _pieces(tables[option, 1])
        blank = not tables[option, 0].any(), not tables[option, 1].any()
        for state in range(means.shape[1]):
            moves = offsets[option % len(offsets), state % offsets.shape[1]]
            shares = weights[option % len(weights), state % weights.shape[1]]
            crossing = _crossing(moves, boundary - means[option, state])
            near = min(max(int(crossing) - 1, 0), points)
            far = min(max(int(crossing) + 3, 0), points)
            start, total = (means[option, state] - low) * scale, 0.0
            for point in range(0 if blank[0] else near):
                total += shares[point] * _read(below, start + moves[point] * scale)
            for point in range(near, far):
                position, share = start + moves[point] * scale, _share_above(point - crossing)
                value = (1.0 - share) * _read(below, position) + share * _read(above, position)
                total += shares[point] * value
            for point in range(points if blank[1] else far, points):
                total += shares[point] * _read(above, start + moves[point] * scale)
            sums[option, state] = total
    return sums


@compiled
def split_weights(
    cubics: tuple[Ints, Floats], law: tuple[Floats, Floats, Floats], boundary: float, nodes: int
) -> Floats:
    """[2, state, node]: one option's `expect_split`, as a matrix for each of its two tables.

    `law` has the means [state], and the offsets and weights [point] that all states share.
    `cubics` has `StateGrid.cubics` of the arrivals, a state after another.
    """
    (firsts, weights), (means, moves, shares) = cubics, law
    matrices = np.zeros((2, len(means), nodes))
    for state in range(len(means)):
        crossing = _crossing(moves, boundary - means[state])
        for point in range(len(moves)):
            arrival, above = state * len(moves) + point, _share_above(point - crossing)
            for offset in range(4):
                node, weight = firsts[arrival] + offset, shares[point] * weights[arrival, offset]
                matrices[0, state, node] += (1.0 - above) * weight
                matrices[1, state, node] += above * weight
    return matrices


@inner
def _crossing(ascending: Floats, level: float) -> float:
    """The fractional position of a level. Outside the numbers, it is two places beyond them."""
    after = 0
    for number in ascending:
        after += number < level
    if after == 0 or after == len(ascending):
        return -2.0 if after == 0 else after + 1.0
    left, right = ascending[after - 1], ascending[after]
    return float(after - (right - level) / (right - left))


@compiled
def read_where(tables: Floats, positions: Floats, wanted: Flags) -> Floats:
    """[row, path]: each row's table at its own fractional nodes where wanted, and 0 elsewhere."""
    values = np.zeros(positions.shape)
    for row in range(len(tables)):
        pieces = _pieces(tables[row])
        for path in range(positions.shape[1]):
            if wanted[row, path]:
                values[row, path] = _read(pieces, positions[row, path])
    return values


@compiled
def add_where_exercised(
    amounts: tuple[Floats, Ints],
    exercised: tuple[Ints, Ints],
    span: tuple[int, int],
    out: tuple[Floats, Ints],
) -> None:
    """Add amounts to float32 rows, on the paths where an option is exercised in a span of days.

    Each argument but `span`, the first and the last day, is an array [row, path] with the rows of
    it that belong together.
    """
    first, last, zero = np.int32(span[0]), np.int32(span[1]), np.float32(0.0)
    for row in range(len(out[1])):
        own, days = amounts[0][amounts[1][row]], exercised[0][exercised[1][row]]
        total = out[0][out[1][row]]
        for path in range(len(total)):
            amount = np.float32(own[path])
            total[path] += amount if (first <= days[path]) & (days[path] <= last) else zero


@compiled
def exercise_days(
    rules: tuple[Ints, Floats, Floats, Ints], states: tuple[Floats, Ints], never: int
) -> Ints:
    """int32 [option, path]: the first day on which the state is beyond the boundary, or `never`.

    `rules` has each exercise's day, side, boundary and option, an option after another. `states`
    has [day, path], and each exercise's row there.
    """
    days, sides, boundaries, owners = rules
    found = np.full((owners[-1] + 1, states[0].shape[1]), never, np.int32)
    for number in range(len(days) - 1, -1, -1):
        state, own, day = (
            states[0][states[1][number]],
            found[owners[number]],
            np.int32(days[number]),
        )
        side, level = sides[number], sides[number] * boundaries[number]
        for path in range(len(own)):
            own[path] = day if side * state[path] > level else own[path]
    return found
