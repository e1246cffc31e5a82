"""The parts of accounts' values on one day: ladders, tables of options, and live claims."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.claim import TabulatedClaims
from xvacube.pricing.models.chebyshev import BondSeries
from xvacube.pricing.models.state_grid import StateGrid
from xvacube.pricing.revaluation import kernels
from xvacube.pricing.revaluation.ladders import Ladders
from xvacube.pricing.simulation.economy import Economy

Date = tuple[Floats, int]
"""A cube [account, date, path], and one of its dates."""
Weights = tuple[Floats, int]
"""Float32 [account, 3, path], and the number of paths in a replicate."""


@dataclass(frozen=True)
class Held:
    """Some `claims`, the accounts that hold them, and the `sizes` of all accounts' entries."""

    claims: Ints
    holders: Ints
    selection: kernels.Selection
    sizes: Floats

    def combine(self, rows: Floats) -> Floats:
        """float64 [holder, column]: the holders' sums of `rows` [claim, column]."""
        return kernels.combine(self.selection, self.sizes, np.ascontiguousarray(rows))


@dataclass(frozen=True)
class LiveRows:
    """Claims that have values of their own: float32 [claim, path], in the reporting currency."""

    held: Held
    rows: Floats

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes

    def add_to(self, date: Date) -> None:
        held = self.held
        kernels.add_rows(held.holders, held.selection, held.sizes, self.rows, date)


class FunctionsOfState(ABC):
    """Claims that are worth `units` [claim, term] times a basis in one currency's state.

    `key` is the same for the same kind of claims on every day.
    """

    key: tuple[str, int]
    held: Held
    units: Floats

    @property
    def nbytes(self) -> int:
        """Roughly its size: the units, and each holding's entry and slot."""
        return self.units.nbytes + 2 * self.held.selection[1].nbytes

    @abstractmethod
    def add_to(self, date: Date) -> None:
        """Add the holders' values, in the reporting currency."""

    @abstractmethod
    def moments(self, weights: Weights) -> Floats:
        """[holder, term, 3, replicate]: the sums of each holder's weights times the basis."""


class LadderSeries(FunctionsOfState):
    """One currency's ladders, as Chebyshev series. Paths beyond their range are valued exactly."""

    def __init__(
        self, ladders: Ladders, held: Held, series: BondSeries, market: tuple[Floats, Floats]
    ) -> None:
        """`market` has the states and the exchange rates, each [path]."""
        self.key, self.held = (ladders.currency, -1), held
        self._ladders, self._series, (self._states, self._rates) = ladders, series, market
        self.units = ladders.add_up(held.claims, series.coefficients)

    def _basis(self) -> Floats:
        basis = np.empty((self._series.terms, len(self._states)))
        kernels.chebyshev_basis(self._series.scaled(self._states), self._rates, basis)
        return basis

    def add_to(self, date: Date) -> None:
        series, values = self._series, self.held.combine(self.units) @ self._basis()
        if len(outliers := series.outliers(self._states)):
            states = self._states[outliers].astype(np.float64)
            exact = self._ladders.add_up(
                self.held.claims, lambda days: series.model.bonds(series.day, days, states)
            )
            values[:, outliers] = self.held.combine(exact) * self._rates[outliers]
        kernels.add_values(self.held.holders, values, date)

    def moments(self, weights: Weights) -> Floats:
        holders, basis = self.held.holders, self._basis().astype(np.float32)
        terms, paths = basis.shape
        entries = np.arange(len(holders) * terms)
        every_term = np.arange(len(holders) + 1) * terms, entries, entries % terms
        sums = np.zeros((len(entries), 3, -(-paths // weights[1])))
        kernels.add_products(holders, every_term, basis, weights, sums)
        return sums.reshape(len(holders), terms, 3, -1)


class OptionTables(FunctionsOfState):
    """One family of rate options, as tables over nodes. Paths beyond them are valued exactly."""

    def __init__(
        self,
        family: tuple[TabulatedClaims, int],
        held: Held,
        economy: Economy,
        day: int,
        market: tuple[Floats, Floats],
    ) -> None:
        """`family` comes with the number of its first claim. `market` is as in `LadderSeries`."""
        self._family, first = family
        self.key, self.held = (self._family.currency, first), held
        self._options, (self._states, self._rates) = (held.claims - first, day, economy), market
        self._grid = StateGrid.on(economy.rates[self._family.currency], day)
        self.units = self._family.tabulate(*self._options, self._grid.nodes)

    def add_to(self, date: Date) -> None:
        values = self._grid.interpolate(self.held.combine(self.units), self._states)
        if len(outliers := self._grid.outliers(self._states)):
            exact = self._family.tabulate(*self._options, self._states[outliers].astype(np.float64))
            values[:, outliers] = self.held.combine(exact)
        values *= self._rates
        kernels.add_values(self.held.holders, values, date)

    def moments(self, weights: Weights) -> Floats:
        weighted = weights[0][self.held.holders] * self._rates.astype(np.float32)
        return self._grid.spread(weighted, self._states, weights[1])


Part = LiveRows | FunctionsOfState
