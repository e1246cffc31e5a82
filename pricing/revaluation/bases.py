"""Bases for functions of one currency's state on one day, each times that day's exchange rate."""

from abc import ABC, abstractmethod

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.models.chebyshev import BondSeries
from xvacube.pricing.models.state_grid import StateGrid
from xvacube.pricing.revaluation import kernels
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths

Weights = tuple[Floats, int]
"""Float32 [account, 3, path], and the number of paths in a replicate."""


class StateBasis(ABC):
    """`states` and the exchange `rates` are [path]."""

    def __init__(self, economy: Economy, currency: str, day: int, paths: Paths) -> None:
        self.currency, self.day = currency, day
        self.states = paths.nodes.at(f"rates:{currency}", day)
        self.rates = np.full(paths.count, economy.exchange_rate(paths.nodes, currency, day), float)

    @abstractmethod
    def on_paths(self, loadings: Floats) -> Floats:
        """float64 [row, path], from [row, term]."""

    @abstractmethod
    def outliers(self) -> Ints:
        """The paths that are too far out for it."""

    @abstractmethod
    def moments(self, holders: Ints, weights: Weights) -> Floats:
        """[holder, term, 3, replicate]: the sums of each holder's weights times the basis."""


class SeriesBasis(StateBasis):
    """As many Chebyshev polynomials as the bond that matures on day `longest` needs."""

    def __init__(
        self, economy: Economy, currency: str, day: int, paths: Paths, longest: int
    ) -> None:
        super().__init__(economy, currency, day, paths)
        self.series = BondSeries.fit(economy.rates[currency], day, longest)

    def _terms(self) -> Floats:
        basis = np.empty((self.series.terms, len(self.states)))
        kernels.chebyshev_basis(self.series.scaled(self.states), self.rates, basis)
        return basis

    def on_paths(self, loadings: Floats) -> Floats:
        return loadings @ self._terms()

    def outliers(self) -> Ints:
        return self.series.outliers(self.states)

    def moments(self, holders: Ints, weights: Weights) -> Floats:
        basis = self._terms().astype(np.float32)
        terms, paths = basis.shape
        entries = np.arange(len(holders) * terms)
        every_term = np.arange(len(holders) + 1) * terms, entries, entries % terms
        sums = np.zeros((len(entries), 3, -(-paths // weights[1])))
        kernels.add_products(holders, every_term, basis, weights, sums)
        return sums.reshape(len(holders), terms, 3, -1)


class NodeBasis(StateBasis):
    """Cubics between the nodes of the day's `StateGrid`."""

    def __init__(self, economy: Economy, currency: str, day: int, paths: Paths) -> None:
        super().__init__(economy, currency, day, paths)
        self.grid = StateGrid.on(economy.rates[currency], day)

    def on_paths(self, loadings: Floats) -> Floats:
        values = self.grid.interpolate(loadings, self.states)
        values *= self.rates
        return values

    def outliers(self) -> Ints:
        return self.grid.outliers(self.states)

    def moments(self, holders: Ints, weights: Weights) -> Floats:
        weighted = weights[0][holders] * self.rates.astype(np.float32)
        return self.grid.spread(weighted, self.states, weights[1])
