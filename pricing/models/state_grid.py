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
        return _interpolate(np.ascontiguousarray(tables), *self.cubics(states))

    def spread(self, weights: Floats, states: Floats, size: int) -> Floats:
        """The transpose of `interpolate`, for `weights` [table, measure, state].

        It gives [table, node, measure, run], summed over each run of `size` states.
        """
        return _spread(weights, *self.cubics(states), size).transpose(0, 3, 1, 2)

    def cubics(self, states: Floats) -> tuple[Ints, Floats]:
        """For each state, the first of four nodes and their weights."""
        return _cubics((states.astype(np.float64) - self.low) / self.step)


@compiled
def _cubics(positions: Floats) -> tuple[Ints, Floats]:
    firsts, weights = np.empty(len(positions), np.uint32), np.zeros((len(positions), 4))
    for state in range(len(positions)):
        first = int(min(max(positions[state] - 1.0, 0.0), NODES - 4))
        x, w = positions[state] - first, weights[state]
        firsts[state] = first
        if x < 0.0:
            w[0], w[1] = 1.0 - x, x
        elif x > 3.0:
            w[2], w[3] = 3.0 - x, x - 2.0
        else:
            w[0], w[1] = (1.0 - x) * (x - 2.0) * (x - 3.0) / 6.0, x * (x - 2.0) * (x - 3.0) / 2.0
            w[2], w[3] = x * (1.0 - x) * (x - 3.0) / 2.0, x * (x - 1.0) * (x - 2.0) / 6.0
    return firsts, weights


@compiled
def _interpolate(tables: Floats, firsts: Ints, weights: Floats) -> Floats:
    values = np.empty((len(tables), len(firsts)))
    for row in range(len(tables)):
        table = tables[row]
        for state in range(len(firsts)):
            at, total = firsts[state], 0.0
            for offset in range(4):
                total += weights[state, offset] * table[at + np.uint32(offset)]
            values[row, state] = total
    return values


@compiled
def _spread(amounts: Floats, firsts: Ints, weights: Floats, size: int) -> Floats:
    tables, measures, states = amounts.shape
    sums = np.zeros((tables, measures, -(-states // size), NODES))
    for table in range(tables):
        for measure in range(measures):
            for run in range(sums.shape[2]):
                own, total = amounts[table, measure], sums[table, measure, run]
                for state in range(run * size, min((run + 1) * size, states)):
                    at, amount = firsts[state], own[state]
                    for offset in range(4):
                        total[at + np.uint32(offset)] += amount * weights[state, offset]
    return sums
