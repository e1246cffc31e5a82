"""What a swap is worth on a day that it may be entered, as a function of that day's state."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import NEVER
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.claims.slopes import Bond, Input, Slope, rows_of
from xvacube.pricing.exercise.exercise_value import CashAnnuity, ExerciseValue, ParYieldValue
from xvacube.pricing.models.short_rate import LONGEST_DELAY, ShortRate
from xvacube.pricing.simulation.economy import Economy


class _Ladder(NamedTuple):
    """One swap's rungs by their ascending numbers, each with its tranche's place in the swap."""

    rungs: Ints
    amounts: Floats
    tranches: Ints


class Underlyings:
    """The ladders of bonds behind some options' swaps in one currency."""

    def __init__(
        self,
        swaps: Portfolio,
        economy: Economy,
        currency: str,
        options: tuple[Ints, Sequence[Ints], Sequence[CashAnnuity | None]],
    ) -> None:
        """`options` has each one's first tranche in `swaps`, its exercise days and its annuity."""
        self._first_tranches, self._days, self._annuities = options
        self._ladders: dict[int, _Ladder] = {}
        self.currency, self.model = currency, economy.rates[currency]
        ladders = [(own, rung) for f, own in swaps.numbered() for rung in f.ladder(economy)]
        rungs = [(np.arange(own.start, own.stop), *rung[:2]) for own, rung in ladders]
        self._bases = [rung.bases for _, rung in ladders]
        self._firsts = np.cumsum([0, *(len(rung.amounts) for _, rung in ladders)])
        claims, self._maturities, amounts = map(np.concatenate, zip(*rungs, strict=True))
        self._pay = swaps.by_claim(lambda family: family.pay)[claims]
        self._fix = swaps.by_claim(lambda family: family.live)[claims]
        self._known = swaps.by_claim(lambda family: np.maximum(family.live, family.known))[claims]
        shape = (swaps.patterns.shape[1], len(claims))
        by_claim = csr_array((amounts, (claims, np.arange(len(claims)))), shape)
        self._bonds = swaps.holdings @ swaps.patterns @ by_claim

    def value(self, swap: int, day: int, until: int = NEVER, delay: int = 0) -> ExerciseValue:
        """Of the swap that is entered on `day`, up to but without `until`, `delay` days later.

        A term rate that was fixed just before `day` is taken at its mean, given that day's state.
        An overnight rate that has begun to fix still moves as its bonds do.
        """
        rungs, amounts, tranches = self._ladder(swap)
        due = (tranches >= self._days[swap].searchsorted(day)) & (self._pay[rungs] < until)
        rungs, model = rungs[due], self.model
        maturities, pay, fix = self._maturities[rungs], self._pay[rungs], self._fix[rungs]
        fixed = self._fixed(rungs, day)
        bonds = np.where(fixed, pay, maturities)
        alike = np.maximum(bonds, day + delay - LONGEST_DELAY)  # no older bond has a formula
        levels, slopes = model.bond_terms(day + delay, alike)
        levels += model.log_discounts[bonds] - model.log_discounts[alike]
        for rung in np.flatnonzero(fixed):
            ends: Ints = np.array([maturities[rung], pay[rung]])
            (start, end), (start_slope, end_slope) = model.bond_terms(int(fix[rung]), ends)
            intercept, gradient, _ = _earlier_state(model, int(fix[rung]), day)
            levels[rung] += start - end + (end_slope - start_slope) * intercept
            slopes[rung] -= (end_slope - start_slope) * gradient
        sizes = amounts[due] * np.exp(levels)
        if annuity := self._annuities[swap]:
            return ParYieldValue(sizes, slopes, tranches[due], annuity)
        return ExerciseValue(sizes, slopes)

    def _fixed(self, rungs: Ints, day: int) -> Flags:
        """Those that stand for a rate which is known before a day."""
        return (self._known[rungs] < day) & (self._maturities[rungs] < self._pay[rungs])

    def unseen_deviation(self, swap: int, day: int) -> float:
        """The standard deviation of what those means leave out of the first exercise's `value`."""
        rungs, amounts, tranches = self._ladder(swap)
        own, total = self._fixed(rungs, day) & (tranches == 0), 0.0
        for rung, amount in zip(rungs[own], amounts[own], strict=True):
            ends: Ints = np.array([self._maturities[rung], self._pay[rung]])
            start, end = self.model.bond_terms(int(self._fix[rung]), ends)[1]
            variance = _earlier_state(self.model, int(self._fix[rung]), day)[2]
            total += amount * (end - start) * np.sqrt(variance)
        return abs(total)

    def _ladder(self, swap: int) -> _Ladder:
        if swap not in self._ladders:
            first, stop = self._first_tranches[swap : swap + 2]
            edges = self._bonds.indptr[first : stop + 1]
            own = slice(edges[0], edges[-1])
            order = np.argsort(self._bonds.indices[own], kind="stable")
            tranches = np.repeat(np.arange(stop - first), np.diff(edges))
            columns = self._bonds.indices[own], self._bonds.data[own], tranches
            self._ladders[swap] = _Ladder(*(column[order] for column in columns))
        return self._ladders[swap]

    def by_rung(self, swap: int, exercise: int, terms: Floats) -> Floats:
        """[rung, state]: the `terms` of a `value`, with zeros for the rungs that it leaves out."""
        tranches = self._ladder(swap).tranches
        tables = np.zeros((len(tranches), terms.shape[1]))
        tables[tranches >= self._days[swap].searchsorted(exercise)] = terms
        return tables

    def dormant(self, swap: int, tranche: int, days: tuple[int, int], states: Floats) -> Floats:
        """[rung, state]: the claims from a tranche on that are not live on the first of `days`.

        Those that are paid before the second are left out.
        """
        (rungs, amounts, tranches), (day, first_pay) = self._ladder(swap), days
        own = (tranches >= tranche) & (day < self._fix[rungs]) & (first_pay <= self._pay[rungs])
        tables = np.zeros((len(rungs), len(states)))
        tables[own] = amounts[own, None] * self.model.bonds(
            day, self._maturities[rungs[own]], states
        )
        return tables

    def slopes(self, swap: int, tables: Floats, slot: int) -> list[Slope]:
        """Those of one slot, whose positions in a swap's rungs are `tables` [rung, column]."""
        held = np.flatnonzero(tables.any(axis=1))
        rungs, found = self._ladder(swap).rungs[held], []
        edges = rungs.searchsorted(self._firsts).tolist()
        for first, bases, start, stop in zip(
            self._firsts, self._bases, edges, edges[1:], strict=False
        ):
            if len(own := rungs[start:stop]):
                bond = Bond(self.currency, self._maturities[own])
                inputs: tuple[Input, ...] = bond, *(rows_of(basis, own - first) for basis in bases)
                found.append(Slope(np.full(len(own), slot), tables[held[start:stop]], inputs))
        return found


def _earlier_state(model: ShortRate, earlier: int, day: int) -> tuple[float, float, float]:
    """The earlier day's state regressed on that of `day`: intercept, gradient, variance left."""
    if earlier == 0:
        return model.initial, 0.0, 0.0
    ends = np.array([day, day])
    means, variances = model.forward_moments(
        0, np.array([earlier, day]), ends, np.array([model.initial])
    )
    ((low, high),), _ = model.forward_moments(earlier, ends[:1], ends[:1], np.array([0.0, 1.0]))
    gradient = float((high - low) * variances[0, 0] / (variances[1, 0] + 1e-200))
    left = max(float(variances[0, 0] - gradient**2 * variances[1, 0]), 0.0)
    return float(means[0, 0] - gradient * means[1, 0]), gradient, left
