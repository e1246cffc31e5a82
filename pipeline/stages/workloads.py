"""Estimates of the time and memory that netting sets take in each period, to cut tasks by.

Costs are rough microseconds at 4,096 paths. Only their ratios matter. No figure depends on them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xvacube.pipeline.cluster.tasks import Workload
from xvacube.pipeline.planning.job import Job
from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.risk.spells import PERIOD_DATES

_A_DAY = 40.0
_A_DAY_AND_CLAIM = 0.1
_A_PAYMENT = 10.0
_ENDED = 0.1
"""The share of a date's cost and height that is left once a set has ended: its cubes are zeros."""
_ROWS_A_STEP = 4
"""What a stretch holds of a set for each of its days, over what a cube holds for a date."""


def _by_period(job: Job, last_days: Ints, days: Ints) -> Floats:
    """[row, period]: how many of some days each row lives through, with `_ENDED` for the others."""
    edges = np.append(0, days.searchsorted(job.period_ends, "right"))
    living = np.diff(np.minimum(edges, days.searchsorted(last_days)[:, None] + 1))
    return np.asarray(living + _ENDED * (np.diff(edges) - living))


def _lives(job: Job, sets: Sequence[int] | Ints) -> Ints:
    return np.array([job.sets[s].exposed_until for s in sets], np.int64)


def _day_costs(job: Job) -> Floats:
    """[set, period]: that of valuing it on one day."""
    return _A_DAY + _A_DAY_AND_CLAIM * np.cumsum(job.payment_counts[:, ::-1], axis=1)[:, ::-1]


def on_the_grid(job: Job) -> Workload:
    """Valuing every set on the grid's dates."""
    sets = np.arange(len(job.sets))
    dates = _by_period(job, _lives(job, sets), job.timeline.days)
    return Workload(sets, dates * _day_costs(job), dates, sets, np.zeros(len(sets), bool))


def walking(job: Job, sets: Ints) -> Workload:
    """Taking some sets through their market days and payments, by counterparty."""
    lives, keys, grid = _lives(job, sets), np.array(job.clocks.own, int)[sets], job.timeline.days
    heights = _by_period(job, lives, grid)
    days = heights.copy()
    for key in np.unique(keys).tolist():
        market_days, own = np.union1d(job.clocks.by_key[key].market_days, grid), keys == key
        days[own] = _by_period(job, lives[own], market_days)
    heights = np.maximum(heights, _ROWS_A_STEP * days / PERIOD_DATES)
    sides = np.array([1 + job.sets[s].agreement.margined for s in sets], int)[:, None]
    costs = days * _day_costs(job)[sets] + _A_PAYMENT * job.by_day * job.payment_counts[sets]
    counts = list(map(len, job.counterparty_sets))
    groups = np.repeat(np.arange(len(counts)), counts)
    whole = np.isin(groups, groups[[entry.needs_whole_life for entry in job.sets]])
    return Workload(sets, sides * costs, heights, groups[sets], whole[sets])


def whole_lives(job: Job, last_days: Ints) -> Workload:
    """Rows that end on some days, each on all its dates at once."""
    rows, dates = np.arange(len(last_days)), _by_period(job, last_days, job.timeline.days)
    heights = np.broadcast_to(
        _by_period(job, job.timeline.days[-1:], job.timeline.days), dates.shape
    )
    return Workload(rows, dates, heights, rows, np.ones(len(rows), bool))


def whole_sets(job: Job, sets: Ints | None = None) -> Workload:
    """Some ascending sets or all, each on all its dates at once."""
    rows = np.arange(len(job.sets)) if sets is None else sets
    return replace(whole_lives(job, _lives(job, rows)), rows=rows)
