"""What an exercise gives, as a function of its day's state."""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.models.state_grid import StateGrid

_ROOT_REACH = 0.25
"""How far beyond the nodes a root is looked for."""
_STATE_STEP = 1e-5


@dataclass(frozen=True)
class ExerciseValue:
    """The sum of sizes times exp(-slopes x)."""

    sizes: Floats
    slopes: Floats

    def __call__(self, states: Floats) -> Floats:
        return np.asarray(self.sizes @ np.exp(np.multiply.outer(-self.slopes, states)))

    def terms(self, states: Floats) -> Floats:
        """[term, state]: the positions in the bonds that replicate the value. They add up to it."""
        return self.sizes[:, None] * np.exp(np.multiply.outer(-self.slopes, states))

    def convexity(self, states: Floats) -> Floats:
        """The value's slope in the variance of the state, which its replica does not have."""
        return np.zeros(len(states))

    def root(self, grid: StateGrid, side: float) -> float:
        """The state beyond which, on that side, the value is positive. It may be infinite."""
        from scipy.optimize import brentq  # slow to import, and many books need no root

        ends = grid.nodes[[0, -1]] + [-_ROOT_REACH, _ROOT_REACH]
        positive = self(ends) > 0.0
        if positive[0] == positive[1]:
            return side * (-np.inf if positive[0] else np.inf)
        return float(brentq(self, ends[0], ends[1]))


@dataclass(frozen=True)
class CashAnnuity:
    """The fixed coupons of a rate of 1, `amounts`, with their periods' year fractions."""

    amounts: Floats
    accruals: Floats

    def at(self, rates: Floats) -> tuple[Floats, Floats]:
        """Their value at flat yields that compound once a period, and its slope in the yield."""
        growths = 1.0 + np.multiply.outer(self.accruals, rates)
        values = self.amounts[:, None] / np.cumprod(growths, axis=0)
        durations = np.cumsum(self.accruals[:, None] / growths, axis=0)
        return values.sum(axis=0), -(values * durations).sum(axis=0)


PAR_PARTS = 3
"""The ladders beside the swap's own that a `ParYieldValue` rests on."""


@dataclass(frozen=True)
class ParYieldValue(ExerciseValue):
    """The swap's value, with the cash annuity at the par rate in place of the annuity on the curve.

    `parts` says whose each term is: 0 for the swap, 1 for its fixed coupons at a rate of 1, 2 for
    its index coupons and 3 for a payment of 1 on its start. The par rate is part 2 over part 1.
    """

    parts: Ints
    annuity: CashAnnuity

    def __call__(self, states: Floats) -> Floats:
        return np.asarray(self.terms(states).sum(axis=0))

    def _by_part(self, terms: Floats) -> Floats:
        return np.asarray((self.parts == np.arange(1 + PAR_PARTS)[:, None]) @ terms)

    def _gradient(self, sums: Floats) -> Floats:
        """[part, state]: the value's slopes in the parts' sums."""
        swap, annuity, index, start = sums
        rates = index / annuity
        cash, by_rate = self.annuity.at(rates) / annuity
        by_index = swap * start * by_rate / annuity
        by_annuity = -swap * start * cash / annuity - by_index * rates
        return np.array([start * cash, by_annuity, by_index, swap * cash])

    def terms(self, states: Floats) -> Floats:
        bonds = super().terms(states)
        return np.asarray(bonds * self._gradient(self._by_part(bonds))[self.parts])

    def convexity(self, states: Floats) -> Floats:
        """Half the second derivative in the parts' sums, along the way that x moves them."""
        bonds = super().terms(states)
        sums, moves = self._by_part(bonds), self._by_part(self.slopes[:, None] * bonds)
        up, down = (self._gradient(sums + step * moves) for step in (_STATE_STEP, -_STATE_STEP))
        return np.asarray((moves * (up - down)).sum(axis=0) / (4.0 * _STATE_STEP))

    def root(self, grid: StateGrid, side: float) -> float:
        own = self.parts == 0
        return ExerciseValue(self.sizes[own], self.slopes[own]).root(grid, side)
