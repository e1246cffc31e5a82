"""Warnings of a grid that is too coarse for some netting sets."""

import math

import numpy as np

from xvacube.data.problems import name_some
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.planning.netting_set import NettingSet
from xvacube.pricing.arrays import Ints
from xvacube.pricing.simulation.timeline import Timeline

USE_A_DAILY_GRID = 'Set simulation.grid to "1D:1Y", which is daily to the end.'
"""The remedy of every warning that the default grid is off."""
_FEWEST_DATES = 4
_MOST_MISSED = 0.1
_MOST_MISCOUNTED = 0.05


def grid_warnings(job: Job) -> list[str]:
    days, warnings = job.timeline.days, []
    if not job.sets:
        warnings.append("The book has no trades on this date, so every figure is zero.")
    if job.by_day:
        return warnings + _worthless_mark_warnings(job)
    on_grid = [entry for entry in job.sets if entry.maturity]
    warnings += _short_life_warnings(job)
    if missed := [
        e.name
        for e in on_grid
        if e.exposed_until == e.agreement.break_day and e.exposed_until not in days
    ]:
        warnings.append(
            f"The break of {name_some(missed)} falls between grid dates, so defaults in the days "
            "before it are left out. Use a finer simulation.grid."
        )
    if coarse := [entry for entry in on_grid if _miscounts_spikes(entry, days)]:
        step = math.gcd(*(entry.agreement.spike_days for entry in coarse))
        warnings.append(
            "The grid's step is longer than, or does not divide, the margin period of "
            f"{name_some([entry.name for entry in coarse])}. It misses or stretches the exposure "
            "that follows each payment, so CVA and DVA may be far off. "
            f'Leave simulation.grid out, or set it to "{step}D:1Y".'
        )
    return warnings


def _worthless_mark_warnings(job: Job) -> list[str]:
    """A mark of zero is far from the value, where a bucket's mean positions no longer serve."""
    terms = ((entry.name, entry.agreement) for entry in job.sets)
    names = [name for name, own in terms if own.margined and (own.reused or not own.plain)]
    if job.settings.valuation.last_rank != "zero" or not names:
        return []
    return [
        f'With valuation.last_rank = "zero", the bilateral CVA of {name_some(names)} may be off by '
        f"about 10%, because of segregated, re-used or initial margin. {USE_A_DAILY_GRID}"
    ]


def _miscounts_spikes(entry: NettingSet, days: Ints) -> bool:
    """A spike lasts one margin period, and the grid counts it as a whole number of steps."""
    period, steps = (
        entry.agreement.spike_days,
        np.diff(days[: days.searchsorted(entry.maturity) + 1]),
    )
    if not period:
        return False
    errors = np.abs(np.round(period / steps) * steps / period - 1)
    return bool(steps.max() > period or np.average(errors, weights=steps) > _MOST_MISCOUNTED)


def _share_missed(entry: NettingSet, timeline: Timeline) -> float:
    """The share of a set's life that follows its last date on a grid, where no default counts."""
    life = min(entry.maturity, entry.exposed_until)
    if not life:
        return 0.0
    last = min(entry.maturity - timeline.paid, life)
    return 1.0 - int(timeline.days[timeline.days.searchsorted(last, "right") - 1]) / life


def _short_life_warnings(job: Job) -> list[str]:
    few, cut = [], []
    for entry in job.sets:
        timeline, life = job.timeline, min(entry.maturity, entry.exposed_until)
        dates = int(timeline.days.searchsorted(life, "right")) - 1
        if dates < min(life, _FEWEST_DATES):
            few.append(entry.name)
        elif _share_missed(entry, timeline) > _MOST_MISSED:
            cut.append(entry.name)
    warnings = []
    if few:
        warnings.append(
            f"The grid has fewer than {_FEWEST_DATES} dates in the life of {name_some(few)}. "
            "Defaults count only on grid dates, so CVA and DVA may be far too low, or zero. "
            "Start simulation.grid with a finer step, such as 1D:1W or 1W:3M."
        )
    if cut:
        unpaid = ', or simulation.flows_on_date = "unpaid"' * job.timeline.paid
        warnings.append(
            f"Over {_MOST_MISSED:.0%} of the life of {name_some(cut)} follows the last grid "
            "date with exposure. Defaults in that time are left out, so CVA and DVA may be too "
            f"low. Use a simulation.grid with a date just before the last flow{unpaid}."
        )
    return warnings
