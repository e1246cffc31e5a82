"""The interface between a kind of flow and the netting-set method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.slopes import Input, Slope, SlopeRows
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Paths
from xvacube.pricing.simulation.timeline import Timeline

NEVER = 1 << 30
Rows = Callable[[Ints, int, Paths], Floats]
"""From some claims, a date's position on the timeline and a block of paths to [claim, path]."""


class Rung(NamedTuple):
    """One zero-coupon bond a claim. Its log amount is a constant plus `bases`, as seen today."""

    maturities: Ints
    amounts: Floats
    bases: tuple[Input, ...] = ()


@dataclass(frozen=True)
class Instalments:
    """The payments that some claims make in a span of days, each valued on the same market day.

    Payment i belongs to `claims[i]`, counts in its value up to day `last[i]`, and is worth
    `sizes[i]` times row `slots[i]` of `rows`, which gives [row, path] on a block of paths.
    `slopes` gives those of the same rows.
    A payment that is due before the market day goes on moving, as if it were paid late. So its
    discounted value is a martingale, and it still offsets the payments that it hedged.
    """

    claims: Ints
    last: Ints
    sizes: Floats
    slots: Ints
    rows: Callable[[Paths], Floats]
    slopes: Callable[[Paths], list[Slope]]


Schedule = Callable[[int, range], list[Instalments]]
"""From a market day, and the span in which their `last` days lie, to the instalments."""


@dataclass(frozen=True)
class Claims(ABC):
    """A table of unit claims of one kind. Array fields have a row a claim.

    Before its `live` day a claim is worth a ladder of zero-coupon bonds, which adds up with the
    rest of its netting set. From then on it has a value of its own on each path, which all its
    holders share. Unless a kind says otherwise, it is live from today. Values are in `currency`.
    `which` picks claims by position.
    """

    kind: ClassVar[str]
    longest_step: ClassVar[int] = 0
    """If not 0, the most days between two looks at the market that its holders' exposure allows."""
    currency: str
    pay: Ints

    @abstractmethod
    def present_values(self, economy: Economy) -> Floats:
        """Today's values, in float64."""

    @abstractmethod
    def value_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        """The values of live claims among those `held`. Prepares what all blocks of paths share."""

    @abstractmethod
    def value_slopes(self, held: Ints, economy: Economy, paid: bool) -> SlopeRows:
        """The slopes of those values, under Gaussian rates. `paid` is as in `Timeline`."""

    @abstractmethod
    def flow_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        """Each bucket's payments, discounted to it, from that of `first_pay` to that of `pay`."""

    def paid_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        """As `flow_rows` for one-day buckets, with what each path pays and never its mean."""
        return self.flow_rows(held, economy, timeline)

    @abstractmethod
    def schedule(self, held: Ints, economy: Economy, paid: bool) -> Schedule:
        """The instalments of the claims `held`. `paid` is as in `Timeline`."""

    def paid_schedule(self, held: Ints, economy: Economy, paid: bool) -> Schedule:
        """As `schedule` for the span of the market day alone, with what each path pays."""
        return self.schedule(held, economy, paid)

    @abstractmethod
    def observations(self, timeline: Timeline, economy: Economy) -> Observations:
        """What the rows on a timeline read off the fixings."""

    @property
    def known(self) -> Ints:
        """The day by which what is paid is fixed."""
        return self.pay

    @property
    def live(self) -> Ints:
        """The first day on which the ladder no longer serves."""
        return np.zeros_like(self.pay)

    @property
    def fixing_deltas(self) -> Floats:
        """Roughly, each amount's slope in a term rate that fixes it on the `known` day."""
        return np.zeros(len(self))

    def ladder(self, economy: Economy) -> list[Rung]:
        """The bonds that are worth as much as each claim before its `live` day."""
        return []

    def gross_values(self, economy: Economy) -> Floats:
        """The scale of each claim's rounding errors."""
        return np.abs(self.present_values(economy))

    def prepared(self, economy: Economy) -> Self:
        """The table with whatever it works out once for a model, such as an exercise rule."""
        return self

    def follows_drift(self, economy: Economy) -> bool:
        """Whether its values hold on the paths of a real-world economy."""
        return True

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

    @property
    def other_factors(self) -> tuple[str, ...]:
        """The factors of price indices and commodities, in `currency`, that move the claims."""
        return ()

    @property
    def carried_prices(self) -> tuple[str, ...]:
        """The price factors that must grow at the path's own rates for the values to hold."""
        return ()

    def __len__(self) -> int:
        return len(self.pay)

    @property
    def family(self) -> tuple[Hashable, ...]:
        """Tables of one family differ only in their rows."""
        shared = (getattr(self, field.name) for field in fields(self))
        return (self.kind, *(value for value in shared if not isinstance(value, np.ndarray)))

    def only(self, rows: Ints) -> Self:
        """A table of some of the rows."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        kept: dict[str, Any] = {n: c[rows] for n, c in columns.items() if isinstance(c, np.ndarray)}
        return replace(self, **kept)

    @classmethod
    def distinct(cls, tables: Sequence[Self]) -> tuple[Self, Ints]:
        """The distinct rows of one family's tables, by payment day, and where each row went."""
        first = tables[0]
        names = [f.name for f in fields(first) if isinstance(getattr(first, f.name), np.ndarray)]
        columns = [np.concatenate([getattr(table, name) for table in tables]) for name in names]
        kept, positions = distinct_rows([own for each in columns for own in np.atleast_2d(each.T)])
        rows: dict[str, Any] = {name: col[kept] for name, col in zip(names, columns, strict=True)}
        return replace(first, **rows), positions


@dataclass(frozen=True)
class TabulatedClaims(Claims):
    """Claims that, before they are live, are worth a function of their currency's state."""

    @abstractmethod
    def tabulate(self, which: Ints, day: int, economy: Economy, states: Floats) -> Floats:
        """Values before the `live` day, as float64 [claim, state]."""

    @abstractmethod
    def tabulate_slopes(
        self, which: Ints, day: int, economy: Economy, states: Floats
    ) -> list[Slope]:
        """Their slopes, under Gaussian rates."""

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
