"""What a swap is worth on a day that it may be entered, as a function of that day's state."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.claim import NEVER
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.models.short_rate import ShortRate
from xvacube.pricing.models.state_grid import StateGrid
from xvacube.pricing.simulation.economy import Economy

_ROOT_REACH = 0.25
"""How far beyond the nodes a root is looked for."""


@dataclass(frozen=True)
class ExerciseValue:
    """The sum of sizes times exp(-slopes x)."""

    sizes: Floats
    slopes: Floats

    def __call__(self, states: Floats) -> Floats:
        return np.asarray(self.sizes @ np.exp(np.multiply.outer(-self.slopes, states)))

    def root(self, grid: StateGrid, side: float) -> float:
        """The state beyond which, on that side, the value is positive. It may be infinite."""
        from scipy.optimize import brentq  # slow to import, and many books need no root

        ends = grid.nodes[[0, -1]] + [-_ROOT_REACH, _ROOT_REACH]
        positive = self(ends) > 0.0
        if positive[0] == positive[1]:
            return side * (-np.inf if positive[0] else np.inf)
        return float(brentq(self, ends[0], ends[1]))


class Underlyings:
    """The ladders of bonds behind each trade of a portfolio of swaps in one currency."""

    def __init__(self, swaps: Portfolio, economy: Economy, currency: str) -> None:
        self._model = economy.rates[currency]
        rungs = [
            (np.arange(numbers.start, numbers.stop), maturities, amounts)
            for family, numbers in swaps.numbered()
            for maturities, amounts in family.ladder(economy)
        ]
        claims, self._maturities, amounts = map(np.concatenate, zip(*rungs, strict=True))
        self._pay = swaps.by_claim(lambda family: family.pay)[claims]
        self._fix = swaps.by_claim(lambda family: family.live)[claims]
        shape = (swaps.patterns.shape[1], len(claims))
        by_claim = csr_array((amounts, (claims, np.arange(len(claims)))), shape)
        self._bonds = swaps.holdings @ swaps.patterns @ by_claim
        self._bonds.sort_indices()

    def value(self, swap: int, day: int, until: int = NEVER, delay: int = 0) -> ExerciseValue:
        """Of the flows that are paid after `day` and before `until`, `delay` days after `day`.

        A rate that was fixed just before `day` is taken at its mean, given that day's state.
        """
        row = slice(*self._bonds.indptr[swap : swap + 2])
        rungs = self._bonds.indices[row]
        due = (day < self._pay[rungs]) & (self._pay[rungs] < until)
        rungs, model = rungs[due], self._model
        maturities, pay, fix = self._maturities[rungs], self._pay[rungs], self._fix[rungs]
        fixed = (fix < day) & (maturities < pay)
        levels, slopes = model.bond_terms(day + delay, np.where(fixed, pay, maturities))
        for rung in np.flatnonzero(fixed):
            ends: Ints = np.array([maturities[rung], pay[rung]])
            (start, end), (start_slope, end_slope) = model.bond_terms(int(fix[rung]), ends)
            intercept, gradient = _earlier_state(model, int(fix[rung]), day)
            levels[rung] += start - end + (end_slope - start_slope) * intercept
            slopes[rung] -= (end_slope - start_slope) * gradient
        return ExerciseValue(self._bonds.data[row][due] * np.exp(levels), slopes)


def _earlier_state(model: ShortRate, earlier: int, day: int) -> tuple[float, float]:
    """The intercept and gradient of the earlier day's state, regressed on that of `day`."""
    if earlier == 0:
        return model.initial, 0.0
    ends = np.array([day, day])
    means, variances = model.forward_moments(
        0, np.array([earlier, day]), ends, np.array([model.initial])
    )
    ((low, high),), _ = model.forward_moments(earlier, ends[:1], ends[:1], np.array([0.0, 1.0]))
    gradient = float((high - low) * variances[0, 0] / (variances[1, 0] + 1e-200))
    return float(means[0, 0] - gradient * means[1, 0]), gradient
