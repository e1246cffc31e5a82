"""Simulated series on the days that they are needed.

A series is named like a factor: `rates:EUR` is the state of that currency's short-rate model and
`discount:EUR` its discount factor along the path. `real:USD-CPI` and `discount:USD-CPI` are the
same for a price index's real rates.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from xvacube.pricing.arrays import Floats, Ints

Observations = dict[str, Ints]
"""The days, ascending, on which each series is needed."""


def merge_observations(parts: Iterable[Mapping[str, Ints]]) -> Observations:
    """All the days that any part needs, without the series that none does."""
    found: dict[str, list[Ints]] = {}
    for part in parts:
        for series, days in part.items():
            if len(days):
                found.setdefault(series, []).append(days)
    return {series: np.unique(np.concatenate(found[series])) for series in sorted(found)}


@dataclass(frozen=True)
class Samples:
    """For each series, float32 values [day, path] on its `days`."""

    days: Mapping[str, Ints]
    values: Mapping[str, Floats]

    def located(self, series: str, days: Ints | int) -> tuple[Floats, Ints]:
        """A series' values, and where some days are in them. Only those rows may be read."""
        stored = self.days[series]
        rows = stored.searchsorted(days)
        if np.count_nonzero(stored.take(rows, mode="clip") != days):
            raise KeyError(f"{series} was not simulated on every day that is needed")
        return self.values[series], np.asarray(rows)

    def at(self, series: str, days: Ints | int) -> Floats:
        """A view [path] for one day, or a copy [day, path] for several."""
        values, rows = self.located(series, days)
        return np.asarray(values[rows if rows.ndim else int(rows)])


@dataclass(frozen=True)
class Outlook:
    """A name seen from one day.

    `survival` [later day, path] is zero on the paths where it has gone. `failing` [path] is 1
    where it defaults at that very moment, with its protection still to be paid.
    """

    survival: Floats
    failing: Floats | float = 0.0


class ReferenceView(Protocol):
    """The credit names on some paths."""

    def outlook(self, name: str, day: int, later: Ints) -> Outlook:
        """A reference on a node, with its survival to that day and later ones."""

    def party(self, name: str | None, day: int) -> tuple[Floats, Floats]:
        """A party's CIR state, or zero, and its integrated hazard."""


@dataclass(frozen=True)
class JoinedReferences:
    """The `ReferenceView` of several blocks of paths, side by side."""

    blocks: Sequence[ReferenceView]

    def outlook(self, name: str, day: int, later: Ints) -> Outlook:
        parts = [block.outlook(name, day, later) for block in self.blocks]
        failing = [np.broadcast_to(part.failing, part.survival.shape[1]) for part in parts]
        return Outlook(np.hstack([part.survival for part in parts]), np.concatenate(failing))

    def party(self, name: str | None, day: int) -> tuple[Floats, Floats]:
        states, integrals = zip(*(block.party(name, day) for block in self.blocks), strict=True)
        return np.concatenate(states), np.concatenate(integrals)


@dataclass(frozen=True)
class Paths:
    """Some blocks of paths: the market on the grid's nodes, and on the days that flows fix."""

    count: int
    nodes: Samples
    fixings: Samples
    references: ReferenceView
