"""Values on market days, payments by day (compare Andersen, Pykhtin and Sokol 2017).

Exposure is smooth in the market, but jumps on each payment day, and again a margin period later.
So the market is looked at on some days only, while every day keeps its own unpaid claims. On a
day between two market days, those claims are valued on both, and the two exposures are
interpolated. Days between which nothing is paid or called form a spell, and share those values.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.revaluation.kernels import first_from
from xvacube.pricing.simulation.timeline import Timeline

_LONGEST_STRETCH = 125
"""In days, where every day counts."""
_OVERRUN = 8
"""A stretch may have so many times its usual steps, in order to hold one bucket whole."""
PERIOD_DATES = 32
"""The grid's dates fall in periods of so many. No figure of one period depends on another."""


@dataclass(frozen=True)
class Clock:
    """The days on which a default may fall: every day if `by_day`, and else the grid's alone.

    `market_days` are those of the `grid` as far as they are needed, and perhaps more between them.
    """

    grid: Timeline
    market_days: Ints
    by_day: bool

    def within(self, dates: range) -> Self:
        """The clock of only the buckets that end on some of the grid's dates."""
        first, last = self.grid.days[[max(dates.start - 1, 0), dates.stop - 1]]
        days = self.market_days
        return replace(self, market_days=days[(first <= days) & (days <= last)])

    def stretches(self, most: int) -> Iterator[Ints]:
        """Today alone, then runs of about `most` steps, each from the last one's final day."""
        days, first = self.market_days, 0
        ends = np.union1d(np.flatnonzero(np.isin(days, self.grid.days)), len(days) - 1)
        if days[0] == 0:
            yield days[:1]
        while first < len(days) - 1:
            last = first + most
            if self.by_day:
                last = min(last, days.searchsorted(days[first] + _LONGEST_STRETCH, "right") - 1)
            nearest, furthest = ends.searchsorted([first, last], "right")
            last = min(ends[max(nearest, furthest - 1)], first + _OVERRUN * max(most, 1))
            yield days[first : last + 1]
            first = last

    def first_counted(self, stretch: Ints) -> int:
        """A stretch's first day on which a default may fall. It starts on the last one's end."""
        if len(stretch) == 1:
            return 0
        return int(stretch[0] + 1 if self.by_day else stretch[1])

    def buckets(self, last_day: int) -> int:
        """How many of the grid's dates end a bucket in which a default up to `last_day` counts."""
        days = self.grid.days
        if self.by_day:
            return int(days.searchsorted(last_day)) + 1
        return int(days.searchsorted(last_day, "right"))

    @property
    def bucket_days(self) -> Ints:
        """How many days count in the bucket that ends on each date."""
        days = self.grid.days
        return np.diff(days, prepend=-1) if self.by_day else np.ones_like(days)


class Spells(NamedTuple):
    """Some `days` of one netting set, and the rows of positions that stand for them.

    A day's figure is that of its `early` row, moved by `lateness` towards that of its `late` row.
    A row holds the claims unpaid `as_of` a day, valued on its `market` day, which is at `places`
    in the stretch. Its `weight` is its part in the mean over the days of its `bucket`, which is
    the position of a date of the grid. The `closing` rows are the positions on those dates.
    """

    days: Ints
    early: Ints
    late: Ints
    lateness: Floats
    market: Ints
    places: Ints
    as_of: Ints
    bucket: Ints
    weight: Floats
    closing: Ints

    @classmethod
    def of(cls, clock: Clock, stretch: Ints, changes: Ints, last_day: int) -> Self:
        """Those of a stretch up to `last_day`. A spell ends on each of `changes`.

        The rows are ordered so that each is near the one before: away from its market day.
        """
        return cls(*_spells(stretch, changes, last_day, clock.grid.days, clock.by_day))

    def rows_of(self, finer: "Spells") -> Ints:
        """The row here for each row of spells that split these, or -1 after the last day."""
        at = np.minimum(self.days.searchsorted(finer.as_of), len(self.days) - 1)
        rows = np.where(finer.market < finer.as_of, self.early[at], self.late[at])
        return np.where(finer.as_of <= self.days[-1], rows, -1)


@compiled
def _spells(
    stretch: Ints, changes: Ints, last_day: int, grid: Ints, by_day: bool
) -> tuple[Ints, Ints, Ints, Floats, Ints, Ints, Ints, Ints, Floats, Ints]:
    origin = stretch[0]
    most = stretch[-1] - origin + 1 if by_day else len(stretch)
    ends = np.zeros(stretch[-1] - origin + 1, np.bool_)
    for day in changes:
        if origin <= day <= stretch[-1]:
            ends[day - origin] = True
    days, early, late = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    by_row, closing = np.empty((4, 2 * most), np.int64), np.empty(len(stretch), np.int64)
    market, places, as_of, buckets = by_row[0], by_row[1], by_row[2], by_row[3]
    lateness, weight = np.empty(most), np.zeros(2 * most)
    count = rows = closed = 0
    for step in range(min(1, len(stretch) - 1), len(stretch)):
        before, after = stretch[max(step - 1, 0)], stretch[step]
        first, last = before + 1 if by_day and step else after, min(after, last_day)
        if first > last:
            break
        bucket = first_from(grid, after)
        share = 1.0 / (grid[bucket] - grid[bucket - 1]) if by_day and bucket else 1.0
        ends[last - origin], spells, spell = True, 0, 0
        for day in range(first, last + 1):
            spells += ends[day - origin]
        alone = last == after and (first == last or ends[last - 1 - origin])  # needs no early row
        stop = rows + 2 * spells - alone
        for day in range(first, last + 1):
            part, second = 1.0 - (after - day) / max(after - before, 1), stop - 1 - spell
            own = second if alone and day == after else rows + spell
            days[count], early[count], late[count], lateness[count] = day, own, second, part
            market[own], places[own], as_of[own], buckets[own] = before, step - 1, day, bucket
            market[second], places[second], as_of[second], buckets[second] = (
                after,
                step,
                day,
                bucket,
            )
            weight[own] += (1.0 - part) * share
            weight[second] += part * share
            spell, count = spell + ends[day - origin], count + 1
        if last == grid[bucket]:
            closing[closed], closed = late[count - 1], closed + 1
        rows = stop
    return (
        days[:count],
        early[:count],
        late[:count],
        lateness[:count],
        market[:rows],
        places[:rows],
        as_of[:rows],
        buckets[:rows],
        weight[:rows],
        closing[:closed],
    )
