"""Sums over tables of a state. Arrays only; `rights` gives them meaning."""

import numpy as np

from xvacube.pricing.arrays import Flags, Floats
from xvacube.pricing.compiled import compiled


@compiled
def _read(tables: Floats, row: int, position: float) -> float:
    """A table at a fractional node, as `StateGrid` reads it: by a cubic, and a line beyond."""
    last = tables.shape[1] - 1
    first = int(min(max(position - 1.0, 0.0), last - 3))
    x, at = position - first, np.uint32(first)
    a, b = tables[row, at], tables[row, at + np.uint32(1)]
    c, d = tables[row, at + np.uint32(2)], tables[row, at + np.uint32(3)]
    if x < 0.0:
        return float(a + x * (b - a))
    if x > 3.0:
        return float(d + (x - 3.0) * (d - c))
    third = (d - a) * (1.0 / 6.0) + 0.5 * (b - c)
    return float(a + x * (b - a + (x - 1.0) * (0.5 * (a + c) - b + (x - 2.0) * third)))


@compiled
def _share_above(distance: float) -> float:
    """The integral, up to `distance`, of a point's weight in cubic interpolation."""
    s = min(abs(distance), 2.0)
    if s < 1.0:
        half = s * (1.0 + s * (-0.25 + s * (-1.0 / 3.0 + s / 8.0)))
    else:
        half = 0.5 + (2.0 - s) ** 2 * (2.0 - (2.0 - s) ** 2) / 24.0
    return 0.5 + half if distance > 0.0 else 0.5 - half


@compiled
def expect_split(
    tables: Floats, nodes: tuple[float, float], boundary: float, arrivals: Floats, weights: Floats
) -> Floats:
    """[state]: the weighted sum of `tables[0]` below the boundary and `tables[1]` above it.

    `nodes` are the tables' first node and step. The four arrivals around the boundary take a
    share of both tables, so that a kink or a jump there costs an error of fourth order only.
    """
    low, scale = nodes[0], 1.0 / nodes[1]
    count, points = arrivals.shape
    sums = np.zeros(count)
    for state in range(count):
        after = np.searchsorted(arrivals[state], boundary)
        crossing = -2.0 if after == 0 else points + 1.0
        if 0 < after < points:
            left, right = arrivals[state, after - 1], arrivals[state, after]
            crossing = after - (right - boundary) / (right - left)
        total = 0.0
        for point in range(points):
            position, distance = (arrivals[state, point] - low) * scale, point - crossing
            if abs(distance) >= 2.0:
                value = _read(tables, int(distance > 0.0), position)
            else:
                value = _read(tables, 0, position)
                value += _share_above(distance) * (_read(tables, 1, position) - value)
            total += weights[state, point] * value
        sums[state] = total
    return sums


@compiled
def read_where(tables: Floats, positions: Floats, wanted: Flags) -> Floats:
    """[row, path]: each row's table at its own fractional nodes where wanted, and 0 elsewhere."""
    values = np.zeros(positions.shape)
    for row in range(len(tables)):
        for path in range(positions.shape[1]):
            if wanted[row, path]:
                values[row, path] = _read(tables, row, positions[row, path])
    return values
