"""What a swap is worth on a day that it may be entered, as a function of that day's state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.claim import NEVER
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.claims.slopes import Bond, Input, Slope, rows_of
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

    def terms(self, states: Floats) -> Floats:
        """[term, state]."""
        return self.sizes[:, None] * np.exp(np.multiply.outer(-self.slopes, states))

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

    def __init__(
        self,
        swaps: Portfolio,
        economy: Economy,
        currency: str,
        exercises: tuple[Sequence[Ints], Sequence[Ints]],
    ) -> None:
        """`exercises` has each swap's exercise days, and their cutoffs as in `Swaptions`."""
        self._days, self._cutoffs = exercises
        self.currency, self.model = currency, economy.rates[currency]
        ladders = [(own, rung) for f, own in swaps.numbered() for rung in f.ladder(economy)]
        rungs = [(np.arange(own.start, own.stop), *rung[:2]) for own, rung in ladders]
        self._bases = [rung.bases for _, rung in ladders]
        self._firsts = np.cumsum([0, *(len(rung.amounts) for _, rung in ladders)])
        claims, self._maturities, amounts = map(np.concatenate, zip(*rungs, strict=True))
        self._pay = swaps.by_claim(lambda family: family.pay)[claims]
        self._fix = swaps.by_claim(lambda family: family.live)[claims]
        shape = (swaps.patterns.shape[1], len(claims))
        by_claim = csr_array((amounts, (claims, np.arange(len(claims)))), shape)
        self._bonds = swaps.holdings @ swaps.patterns @ by_claim
        self._bonds.sort_indices()

    def cutoff(self, swap: int, exercise: int) -> int:
        """The swap that is entered on a day has the flows that are paid after this one."""
        return int(self._cutoffs[swap][self._days[swap].searchsorted(exercise)])

    def value(self, swap: int, day: int, until: int = NEVER, delay: int = 0) -> ExerciseValue:
        """Of the swap that is entered on `day`, up to but without `until`, `delay` days later.

        A rate that was fixed just before `day` is taken at its mean, given that day's state.
        """
        rungs, amounts = self._rungs(swap)
        due = (self.cutoff(swap, day) < self._pay[rungs]) & (self._pay[rungs] < until)
        rungs, model = rungs[due], self.model
        maturities, pay, fix = self._maturities[rungs], self._pay[rungs], self._fix[rungs]
        fixed = (fix < day) & (maturities < pay)
        levels, slopes = model.bond_terms(day + delay, np.where(fixed, pay, maturities))
        for rung in np.flatnonzero(fixed):
            ends: Ints = np.array([maturities[rung], pay[rung]])
            (start, end), (start_slope, end_slope) = model.bond_terms(int(fix[rung]), ends)
            intercept, gradient = _earlier_state(model, int(fix[rung]), day)
            levels[rung] += start - end + (end_slope - start_slope) * intercept
            slopes[rung] -= (end_slope - start_slope) * gradient
        return ExerciseValue(amounts[due] * np.exp(levels), slopes)

    def _rungs(self, swap: int) -> tuple[Ints, Floats]:
        """The numbers of a swap's rungs, and their amounts."""
        row = slice(*self._bonds.indptr[swap : swap + 2])
        return self._bonds.indices[row], self._bonds.data[row]

    def by_rung(self, swap: int, exercise: int, states: Floats, delay: int = 0) -> Floats:
        """[rung, state]: the terms of `value`, with zeros for the rungs that it leaves out."""
        rungs, value = self._rungs(swap)[0], self.value(swap, exercise, delay=delay)
        tables = np.zeros((len(rungs), len(states)))
        tables[self.cutoff(swap, exercise) < self._pay[rungs]] = value.terms(states)
        return tables

    def dormant(self, swap: int, day: int, first_pay: int, states: Floats) -> Floats:
        """[rung, state]: the same for the claims that are not live on a day, nor paid earlier."""
        rungs, amounts = self._rungs(swap)
        own = (day < self._fix[rungs]) & (first_pay <= self._pay[rungs])
        tables = np.zeros((len(rungs), len(states)))
        tables[own] = amounts[own, None] * self.model.bonds(
            day, self._maturities[rungs[own]], states
        )
        return tables

    def slopes(self, swap: int, tables: Floats, slot: int) -> list[Slope]:
        """Those of one slot, whose positions in a swap's rungs are `tables` [rung, column]."""
        held = np.flatnonzero(tables.any(axis=1))
        rungs, found = self._rungs(swap)[0][held], []
        edges = rungs.searchsorted(self._firsts).tolist()
        for first, bases, start, stop in zip(
            self._firsts, self._bases, edges, edges[1:], strict=False
        ):
            if len(own := rungs[start:stop]):
                bond = Bond(self.currency, self._maturities[own])
                inputs: tuple[Input, ...] = bond, *(rows_of(basis, own - first) for basis in bases)
                found.append(Slope(np.full(len(own), slot), tables[held[start:stop]], inputs))
        return found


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
