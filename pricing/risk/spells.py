"""Values on market days, payments by day (compare Andersen, Pykhtin and Sokol 2017).

Exposure is smooth in the market, but jumps on each payment day, and again a margin period later.
So the market is looked at on some days only, while every day keeps its own unpaid claims. On a
day between two market days, those claims are valued on both, and the two exposures are
interpolated. Days between which nothing is paid or called form a spell, and share those values.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.simulation.timeline import Timeline

_LONGEST_STRETCH = 250
"""In days, where every day counts."""


@dataclass(frozen=True)
class Clock:
    """The days on which a default may fall: every day if `by_day`, and else the grid's alone.

    `market_days` are those of the `grid` as far as they are needed, and perhaps more between them.
    """

    grid: Timeline
    market_days: Ints
    by_day: bool

    def stretches(self, most: int) -> Iterator[Ints]:
        """Today alone, then runs of at most `most` steps, each from the last one's final day."""
        days, first = self.market_days, 0
        yield days[:1]
        while first < len(days) - 1:
            last = first + most
            if self.by_day:
                last = min(
                    last, int(days.searchsorted(days[first] + _LONGEST_STRETCH, "right")) - 1
                )
            last = min(max(last, first + 1), len(days) - 1)
            yield days[first : last + 1]
            first = last

    def counted_days(self, stretch: Ints) -> Ints:
        """A stretch's days on which a default may fall. Its first belongs to the one before."""
        if len(stretch) == 1:
            return stretch
        return np.arange(stretch[0] + 1, stretch[-1] + 1) if self.by_day else stretch[1:]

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


@dataclass(frozen=True)
class Spells:
    """Some `days` of one netting set, and the rows of positions that stand for them.

    A day's figure is that of its `early` row, moved by `lateness` towards that of its `late` row.
    A row holds the claims unpaid `as_of` a day, valued on its `market` day. Its `weight` is its
    part in the mean over the days of its `bucket`, which is the position of a date of the grid.
    The `closing` rows are the positions on those dates themselves.
    """

    days: Ints
    early: Ints
    late: Ints
    lateness: Floats
    market: Ints
    as_of: Ints
    bucket: Ints
    weight: Floats
    closing: Ints

    @classmethod
    def of(cls, clock: Clock, stretch: Ints, changes: Ints, last_day: int) -> Self:
        """Those of a stretch up to `last_day`. A spell ends on each of `changes`.

        The rows are ordered so that each is near the one before: away from its market day.
        """
        days = clock.counted_days(stretch)
        days = days[days <= last_day]
        following = stretch.searchsorted(days)
        after, before = stretch[following], stretch[np.maximum(following - 1, 0)]
        lateness = 1.0 - (after - days) / np.maximum(after - before, 1)
        ends = (days == after) | np.isin(days, changes, kind="table")
        ends[-1] = True
        spell = np.cumsum(ends) - ends
        bucket = clock.grid.days.searchsorted(days[ends])
        shares = 1.0 / clock.bucket_days[bucket]
        first_weights = np.bincount(spell, 1.0 - lateness) * shares
        firsts, seconds = np.flatnonzero(first_weights), np.arange(len(bucket))[::-1]
        rows = np.append(firsts, seconds)
        late = len(rows) - 1 - spell
        return cls(
            days,
            np.where(first_weights[spell] > 0.0, firsts.searchsorted(spell), late),
            late,
            lateness,
            np.append(before[ends][firsts], after[ends][seconds]),
            days[ends][rows],
            bucket[rows],
            np.append(first_weights[firsts], (np.bincount(spell, lateness) * shares)[seconds]),
            late[days == clock.grid.days[bucket[spell]]],
        )

    def on_days(self, by_row: Floats, picked: Ints | slice = slice(None)) -> Floats:
        """A figure of each row, [row, ...], as that of all the days or of some of them."""
        early, late = by_row[self.early[picked]], by_row[self.late[picked]]
        return early + (late - early) * self.lateness[picked].reshape(-1, *[1] * (late.ndim - 1))

    def rows_of(self, finer: "Spells") -> Ints:
        """The row here for each row of spells that split these, or -1 after the last day."""
        at = np.minimum(self.days.searchsorted(finer.as_of), len(self.days) - 1)
        rows = np.where(finer.market < finer.as_of, self.early[at], self.late[at])
        return np.where(finer.as_of <= self.days[-1], rows, -1)
