"""A slow pricer: every flow of every trade, on every date of given paths."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import QuantLib as ql

from tests.oracles import instruments
from tests.oracles.hull_white import HullWhite


@dataclass(frozen=True)
class Flow:
    """Pays `amount + floating * (growth - 1)`: growth is the index's over start to pay."""

    pay: int
    amount: float
    floating: float = 0.0
    fixing: int = 0
    start: int = 0
    basis: float = 1.0  # today's growth on the projection curve over that on the discount curve


def flows(trade, discount, projection, fixings):
    """The flows after today; `fixings` is {ISO date: rate}."""
    today, sign = discount.today, instruments.sign(trade)
    if trade["type"] == "bond":
        fixed, floating = instruments.bond(trade).cashflows(), []
    else:
        _, swap = instruments.swap(trade, projection)
        fixed, floating = swap.fixedLeg(), map(ql.as_floating_rate_coupon, swap.floatingLeg())
    found = [Flow(f.date() - today, sign * f.amount()) for f in fixed if f.date() > today]
    for coupon in (c for c in floating if c.date() > today):
        start, pay = coupon.accrualStartDate() - today, coupon.date() - today
        notional, fixed_on = -sign * coupon.nominal(), coupon.fixingDate()
        accrued = notional * coupon.accrualPeriod()
        if fixed_on < today or (fixed_on == today and fixed_on.ISO() in fixings):
            found.append(Flow(pay, accrued * (fixings[fixed_on.ISO()] + coupon.spread())))
        else:
            basis = projection(start) / projection(pay) * discount(pay) / discount(start)
            found.append(
                Flow(pay, accrued * coupon.spread(), notional, fixed_on - today, start, basis)
            )
    return found


def called(value, theirs, ours):
    """Collateral held by the bank against `value`; the thresholds include the MTA."""
    return np.maximum(value - theirs, 0) + np.minimum(value + ours, 0)


@dataclass(frozen=True)
class Paths:
    """`state` and `discount` map a day to its paths. Results have shape (day, path)."""

    model: HullWhite
    days: list[int]
    state: Mapping[int, np.ndarray]
    discount: Mapping[int, np.ndarray]
    paid: bool

    def value(self, flows):
        return np.array([self._value(flows, day) for day in self.days])

    def cashflow(self, flows):
        cube = np.zeros((len(self.days), len(self.state[0])))
        for flow in flows:
            bucket = max(k for k, day in enumerate(self.days) if self._is_owed(flow, day))
            day = self.days[bucket]
            known = max(day, flow.fixing)
            cube[bucket] += self._price(flow, known) * self.discount[known] / self.discount[day]
        return cube

    def collateral(self, flows, theirs, ours, margin_period):
        rows = []
        for day in self.days:
            call = max(day - margin_period, 0)
            growth = self.discount[call] / self.discount[day]
            rows.append(called(self._value(flows, call), theirs, ours) * growth)
        return np.array(rows)

    def _is_owed(self, flow, day):
        return flow.pay > day if self.paid else flow.pay >= day

    def _value(self, flows, day):
        prices = (self._price(flow, day) for flow in flows if self._is_owed(flow, day))
        return sum(prices, np.zeros_like(self.state[0]))

    def _price(self, flow, day):
        amount = flow.amount
        if flow.floating:
            seen = min(day, flow.fixing)
            start, end = (
                self.model.bond(seen, d, self.state[seen]) for d in (flow.start, flow.pay)
            )
            amount = amount + flow.floating * (flow.basis * start / end - 1)
        return amount * self.model.bond(day, flow.pay, self.state[day])
