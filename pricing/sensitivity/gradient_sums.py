"""Accounts' slopes in the variables, summed from weights on what their values are made of."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.slopes import Basis, Bond, Slope
from xvacube.pricing.revaluation.bases import StateBasis
from xvacube.pricing.revaluation.contributions import MEASURES
from xvacube.pricing.revaluation.instalments import Due
from xvacube.pricing.sensitivity.chain_rule import ChainRule, Motion
from xvacube.pricing.sensitivity.jacobian import (
    Holdings,
    Jacobian,
    Placed,
    add_rows,
    add_tables,
    jacobian,
)
from xvacube.pricing.sensitivity.moves import Moves
from xvacube.pricing.sensitivity.variables import Gradient, Key, Variables
from xvacube.pricing.simulation.sampling import Sampling


class PathSlopes(NamedTuple):
    """A Jacobian with its rows: float32 [row, path], in the reporting currency."""

    jacobian: Jacobian
    rows: Floats


class GradientSums:
    """Those of so many accounts. Of the credit names, only the `references` can move a value."""

    def __init__(
        self,
        variables: Variables,
        references: Sequence[str],
        moves: Moves,
        sampling: Sampling,
        accounts: int,
    ) -> None:
        self.economy, self.paths, self.size = (
            variables.economy,
            moves.paths,
            sampling.replicate_paths,
        )
        self.sampling, self._rule, self._moves = sampling, ChainRule(variables), moves
        self._columns, count = dict[Key, slice](), 0
        for key, values in variables.today.items():
            credit = key.kind in ("hazard", "recovery") or key.name.startswith("credit:")
            if not credit or key.name.removeprefix("credit:") in references:
                self._columns[key] = slice(count, count := count + len(values))
        self._sums = np.zeros((accounts, count, MEASURES, len(sampling.replicate_sizes)))

    def gradient(self, account: int) -> Gradient:
        """Without the keys that do not move it."""
        found = {key: self._sums[account, own] for key, own in self._columns.items()}
        return {key: own for key, own in found.items() if own.any()}

    def of_parts(self, parts: Sequence[Placed], rows: Floats, slots: int) -> PathSlopes:
        found = jacobian(parts, slots, self._rule.terms, self._columns, self._moves)
        return PathSlopes(found, np.ascontiguousarray(rows, np.float32))

    def of_slopes(self, slopes: Sequence[tuple[int, str, int, Slope]], slots: int) -> PathSlopes:
        """Each comes with its market day, its currency, and the first of its slots."""
        counts = [len(slope.slots) for *_, slope in slopes]
        rows, stop = np.empty((sum(counts), self.paths.count), np.float32), 0
        for (day, currency, _, slope), count in zip(slopes, counts, strict=True):
            rate = self.economy.exchange_rate(self.paths.nodes, currency, day)
            np.multiply(slope.rows, rate, out=rows[stop : (stop := stop + count)])
        parts = [Placed(first + slope.slots, day, slope.inputs) for day, _, first, slope in slopes]
        return self.of_parts(parts, rows, slots)

    def of_instalments(self, due: Sequence[Due]) -> PathSlopes:
        """With the slots of the `PaymentSchedules` that they are from."""
        firsts = np.cumsum([0, *(own.slots for own in due)]).tolist()
        slopes = [
            (own.day, own.currency, first, slope.within(own.slots))
            for own, first in zip(due, firsts, strict=False)
            for slope in own.instalments.slopes(self.paths)
        ]
        return self.of_slopes(slopes, firsts[-1])

    def add(self, slopes: PathSlopes, held: Holdings, weights: Floats) -> None:
        """`weights` is float32 [row, measure, path]."""
        add_rows(*slopes, held, (weights, self.size), self._sums)

    def add_totals(self, account: int, basis: Basis, totals: Floats) -> None:
        """For slopes in a basis that are summed already, as [row, measure, replicate]."""
        for terms in self._rule.terms(basis, basis.ends):
            if terms.key in self._columns:
                amounts = np.asarray(terms.sizes)[..., None, None] * totals
                np.add.at(self._sums[account, self._columns[terms.key]], terms.places, amounts)

    def fixed_jacobian(self, parts: Sequence[Placed], slots: int) -> Jacobian:
        """That of rows in a basis, for `add_in_basis`."""
        return jacobian(parts, slots, self._rule.fixed_terms, self._columns, self._moves)

    def add_in_basis(
        self,
        basis: StateBasis,
        slopes: tuple[Jacobian, tuple[Floats, Ints, Floats]],
        bonds: Floats,
        held: Holdings,
        weights: Floats,
    ) -> None:
        """For `slopes` as `add_tables` takes them. Each holder's holdings follow each other.

        `bonds` [holder, order, term] has the rows of each holder's `Motion`.
        """
        firsts = np.flatnonzero(np.diff(held.weights, prepend=-1))
        holders, accounts = held.weights[firsts], held.accounts[firsts]
        moments = basis.moments(holders, (weights, self.size))
        by_holder = held._replace(weights=holders.searchsorted(held.weights))
        flat = self._sums.reshape(*self._sums.shape[:2], -1)
        add_tables(
            *slopes, by_holder, np.ascontiguousarray(moments).reshape(*moments.shape[:2], -1), flat
        )
        slots, order = np.divmod(np.arange(3 * len(holders)), 3)
        motion = Placed(slots, basis.day, [Motion(basis.currency, order)])
        rows = self.of_parts([motion], basis.on_paths(bonds.reshape(len(slots), -1)), len(holders))
        ones = np.ones(len(holders))
        self.add(rows, Holdings(holders, np.arange(len(holders)), ones, accounts), weights)

    def add_tabled(
        self, basis: StateBasis, slopes: Sequence[Slope], held: Holdings, weights: Floats
    ) -> None:
        """For slopes on the nodes of a basis."""
        slots, model = int(held.slots.max()) + 1, self.economy.rates[basis.currency]
        tables = np.concatenate([slope.rows for slope in slopes])
        owners, lives = np.concatenate([slope.slots for slope in slopes]), []
        for slope in slopes:
            ends = [own.maturities for own in slope.inputs if isinstance(own, Bond)]
            own = model.slopes[ends[0] - basis.day] if ends else np.zeros(len(slope.slots))
            lives.append(own ** np.arange(3)[:, None] * len(ends))
        firsts = np.flatnonzero(np.diff(held.weights, prepend=-1, append=-1))
        sizes = csr_array((held.sizes, held.slots, firsts), (len(firsts) - 1, slots))[:, owners]
        bonds = np.stack([sizes @ (own[:, None] * tables) for own in np.hstack(lives)], axis=1)
        fixed = self.fixed_jacobian(
            [Placed(own.slots, basis.day, own.inputs) for own in slopes], slots
        )
        rows = tables, np.arange(len(tables)), np.ones(len(tables))
        self.add_in_basis(basis, (fixed, rows), bonds, held, weights)
