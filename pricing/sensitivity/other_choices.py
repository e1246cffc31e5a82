"""The part of a slope that comes from swaptions whose exercise changes on some paths.

On each path with a close call, the account is valued again after the other choice. That change,
times the density of such paths, is the slope in the boundary. The boundary moves with the gain from
exercising there.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, eye_array

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.claims.slopes import Bond, Forward, Slope
from xvacube.pricing.exercise.close_calls import close_calls
from xvacube.pricing.exercise.swaptions import Swaptions
from xvacube.pricing.revaluation.contributions import MEASURES
from xvacube.pricing.risk import collateral
from xvacube.pricing.risk.margin_calls import Account, Calls
from xvacube.pricing.risk.positions import Position
from xvacube.pricing.risk.spells import Spells
from xvacube.pricing.sensitivity.jacobian import Holdings, Placed
from xvacube.pricing.sensitivity.row_slopes import LossWeights, losses
from xvacube.pricing.sensitivity.walk import GradientWalk, RecordingWalk


@dataclass(frozen=True)
class _Holding:
    """An account's `size` of one option, whose choices matter on the `days`."""

    account: int
    family: int
    option: int
    size: float
    days: range


class OtherChoices:
    """Those of a walk's accounts. `twins` walks each holding with the other choice, and without."""

    def __init__(self, walk: GradientWalk) -> None:
        self._walk, engine = walk, walk.values.engine
        held = [(f, numbers) for f, numbers, _ in engine.families if isinstance(f, Swaptions)]
        self._families, self._holdings = [family for family, _ in held], list[_Holding]()
        first, last = walk.clock.market_days[[0, -1]]
        for number, (family, numbers) in enumerate(held):
            own = engine.positions[:, numbers].tocoo()
            for row, option, size in zip(own.row.tolist(), own.col.tolist(), own.data, strict=True):
                account, exercises = walk.accounts[row], family.exercise_days[option]
                end = min(account.last_day, family.pay[option] + account.agreement.staleness)
                lasting = len(exercises) > 1 or not family.cash[option]
                if lasting and first <= end and exercises[0] <= last:
                    days = range(exercises[0], end + 1)
                    self._holdings.append(_Holding(row, number, option, size, days))
        self._by_account = defaultdict[int, list[int]](list)
        for number, holding in enumerate(self._holdings):
            self._by_account[holding.account].append(number)
        self._changes = np.zeros((len(self._holdings), MEASURES, walk.scene.paths.count))
        self._balances: dict[int, Floats] = {}
        self.twins = self._twins() if self._holdings else None

    def _twins(self) -> RecordingWalk:
        families = [own for f in self._families for own in (replace(f, flipped=True), f)]
        firsts, accounts = np.cumsum([0, *map(len, families)]), list[Account]()
        claims = [firsts[2 * h.family + side] + h.option for h in self._holdings for side in (0, 1)]
        sizes, count = np.repeat([own.size for own in self._holdings], 2), len(claims)
        for trade in range(count):
            holding = self._holdings[trade // 2]
            own = self._walk.accounts[holding.account]
            last_day = own.last_day if own.agreement.rule == "balance" else holding.days[-1]
            accounts.append(replace(own, trades=range(trade, trade + 1), last_day=last_day))
        patterns = csr_array((sizes, (range(count), claims)), (count, firsts[-1]))
        engine = self._walk.values.engine
        currencies = np.repeat(engine.collateral[[own.account for own in self._holdings]], 2)
        foreign = {currency: currencies == currency for currency in engine.foreign_collateral}
        portfolio = Portfolio(tuple(families), eye_array(count, format="csr"), patterns, foreign)
        return RecordingWalk(
            replace(self._walk.scene, portfolio=portfolio), accounts, self._walk.clock
        )

    def add(self, row: int, spells: Spells, position: Position, weights: LossWeights) -> None:
        """Add what the other choices change of an account's figures on the stretch."""
        walk, twins, terms = self._walk, self.twins, self._walk.accounts[row].agreement
        running = [
            number
            for number in self._by_account[row]
            if twins
            and self._holdings[number].days.start <= walk.stretch[-1]
            and twins.accounts[2 * number].last_day >= spells.days[0]
        ]
        if not (twins and running):
            return
        rows, calls, held = walk.rows(spells), walk.calls(row), position.collateral
        basis = walk.margin_basis(row, spells) if terms.margined else held
        actual = losses((position.value, held), rows, weights)
        for number in running:
            value, same = (twins.closed_out(2 * number + side, spells)[0] for side in (0, 1))
            value -= same
            value += position.value
            if calls:
                change = self._balance_changes(number, calls)[calls.met(terms, spells.market)]
                held = walk.collateral(row, spells, basis + change)
            elif terms.margined:
                other, same = (twins.call_amounts(2 * number + side, spells) for side in (0, 1))
                other -= same
                held = walk.collateral(row, spells, np.add(other, basis, out=other))
            self._changes[number] += losses((value, held), rows, weights) - actual

    def _balance_changes(self, number: int, calls: Calls) -> Floats:
        """Of the `balances` of its account's calls, after one holding's other choices."""
        assert self.twins
        account = self._walk.accounts[self._holdings[number].account]
        other, same = (self.twins.calls(2 * number + side) for side in (0, 1))
        assert other
        assert same
        thresholds = self._walk.market.thresholds(account, calls.days[1:])
        values = calls.values[1:] + (other.values - same.values)[1:]
        targets = collateral.required(account.agreement, values, thresholds)
        balance = self._balances.setdefault(number, calls.balances[0].astype(np.float64))
        before = balance.astype(np.float32)
        history = collateral.follow_calls(account.agreement, balance, targets, calls.growth[1:])
        return np.asarray(np.vstack([before, history]) - calls.balances)

    def finish(self) -> None:
        """Add the slopes that follow from those changes."""
        sums = self._walk.sums
        economy, paths = sums.economy, sums.paths
        for family_number, family in enumerate(self._families):
            numbers = [n for n, own in enumerate(self._holdings) if own.family == family_number]
            options = np.array([self._holdings[n].option for n in numbers], np.int64)
            for number, replica in zip(numbers, family.replicas(options, economy), strict=True):
                calls = close_calls(replica.policy, economy, family.currency, paths)
                changes = calls.weights * self._changes[number]
                parts, rows, weights = [], [], list[Floats]()
                for exercise in np.unique(calls.exercise[changes.any(axis=0)]).tolist():
                    day = int(replica.days[exercise])
                    for slope in replica.slopes(replica.gain_at_boundary(exercise), len(weights)):
                        parts.append(_as_seen_on(day, slope))
                        rows.append(slope.rows)
                    weights.append(changes * (calls.exercise == exercise))
                if parts:
                    constant = np.vstack(rows) * np.ones(paths.count)
                    slots: Ints = np.arange(len(weights))
                    accounts = np.full(len(slots), self._holdings[number].account)
                    held = Holdings(slots, slots, np.ones(len(slots)), accounts)
                    found = sums.of_parts(parts, constant, len(slots))
                    sums.add(found, held, np.array(weights, np.float32))


def _as_seen_on(day: int, slope: Slope) -> Placed:
    """With its bonds priced in the cash of that day. A gain of nothing has no other numeraire."""
    days = np.full(len(slope.slots), day)
    inputs = [
        Forward(own.currency, days, own.maturities, days) if isinstance(own, Bond) else own
        for own in slope.inputs
    ]
    return Placed(slope.slots, day, inputs)
