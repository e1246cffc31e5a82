"""Functions of a short-rate model's state, tabulated on even nodes and read off by cubics."""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.models.short_rate import ShortRate

NODES = 129
_LEAST_WIDTH = 1e-6


@dataclass(frozen=True)
class StateGrid:
    """The nodes that cover a model's state on one day."""

    low: float
    step: float

    @classmethod
    def on(cls, model: ShortRate, day: int) -> "StateGrid":
        low, high = model.state_range(day)
        margin = max(_LEAST_WIDTH - (high - low), 0.0) / 2.0
        return cls(low - margin, (high - low + 2.0 * margin) / (NODES - 1))

    @property
    def nodes(self) -> Floats:
        return self.low + self.step * np.arange(NODES)

    def outliers(self, states: Floats) -> Ints:
        """The paths beyond the nodes."""
        return np.flatnonzero((states < self.low) | (states > self.low + self.step * (NODES - 1)))

    def interpolate(self, tables: Floats, states: Floats) -> Floats:
        """[table, state] from [table, node]. Beyond the nodes the tables go on in a line."""
        positions = (states.astype(np.float64) - self.low) / self.step
        return _interpolate(np.ascontiguousarray(tables), positions)


@compiled
def _interpolate(tables: Floats, positions: Floats) -> Floats:
    count, last = len(positions), tables.shape[1] - 1
    firsts = np.empty(count, np.uint32)
    weights = np.zeros((count, 4))
    for state in range(count):
        first = int(min(max(positions[state] - 1.0, 0.0), last - 3))
        x, w = positions[state] - first, weights[state]
        firsts[state] = first
        if x < 0.0:
            w[0], w[1] = 1.0 - x, x
        elif x > 3.0:
            w[2], w[3] = 3.0 - x, x - 2.0
        else:
            w[0], w[1] = (1.0 - x) * (x - 2.0) * (x - 3.0) / 6.0, x * (x - 2.0) * (x - 3.0) / 2.0
            w[2], w[3] = x * (1.0 - x) * (x - 3.0) / 2.0, x * (x - 1.0) * (x - 2.0) / 6.0
    values = np.empty((len(tables), count))
    for row in range(len(tables)):
        table = tables[row]
        for state in range(count):
            at, total = firsts[state], 0.0
            for offset in range(4):
                total += weights[state, offset] * table[at + np.uint32(offset)]
            values[row, state] = total
    return values
