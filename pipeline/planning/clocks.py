"""The days on which each netting set looks at the market, which its agreement decides."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from xvacube.pipeline.planning.netting_set import NettingSet
from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.pricing.models.short_rate import LONGEST_DELAY
from xvacube.pricing.risk.spells import PERIOD_DATES, Clock
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.timeline import Timeline

_LONGEST_SHORT_PERIOD = 17
"""The default grid's daily start covers two margin periods of so many days."""
_STEEPEST_DELAY = 2.0
"""In years: the most that a late payment's logarithm may move with a model's state."""


@dataclass(frozen=True)
class Clocks:
    """The clocks of a job, each under a number.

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


_Pace = tuple[tuple[int, int], ...]
"""The market days besides the grid's: some steps, ascending, each with the day that it reaches."""


def plan_clocks(
    sets: Sequence[NettingSet], grid: Timeline, economy: Economy, *, by_day: bool
) -> Clocks:
    """A set's own market days never depend on the other sets, nor on the size of its trades."""
    paces: list[_Pace] = [()] * len(sets)
    if by_day:
        paces = (
            [((1, int(grid.days[-1])),)] * len(sets)
            if _reverts_too_fast(economy)
            else _paces(sets, grid)
        )
    own: list[_Pace] = []
    joint: list[_Pace | None] = []
    for _, pairs in groupby(zip(sets, paces, strict=True), lambda pair: pair[0].counterparty):
        members = list(pairs)
        finest = _pace(
            (step, min(end, _last_needed(e))) for e, pace in members for step, end in pace
        )
        if len({pace for _, pace in members}) == 1:
            finest = members[0][1]
        own += [finest if dict(pace).get(1, 0) >= _last_needed(e) else pace for e, pace in members]
        joint += [finest if len(members) > 1 else None] * len(members)
    ends: dict[_Pace, int] = {}
    for entry, *used in zip(sets, own, joint, strict=True):
        for pace in used:
            if pace is not None:
                ends[pace] = max(ends.get(pace, 0), _last_needed(entry))
    coarse = ends.keys() & {_pace([(1, _daily_start(entry))]) for entry in sets}
    ends |= dict.fromkeys(coarse, max(map(ends.__getitem__, coarse), default=0))  # to share work
    keys = {pace: key for key, pace in enumerate(sorted(ends))}
    return Clocks(
        {key: _clock(pace, grid, ends[pace], by_day=by_day) for pace, key in keys.items()},
        [keys[pace] for pace in own],
        [None if pace is None else keys[pace] for pace in joint],
    )


def _paces(sets: Sequence[NettingSet], grid: Timeline) -> list[_Pace]:
    """Steps go on further than a set needs, to one of a few days, so that sets share clocks."""
    longest = max((_last_needed(entry) for entry in sets if entry.needs_every_day), default=0)
    period_ends = np.append(grid.days[PERIOD_DATES - 1 :: PERIOD_DATES], grid.days[-1])

    def pace(entry: NettingSet) -> _Pace:
        if entry.needs_every_day:
            return ((1, longest),)
        steps = [(1, _daily_start(entry))]
        for step, last_pay in entry.claim_steps:
            last = min(entry.agreement.exposed_until(last_pay), grid.days[-1])
            steps.append((step, int(period_ends[period_ends.searchsorted(last)])))
        return _pace(steps)

    return list(map(pace, sets))


def _pace(steps: Iterable[tuple[int, int]]) -> _Pace:
    """Each of some steps once, with the last of its days."""
    return tuple(dict(own for own in sorted(steps) if own[1]).items())


def _clock(pace: _Pace, grid: Timeline, end: int, *, by_day: bool) -> Clock:
    days = grid.days
    for step, until in pace:
        stepped = np.arange(0, min(until, end) + step, step)
        days = np.union1d(days, stepped[stepped <= grid.days[-1]])
    return Clock(grid, days[: days.searchsorted(end) + 1] if by_day else days, by_day)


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
