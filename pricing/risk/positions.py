"""Accounts' positions, the value to close out and the collateral, a stretch of days at a time."""

from collections.abc import Hashable, Sequence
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


class _Calls:
    """The margin calls of those `rows` of a walk's accounts whose agreements have one timing."""

    def __init__(self, walk: "PositionWalk", rows: list[int]) -> None:
        self._walk, self.rows, self.timing = walk, np.array(rows), walk.accounts[rows[0]].agreement
        self.days = self.timing.valued_days(walk.clock.market_days)
        self.wanted = set(self.days.tolist())
        self.instalments: dict[int, AccountInstalments] = {}
        self.credited: dict[int, Floats] = {}

    @cached_property
    def _schedules(self) -> PaymentSchedules:
        return PaymentSchedules(self._walk.values.engine, self.rows, self._walk.scene.economy)

    @cached_property
    def _balances(self) -> RunningBalances:
        walk, accounts = self._walk, [self._walk.accounts[row] for row in self.rows]
        return RunningBalances(accounts, walk.market, lambda on: walk.call_values.on(on)[self.rows])

    def advance(self, stretch: Ints, *, between_days: bool) -> None:
        """Move on, once the walk has. `between_days` says if some days are not market days."""
        self.instalments = {}
        if self.timing.rule == "balance":
            self.credited = dict(zip(self.rows.tolist(), self._balances.on(stretch), strict=True))
        elif between_days and self.timing.mpor_days:
            calls = np.unique(self.timing.call_days(stretch))
            self.instalments = self._schedules.around(calls, self._walk.scene.at_call)
        elif between_days:
            self.instalments = self._walk.instalments


class PositionWalk:
    """The positions of some accounts, on the market days of a clock."""

    offsets_kept = False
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
        self._calls = [_Calls(self, rows) for rows in alike.values()]
        self._calls_of = {row: own for own in self._calls for row in own.rows.tolist()}
        self._everyone, self._market_days = (
            np.arange(len(accounts)),
            set(clock.market_days.tolist()),
        )
        days = np.concatenate([clock.market_days, *(own.days for own in self._calls)])
        engine, spare = self._engine(Revaluation, days), self.spare_bytes
        self.values = self.call_values = ValueRows(
            engine, scene.at_default, self._needing, stored or StoredValues(), spare
        )
        if scene.at_call is not scene.at_default:
            self.call_values = ValueRows(
                engine, scene.at_call, self._needing, StoredValues(), spare
            )
        self._disputes = {
            (own.agreement.mpor_days, own.agreement.paying): own.agreement
            for own in accounts
            if own.agreement.paying != "both"
        }
        self.market = CollateralMarket(scene.economy, scene.paths, scene.bank)
        self.stretch = days[:0]
        self.discount_factors = self.discount(self.stretch)
        self.instalments: dict[int, AccountInstalments] = {}

    def _engine(self, measure: type[Revaluation], days: Ints) -> Revaluation:
        trades, timeline = [own.trades for own in self.accounts], self.clock.grid
        held = self.scene.portfolio, trades, self.scene.economy
        return measure(
            *held, replace(timeline, days=np.unique(days)), offsets_kept=self.offsets_kept
        )

    def _needing(self, day: int) -> Ints:
        if day in self._market_days:
            return self._everyone
        return np.concatenate([own.rows for own in self._calls if day in own.wanted])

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
    def _schedules(self) -> PaymentSchedules:
        return PaymentSchedules(self.values.engine, self._everyone, self.scene.economy)

    def discount(self, days: Ints) -> Floats:
        """[day, path]."""
        return self.scene.paths.nodes.at(self.scene.economy.numeraire, days)

    def _keep(self, rows: DayRows, days: Ints) -> None:
        rows.keep(days)

    def advance(self, stretch: Ints) -> None:
        """Move on to the next of the clock's stretches."""
        self.stretch, self.instalments = stretch, {}
        self.discount_factors = self.discount(stretch)
        valued = stretch if self.clock.by_day else stretch[len(stretch) > 1 :]
        calls = np.concatenate(
            [stretch[:0], *(own.timing.call_days(valued) for own in self._calls)]
        )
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
            self.instalments = self._schedules.around(stretch, self.scene.at_default)
        for own in self._calls:
            own.advance(stretch, between_days=between_days)

    def changes(self, row: int) -> Ints:
        """The days of the stretch after which an account's value or collateral jumps."""
        days = self.instalments.get(row, NO_INSTALMENTS).last_days
        if (calls := self._calls_of.get(row)) and row in calls.instalments:
            return np.concatenate([days, calls.instalments[row].last_days + calls.timing.mpor_days])
        return days

    def valued(self, row: int, spells: Spells) -> tuple[AccountInstalments, Ints]:
        """An account's instalments, and the steps that take `values` to the rows of some spells."""
        own, kept = self.instalments.get(row, NO_INSTALMENTS), (self.values.days, self.values.slots)
        return own, own.steps(kept, spells.market, spells.as_of)

    def called(self, row: int, spells: Spells) -> tuple[AccountInstalments, Ints]:
        """The same for `call_values`, and the values on which a margined account is called."""
        calls, kept = self._calls_of[row], (self.call_values.days, self.call_values.slots)
        own, days = calls.instalments.get(row, NO_INSTALMENTS), calls.timing.call_days
        return own, own.steps(kept, days(spells.market), days(spells.as_of))

    def position(self, row: int, spells: Spells) -> Position:
        """One account's, on spells that end on each of its `changes`."""
        instalments, steps = self.valued(row, spells)
        value = instalments.unpaid_values(self.values.cube[row], steps)
        unpaid, terms = value[:0], self.accounts[row].agreement
        if terms.paying != "both":
            unpaid = np.empty_like(value)
            for own, window in zip(unpaid, self.margin_periods(row, spells.market), strict=True):
                self.flows.cube[row, window].sum(axis=0, out=own)
            unpaid /= self.discount(spells.market)
            value += unpaid
        if row in self._calls_of:
            return Position(value, self._collateral(row, spells), unpaid)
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

    def _collateral(self, row: int, spells: Spells) -> Floats:
        account, thresholds = self.accounts[row], None
        terms = account.agreement
        if terms.rule == "balance":
            held = self._calls_of[row].credited[row][spells.places]
        else:
            instalments, steps = self.called(row, spells)
            held = instalments.unpaid_values(self.call_values.cube[row], steps)
            thresholds = self.market.thresholds(account, terms.call_days(spells.market))
        collateral.hold(terms, held, thresholds, (self.growth(row), spells.places))
        return held
