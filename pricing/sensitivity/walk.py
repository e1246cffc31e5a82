"""Takes accounts through time, and their adjustments' slopes back to the variables.

Every figure is a function of discounted amounts. So the values' slopes go to their claims, and an
amount that an agreement fixes is a bond that matures on the day when it applies.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.slopes import Bond, Share
from xvacube.pricing.revaluation.contributions import MEASURES
from xvacube.pricing.revaluation.instalments import (
    AccountInstalments,
    PaidSchedules,
    PaymentSchedules,
)
from xvacube.pricing.risk.day_rows import DayRows, StoredValues
from xvacube.pricing.risk.day_weights import DayWeights
from xvacube.pricing.risk.margin_calls import Account, Calls
from xvacube.pricing.risk.positions import Position, PositionWalk, Scene
from xvacube.pricing.risk.spells import Clock, Spells
from xvacube.pricing.sensitivity.balances import CallSlopes, call_slopes
from xvacube.pricing.sensitivity.chain_rule import Exchange, Input
from xvacube.pricing.sensitivity.gradient_sums import GradientSums, PathSlopes
from xvacube.pricing.sensitivity.jacobian import Holdings, Placed
from xvacube.pricing.sensitivity.row_slopes import (
    LossWeights,
    Rows,
    gather,
    margin_slopes,
    position_slopes,
)
from xvacube.pricing.sensitivity.value_slopes import ValueSlopes


class AccountSlopes(NamedTuple):
    """One account's, on a stretch. `value` and `basis` are [row, measure, path].

    `basis` has those in its `margin_basis`. The others are [day of the stretch, measure, path], in
    logs: of the amounts that apply on the day, of those at its call, and of the return since then.
    """

    value: Floats
    basis: Floats
    cash: Floats
    cash_at_call: Floats
    growth: Floats


class SlopeWalk(PositionWalk):
    """A walk that finds the slopes of the three measures in its positions."""

    calls_recorded = True

    def living(self) -> Iterator[tuple[int, Spells]]:
        """The accounts that are exposed in the stretch."""
        for row, account in enumerate(self.accounts):
            if account.last_day >= self.clock.first_counted(self.stretch):
                yield row, Spells.of(self.clock, self.stretch, self.changes(row), account.last_day)

    def rows(self, spells: Spells) -> Rows:
        return spells.bucket, spells.weight, spells.places, self.discount(self.stretch)

    def calls(self, row: int) -> Calls | None:
        """An account's in the stretch, if it is under the balance rule."""
        if (group := self.calls_of.get(row)) and group.balances:
            return group.balances.calls(int(group.rows.searchsorted(row)))
        return None

    def slopes(
        self, row: int, spells: Spells, position: Position, weights: LossWeights
    ) -> AccountSlopes:
        terms, held = self.accounts[row].agreement, position.collateral
        days = len(self.stretch) * terms.collateralised
        cash, at_call, growth = np.zeros((3, days, MEASURES, held.shape[1]), np.float32)
        by_value, by_held = position_slopes(
            (position.value, held), self.rows(spells), weights, cash
        )
        for place in np.unique(spells.places) if terms.lockup else ():
            cash[place] += terms.lockup * by_held[spells.places == place].sum(axis=0)
        if terms.margined:
            called = held[:0] if terms.rule == "balance" else self.call_amounts(row, spells)
            amounts = [terms.lockup, terms.counterparty.haircut, terms.bank.haircut]
            returns = self.growth(row), spells.places
            margin_slopes(
                by_held, (held, called), returns, np.array(amounts, np.float32), (growth, at_call)
            )
        return AccountSlopes(by_value, by_held, cash, at_call, growth)

    def call_slopes(
        self, row: int, calls: Calls, spells: Spells, slopes: Floats, later: Floats | float
    ) -> CallSlopes:
        """From `slopes` in the rows' credited balances, and a `later` one in the last balance."""
        terms = self.accounts[row].agreement
        by_call = np.zeros((len(calls.balances), *slopes.shape[1:]), np.float32)
        by_call[-1] += later
        moved = spells.market > (-1 if terms.balance is None else terms.mpor_days)
        for call, own in zip(calls.met(terms, spells.market[moved]), slopes[moved], strict=True):
            by_call[call] += own
        return call_slopes(terms, calls, by_call)


class GradientWalk(SlopeWalk):
    """A walk that adds its accounts' slopes in the variables to `sums`."""

    def __init__(
        self,
        scene: Scene,
        accounts: Sequence[Account],
        clock: Clock,
        stored: StoredValues,
        *,
        sums: GradientSums,
    ) -> None:
        super().__init__(scene, accounts, clock, stored)
        self.sums, self._of_values = sums, ValueSlopes(self.values.engine, sums)
        sum_up = partial(_add_values, self._of_values, self.values)
        self._weights: dict[DayRows, DayWeights] = {self.values: DayWeights(self.values, sum_up)}
        if any(own.agreement.paying != "both" for own in accounts):
            schedules = PaidSchedules(self.flows.engine, self.flows.needing(0))
            self._weights[self.flows] = DayWeights(self.flows, partial(_add_flows, schedules, sums))
        self._instalment_slopes: dict[PaymentSchedules, PathSlopes] = {}
        self._other_calls: dict[int, Floats] = {}

    def _keep(self, rows: DayRows, days: Ints) -> None:
        self._weights[rows].keep(days)

    def advance(self, stretch: Ints) -> None:
        self._end_stretch()
        super().advance(stretch)

    def finish(self) -> None:
        """Sum up the last stretch."""
        self._end_stretch()
        for weights in self._weights.values():
            weights.keep(self.stretch[:0])

    def _end_stretch(self) -> None:
        self._instalment_slopes.clear()
        while self._other_calls:
            _add_values(self._of_values, self.values, *self._other_calls.popitem())

    def add(self, row: int, spells: Spells, slopes: AccountSlopes, later: Floats | float) -> None:
        """Take an account's slopes back. `later` is as in `call_slopes`."""
        terms, stretch = self.accounts[row].agreement, self.stretch
        if terms.paying != "both":
            self._weights[self.flows].add(row, self.flow_slopes(row, spells, slopes.value))
        self._add_rows(row, self.schedules, *self.valued(row, spells), slopes.value)
        self._add_cash(row, stretch, slopes.cash)
        if not terms.margined:
            return
        self._add_growth(row, (terms.call_days(stretch), stretch), slopes.growth)
        if calls := self.calls(row):
            found = self.call_slopes(row, calls, spells, slopes.basis, later)
            before = np.maximum(calls.days - terms.call_frequency_days, 0)
            self._add_calls(row, calls.days, found.value)
            self._add_cash(row, calls.days, found.cash)
            self._add_growth(row, (before, calls.days), found.growth)
        else:
            schedules = self.calls_of[row].schedules or self.schedules
            self._add_rows(row, schedules, *self.called(row, spells), slopes.basis)
            if not terms.homogeneous:
                self._add_cash(row, terms.call_days(stretch), slopes.cash_at_call)

    def _add_rows(
        self,
        row: int,
        schedules: PaymentSchedules,
        instalments: AccountInstalments,
        steps: Ints,
        slopes: Floats,
    ) -> None:
        whole, (bases, starts, stops) = self._weights[self.values], steps.T
        gather(slopes, steps, (whole.cube, row))
        whole.used[bases[bases >= 0]] = True
        if len(rows := np.repeat(np.arange(len(steps)), counts := np.abs(stops - starts))):
            firsts = np.minimum(starts, stops) - np.cumsum(counts) + counts
            numbers = firsts[rows] + np.arange(len(rows))
            sizes = np.where(starts < stops, -1.0, 1.0)[rows] * instalments.sizes[numbers]
            if schedules not in self._instalment_slopes:
                self._instalment_slopes[schedules] = self.sums.of_instalments(schedules.due)
            held = Holdings(rows, instalments.slots[numbers], sizes, np.full(len(rows), row))
            self.sums.add(self._instalment_slopes[schedules], held, slopes)

    def _add_calls(self, row: int, days: Ints, slopes: Floats) -> None:
        """For the whole values on some days, which the walk need not have kept."""
        whole, slots = (
            self._weights[self.values],
            dict(zip(self.values.days, self.values.slots, strict=True)),
        )
        for day, own in zip(days.tolist(), slopes, strict=True):
            if day in slots:
                whole.cube[slots[day], row] += own
                whole.used[slots[day]] = True
            else:
                if day not in self._other_calls:
                    self._other_calls[day] = np.zeros(whole.cube.shape[1:], np.float32)
                self._other_calls[day][row] += own

    def _add_cash(self, row: int, days: Ints, slopes: Floats) -> None:
        self._add_prices(row, days, Bond(self.scene.economy.currency, days), slopes)

    def _add_growth(self, row: int, days: tuple[Ints, Ints], slopes: Floats) -> None:
        """For the return on an account's collateral from some days to others."""
        terms = self.accounts[row].agreement
        if terms.asset or terms.currency not in ("", self.scene.economy.currency):
            today = np.zeros_like(days[0])
            price = (
                Share(f"equity:{terms.asset}", today) if terms.asset else Exchange(terms.currency)
            )
            self._add_prices(row, days[1], price, slopes)
            self._add_prices(row, days[0], price, -slopes)

    def _add_prices(self, row: int, days: Ints, price: Input, slopes: Floats) -> None:
        """For slopes [day, measure, path] in the log of one price."""
        if slopes.any():
            slots, ones = np.arange(len(days)), np.ones((len(days), slopes.shape[2]), np.float32)
            found = self.sums.of_parts([Placed(slots, days, [price])], ones, len(days))
            held = Holdings(slots, slots, np.ones(len(days)), np.full(len(days), row))
            self.sums.add(found, held, slopes)


def _add_values(slopes: ValueSlopes, rows: DayRows, day: int, weights: Floats) -> None:
    slopes.add(day, np.unique(rows.needing(day)), weights)


def _add_flows(schedules: PaidSchedules, sums: GradientSums, day: int, weights: Floats) -> None:
    if paid := schedules.around(np.array([day]), sums.paths):
        slopes = sums.of_instalments(schedules.due)
        for account, own in paid.items():
            accounts = np.full(len(own.slots), account)
            sums.add(
                slopes, Holdings(accounts, own.slots, own.sizes.astype(float), accounts), weights
            )
