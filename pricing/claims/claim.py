"""The interface between a kind of flow and the netting-set method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Paths, Samples, merge_observations
from xvacube.pricing.simulation.timeline import Timeline

NEVER = 1 << 30
Rung = tuple[Ints, Floats]
"""One zero-coupon bond for each claim: its maturity day and its amount."""
Rows = Callable[[Ints, int, Paths], Floats]
"""From some claims, a date's position on the timeline and a block of paths to [claim, path]."""


@dataclass(frozen=True)
class Claims(ABC):
    """A table of unit claims of one kind, each paid once. Array fields have a row a claim.

    Before its `live` day a claim is worth a ladder of zero-coupon bonds, which adds up with the
    rest of its netting set. From then on it has a value of its own on each path, which all its
    holders share. Values are in `currency`. `which` picks claims by position.
    """

    kind: ClassVar[str]
    currency: str
    pay: Ints

    @property
    @abstractmethod
    def known(self) -> Ints:
        """The day on which the amount is fixed."""

    @property
    def live(self) -> Ints:
        """The first day on which the ladder no longer serves."""
        return self.known

    @abstractmethod
    def ladder(self, economy: Economy) -> list[Rung]:
        """The bonds that are worth as much as each claim before its `live` day."""

    @abstractmethod
    def fixing_days(self, economy: Economy) -> Observations:
        """What the amounts depend on."""

    @abstractmethod
    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        """What is paid, as [claim, path]."""

    def present_values(self, economy: Economy) -> Floats:
        """Today's values, in float64."""
        discounts = economy.rates[self.currency].log_discounts
        return np.sum([size * np.exp(discounts[day]) for day, size in self.ladder(economy)], axis=0)

    def gross_values(self, economy: Economy) -> Floats:
        """The scale of each claim's rounding errors."""
        return np.abs(self.present_values(economy))

    def values(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        """The values of live claims on a node, as [claim, path]."""
        state = paths.nodes.at(f"rates:{self.currency}", day)
        worth = economy.rates[self.currency].bonds(day, self.pay[which], state)
        worth *= self.amounts(which, economy, paths.fixings)
        return worth

    def flows(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        """The payments that fall in the bucket of `day`, discounted to it, as [claim, path].

        An amount that is fixed after `day` is discounted along the path from its fixing, since
        the curve of `day` would miss that the amount and the discounting move together.
        """
        late = self.known[which] > day
        if not late.any():
            return self.values(which, day, economy, paths)
        flows = np.empty((len(which), paths.count), np.float32)
        if not late.all():
            flows[~late] = self.values(which[~late], day, economy, paths)
        which = which[late]
        known, pay, fixings = self.known[which], self.pay[which], paths.fixings
        worth = self.amounts(which, economy, fixings) * economy.deflator(
            fixings, self.currency, known
        )
        if (early := known < pay).any():
            states = fixings.at(f"rates:{self.currency}", known[early])
            worth[early] *= economy.rates[self.currency].bonds(known[early], pay[early], states)
        flows[late] = worth / economy.deflator(paths.nodes, self.currency, day)
        return flows

    def value_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        """`values` on a timeline. Override it to prepare once what all blocks of paths share."""
        return lambda which, date, paths: self.values(
            which, int(timeline.days[date]), economy, paths
        )

    def flow_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        """`flows` on a timeline, for the buckets from that of `first_pay` to that of `pay`."""
        return lambda which, date, paths: self.flows(
            which, int(timeline.days[date]), economy, paths
        )

    def observations(self, timeline: Timeline, economy: Economy) -> Observations:
        """What the rows on a timeline read off the fixings."""
        late = self.known > timeline.days[timeline.buckets(self.pay)]
        discounting = dict.fromkeys(economy.deflator_series(self.currency), self.known[late])
        discounting[f"rates:{self.currency}"] = self.known[late & (self.known < self.pay)]
        return merge_observations([self.fixing_days(economy), discounting])

    def prepared(self, economy: Economy) -> Self:
        """The table with whatever it works out once for a model, such as an exercise rule."""
        return self

    def warnings(self, economy: Economy) -> list[str]:
        """What a user should know about these claims' values under the models."""
        return []

    @property
    def first_pay(self) -> Ints:
        """For claims that pay more than once, `pay` is the last day and this the first."""
        return self.pay

    @property
    def horizon(self) -> Ints:
        """The last day of the curve that the value depends on."""
        return self.pay

    @property
    def currencies(self) -> tuple[str, ...]:
        """Those whose rates, and prices, move the claims."""
        return (self.currency,)

    @property
    def references(self) -> tuple[str, ...]:
        """The names whose default moves the claims."""
        return ()

    @property
    def equities(self) -> tuple[str, ...]:
        """The shares, priced in `currency`, that move the claims."""
        return ()

    def __len__(self) -> int:
        return len(self.pay)

    @property
    def family(self) -> tuple[Hashable, ...]:
        """Tables of one family differ only in their rows."""
        shared = (getattr(self, field.name) for field in fields(self))
        return (self.kind, *(value for value in shared if not isinstance(value, np.ndarray)))

    @classmethod
    def distinct(cls, tables: Sequence[Self]) -> tuple[Self, Ints]:
        """The distinct rows of one family's tables, by payment day, and where each row went."""
        first = tables[0]
        names = [f.name for f in fields(first) if isinstance(getattr(first, f.name), np.ndarray)]
        columns = [np.concatenate([getattr(table, name) for table in tables]) for name in names]
        kept, positions = distinct_rows(columns)
        rows: dict[str, Any] = {name: col[kept] for name, col in zip(names, columns, strict=True)}
        return replace(first, **rows), positions


@dataclass(frozen=True)
class TabulatedClaims(Claims):
    """Claims that, before they are live, are worth a function of their currency's state."""

    @abstractmethod
    def tabulate(self, which: Ints, day: int, economy: Economy, states: Floats) -> Floats:
        """Values before the `live` day, as float64 [claim, state]."""

    def ladder(self, economy: Economy) -> list[Rung]:
        return []


def distinct_rows(columns: Sequence[Ints | Floats]) -> tuple[Ints, Ints]:
    """One representative of each distinct row, in sorted order, and each row's rank among them."""
    order = np.lexsort(tuple(columns)[::-1])
    fresh = np.zeros(len(order), bool)
    fresh[:1] = True
    for column in columns:
        ordered = column[order]
        fresh[1:] |= ordered[1:] != ordered[:-1]
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.cumsum(fresh) - 1
    return order[fresh], ranks
