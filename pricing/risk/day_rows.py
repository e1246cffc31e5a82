"""Some accounts' values, or paid flows, on any days, with the latest run of days kept."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.revaluation.accounts import PaidFlows, Revaluation
from xvacube.pricing.risk.margin_calls import Account
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths
from xvacube.pricing.simulation.timeline import Timeline


@dataclass(eq=False)
class DayRows(ABC):
    """A figure of some accounts, on days of a timeline. `cube` [account, day, path] has `days`."""

    portfolio: Portfolio
    economy: Economy
    accounts: Sequence[Account]
    timeline: Timeline
    paths: Paths

    def __post_init__(self) -> None:
        self.trades = [account.trades for account in self.accounts]
        self.days: Ints = np.zeros(0, np.int64)
        self.cube: Floats = np.zeros((len(self.accounts), 0, self.paths.count), np.float32)

    @abstractmethod
    def _fill(self, days: Ints, cube: Floats, rows: Ints) -> None:
        """Write the figure on some days into `cube[:, rows]`, which holds zeros."""

    def on(self, days: Ints) -> Floats:
        """float32 [account, day, path]."""
        kept = np.isin(days, self.days)
        cube = np.zeros((len(self.accounts), len(days), self.paths.count), np.float32)
        for row, source in zip(
            np.flatnonzero(kept), self.days.searchsorted(days[kept]), strict=True
        ):
            cube[:, row] = self.cube[:, source]
        if not kept.all():
            self._fill(days[~kept], cube, np.flatnonzero(~kept))
        return cube

    def keep(self, days: Ints) -> None:
        self.days, self.cube = days, self.on(days)


@dataclass(eq=False)
class ValueRows(DayRows):
    """Risk-free values. `stored` has each account's on the days of `grid`, if they are known."""

    grid: Ints
    stored: Sequence[Floats] = ()

    @cached_property
    def _engine(self) -> Revaluation:
        return Revaluation(self.portfolio, self.trades, self.economy, self.timeline)

    def _fill(self, days: Ints, cube: Floats, rows: Ints) -> None:
        known = np.isin(days, self.grid if self.stored else [])
        for own, stored in zip(cube, self.stored, strict=False):
            for row, date in zip(rows[known], self.grid.searchsorted(days[known]), strict=True):
                own[row] = stored[date]
        if not known.all():
            self._engine.fill(self.paths, days[~known], cube, rows[~known])


class FlowRows(DayRows):
    """Each day's net flow, discounted to today. Where the bank goes on paying, only a receipt."""

    @cached_property
    def _engine(self) -> PaidFlows:
        return PaidFlows(self.portfolio, self.trades, self.economy, self.timeline)

    def _fill(self, days: Ints, cube: Floats, rows: Ints) -> None:
        flows = self._engine.cube(self.paths, days)
        for own, account in zip(flows, self.accounts, strict=True):
            if account.agreement.paying == "bank":
                np.maximum(own, 0.0, out=own)
        cube[:, rows] = flows * self.paths.nodes.at(self.economy.numeraire, days)
