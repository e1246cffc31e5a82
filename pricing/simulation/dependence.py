"""How the factors' Brownian motions depend on each other.

The market factors and the bank's hazard are the *common* factors, with one dense matrix. Every
other credit name loads on them and on a driver of its own, so two names are independent given
the common factors unless their correlation is given.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from typing import Self

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.simulation.correlation_matrices import (
    ROUNDING,
    cholesky,
    is_possible,
    nearest_correlation,
    smallest_conflict,
)

ANY_NAME = "credit:default"
"""Stands for each credit name that has no entry of its own against a factor."""
Pair = frozenset[str]

_NEGLIGIBLE_WEIGHT = 1e-14
_NOTICEABLE_CHANGE = 1e-6


@dataclass(frozen=True)
class Dependence:
    """Each factor's Brownian motion as a sum of independent drivers.

    `drivers` are the market factors, each of which lends its name to a driver. `weights` has
    those factors, the credit names with entries of their own, and `ANY_NAME` for the others.
    """

    drivers: tuple[str, ...]
    weights: Mapping[str, Mapping[str, float]]

    @classmethod
    def independent(cls, drivers: Iterable[str]) -> Self:
        """These market factors and all credit names, with no correlations."""
        factors = tuple(drivers)
        return cls(factors, {factor: {factor: 1.0} for factor in (*factors, ANY_NAME)})

    def loadings(self, factor: str) -> dict[str, float]:
        """A factor's weights by driver. Their squares sum to 1, and zeros are left out."""
        if factor in self.weights or not factor.startswith("credit:"):
            return dict(self.weights[factor])
        shared = self.weights[ANY_NAME]
        return {factor if driver == ANY_NAME else driver: w for driver, w in shared.items()}

    def correlation(self, first: str, second: str) -> float:
        """The correlation of two factors' Brownian motions."""
        one, other = self.loadings(first), self.loadings(second)
        total = sum(weight * other.get(driver, 0.0) for driver, weight in one.items())
        return max(-1.0, min(1.0, total))


@dataclass(frozen=True)
class Correlations:
    """The correlations that were asked for, possible or not.

    `bank` is the bank's credit factor, if it is simulated. `entries` pair market factors and
    credit names; `ANY_NAME` pairs only with a common factor.
    """

    drivers: tuple[str, ...]
    bank: str | None
    entries: Mapping[Pair, float]

    def entry_for(self, first: str, second: str) -> Pair | None:
        """The entry that sets two factors' correlation: their own, or else one of `ANY_NAME`."""
        candidates = [Pair((first, second))]
        for name, factor in ((first, second), (second, first)):
            if name not in self.drivers and factor in self._common:
                candidates.append(Pair((ANY_NAME, factor)))
        return next((pair for pair in candidates if pair in self.entries), None)

    def conflicts(self) -> list[list[str]]:
        """Sets of factors whose correlations cannot hold together, and could with one fewer."""
        if not is_possible(self._common_matrix):
            return [[self._common[at] for at in smallest_conflict(self._common_matrix)]]
        found = []
        inverse = np.linalg.pinv(cholesky(self._common_matrix))
        for names in self._groups():
            cross = self._matrix(names, self._common)
            among = self._among(names, cross @ inverse.T)
            matrix = np.block([[self._common_matrix, cross.T], [cross, among]])
            if not is_possible(matrix):
                factors = (*self._common, *names)
                found.append([factors[at] for at in smallest_conflict(matrix)])
        return found

    def dependence(self) -> Dependence:
        """The loadings that give these correlations, or possible ones near them.

        An impossible matrix of the common factors is replaced by the nearest correlation matrix.
        A name whose loadings on them are longer than 1 has them shrunk to that length.
        """
        lower = cholesky(nearest_correlation(self._common_matrix))
        weights = _by_name(self._common, self._common, lower)
        inverse = np.linalg.pinv(lower)
        for names in self._groups():
            common = self._matrix(names, self._common) @ inverse.T
            common /= np.maximum(np.linalg.norm(common, axis=1, keepdims=True), 1.0)
            own = _own_loadings(self._among(names, common) - common @ common.T)
            weights |= _by_name(names, (*self._common, *names), np.hstack([common, own]))
        return Dependence(self.drivers, weights)

    def changes(self, repaired: Dependence) -> Iterator[tuple[str, str, float, float]]:
        """Each pair that a repair has moved, with the correlation asked for and the one used."""
        pairs = list(combinations(self._common, 2))
        for names in self._groups():
            pairs += product(self._common, names)
            pairs += [pair for pair in combinations(names, 2) if Pair(pair) in self.entries]
        for first, second in pairs:
            asked, used = self._asked(first, second), repaired.correlation(first, second)
            if abs(asked - used) > _NOTICEABLE_CHANGE:
                yield first, second, asked, used

    @cached_property
    def _common(self) -> tuple[str, ...]:
        return (*self.drivers, self.bank) if self.bank else self.drivers

    @cached_property
    def _common_matrix(self) -> Floats:
        return self._matrix(self._common, self._common)

    def _asked(self, first: str, second: str) -> float:
        if first == second:
            return 1.0
        entry = self.entry_for(first, second)
        return 0.0 if entry is None else self.entries[entry]

    def _matrix(self, rows: Sequence[str], columns: Sequence[str]) -> Floats:
        return np.array([[self._asked(row, column) for column in columns] for row in rows])

    def _among(self, names: Sequence[str], common: Floats) -> Floats:
        """The names' correlations: as given, or else what their loadings `common` imply."""
        given = [[a == b or Pair((a, b)) in self.entries for b in names] for a in names]
        return np.where(given, self._matrix(names, names), common @ common.T)

    def _groups(self) -> list[tuple[str, ...]]:
        """The names other than the bank, in groups that entries link."""
        common, groups = set(self._common), {ANY_NAME: frozenset([ANY_NAME])}
        for pair in self.entries:
            linked = frozenset().union(*(groups.get(name, {name}) for name in pair - common))
            groups |= dict.fromkeys(linked, linked)
        return sorted(tuple(sorted(group)) for group in set(groups.values()))


def _own_loadings(covariance: Floats) -> Floats:
    """Loadings for what the common factors leave of a group's variance."""
    scale = np.sqrt(np.where(np.diag(covariance) > ROUNDING, np.diag(covariance), 0.0))
    products = np.outer(scale, scale)
    matrix = np.divide(covariance, products, out=np.eye(len(scale)), where=products > 0)
    return scale[:, None] * cholesky(nearest_correlation(np.clip(matrix, -1.0, 1.0)))


def _by_name(
    factors: Sequence[str], drivers: Sequence[str], loadings: Floats
) -> dict[str, dict[str, float]]:
    rows = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
    return {
        factor: {d: w for d, w in zip(drivers, row, strict=True) if abs(w) > _NEGLIGIBLE_WEIGHT}
        for factor, row in zip(factors, rows.tolist(), strict=True)
    }
