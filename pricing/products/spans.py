"""Periods of many trades that each pay one amount, built once for each distinct set of dates."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import Claims, distinct_rows
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products.fixings import lack_of_fixings
from xvacube.pricing.products.product import Fault, Trades


@dataclass(frozen=True)
class Spans:
    """The distinct unpaid periods from `start` to `end`, each paid on `pay`.

    The trade at `holders[i]` among the `trades` has `sizes[i]` of period `held[i]`.
    """

    trades: Trades
    holders: Ints
    held: Ints
    sizes: Floats
    start: Ints
    end: Ints
    pay: Ints

    @classmethod
    def of(
        cls, trades: Trades, holders: Ints, sizes: Floats, days: tuple[Ints, Ints, Ints]
    ) -> Self:
        """From each period's trade, each trade's size, and the periods' three days."""
        unpaid = days[2] > 0
        starts, ends, pays, holders = (own[unpaid] for own in (*days, holders))
        kept, held = distinct_rows([starts, ends, pays])
        return cls(trades, holders, held, sizes[holders], starts[kept], ends[kept], pays[kept])

    def leg(self, claims: Claims, periods: Ints, amounts: Floats) -> Leg:
        """In which each of some `periods` pays an amount of the matching claim."""
        positions = self.trades.positions[self.holders]
        return Leg(positions, self.held, self.sizes, claims, periods, amounts)

    def refuse(self, periods: Ints | Flags, column: str, cause: str, remedy: str) -> None:
        """Report the trades that have any of some periods."""
        valid = np.ones(len(self.trades), bool)
        valid[self.holders[np.isin(self.held, np.arange(len(self.pay))[periods])]] = False
        self.trades.require(valid, column, cause, remedy)

    def report_missing(self, column: str, periods: Ints, days: Ints, name: str) -> None:
        """Name, for each trade, the fixings that its periods lack. Each day has its period."""
        lacking: dict[int, list[int]] = {}
        for at in np.flatnonzero(np.isin(self.held, periods)).tolist():
            own = days[periods == self.held[at]]
            lacking.setdefault(int(self.holders[at]), []).extend((own.min(), own.max()))
        trades = self.trades
        for holder, ends in lacking.items():
            cause = lack_of_fixings(name, *(str(trades.date_of(d)) for d in (min(ends), max(ends))))
            position = int(trades.positions[holder])
            trades.faults.append(Fault(position, column, cause, "add it to fixings.csv"))


def counted_off(counts: Ints) -> tuple[Ints, Ints]:
    """For so many items of each owner: each item's owner, and its number there from 0."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
