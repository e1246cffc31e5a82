"""A swaption's replicating portfolio and its vega, by the quadrature that values it.

With the rule held fixed, the position in each of the swap's bonds is rolled back like a value of
its own. More variance before an exercise adds half the kink in the payoff there, times the density
at the boundary, and the convexity of a payoff that is not a sum of bonds. Rates must be Gaussian.
"""

from functools import cached_property

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.claims.slopes import RateVariance, Slope
from xvacube.pricing.exercise.kernels import split_weights
from xvacube.pricing.exercise.rights import POINTS, Policy
from xvacube.pricing.exercise.underlying import Underlyings
from xvacube.pricing.models.gaussian import normal_density
from xvacube.pricing.models.state_grid import NODES, StateGrid


class Replica:
    """Of the option on one `swap`. Exercises are given by their numbers in the policy.

    Its tables are [row, node] on a day's `StateGrid`. They have a row for each exercise, the slope
    in the variance of the state then, and after those a row for each of the swap's rungs.
    """

    def __init__(self, policy: Policy, swap: int, underlyings: Underlyings) -> None:
        self.policy, self._swap, self._underlyings = policy, swap, underlyings
        self._exercises, self._model = policy.exercises, underlyings.model
        self.days = np.array([own.day for own in policy.exercises])
        self._choices: dict[int, tuple[Floats, Floats]] = {}

    def _with_no_vega(self, rungs: Floats) -> Floats:
        return np.vstack([np.zeros((len(self.days), NODES)), rungs])

    def delivered(self, number: int, day: int, first_pay: int) -> Floats:
        """The tables of an exercise's flows from `first_pay` on, without the live claims."""
        nodes = StateGrid.on(self._model, day).nodes
        rungs = self._underlyings.dormant(self._swap, number, (day, first_pay), nodes)
        return self._with_no_vega(rungs)

    def _entered(self, number: int, day: int) -> Floats:
        own, nodes = self._exercises[number].day, StateGrid.on(self._model, day).nodes
        value = self._underlyings.value(self._swap, own, delay=day - own)
        tables = self._with_no_vega(self._underlyings.by_rung(self._swap, own, value.terms(nodes)))
        if day == own:
            tables[number] = value.convexity(nodes)
        return tables

    def choices(self, number: int) -> tuple[Floats, Floats]:
        """On the day of an exercise: the tables of waiting, and those of exercising."""
        if number not in self._choices:
            day = self._exercises[number].day
            taken, last = self._entered(number, day), number + 1 == len(self.days)
            self._choices[number] = 0.0 * taken if last else self.before(number + 1, day), taken
        return self._choices[number]

    @cached_property
    def kinks(self) -> Floats:
        """For each exercise, how steeply its gain over waiting crosses the boundary."""
        found = np.zeros(len(self.days))
        for number, own in enumerate(self._exercises):
            if np.isfinite(own.boundary):
                around = own.boundary + own.grid.step * np.array([-0.5, 0.5])
                low, high = own.grid.interpolate((own.value - own.continuation)[None], around)[0]
                found[number] = own.side * (high - low) / own.grid.step
        return found

    def _rolled_back(self, number: int, day: int, choices: tuple[Floats, Floats]) -> Floats:
        own, nodes = self._exercises[number], StateGrid.on(self._model, day).nodes
        expiry = self.days[number : number + 1]
        means, offsets, weights = self._model.transition(day, expiry, nodes, POINTS)
        law = means[0], offsets[0, 0], weights[0, 0]
        cubics = own.grid.cubics(np.add.outer(*law[:2]).ravel())
        below, above = split_weights(cubics, law, own.boundary, NODES)
        lower, upper = choices[:: int(own.side)]
        tables = np.zeros_like(lower)
        for side, matrix in ((lower, below), (upper, above)):
            held = side.any(axis=1)
            tables[held] += side[held] @ matrix.T
        moments = self._model.forward_moments(day, expiry, expiry, nodes)
        if self.kinks[number] and choices[1].any():
            tables[number] += 0.5 * self.kinks[number] * normal_density(own.boundary, *moments)[0]
        return np.asarray(tables * self._model.bonds(day, expiry, nodes))

    def before(self, number: int, day: int) -> Floats:
        """The option's tables on a day before an exercise, with no other between."""
        return self._rolled_back(number, day, self.choices(number))

    def settlement(self, number: int, day: int) -> Floats:
        """Those of one exercise's cash alone, on a day before or after it."""
        tables = self._entered(number, max(day, self._exercises[number].day))
        nothing, first = np.zeros_like(tables), int(self.days.searchsorted(day, "right"))
        for own in range(number, first - 1, -1):
            earlier = day if own == first else self._exercises[own - 1].day
            choices = (nothing, tables) if own == number else (tables, nothing)
            tables = self._rolled_back(own, earlier, choices)
        return tables

    def gain_at_boundary(self, number: int) -> Floats:
        """[row, 1]: the tables of exercising less waiting, per unit of their kink."""
        own, (waiting, taken) = self._exercises[number], self.choices(number)
        return own.grid.interpolate(taken - waiting, np.array([own.boundary])) / self.kinks[number]

    def slopes(self, tables: Floats, slot: int) -> list[Slope]:
        """Those of one slot, from tables or from their rows on paths."""
        found = self._underlyings.slopes(self._swap, tables[len(self.days) :], slot)
        if len(ahead := np.flatnonzero(tables[: len(self.days)].any(axis=1))):
            variance = RateVariance(self._underlyings.currency, self.days[ahead])
            found.append(Slope(np.full(len(ahead), slot), tables[ahead], (variance,)))
        return found
