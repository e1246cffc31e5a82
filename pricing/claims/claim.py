"""The interface between a kind of flow and the netting-set method."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.economy import Economy
from xvacube.pricing.paths import Observations, Paths, Samples, merge_observations

NEVER = 1 << 30
Rung = tuple[Ints, Floats]
"""One zero-coupon bond for each claim: its maturity day and its amount."""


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
    def fixing_days(self) -> Observations:
        """What the amounts depend on."""

    @abstractmethod
    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        """What is paid, as [claim, path]."""

    def present_values(self, economy: Economy) -> Floats:
        """Today's values, in float64."""
        discounts = economy.rates[self.currency].log_discounts
        return np.sum([size * np.exp(discounts[day]) for day, size in self.ladder(economy)], axis=0)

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
        known, fixings = self.known[which], paths.fixings
        states = fixings.at(f"rates:{self.currency}", known)
        worth = economy.rates[self.currency].bonds(known, self.pay[which], states)
        worth *= self.amounts(which, economy, fixings)
        worth *= fixings.at(economy.numeraire, known)
        flows[late] = worth / paths.nodes.at(economy.numeraire, day)
        return flows

    def observations(self, bucket_days: Ints, economy: Economy) -> Observations:
        """What `values` and `flows` read off the fixings, given each claim's bucket."""
        late = self.known[self.known > bucket_days]
        discounting = {f"rates:{self.currency}": late, economy.numeraire: late}
        return merge_observations([self.fixing_days(), discounting])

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
