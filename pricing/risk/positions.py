"""Accounts' positions, the value to close out and the collateral, a stretch of days at a time."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.revaluation.accounts import PaidFlows, Revaluation
from xvacube.pricing.revaluation.instalments import (
    NO_INSTALMENTS,
    AccountInstalments,
    PaymentSchedules,
)
from xvacube.pricing.risk import collateral
from xvacube.pricing.risk.day_rows import DayRows, FlowRows, StoredValues, ValueRows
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


class CallGroup:
    """The margin calls of those `rows` of a walk's accounts whose agreements have one timing.

    It keeps no link to the walk: a cycle would hold the walk's arrays until a garbage collection.
    """

    def __init__(self, accounts: Sequence[Account], rows: list[int], market_days: Ints) -> None:
        self.timing, self.rows = accounts[rows[0]].agreement, np.array(rows)
        self.days = self.timing.valued_days(market_days)
        self.last_day = max(accounts[row].last_day for row in rows)
        self.wanted = set(self.days.tolist())
        self.instalments: dict[int, AccountInstalments] = {}
        self.credited: dict[int, Floats] = {}
        self.schedules: PaymentSchedules | None = None
        self.balances: RunningBalances | None = None

    def advance(self, walk: "PositionWalk", *, between_days: bool) -> None:
        """Move on, once the walk has. `between_days` says if some days are not market days."""
        self.instalments, rows, values = {}, self.rows, walk.call_values
        if self.timing.rule == "balance":
            self.balances = self.balances or RunningBalances(
                [walk.accounts[row] for row in rows],
                walk.market,
                lambda on: values.on(on)[rows],
                recorded=walk.calls_recorded,
            )
            self.credited = dict(zip(rows.tolist(), self.balances.on(walk.stretch), strict=True))
        elif between_days and self.timing.mpor_days:
            self.schedules = self.schedules or PaymentSchedules(values.engine, rows)
            calls = np.unique(self.timing.call_days(walk.stretch))
            self.instalments = self.schedules.around(calls, walk.scene.at_call)
        elif between_days:
            self.instalments = walk.instalments


def _needing(market_days: Ints, accounts: int, calls: Sequence[CallGroup]) -> Callable[[int], Ints]:
    """Gives the accounts that must be valued on a day."""
    everyone, days = np.arange(accounts), set(market_days.tolist())
    called = [(own.rows, own.wanted) for own in calls]
    return lambda day: (
        everyone if day in days else np.concatenate([rows for rows, own in called if day in own])
    )


class PositionWalk:
    """The positions of some accounts, on the market days of a clock."""

    offsets_kept = False
    calls_recorded = False
    spare_bytes = 0

    def __init__(
        self,
        scene: Scene,
        accounts: Sequence[Account],
        clock: Clock,
        stored: StoredValues | None = None,
    ) -> None:
        self.scene, self.accounts, self.clock = scene, accounts, clock
        alike: dict[Hashable, list[int]] = {}
        for row, account in enumerate(accounts):
            if account.agreement.margined:
                alike.setdefault(account.agreement.timing, []).append(row)
        market_days = clock.market_days
        self._calls = [CallGroup(accounts, own, market_days) for own in alike.values()]
        self.calls_of = {row: own for own in self._calls for row in own.rows.tolist()}
        days = np.concatenate([market_days, *(own.days for own in self._calls)])
        engine, spare = self._engine(Revaluation, days), self.spare_bytes
        needing, stored = (
            _needing(market_days, len(accounts), self._calls),
            stored or StoredValues(),
        )
        self.values = self.call_values = ValueRows(engine, scene.at_default, needing, stored, spare)
        if scene.at_call is not scene.at_default:
            self.call_values = ValueRows(engine, scene.at_call, needing, StoredValues(), spare)
        self._disputes = {
            (own.agreement.mpor_days, own.agreement.paying): own.agreement
            for own in accounts
            if own.agreement.paying != "both"
        }
        self.market = CollateralMarket(scene.economy, scene.paths, scene.bank)
        self.stretch = days[:0]
        self.instalments: dict[int, AccountInstalments] = {}

    def _engine(self, measure: type[Revaluation], days: Ints) -> Revaluation:
        trades, timeline = [own.trades for own in self.accounts], self.clock.grid
        held = self.scene.portfolio, trades, self.scene.economy
        return measure(
            *held, replace(timeline, days=np.unique(days)), offsets_kept=self.offsets_kept
        )

    def _disputed_days(self, days: Ints) -> Ints:
        return np.unique(
            np.concatenate([own.disputed_days(days) for own in self._disputes.values()])
        )

    @cached_property
    def flows(self) -> FlowRows:
        """Those of the accounts whose flows go unpaid inside a margin period."""
        paying = np.array([own.agreement.paying for own in self.accounts])
        disputing, receiving = np.flatnonzero(paying != "both"), np.flatnonzero(paying == "bank")
        engine = self._engine(PaidFlows, self._disputed_days(self.clock.market_days))
        numeraire = self.scene.economy.numeraire
        return FlowRows(engine, self.scene.paths, lambda _: disputing, receiving, numeraire)

    @cached_property
    def schedules(self) -> PaymentSchedules:
        return PaymentSchedules(self.values.engine, np.arange(len(self.accounts)))

    def discount(self, days: Ints) -> Floats:
        """[day, path]."""
        return self.scene.paths.nodes.at(self.scene.economy.numeraire, days)

    def _keep(self, rows: DayRows, days: Ints) -> None:
        rows.keep(days)

    def advance(self, stretch: Ints) -> None:
        """Move on to the next of the clock's stretches."""
        self.stretch, self.instalments = stretch, {}
        valued = stretch if self.clock.by_day else stretch[len(stretch) > 1 :]
        running = [own for own in self._calls if own.last_day >= self.clock.first_counted(stretch)]
        calls = np.concatenate([stretch[:0], *(own.timing.call_days(valued) for own in running)])
        if self.call_values is self.values:
            self._keep(self.values, np.union1d(valued, calls))
        else:
            self._keep(self.values, valued)
            self._keep(self.call_values, np.unique(calls))
        if self._disputes:
            disputed = self._disputed_days(stretch)
            paid = (disputed < stretch[-1]) & np.isin(disputed + 1, disputed)
            self._keep(self.flows, disputed[paid])
        if between_days := self.clock.by_day and bool((np.diff(stretch) > 1).any()):
            self.instalments = self.schedules.around(stretch, self.scene.at_default)
        for own in running:
            own.advance(self, between_days=between_days)

    def living(self) -> Iterator[tuple[int, Spells]]:
        """The accounts that are exposed in the stretch."""
        for row, account in enumerate(self.accounts):
            if account.last_day >= self.clock.first_counted(self.stretch):
                yield row, Spells.of(self.clock, self.stretch, self.changes(row), account.last_day)

    def changes(self, row: int) -> Ints:
        """The days of the stretch after which an account's value or collateral jumps."""
        days = self.instalments.get(row, NO_INSTALMENTS).last_days
        if (calls := self.calls_of.get(row)) and row in calls.instalments:
            return np.concatenate([days, calls.instalments[row].last_days + calls.timing.mpor_days])
        return days

    def valued(self, row: int, spells: Spells) -> tuple[AccountInstalments, Ints]:
        """An account's instalments, and the steps that take `values` to the rows of some spells."""
        own, kept = self.instalments.get(row, NO_INSTALMENTS), (self.values.days, self.values.slots)
        return own, own.steps(kept, spells.market, spells.as_of)

    def called(self, row: int, spells: Spells) -> tuple[AccountInstalments, Ints]:
        """The same for `call_values`, and the values on which a margined account is called."""
        calls, kept = self.calls_of[row], (self.call_values.days, self.call_values.slots)
        own, days = calls.instalments.get(row, NO_INSTALMENTS), calls.timing.call_days
        return own, own.steps(kept, days(spells.market), days(spells.as_of))

    def call_amounts(self, row: int, spells: Spells) -> Floats:
        """[row, path]: those values."""
        instalments, steps = self.called(row, spells)
        return instalments.unpaid_values(self.call_values.cube[row], steps)

    def closed_out(self, row: int, spells: Spells) -> tuple[Floats, Floats]:
        """The `value` and the `unpaid` flows of a `Position`."""
        instalments, steps = self.valued(row, spells)
        value = instalments.unpaid_values(self.values.cube[row], steps)
        unpaid, terms = value[:0], self.accounts[row].agreement
        if terms.paying != "both":
            unpaid = np.empty_like(value)
            for own, window in zip(unpaid, self.margin_periods(row, spells.market), strict=True):
                self.flows.cube[row, window].sum(axis=0, out=own)
            unpaid /= self.discount(spells.market)
            value += unpaid
        return value, unpaid

    def position(self, row: int, spells: Spells) -> Position:
        """One account's, on spells that end on each of its `changes`."""
        (value, unpaid), terms = self.closed_out(row, spells), self.accounts[row].agreement
        if row in self.calls_of:
            return Position(
                value, self.collateral(row, spells, self.margin_basis(row, spells)), unpaid
            )
        held = np.full_like(value, terms.lockup) if terms.collateralised else value[:0]
        return Position(value, held, unpaid)

    def margin_periods(self, row: int, days: Ints) -> list[Ints]:
        """For an account's default on each day, the slots of `flows` that are left unpaid."""
        lag, flows = self.accounts[row].agreement.mpor_days, self.flows
        starts, stops = flows.days.searchsorted([days - lag, days])
        return [flows.slots[start:stop] for start, stop in zip(starts, stops, strict=True)]

    def growth(self, row: int) -> Floats:
        """[day of the stretch, path]: the return on an account's collateral since its call."""
        terms = self.accounts[row].agreement
        return self.market.growth(terms, terms.call_days(self.stretch), self.stretch)

    def margin_basis(self, row: int, spells: Spells) -> Floats:
        """[row, path]: a margined account's credited balance, or else its `call_amounts`."""
        if self.accounts[row].agreement.rule == "balance":
            return self.calls_of[row].credited[row][spells.places]
        return self.call_amounts(row, spells)

    def collateral(self, row: int, spells: Spells, basis: Floats) -> Floats:
        """What is held on a `margin_basis`, which it is written over."""
        account, thresholds = self.accounts[row], None
        if (terms := account.agreement).rule != "balance":
            thresholds = self.market.thresholds(account, terms.call_days(spells.market))
        collateral.hold(terms, basis, thresholds, (self.growth(row), spells.places))
        return basis

    def flow_slopes(self, row: int, spells: Spells, slopes: Floats) -> Floats:
        """From slopes [row, measure, path] in an account's value to those in its `flows`."""
        flows, today = self.flows, self.discount(spells.market)
        own = np.zeros((flows.cube.shape[1], *slopes.shape[1:]), np.float32)
        windows = self.margin_periods(row, spells.market)
        for window, slope, factor in zip(windows, slopes, today, strict=True):
            own[window] += slope / factor
        factors = self.discount(flows.days)
        if self.accounts[row].agreement.paying == "bank":
            factors *= flows.cube[row, flows.slots] > 0.0
        return np.asarray(own[flows.slots] * factors[:, None])
