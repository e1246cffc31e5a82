"""Accrual periods, fixing dates and year fractions, as days from the valuation date."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from itertools import chain, pairwise

import numpy as np
import QuantLib as ql

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.dates.calendars import quantlib_business_day, quantlib_calendar
from xvacube.pricing.dates.conventions import ScheduleRule
from xvacube.pricing.dates.day_counts import (
    DAY_COUNT_NAMES,
    ICMA,
    THIRTY_E_ISDA,
    quantlib_day_count,
)
from xvacube.pricing.dates.indices import Index

_FIXED_YEARS = {"ACT/360": 360.0, "ACT/365F": 365.0}
"""Day counts that need no calendar, and so no call to QuantLib for each period."""
_BOND_BASIS, _EUROBOND_BASIS = "30/360", "30E/360"
_EPOCH = date(1899, 12, 30)
"""Day 0 of QuantLib's serial numbers."""
_FIRST_DATE, _LAST_DATE = date(1902, 1, 1), date(2198, 12, 31)
"""A year inside QuantLib's range, to leave room for rolling a date."""


@dataclass(frozen=True, eq=False)
class Periods:
    """The periods that pay after day 0, of many schedules, in flat arrays.

    `schedule` says whose period it is, and ascends. `start` and `end` are accrual days, and
    `accrual` is the year fraction between them. `pay` is `end` unless the rule leaves accruals
    unadjusted. `number` is the period's position among the `count` periods of its whole
    schedule, past ones included.
    """

    schedule: Ints
    start: Ints
    end: Ints
    pay: Ints
    accrual: Floats
    number: Ints
    count: Ints


def build_periods(valuation_date: date, starts: Ints, ends: Ints, rule: ScheduleRule) -> Periods:
    """One schedule for each unadjusted start and later end.

    The stub is short: first under backward generation, and last under forward. The month-end
    rule applies only from a start on or after its month's last business day, and never to the
    start or end themselves. A start and end that roll to one day give a period of no length.
    Unadjusted accruals know no holidays, so their month ends on its last day.
    """
    if np.any(np.asarray(ends) <= starts):
        raise ValueError("a schedule must end after it starts")
    dating = rule if rule.adjusted_accrual else replace(rule, calendar="none")
    firsts, lasts = _serials(valuation_date, starts), _serials(valuation_date, ends)
    spans = firsts.tolist(), lasts.tolist()
    dates = list(map(_schedule_serials(dating), *spans))
    days = np.concatenate([firsts[:0], *dates]) - (valuation_date - _EPOCH).days

    counts = np.array([len(serials) - 1 for serials in dates], dtype=np.int64)
    owner = np.repeat(np.arange(len(counts)), counts)
    position = np.arange(len(owner))
    number = position - (np.cumsum(counts) - counts)[owner]
    start, end = days[position + owner], days[position + owner + 1]
    pay = end if rule.adjusted_accrual else adjust_days(valuation_date, end, rule)
    live = pay > 0
    start, end, owner = start[live], end[live], owner[live]
    if rule.day_count in (ICMA, THIRTY_E_ISDA):
        schedules = map(_schedule_maker(dating), *spans)
        whole = (_accruals_in_schedule(schedule, rule.day_count) for schedule in schedules)
        accrual: Floats = np.fromiter(chain.from_iterable(whole), float)[live]
    else:
        accrual = year_fractions(valuation_date, start, end, rule.day_count)
    return Periods(owner, start, end, pay[live], accrual, number[live], counts[owner])


def adjust_days(valuation_date: date, days: Ints, rule: ScheduleRule) -> Ints:
    """Each day rolled to a business day by the rule."""
    return _move_days(valuation_date, days, rule.calendar, 0, rule.business_day)


def fixing_days(valuation_date: date, starts: Ints, index: Index) -> Ints:
    """The day on which the index fixes for a period from each start; never after the start."""
    return _move_days(valuation_date, starts, index.calendar, -index.fixing_lag, "preceding")


def year_fractions(valuation_date: date, starts: Ints, ends: Ints, day_count: str) -> Floats:
    """The year fraction from each start to its end, computed once for each distinct pair."""
    if (name := DAY_COUNT_NAMES.parse(day_count)) == ICMA:
        raise ValueError(f"{ICMA} is defined only for the periods of a coupon schedule")
    counter = quantlib_day_count(day_count)
    pairs = _serials(valuation_date, starts) << 32 | _serials(valuation_date, ends)
    if year := _FIXED_YEARS.get(name):
        return np.subtract(ends, starts) / year
    if name in (_BOND_BASIS, _EUROBOND_BASIS):
        return _thirty_day_months(valuation_date, starts, ends, name) / 360.0
    distinct, inverse = np.unique(pairs, return_inverse=True)
    firsts, lasts = (distinct >> 32).tolist(), (distinct & 0xFFFFFFFF).tolist()
    dates = {serial: ql.Date(serial) for serial in {*firsts, *lasts}}
    fractions = [
        counter.yearFraction(dates[first], dates[last])
        for first, last in zip(firsts, lasts, strict=True)
    ]
    return np.array(fractions, dtype=float)[inverse].reshape(pairs.shape)


def business_days(valuation_date: date, first: int, last: int, calendar: str) -> Ints:
    """The business days from `first` to `last`, both included."""
    is_open = quantlib_calendar(calendar).isBusinessDay
    days = np.arange(first, last + 1, dtype=np.int64)
    serials = _serials(valuation_date, days).tolist()
    return days.compress([is_open(ql.Date(serial)) for serial in serials])


def _thirty_day_months(valuation_date: date, starts: Ints, ends: Ints, basis: str) -> Ints:
    """The days between, where a 31st is the 30th. The bond basis keeps it after an earlier day."""
    dates = np.datetime64(valuation_date, "D") + np.array(np.broadcast_arrays(starts, ends), int)
    months = dates.astype("datetime64[M]")
    first, last = (dates - months).astype(int) + 1
    last = np.where((first >= 30) | (basis == _EUROBOND_BASIS), np.minimum(last, 30), last)
    return 30 * (months[1] - months[0]).astype(int) + last - np.minimum(first, 30)


@lru_cache(maxsize=64)
def _schedule_serials(rule: ScheduleRule) -> Callable[[int, int], Ints]:
    """The latest schedules are kept, as each what-if asks for most of them again."""
    make = _schedule_maker(rule)

    @lru_cache(maxsize=4096)
    def serials(first: int, last: int) -> Ints:
        return np.fromiter(map(ql.Date.serialNumber, make(first, last).dates()), np.int64)

    return serials


def _schedule_maker(rule: ScheduleRule) -> Callable[[int, int], ql.Schedule]:
    calendar, roll = quantlib_calendar(rule.calendar), quantlib_business_day(rule.business_day)
    tenor = ql.Period(ql.Once) if rule.single_period else ql.Period(rule.frequency)
    direction = ql.DateGeneration.Backward
    if rule.date_rule == "forward":
        direction = ql.DateGeneration.Forward

    def make(first: int, last: int) -> ql.Schedule:
        start, end = ql.Date(first), ql.Date(last)
        # QuantLib alone would go by the date that it counts from, which is usually the end.
        month_end = rule.end_of_month and calendar.isEndOfMonth(start)
        try:
            return ql.Schedule(start, end, tenor, calendar, roll, roll, direction, month_end)
        except RuntimeError as error:
            day = calendar.adjust(end, roll)
            if calendar.adjust(start, roll) != day:
                raise ValueError(f"no schedule has a frequency of {tenor}: {error}") from None
            return ql.Schedule([day, day])

    return make


def _accruals_in_schedule(schedule: ql.Schedule, day_count: str) -> list[float]:
    """Year fractions under the day counts that look beyond a period's own two dates."""
    dates = schedule.dates()
    if dates[0] == dates[-1]:
        return [0.0]
    if day_count == THIRTY_E_ISDA:
        counter = ql.Thirty360(ql.Thirty360.ISDA, dates[-1])
        return [counter.yearFraction(start, end) for start, end in pairwise(dates)]
    leg = ql.FixedRateLeg(schedule, quantlib_day_count(ICMA), [1.0], [1.0])
    return [ql.as_coupon(coupon).accrualPeriod() for coupon in leg]


def _move_days(valuation_date: date, days: Ints, calendar: str, steps: int, roll: str) -> Ints:
    """Each day moved by some business days, or with none rolled to one."""
    serials, moved = _serials(valuation_date, days), _known_moves(calendar, steps, roll)
    new = np.unique(serials[moved[serials] == 0])
    advance, rule = quantlib_calendar(calendar).advance, quantlib_business_day(roll)
    moved[new] = [advance(ql.Date(d), steps, ql.Days, rule).serialNumber() for d in new.tolist()]
    return moved[serials] - (valuation_date - _EPOCH).days


@lru_cache(maxsize=64)
def _known_moves(calendar: str, steps: int, roll: str) -> Ints:
    """By serial number, where such a move leads; 0 until QuantLib has been asked."""
    return np.zeros((_LAST_DATE - _EPOCH).days + 1, np.int64)


def _serials(valuation_date: date, days: Ints) -> Ints:
    offsets = np.asarray(days, dtype=np.int64)
    earliest, latest = (_FIRST_DATE - valuation_date).days, (_LAST_DATE - valuation_date).days
    if np.any((offsets < earliest) | (offsets > latest)):
        raise ValueError(f"calendars cover only the dates from {_FIRST_DATE} to {_LAST_DATE}")
    return offsets + (valuation_date - _EPOCH).days
