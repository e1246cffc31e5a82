"""The right to exercise once, on one of some days, valued backward by quadrature."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.exercise.kernels import expect_split
from xvacube.pricing.models.short_rate import ShortRate
from xvacube.pricing.models.state_grid import NODES, StateGrid

POINTS = 65
_POINTS_TODAY = 513


@dataclass(frozen=True)
class Exercise:
    """One day on which the holder exercises if `side` times the state is above `side * boundary`.

    `value` is what that gives and `continuation` what waiting is worth, on the grid's nodes.
    Each is smooth, where the option's own value has a kink.
    """

    day: int
    side: float
    boundary: float
    grid: StateGrid
    value: Floats
    continuation: Floats

    @property
    def one_sided(self) -> bool:
        """Whether `value` stays positive beyond the first node on which it is."""
        gaining = self.value[:: int(self.side)] > 0.0
        return not (gaining[:-1] & ~gaining[1:]).any()

    def worth_today(self, model: ShortRate) -> float:
        state = np.array([model.initial])
        if self.day:
            return float(worth_before(model, 0, state, [self], _POINTS_TODAY)[0, 0])
        taken = self.side * model.initial > self.side * self.boundary
        table = self.value if taken else self.continuation
        return max(float(self.grid.interpolate(table[None], state)[0, 0]), 0.0)

    def at_best(self) -> "Exercise":
        """With the boundary where exercising starts to be worth more than waiting."""
        order = slice(None, None, int(self.side))
        gains, nodes = (self.value - self.continuation)[order], self.grid.nodes[order]
        first = int(np.argmax(gains > 0.0))
        if first == 0:
            return replace(self, boundary=self.side * (-np.inf if gains[0] > 0.0 else np.inf))
        around = slice(first - 1, first + 1)
        return replace(self, boundary=float(np.interp(0.0, gains[around], nodes[around])))


def worth_before(
    model: ShortRate, day: int, states: Floats, exercises: Sequence[Exercise], points: int = POINTS
) -> Floats:
    """[option, state]: options' values on a day before their next `exercises`."""
    expiries, laws = np.unique([own.day for own in exercises], return_inverse=True)
    means, offsets, weights = model.transition(day, expiries, states, points)
    tables = np.array([(own.continuation, own.value)[:: int(own.side)] for own in exercises])
    grids = np.array([(own.grid.low, own.grid.step, own.boundary) for own in exercises])
    law = means[laws], offsets[laws], weights[laws] if len(weights) > 1 else weights
    return (
        np.maximum(expect_split(tables, grids, law), 0.0) * model.bonds(day, expiries, states)[laws]
    )


@dataclass(frozen=True)
class Policy:
    """When an option is exercised, today's `value` of doing so, and that of the `best` policy."""

    exercises: tuple[Exercise, ...]
    value: float
    best: float

    @classmethod
    def following(
        cls, model: ShortRate, days: Sequence[int], side: float, values: Floats, boundaries: Floats
    ) -> "Policy":
        """`values` [day, node] are those of exercising, on each day's `StateGrid`."""
        exercises: list[Exercise] = []
        for day, value, boundary in zip(days[::-1], values[::-1], boundaries[::-1], strict=True):
            grid = StateGrid.on(model, day)
            own = Exercise(day, side, float(boundary), grid, value, np.zeros(NODES))
            if not exercises:
                best = own
            else:
                waiting, at_best = worth_before(model, day, grid.nodes, [exercises[-1], best])
                own = replace(own, continuation=waiting)
                best = replace(own, continuation=at_best).at_best()
            exercises.append(own)
        today = own.worth_today(model)
        return cls(tuple(exercises[::-1]), today, today if best is own else best.worth_today(model))
