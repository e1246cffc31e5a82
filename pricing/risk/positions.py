"""Accounts' positions, the value to close out and the collateral, a stretch of days at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.compiled import compiled
from xvacube.pricing.revaluation.instalments import HeldInstalments, PaymentSchedules
from xvacube.pricing.risk import collateral
from xvacube.pricing.risk.day_rows import DayRows, FlowRows, ValueRows
from xvacube.pricing.risk.margin_calls import Account, CollateralMarket, RunningBalances
from xvacube.pricing.risk.spells import Clock, Spells
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths


@dataclass(frozen=True)
class Position:
    """float32 [row, path], for the rows of some `Spells`.

    `value` includes the flows that are left `unpaid`. These two and `collateral` have no rows
    where the account has none.
    """

    value: Floats
    collateral: Floats
    unpaid: Floats


@dataclass(frozen=True)
class Scene:
    """A portfolio on some simulated paths.

    Where a party's default moves default swaps, the paths differ: `at_default` are those on which
    an account is closed out, and `at_call` those on which its collateral was called.
    """

    portfolio: Portfolio
    economy: Economy
    bank: str | None
    paths: Paths
    at_default: Paths
    at_call: Paths


class PositionWalk:
    """The positions of accounts whose agreements have the same timing, from today on.

    `stored` has each account's value on the grid, as [date, path], if it is known already.
    """

    offsets_kept = False

    def __init__(
        self, scene: Scene, accounts: Sequence[Account], clock: Clock, stored: Sequence[Floats] = ()
    ) -> None:
        self.scene, self.accounts, self.clock = scene, accounts, clock
        self.timing = timing = accounts[0].agreement
        days, held = clock.market_days, (scene.portfolio, scene.economy, accounts)
        called = timing.valued_days(days) if timing.margined else days
        valued, grid = replace(clock.grid, days=np.union1d(days, called)), clock.grid.days
        self.values = self.call_values = ValueRows(*held, valued, scene.at_default, grid, stored)
        if scene.at_call is not scene.at_default:
            self.call_values = ValueRows(*held, valued, scene.at_call, grid)
        disputed = replace(clock.grid, days=timing.disputed_days(days))
        self.flows = FlowRows(*held, disputed, scene.paths)
        self.market = CollateralMarket(scene.economy, scene.paths, scene.bank)
        self.stretch = days[:0]
        self.instalments: HeldInstalments | None = None
        self.call_instalments: HeldInstalments | None = None

    @cached_property
    def _schedules(self) -> PaymentSchedules:
        portfolio, economy = self.scene.portfolio, self.scene.economy
        positions = portfolio.positions(self.values.trades, offsets_kept=self.offsets_kept)
        return PaymentSchedules(portfolio, positions, economy, self.clock.grid.paid)

    @cached_property
    def _balances(self) -> RunningBalances:
        return RunningBalances(self.accounts, self.market, self.call_values.on)

    def discount(self, days: Ints) -> Floats:
        """[day, path]."""
        return self.scene.paths.nodes.at(self.scene.economy.numeraire, days)

    def advance(self, stretch: Ints) -> None:
        """Move on to the next of the clock's stretches."""
        timing, self.stretch = self.timing, stretch
        calls = np.unique(timing.call_days(stretch)) if timing.margined else stretch[:0]
        if self.call_values is self.values:
            self.values.keep(np.union1d(stretch, calls))
        else:
            self.values.keep(stretch)
            self.call_values.keep(calls)
        if timing.paying != "both":
            disputed = timing.disputed_days(stretch)
            self.flows.keep(disputed[(disputed < stretch[-1]) & np.isin(disputed + 1, disputed)])
        if timing.margined and timing.rule == "balance":
            self._credited = self._balances.on(stretch)
        self.instalments = self.call_instalments = None
        if self.clock.by_day and (np.diff(stretch) > 1).any():
            self.instalments = self._schedules.around(stretch, self.scene.at_default)
            if timing.margined and timing.rule == "threshold":
                self.call_instalments = self.instalments
                if timing.mpor_days:
                    self.call_instalments = self._schedules.around(calls, self.scene.at_call)

    def changes(self, row: int) -> Ints:
        """The days of the stretch after which an account's value or collateral jumps."""
        days = [np.array([self.accounts[row].last_day])]
        if self.instalments:
            days.append(self.instalments.of(row).last_days)
        if self.call_instalments:
            days.append(self.call_instalments.of(row).last_days + self.timing.mpor_days)
        return np.concatenate(days)

    def position(self, row: int, spells: Spells) -> Position:
        """One account's, on spells that end on each of its `changes`."""
        value = _unpaid_values(self.values, self.instalments, row, spells.market, spells.as_of)
        unpaid, terms = value[:0], self.accounts[row].agreement
        if terms.paying != "both":
            unpaid = np.empty_like(value)
            for own, window in zip(unpaid, self.margin_periods(spells.market), strict=True):
                self.flows.cube[row, window].sum(axis=0, out=own)
            unpaid /= self.discount(spells.market)
            value += unpaid
        if not terms.collateralised:
            return Position(value, value[:0], unpaid)
        if terms.margined:
            held = self._collateral(row, spells)
        else:
            held = np.full_like(value, terms.lockup)
        return Position(value, held, unpaid)

    def margin_periods(self, days: Ints) -> list[slice]:
        """For a default on each day, the rows of `flows` that are left unpaid."""
        starts, stops = self.flows.days.searchsorted([days - self.timing.mpor_days, days])
        return [slice(start, stop) for start, stop in zip(starts, stops, strict=True)]

    def growth(self, row: int, market: Ints) -> tuple[Floats, Ints]:
        """The return [day, path] on an account's collateral since its call, and each day's row."""
        terms, days = self.accounts[row].agreement, self.stretch
        return self.market.growth(terms, terms.call_days(days), days), days.searchsorted(market)

    def _collateral(self, row: int, spells: Spells) -> Floats:
        account = self.accounts[row]
        terms = account.agreement
        if terms.rule == "balance":
            credited = self._credited[row, self.stretch.searchsorted(spells.market)]
        else:
            days, as_of = terms.call_days(spells.market), terms.call_days(spells.as_of)
            values = _unpaid_values(self.call_values, self.call_instalments, row, days, as_of)
            credited = collateral.called(terms, values, self.market.thresholds(account, days))
        held = collateral.with_haircuts(terms, credited)
        _grow(held, self.growth(row, spells.market), np.float32(terms.lockup))
        return held


@compiled
def _grow(margin: Floats, growth: tuple[Floats, Ints], lockup: np.float32) -> None:
    for row in range(len(margin)):
        own, factors = margin[row], growth[0][growth[1][row]]
        for path in range(len(own)):
            own[path] = own[path] * factors[path] + lockup


def _unpaid_values(
    values: DayRows, instalments: HeldInstalments | None, row: int, market: Ints, as_of: Ints
) -> Floats:
    bases = values.days.searchsorted(market)
    if instalments is None:
        return values.cube[row, bases]
    return instalments.of(row).unpaid_values(values.cube[row], bases, market, as_of)
