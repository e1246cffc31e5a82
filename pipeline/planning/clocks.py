"""The days on which each netting set looks at the market, which its agreement decides."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from xvacube.pipeline.planning.netting_set import NettingSet
from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.pricing.models.short_rate import LONGEST_DELAY
from xvacube.pricing.risk.spells import Clock
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.timeline import Timeline

_LONGEST_SHORT_PERIOD = 17
"""The default grid's daily start covers two margin periods of so many days."""
_STEEPEST_DELAY = 2.0
"""In years: the most that a late payment's logarithm may move with a model's state."""


@dataclass(frozen=True)
class Clocks:
    """The clocks of a job, by the day up to which every day is a market day.

    Set s is measured on clock `own[s]`. Its counterparty's sets are added up on clock `joint[s]`,
    the finest of theirs, or not at all if it has no other set.
    """

    by_key: dict[int, Clock]
    own: list[int]
    joint: list[int | None]

    def of(self, s: int) -> Clock:
        return self.by_key[self.own[s]]

    def alike(self, dates: range) -> dict[int, int]:
        """For each key, one that stands for all clocks with its market days on some grid dates."""
        days = {key: own.within(dates).market_days.tobytes() for key, own in self.by_key.items()}
        keys = {own: key for key, own in days.items()}
        return {key: keys[own] for key, own in days.items()}

    def keys_of(self, s: int) -> set[int]:
        return {key for key in (self.own[s], self.joint[s]) if key is not None}


def plan_clocks(
    sets: Sequence[NettingSet], grid: Timeline, economy: Economy, *, by_day: bool
) -> Clocks:
    """A set's own market days never depend on the other sets, nor on the size of its trades."""
    if not by_day:
        keys = [0] * len(sets)
    elif _reverts_too_fast(economy):
        keys = [int(grid.days[-1])] * len(sets)
    else:
        longest = max((_last_needed(entry) for entry in sets if entry.needs_every_day), default=0)
        keys = [longest if entry.needs_every_day else _daily_start(entry) for entry in sets]
    own: list[int] = []
    joint: list[int | None] = []
    for _, pairs in groupby(zip(sets, keys, strict=True), lambda pair: pair[0].counterparty):
        members = list(pairs)
        finest = max(min(key, _last_needed(entry)) for entry, key in members)
        if len(members) == 1 or len({key for _, key in members}) == 1:
            finest = members[0][1]
        own += [finest if key >= _last_needed(entry) else key for entry, key in members]
        joint += [finest if len(members) > 1 else None] * len(members)
    ends: dict[int, int] = {}
    for entry, *used in zip(sets, own, joint, strict=True):
        for key in used:
            if key is not None:
                ends[key] = max(ends.get(key, 0), _last_needed(entry))
    coarse = ends.keys() & map(_daily_start, sets)  # they end together, and so can share work
    ends |= dict.fromkeys(coarse, max((ends[key] for key in coarse), default=0))
    by_key = {}
    for key, end in ends.items():
        days = np.union1d(grid.days, np.arange(min(key, end, grid.days[-1]) + 1))
        by_key[key] = Clock(grid, days[: days.searchsorted(end) + 1] if by_day else days, by_day)
    return Clocks(by_key, own, joint)


def _last_needed(entry: NettingSet) -> int:
    """Receipts and payments are told apart by day up to the last, even beyond a break."""
    return max(entry.exposed_until, entry.maturity if entry.netting == "sign" else 0, 1)


def _daily_start(entry: NettingSet) -> int:
    """A call grows from nothing once a margin period has passed, too fast for a coarse step."""
    period = entry.agreement.mpor_days if entry.agreement.margined else 0
    return 3 * period if period > _LONGEST_SHORT_PERIOD else 0


def _reverts_too_fast(economy: Economy) -> bool:
    """A fast mean reversion, run backward, makes a late payment's value explode."""
    slopes = [model.slopes[-LONGEST_DELAY] for model in economy.rates.values()]
    delay = -LONGEST_DELAY / DAYS_PER_YEAR
    slopes += [model.bond_terms(delay)[1] for model in economy.hazards.values()]
    return bool(min(slopes) < -_STEEPEST_DELAY)
