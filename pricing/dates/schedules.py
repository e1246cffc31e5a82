"""Accrual periods, fixing dates and year fractions, as days from the valuation date."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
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
    make = _schedule_maker(rule if rule.adjusted_accrual else replace(rule, calendar="none"))
    firsts, lasts = _serials(valuation_date, starts), _serials(valuation_date, ends)
    schedules = [make(*pair) for pair in zip(firsts.tolist(), lasts.tolist(), strict=True)]
    dates = [list(map(ql.Date.serialNumber, schedule.dates())) for schedule in schedules]
    days = np.fromiter(chain.from_iterable(dates), np.int64) - (valuation_date - _EPOCH).days

    counts = np.array([len(serials) - 1 for serials in dates], dtype=np.int64)
    owner = np.repeat(np.arange(len(counts)), counts)
    position = np.arange(len(owner))
    number = position - (np.cumsum(counts) - counts)[owner]
    start, end = days[position + owner], days[position + owner + 1]
    pay = end if rule.adjusted_accrual else adjust_days(valuation_date, end, rule)
    live = pay > 0
    start, end, owner = start[live], end[live], owner[live]
    if rule.day_count in (ICMA, THIRTY_E_ISDA):
        whole = (_accruals_in_schedule(schedule, rule.day_count) for schedule in schedules)
        accrual: Floats = np.fromiter(chain.from_iterable(whole), float)[live]
    else:
        accrual = year_fractions(valuation_date, start, end, rule.day_count)
    return Periods(owner, start, end, pay[live], accrual, number[live], counts[owner])


def adjust_days(valuation_date: date, days: Ints, rule: ScheduleRule) -> Ints:
    """Each day rolled to a business day by the rule."""
    calendar, roll = quantlib_calendar(rule.calendar), quantlib_business_day(rule.business_day)
    return _move_days(valuation_date, days, lambda day: calendar.adjust(day, roll))


def fixing_days(valuation_date: date, starts: Ints, index: Index) -> Ints:
    """The day on which the index fixes for a period from each start; never after the start."""
    calendar, lag = quantlib_calendar(index.calendar), index.fixing_lag
    return _move_days(
        valuation_date, starts, lambda day: calendar.advance(day, -lag, ql.Days, ql.Preceding)
    )


def year_fractions(valuation_date: date, starts: Ints, ends: Ints, day_count: str) -> Floats:
    """The year fraction from each start to its end, computed once for each distinct pair."""
    if DAY_COUNT_NAMES.parse(day_count) == ICMA:
        raise ValueError(f"{ICMA} is defined only for the periods of a coupon schedule")
    counter = quantlib_day_count(day_count)
    pairs = _serials(valuation_date, starts) << 32 | _serials(valuation_date, ends)
    if year := _FIXED_YEARS.get(DAY_COUNT_NAMES.parse(day_count)):
        return np.subtract(ends, starts) / year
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


def _move_days(valuation_date: date, days: Ints, move: Callable[[ql.Date], ql.Date]) -> Ints:
    distinct, inverse = np.unique(_serials(valuation_date, days), return_inverse=True)
    moved = np.array([move(ql.Date(day)).serialNumber() for day in distinct.tolist()], np.int64)
    return moved[inverse].reshape(np.shape(days)) - (valuation_date - _EPOCH).days


def _serials(valuation_date: date, days: Ints) -> Ints:
    offsets = np.asarray(days, dtype=np.int64)
    earliest, latest = (_FIRST_DATE - valuation_date).days, (_LAST_DATE - valuation_date).days
    if np.any((offsets < earliest) | (offsets > latest)):
        raise ValueError(f"calendars cover only the dates from {_FIRST_DATE} to {_LAST_DATE}")
    return offsets + (valuation_date - _EPOCH).days
