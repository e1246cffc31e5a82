"""The slopes in the cross-currency basis that discounts accounts with foreign collateral.

A claim counts Q(t) / Q(T) times in such an account. So its slope in the log of that factor is its
own weighted value, which is found as its part in an allocation is.
"""

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.slopes import Basis
from xvacube.pricing.revaluation import kernels
from xvacube.pricing.revaluation.accounts import Revaluation
from xvacube.pricing.revaluation.collateral_basis import collateral_basis
from xvacube.pricing.revaluation.contributions import MEASURES, Contributions
from xvacube.pricing.revaluation.instalments import AccountInstalments
from xvacube.pricing.risk.foreign_collateral import discounted_days
from xvacube.pricing.sensitivity.gradient_sums import GradientSums


class CollateralSlopes:
    """Adds those of an engine's accounts to `sums`. Weights are float32 [row, measure, path]."""

    def __init__(self, engine: Revaluation, sums: GradientSums) -> None:
        self._engine, self._sums = engine, sums
        self._foreign = np.flatnonzero(engine.collateral != "")
        self._days = engine.portfolio.by_claim(discounted_days)[engine.positions.indices]
        self._by_entry = Contributions(engine, sums.sampling)

    def add_values(self, day: int, accounts: Ints, weights: Floats) -> None:
        """For weights on some accounts' whole values on a day. Their Q(T) waits for `finish`."""
        engine, sums = self._engine, self._sums
        if not len(accounts := np.intersect1d(accounts, self._foreign)):
            return
        parts = list(engine.parts(day, sums.paths, accounts))
        self._by_entry.add(day, parts, weights)
        values = np.zeros((len(weights), 1, sums.paths.count), np.float32)
        for part in parts:
            part.add_to((values, 0))
        for account in accounts.tolist():
            totals = sums.sampling.sums(weights[account] * values[account])
            sums.add_totals(account, self._basis(account, 0, day), totals[None])

    def add_instalments(
        self,
        account: int,
        instalments: AccountInstalments,
        held: tuple[Ints, Ints, Floats],
        weights: Floats,
    ) -> None:
        """`held` has ascending rows of weights, each with an instalment's number and size."""
        if not self._engine.collateral[account]:
            return
        (rows, numbers, sizes), sampling = held, self._sums.sampling
        holders, firsts = np.unique(rows, return_index=True)
        selection = np.append(firsts, len(rows)), np.arange(len(rows)), instalments.slots[numbers]
        totals = np.zeros((len(rows), MEASURES, len(sampling.replicate_sizes)))
        by_path = weights, sampling.replicate_paths
        kernels.add_products(holders, selection, instalments.rows, by_path, totals)
        days = self._days[instalments.entries[numbers]], instalments.market_days[numbers]
        self._sums.add_totals(account, self._basis(account, *days), sizes[:, None, None] * totals)

    def finish(self) -> None:
        """Add what the whole values owe to each claim's Q(T)."""
        positions, by_entry = self._engine.positions, self._by_entry.by_entry()
        for account in self._foreign.tolist():
            own = slice(*positions.indptr[account : account + 2])
            totals = positions.data[own, None, None] * by_entry[own]
            self._sums.add_totals(account, self._basis(account, self._days[own], 0), totals)

    def _basis(self, account: int, starts: Ints | int, ends: Ints | int) -> Basis:
        return collateral_basis(self._engine.collateral[account], starts, ends)
