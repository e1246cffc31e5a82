"""The transpose of a revaluation: from weights on a day's values to slopes in the variables."""

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.slopes import Bond, Input, Slope, TabledSlopes, rows_of
from xvacube.pricing.revaluation.accounts import Revaluation
from xvacube.pricing.revaluation.bases import NodeBasis, SeriesBasis
from xvacube.pricing.revaluation.ladders import Ladders
from xvacube.pricing.revaluation.parts import Held
from xvacube.pricing.sensitivity.collateral_slopes import CollateralSlopes
from xvacube.pricing.sensitivity.gradient_sums import GradientSums
from xvacube.pricing.sensitivity.jacobian import Holdings, Jacobian, Placed


class ValueSlopes:
    """Adds those of an engine's accounts to `sums`. Any `collateral` must be finished last."""

    def __init__(self, engine: Revaluation, sums: GradientSums) -> None:
        self._engine, self._sums, self._economy = engine, sums, engine.economy
        self._live = {
            numbers.start: family.value_slopes(held, engine.economy, engine.timeline.paid)
            for family, numbers, held in engine.families
        }
        self._rungs = {own.currency: self._of_rungs(own) for own in engine.ladders}
        self.collateral = CollateralSlopes(engine, sums) if engine.foreign_collateral else None

    def _of_rungs(self, ladders: Ladders) -> tuple[Jacobian, Ints, Floats]:
        """By claim, that of its rungs, with each rung's place among the maturities and amount."""
        parts, places, amounts = [], [], []
        for family, numbers, held in self._engine.families:
            for rung in family.ladder(self._economy) if family.currency == ladders.currency else ():
                bond = Bond(family.currency, rung.maturities)
                inputs: list[Input] = [
                    rows_of(bond, held),
                    *(rows_of(own, held) for own in rung.bases),
                ]
                parts.append(Placed(numbers.start + held, 0, inputs))
                places.append(ladders.days.searchsorted(rung.maturities[held]))
                amounts.append(rung.amounts[held])
        found = self._sums.fixed_jacobian(parts, len(ladders.places))
        return found, np.concatenate(places), np.concatenate(amounts)

    def add(self, day: int, accounts: Ints, weights: Floats) -> None:
        """For some ascending accounts. `weights` is float32 [account, measure, path]."""
        economy, sums, holdings = self._economy, self._sums, self._engine.held_on(day, accounts)
        if self.collateral:
            self.collateral.add_values(day, accounts, weights)
        for ladders, held in holdings.ladders:
            self._add_ladders(day, ladders, held, weights)
        for options, first, held in holdings.tables:
            basis = NodeBasis(economy, options.currency, day, sums.paths)
            slopes = options.tabulate_slopes(held.claims - first, day, economy, basis.grid.nodes)
            sums.add_tabled(basis, slopes, _holdings(held), weights)
        for family, first, held in holdings.live:
            found, own = self._live[first](held.claims - first, day, sums.paths), _holdings(held)
            if rows := [(day, family.currency, 0, s) for s in found if isinstance(s, Slope)]:
                sums.add(sums.of_slopes(rows, len(held.claims)), own, weights)
            for tabled in (s for s in found if isinstance(s, TabledSlopes)):
                self._add_tabled(
                    NodeBasis(economy, family.currency, day, sums.paths), tabled, own, weights
                )

    def _add_ladders(self, day: int, ladders: Ladders, held: Held, weights: Floats) -> None:
        longest, (first, stop) = ladders.longest(held.claims), ladders.span(held.claims)
        basis = SeriesBasis(self._economy, ladders.currency, day, self._sums.paths, longest)
        maturities = ladders.days[first:stop]
        series, lives = (
            basis.series.coefficients(maturities),
            basis.series.model.slopes[maturities - day, None],
        )
        orders = np.hstack([series, series * lives, series * lives**2])
        bonds = held.combine(ladders.add_up(held.claims, lambda _: orders))
        (slopes, places, amounts), own = self._rungs[ladders.currency], _holdings(held)
        tables, by_claim = (
            (series, places - first, amounts),
            own._replace(slots=held.claims[own.slots]),
        )
        bonds = bonds.reshape(len(bonds), 3, -1)
        self._sums.add_in_basis(basis, (slopes, tables), bonds, by_claim, weights)

    def _add_tabled(
        self, basis: NodeBasis, tabled: TabledSlopes, held: Holdings, weights: Floats
    ) -> None:
        """Each holding of each of its slots takes weights of its own, on the paths that count."""
        holdings, slots = np.nonzero(held.slots[:, None] == tabled.slots)
        own = weights[held.weights[holdings]]
        own *= tabled.counted[slots, None]
        apart = Holdings(np.arange(len(own)), slots, held.sizes[holdings], held.accounts[holdings])
        self._sums.add_tabled(basis, tabled.slopes, apart, own)


def _holdings(held: Held) -> Holdings:
    starts, entries, slots = held.selection
    accounts = np.repeat(held.holders, np.diff(starts))
    return Holdings(accounts, slots, held.sizes[entries], accounts)
