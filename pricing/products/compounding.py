"""What the past daily fixings of an overnight index have already earned."""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.claim import NEVER, distinct_rows
from xvacube.pricing.dates.business_days import business_days
from xvacube.pricing.dates.indices import Index
from xvacube.pricing.dates.schedules import Periods, fixing_days, year_fractions
from xvacube.pricing.products.product import Trades

_LONGEST_CLOSURE = 31


@dataclass(frozen=True)
class Compounded:
    """For each period, the `growth` of 1 from its start `until` the first day not yet fixed.

    `missing` [period, 2] has the first and last past day whose fixing it lacks; the first is NEVER
    if there is none.
    """

    growth: Floats
    until: Ints
    missing: Ints


def fixings_on(trades: Trades, index: Index, days: Ints) -> Floats:
    """The index's fixing on each day, or NaN."""
    known = trades.fixings.get(index.name)
    if known is None or not len(known.days):
        return np.full(len(days), np.nan)
    rows = np.minimum(known.days.searchsorted(days), len(known.days) - 1)
    return np.where(known.days[rows] == days, known.rates[rows], np.nan)


def compound(trades: Trades, index: Index, periods: Periods) -> Compounded:
    """The product of 1 + rate x year fraction over the fixed days of each period.

    A fixing runs to the next business day, and counts for the part of that within the period.
    """
    days, frontier = _fixed_days(trades, index, int(periods.start.min(initial=0)))
    until = np.clip(frontier, periods.start, periods.end)
    growth, missing = np.ones(len(until)), np.full((len(until), 2), NEVER)
    begun = np.flatnonzero(until > periods.start)
    kept, ranks = distinct_rows([periods.start[begun], until[begun]])
    bounds = np.clip(
        np.append(days, frontier), periods.start[begun[kept], None], until[begun[kept], None]
    )
    starts, ends = bounds[:, :-1], bounds[:, 1:]
    used, rates = ends > starts, fixings_on(trades, index, days)
    fractions = np.zeros(used.shape)
    fractions[used] = year_fractions(
        trades.valuation_date, starts[used], ends[used], index.day_count
    )
    growth[begun] = np.prod(1.0 + np.nan_to_num(rates) * fractions, axis=1)[ranks]
    lacking = used & np.isnan(rates)
    missing[begun, 0] = np.where(lacking, days, NEVER).min(axis=1, initial=NEVER)[ranks]
    missing[begun, 1] = np.where(lacking, days, -NEVER).max(axis=1, initial=-NEVER)[ranks]
    return Compounded(growth, until, missing)


def _fixed_days(trades: Trades, index: Index, since: int) -> tuple[Ints, int]:
    """The business days that have fixed, today too if it is given, and the first that has not."""
    today = trades.valuation_date
    first = int(fixing_days(today, np.array([since]), index)[0])
    days = business_days(today, first, _LONGEST_CLOSURE, index.calendar)
    fixed = (days < 0) | ~np.isnan(fixings_on(trades, index, days))
    return days[fixed], int(days[~fixed][0])
