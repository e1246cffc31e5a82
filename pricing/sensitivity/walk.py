"""Takes accounts through time, and their adjustments' slopes back to the variables.

Every figure is a function of discounted amounts. So the values' slopes go to their claims, and an
amount that an agreement fixes is a bond that matures on the day when it applies.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.slopes import Bond, Share
from xvacube.pricing.revaluation.collateral_basis import collateral_basis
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
from xvacube.pricing.sensitivity.chain_rule import Exchange, Input
from xvacube.pricing.sensitivity.collateral_slopes import CollateralSlopes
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


class RecordingWalk(PositionWalk):
    """A walk that shows the calls of its accounts under the balance rule."""

    calls_recorded = True

    def calls(self, row: int) -> Calls | None:
        """An account's in the stretch."""
        if (group := self.calls_of.get(row)) and group.balances:
            return group.balances.calls(int(group.rows.searchsorted(row)))
        return None

    def rows(self, spells: Spells) -> Rows:
        return spells.bucket, spells.weight, spells.places, self.discount(self.stretch)


class GradientWalk(RecordingWalk):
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
        self.collateral_slopes = self._of_values.collateral
        sum_up = partial(_add_values, self._of_values, self.values)
        self._weights: dict[DayRows, DayWeights] = {self.values: DayWeights(self.values, sum_up)}
        if any(own.agreement.paying != "both" for own in accounts):
            engine = self.flows.engine
            schedules = PaidSchedules(engine, self.flows.needing(0))
            collateral = CollateralSlopes(engine, sums) if engine.foreign_collateral else None
            add_flows = partial(_add_flows, schedules, sums, collateral)
            self._weights[self.flows] = DayWeights(self.flows, add_flows)
        self._instalment_slopes: dict[PaymentSchedules, PathSlopes] = {}

    def _keep(self, rows: DayRows, days: Ints) -> None:
        self._weights[rows].keep(days)

    def advance(self, stretch: Ints) -> None:
        self._instalment_slopes.clear()
        super().advance(stretch)

    def finish(self) -> None:
        """Sum up the last stretch."""
        for weights in self._weights.values():
            weights.keep(self.stretch[:0])

    def add(self, row: int, spells: Spells, position: Position, weights: LossWeights) -> None:
        """Take the slopes in an account's position on the stretch back."""
        terms, held = self.accounts[row].agreement, position.collateral
        cash = self._by_day(terms.collateralised)
        by_value, by_held = position_slopes(
            (position.value, held), self.rows(spells), weights, cash
        )
        if terms.paying != "both":
            self._weights[self.flows].add(row, self.flow_slopes(row, spells, by_value))
        self._add_rows(row, self.schedules, *self.valued(row, spells), by_value)
        if terms.lockup:
            for place in np.unique(spells.places):
                cash[place] += terms.lockup * by_held[spells.places == place].sum(axis=0)
        self.add_cash(row, self.stretch, cash)
        if terms.margined:
            self._add_margin(row, spells, held, by_held)

    def _by_day(self, needed: bool = True) -> Floats:
        """Zeros [day of the stretch, measure, path]."""
        return np.zeros((len(self.stretch) * needed, MEASURES, self.scene.paths.count), np.float32)

    def _add_margin(self, row: int, spells: Spells, held: Floats, slopes: Floats) -> None:
        """A balance is taken to follow its call. `ShiftedCalls` has what that leaves out."""
        terms, growth, cash = self.accounts[row].agreement, self._by_day(), self._by_day()
        moving, days = held != np.float32(terms.lockup), terms.call_days(self.stretch)
        if calls := self.calls(row):
            moving = calls.targets[calls.met(terms, spells.market)] != 0.0
            moving[terms.given_balance_stands(spells.market)] = False
        fixed = np.array([terms.lockup, terms.counterparty.haircut, terms.bank.haircut], np.float32)
        amounts = held, self.call_amounts(row, spells), moving
        margin_slopes(slopes, amounts, (self.growth(row), spells.places), fixed, (growth, cash))
        schedules = self.calls_of[row].schedules or self.schedules
        self._add_rows(row, schedules, *self.called(row, spells), slopes)
        self.add_growth(row, (days, self.stretch), growth)
        if not terms.homogeneous:
            self.add_cash(row, days, cash)

    def add_values(self, row: int, days: Ints, slopes: Floats) -> None:
        """For slopes [day, measure, path] in an account's whole values on some days of calls."""
        weights = np.zeros((row + 1, *slopes.shape[1:]), np.float32)
        for day, own in zip(days.tolist(), slopes, strict=True):
            weights[row] = own
            self._of_values.add(day, np.array([row]), weights)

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
            if self.collateral_slopes:
                counted = rows, numbers, sizes
                self.collateral_slopes.add_instalments(row, instalments, counted, slopes)

    def add_cash(self, row: int, days: Ints, slopes: Floats) -> None:
        """For slopes in the logs of amounts that are fixed in money, and apply on some days."""
        self._add_prices(row, days, Bond(self.scene.economy.currency, days), slopes)

    def add_growth(self, row: int, days: tuple[Ints, Ints], slopes: Floats) -> None:
        """For the return on an account's collateral from some days to others."""
        terms = self.accounts[row].agreement
        if terms.asset or terms.currency not in ("", self.scene.economy.currency):
            today = np.zeros_like(days[0])
            price = (
                Share(f"equity:{terms.asset}", today) if terms.asset else Exchange(terms.currency)
            )
            self._add_prices(row, days[1], price, slopes)
            self._add_prices(row, days[0], price, -slopes)
        if currency := self.values.engine.collateral[row]:
            basis = collateral_basis(currency, *days)
            self.sums.add_totals(row, basis, self.sums.sampling.sums(slopes))

    def _add_prices(self, row: int, days: Ints, price: Input, slopes: Floats) -> None:
        """For slopes [day, measure, path] in the log of one price."""
        if slopes.any():
            slots, ones = np.arange(len(days)), np.ones((len(days), slopes.shape[2]), np.float32)
            found = self.sums.of_parts([Placed(slots, days, [price])], ones, len(days))
            held = Holdings(slots, slots, np.ones(len(days)), np.full(len(days), row))
            self.sums.add(found, held, slopes)


def _add_values(slopes: ValueSlopes, rows: DayRows, day: int, weights: Floats) -> None:
    slopes.add(day, np.unique(rows.needing(day)), weights)


def _add_flows(
    schedules: PaidSchedules,
    sums: GradientSums,
    collateral: CollateralSlopes | None,
    day: int,
    weights: Floats,
) -> None:
    if paid := schedules.around(np.array([day]), sums.paths):
        slopes = sums.of_instalments(schedules.due)
        for account, own in paid.items():
            accounts, sizes = np.full(len(own.slots), account), own.sizes.astype(float)
            sums.add(slopes, Holdings(accounts, own.slots, sizes, accounts), weights)
            if collateral:
                counted = accounts, np.arange(len(sizes)), sizes
                collateral.add_instalments(account, own, counted, weights)
