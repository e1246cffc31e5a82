"""The parts of accounts' values on one day: ladders, tables of options, and live claims."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.claim import TabulatedClaims
from xvacube.pricing.revaluation import kernels
from xvacube.pricing.revaluation.bases import NodeBasis, SeriesBasis, StateBasis
from xvacube.pricing.revaluation.ladders import Ladders
from xvacube.pricing.simulation.economy import Economy

Date = tuple[Floats, int]
"""A cube [account, date, path], and one of its dates."""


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
    """Claims that are worth `units` [claim, term] times a `basis` in one currency's state.

    `key` is the same for the same kind of claims on every day.
    """

    key: tuple[str, int]
    held: Held
    units: Floats
    basis: StateBasis

    @property
    def nbytes(self) -> int:
        """Roughly its size: the units, and each holding's entry and slot."""
        return self.units.nbytes + 2 * self.held.selection[1].nbytes

    @abstractmethod
    def _exact(self, states: Floats) -> Floats:
        """The claims' values [claim, state], for the paths beyond the basis."""

    def add_to(self, date: Date) -> None:
        """Add the holders' values, in the reporting currency."""
        basis, values = self.basis, self.basis.on_paths(self.held.combine(self.units))
        if len(outliers := basis.outliers()):
            exact = self._exact(basis.states[outliers].astype(np.float64))
            values[:, outliers] = self.held.combine(exact) * basis.rates[outliers]
        kernels.add_values(self.held.holders, values, date)


class LadderSeries(FunctionsOfState):
    """One currency's ladders, as Chebyshev series."""

    def __init__(self, ladders: Ladders, held: Held, basis: SeriesBasis) -> None:
        self.key, self.held, self.basis = (ladders.currency, -1), held, basis
        self._ladders, self._series = ladders, basis.series
        self.units = ladders.add_up(held.claims, basis.series.coefficients)

    def _exact(self, states: Floats) -> Floats:
        model, day = self._series.model, self._series.day
        return self._ladders.add_up(self.held.claims, lambda days: model.bonds(day, days, states))


class OptionTables(FunctionsOfState):
    """One family of rate options, as tables over nodes."""

    def __init__(
        self,
        family: tuple[TabulatedClaims, int],
        held: Held,
        economy: Economy,
        day: int,
        basis: NodeBasis,
    ) -> None:
        """`family` comes with the number of its first claim."""
        self._family, first = family
        self.key, self.held, self.basis = (self._family.currency, first), held, basis
        self._options = held.claims - first, day, economy
        self.units = self._exact(basis.grid.nodes)

    def _exact(self, states: Floats) -> Floats:
        return self._family.tabulate(*self._options, states)


Part = LiveRows | FunctionsOfState
