"""What a minimum transfer or rounding adds to a slope, beyond a balance that follows its call.

A move of the market changes the gap between call and balance, by shifting a transfer on a few
paths. A small bump finds too few of them. So from each of some days on, the value is shifted by a
quarter of the minimum, and the desk's calls are made again. What that does to the losses, per
unit of the shift, is the slope in the value's move around that day.
"""

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.revaluation.contributions import MEASURES
from xvacube.pricing.risk import collateral
from xvacube.pricing.risk.agreement import Agreement
from xvacube.pricing.risk.margin_calls import Calls
from xvacube.pricing.risk.positions import Position
from xvacube.pricing.risk.spells import Spells
from xvacube.pricing.sensitivity.row_slopes import LossWeights, losses
from xvacube.pricing.sensitivity.shift_plan import ShiftPlan
from xvacube.pricing.sensitivity.walk import GradientWalk
from xvacube.pricing.simulation.brownian import random_stream

_SHARE_OF_MINIMUM, _SHARE_OF_SPREAD = 0.25, 0.1
"""The shift is the smaller of these, of the minimum and of the value's deviation over its life."""


def least_transfer(terms: Agreement) -> float:
    """The step in which a carried balance moves: the larger minimum, or the rounding. Else 0."""
    carried = terms.margined and terms.rule == "balance"
    return max(terms.counterparty.mta, terms.bank.mta, terms.rounding) if carried else 0.0


class ShiftedCalls:
    """Those of one account of a walk."""

    def __init__(self, walk: GradientWalk, row: int, weights: LossWeights) -> None:
        self._walk, self._row, self._weights = walk, row, weights
        self._terms, paths = walk.accounts[row].agreement, walk.scene.paths.count
        days = walk.clock.market_days
        last = int(days[days <= walk.accounts[row].last_day][-1])
        stream = random_stream(0, "shifted calls")
        self._plan = ShiftPlan.of(self._terms, last, self._payments(), stream.random(paths))
        self._shifts = (self._size(last) * stream.choice([-1, 1], paths)).astype(np.float32)
        self._balances: dict[int, Floats] = {}
        self._gaps = np.zeros((len(self._plan.starts), paths), np.float32)
        self._changes = np.zeros((len(self._plan.starts), MEASURES, paths))
        self._planned: list[Calls] = []

    def _payments(self) -> Ints:
        """The last days on which the account's payments count, the largest first."""
        engine = self._walk.values.engine
        held, portfolio = engine.positions[[self._row]], engine.portfolio
        days = engine.timeline.last_exposed(portfolio.by_claim(lambda family: family.pay))
        amounts = np.abs(held.data * portfolio.unit_values(engine.economy)[held.indices])
        by_day = np.bincount(days[held.indices], amounts)
        return np.argsort(-by_day, kind="stable")[: np.count_nonzero(by_day)]

    def _size(self, last: int) -> float:
        stored, terms = self._walk.values.stored, self._terms
        days = stored.days[stored.days <= last]
        variances = stored.accounts[self._row][: len(days)].var(axis=1, dtype=float)
        spread = np.sqrt(np.average(variances, weights=np.diff(days, prepend=-1)))
        size = _SHARE_OF_MINIMUM * least_transfer(terms)
        return float(min(size, _SHARE_OF_SPREAD * spread or size))

    def add(self, spells: Spells, position: Position, calls: Calls) -> None:
        """Add what each shift changes of the account's figures on the stretch."""
        walk, terms, rows = self._walk, self._terms, self._walk.rows(spells)
        self._planned.append(calls.at(1 + np.flatnonzero(np.isin(calls.days[1:], self._plan.days))))
        actual = losses((position.value, position.collateral), rows, self._weights)
        basis, met = walk.margin_basis(self._row, spells), calls.met(terms, spells.market)
        opening = terms.given_balance_stands(spells.market)
        for number in np.flatnonzero(self._plan.starts.min(axis=1) <= calls.days[-1]).tolist():
            wider = self._wider_gaps(number, calls)[met]
            wider[opening] = 0.0
            held = walk.collateral(self._row, spells, np.subtract(basis, wider, out=wider))
            self._changes[number] += losses((position.value, held), rows, self._weights) - actual

    def _wider_gaps(self, number: int, calls: Calls) -> Floats:
        """[call, path]: by how much one shift widens the gap that each call leaves."""
        own, terms = calls.at(slice(1, None)), self._terms
        thresholds = self._walk.market.thresholds(self._walk.accounts[self._row], own.days)
        shifts = self._shifts * (own.days[:, None] >= self._plan.starts[number])
        targets = collateral.required(terms, own.values + shifts, thresholds)
        if number not in self._balances:
            met_today = number == 0 and terms.balance is None
            self._balances[number] = (targets if met_today else calls.balances)[0].astype(float)
        history = collateral.follow_calls(terms, self._balances[number], targets, own.growth)
        gaps = np.vstack([self._gaps[number], (targets - own.targets) - (history - own.balances)])
        self._gaps[number] = gaps[-1]
        return gaps

    def finish(self) -> None:
        """Take the slopes back. Each is in a move of the value, less the balance's return."""
        walk, row, plan, days = self._walk, self._row, self._plan, self._plan.days
        calls = Calls.joined(self._planned)
        by_move = self._changes[plan.shifts] * (plan.counts / self._shifts)[:, None]
        by_move = by_move.astype(np.float32)
        growth = walk.market.growth(self._terms, days[:-1], days[1:])[:, None]
        by_value, by_return = by_move.copy(), -by_move[1:] * calls.balances[:-1, None] * growth
        by_value[:-1] -= by_move[1:] * np.where(calls.targets[:-1, None] != 0.0, growth, 1.0)
        by_cash = -by_value * calls.values[:, None]
        by_cash[1:] -= by_return
        by_cash[:-1] += by_return
        walk.add_values(row, days, by_value)
        walk.add_cash(row, days, by_cash)
        walk.add_growth(row, (days[:-1], days[1:]), by_return)
