"""Accrual periods, fixing dates and year fractions, as days from the valuation date."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from itertools import chain, pairwise

import numpy as np
import QuantLib as ql

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.dates.business_days import EPOCH, advance_days, business_days, serials
from xvacube.pricing.dates.calendars import (
    Holidays,
    added_holidays,
    quantlib_business_day,
    quantlib_calendar,
)
from xvacube.pricing.dates.conventions import TERM, ScheduleRule
from xvacube.pricing.dates.day_counts import (
    BUSINESS_252,
    DAY_COUNT_NAMES,
    ICMA,
    THIRTY_E_ISDA,
    quantlib_day_count,
)
from xvacube.pricing.dates.indices import Index

_FIXED_YEARS = {"ACT/360": 360.0, "ACT/365F": 365.0}
"""Day counts that need no calendar, and so no call to QuantLib for each period."""
_BOND_BASIS, _EUROBOND_BASIS = "30/360", "30E/360"
_GENERATION = {"forward": ql.DateGeneration.Forward, "imm": ql.DateGeneration.ThirdWednesday}
_ROLL_SLACK_DAYS = 7


@dataclass(frozen=True, eq=False)
class Periods:
    """The periods that pay after day 0, of many schedules, in flat arrays.

    `schedule` says whose period it is, and ascends. `start` and `end` are accrual days, and
    `accrual` is the year fraction between them. `due` is `end` rolled to a business day, and `pay`
    is that or, with a payment lag, so many business days after `end`. `number` is the period's
    position among the `count` periods of its whole schedule, past ones included. `stub_days` is the
    length of that schedule's first period, or of its last if dates are generated forward.
    """

    schedule: Ints
    start: Ints
    end: Ints
    due: Ints
    pay: Ints
    accrual: Floats
    number: Ints
    count: Ints
    stub_days: Ints

    def only(self, rows: Flags | slice) -> "Periods":
        return Periods(*(column[rows] for column in vars(self).values()))


def build_periods(
    valuation_date: date, starts: Ints, ends: Ints, rule: ScheduleRule, *, past: bool = False
) -> Periods:
    """One schedule for each unadjusted start and later end. `past` keeps the paid periods too.

    The stub is first under backward generation, and last under forward. The month-end rule never
    moves the start or the end. A start and end that roll to one day give a period of no length.
    Unadjusted accruals know no holidays, so their month ends on its last day.
    """
    if np.any(np.asarray(ends) <= starts):
        raise ValueError("a schedule must end after it starts")
    dating = _dating(rule)
    firsts, lasts = serials(valuation_date, starts), serials(valuation_date, ends)
    spans = firsts.tolist(), lasts.tolist()
    dates = list(map(_schedule_serials(dating, added_holidays()), *spans))
    days = np.concatenate([firsts[:0], *dates]) - (valuation_date - EPOCH).days

    counts = np.array([len(own) - 1 for own in dates], dtype=np.int64)
    owner = np.repeat(np.arange(len(counts)), counts)
    position, before = np.arange(len(owner)), np.cumsum(counts) - counts
    start, end = days[position + owner], days[position + owner + 1]
    stub_days = (end - start)[before + (counts - 1) * (rule.date_rule in _GENERATION)]
    due = end if rule.adjusted_accrual else adjust_days(valuation_date, end, rule)
    pay = payment_days(valuation_date, end, rule) if rule.payment_lag else due
    live = (pay > 0) | past
    start, end, owner = start[live], end[live], owner[live]
    if rule.day_count in (ICMA, THIRTY_E_ISDA):
        whole = map(_accrual_maker(dating), *spans)
        accrual: Floats = np.fromiter(chain.from_iterable(whole), float)[live]
    else:
        accrual = year_fractions(valuation_date, start, end, rule.day_count)
    places = position[live] - before[owner], counts[owner], stub_days[owner]
    return Periods(owner, start, end, due[live], pay[live], accrual, *places)


def stub_ends(valuation_date: date, starts: Ints, ends: Ints, rule: ScheduleRule) -> Flags:
    """[schedule, 2]: whether its first period, and its last, is not of the rule's frequency."""
    found, make = np.zeros((len(starts), 2), bool), _schedule_maker(_dating(rule))
    spans = (serials(valuation_date, own).tolist() for own in (starts, ends))
    for own, schedule in zip(found, map(make, *spans), strict=True):
        dates = schedule.dates()
        if rule.frequency == TERM:
            own[:] = True
        elif rule.listed or rule.date_rule in ("imm", "zero"):
            gaps = (
                start + ql.Period(rule.frequency) - end for start, end in (dates[:2], dates[-2:])
            )
            own[:] = [abs(gap) > _ROLL_SLACK_DAYS for gap in gaps]
        elif dates[0] != dates[-1]:
            own[:] = [not schedule.isRegular(number) for number in (1, len(dates) - 1)]
    return found


def adjust_days(valuation_date: date, days: Ints, rule: ScheduleRule) -> Ints:
    """Each day rolled to a business day by the rule."""
    return advance_days(valuation_date, days, rule.calendar, 0, rule.business_day)


def payment_days(valuation_date: date, due: Ints, rule: ScheduleRule) -> Ints:
    """When the coupons that fall due on some days are paid."""
    lag = rule.payment_lag
    return advance_days(valuation_date, due, rule.calendar, lag) if lag else due


def fixing_days(valuation_date: date, starts: Ints, index: Index) -> Ints:
    """The day on which the index fixes for a period from each start; never after the start."""
    return advance_days(valuation_date, starts, index.calendar, -index.fixing_lag, "preceding")


def tenor_ends(valuation_date: date, starts: Ints, index: Index) -> Ints:
    """The end of a term index's own period from each start."""
    advance, tenor = quantlib_calendar(index.calendar).advance, ql.Period(index.tenor)
    in_months = tenor.units() != ql.Weeks
    roll = ql.ModifiedFollowing if in_months else ql.Following
    dates = map(ql.Date, serials(valuation_date, starts).tolist())
    ends = [advance(start, tenor, roll, in_months).serialNumber() for start in dates]
    return np.array(ends, np.int64) - (valuation_date - EPOCH).days


def sub_period_rule(index: Index, roll: str, day_count: str) -> ScheduleRule:
    """How a period is cut, from its end, into those of a term index."""
    return ScheduleRule(index.calendar, roll, "backward", False, index.tenor, day_count)


def year_fractions(valuation_date: date, starts: Ints, ends: Ints, day_count: str) -> Floats:
    """The year fraction from each start to its end, computed once for each distinct pair."""
    if (name := DAY_COUNT_NAMES.parse(day_count)) == ICMA:
        raise ValueError(f"{ICMA} is defined only for the periods of a coupon schedule")
    counter = quantlib_day_count(day_count)
    pairs = serials(valuation_date, starts) << 32 | serials(valuation_date, ends)
    if year := _FIXED_YEARS.get(name):
        return np.subtract(ends, starts) / year
    if name in (_BOND_BASIS, _EUROBOND_BASIS):
        return _thirty_day_months(valuation_date, starts, ends, name) / 360.0
    if name == BUSINESS_252:
        span = int(np.min(starts, initial=0)), int(np.max(ends, initial=0))
        days = business_days(valuation_date, *span, "BR")
        return (days.searchsorted(ends) - days.searchsorted(starts)) / 252.0
    distinct, inverse = np.unique(pairs, return_inverse=True)
    firsts, lasts = (distinct >> 32).tolist(), (distinct & 0xFFFFFFFF).tolist()
    dates = {serial: ql.Date(serial) for serial in {*firsts, *lasts}}
    fractions = [
        counter.yearFraction(dates[first], dates[last])
        for first, last in zip(firsts, lasts, strict=True)
    ]
    return np.array(fractions, dtype=float)[inverse].reshape(pairs.shape)


def _thirty_day_months(valuation_date: date, starts: Ints, ends: Ints, basis: str) -> Ints:
    """The days between, where a 31st is the 30th. The bond basis keeps it after an earlier day."""
    dates = np.datetime64(valuation_date, "D") + np.array(np.broadcast_arrays(starts, ends), int)
    months = dates.astype("datetime64[M]")
    first, last = (dates - months).astype(int) + 1
    last = np.where((first >= 30) | (basis == _EUROBOND_BASIS), np.minimum(last, 30), last)
    return 30 * (months[1] - months[0]).astype(int) + last - np.minimum(first, 30)


def _dating(rule: ScheduleRule) -> ScheduleRule:
    """The rule for the accrual dates alone."""
    calendar = rule.calendar if rule.adjusted_accrual else "none"
    return replace(rule, calendar=calendar, payment_lag=0)


@lru_cache(maxsize=64)
def _schedule_serials(rule: ScheduleRule, added: Holidays) -> Callable[[int, int], Ints]:
    """The latest schedules are kept, as each what-if asks for most of them again."""
    make = _schedule_maker(rule)

    @lru_cache(maxsize=4096)
    def numbers(first: int, last: int) -> Ints:
        return np.fromiter(map(ql.Date.serialNumber, make(first, last).dates()), np.int64)

    return numbers


def _schedule_maker(rule: ScheduleRule) -> Callable[[int, int], ql.Schedule]:
    calendar, roll = quantlib_calendar(rule.calendar), quantlib_business_day(rule.business_day)
    once = rule.single_period or rule.listed
    tenor = ql.Period(ql.Once) if once else ql.Period(rule.frequency)
    direction = _GENERATION.get(rule.date_rule, ql.DateGeneration.Backward)

    def make(first: int, last: int) -> ql.Schedule:
        start, end = ql.Date(first), ql.Date(last)
        if rule.listed:
            days = {calendar.adjust(day, roll) for day in map(ql.Date.from_date, rule.listed)}
            start, end = calendar.adjust(start, roll), calendar.adjust(end, roll)
            return ql.Schedule([start, *sorted(day for day in days if start < day < end), end])
        month_end = _rolls_on_month_ends(rule, calendar, start, end)
        try:
            schedule = ql.Schedule(start, end, tenor, calendar, roll, roll, direction, month_end)
        except RuntimeError as error:
            day = calendar.adjust(end, roll)
            if calendar.adjust(start, roll) != day:
                raise ValueError(f"no schedule has a frequency of {tenor}: {error}") from None
            return ql.Schedule([day, day])
        return _with_long_stub(schedule, rule) if rule.long_stub else schedule

    return make


def _rolls_on_month_ends(
    rule: ScheduleRule, calendar: ql.Calendar, start: ql.Date, end: ql.Date
) -> bool:
    """QuantLib alone would go by the date that it counts from, which is usually the end.

    That is meant only where the user asks for it, and the start is not on the same day of a month.
    """
    if not rule.end_of_month or rule.date_rule == "imm":
        return False
    asked = rule.month_end_asked and start.dayOfMonth() != end.dayOfMonth()
    return asked or bool(calendar.isEndOfMonth(start))


def _with_long_stub(schedule: ql.Schedule, rule: ScheduleRule) -> ql.Schedule:
    """The schedule with its stub, if it has one, joined to the neighbouring period."""
    dates, last = list(schedule.dates()), rule.date_rule in _GENERATION
    if len(dates) < 3 or schedule.isRegular(len(dates) - 1 if last else 1):
        return schedule
    del dates[-2 if last else 1]
    regular = [True] * (len(dates) - 1)
    regular[-1 if last else 0] = False
    roll = schedule.businessDayConvention()
    terms = schedule.tenor(), schedule.rule(), schedule.endOfMonth()
    return ql.Schedule(dates, schedule.calendar(), roll, roll, *terms, regular)


def _accrual_maker(rule: ScheduleRule) -> Callable[[int, int], list[float]]:
    """A long stub on month ends accrues as its two parts do.

    QuantLib alone would forget the month-end rule when it steps to the stub's second notional date.
    """
    make, make_parted = _schedule_maker(rule), _schedule_maker(replace(rule, long_stub=False))

    def accruals(first: int, last: int) -> list[float]:
        schedule = make(first, last)
        if rule.long_stub and rule.day_count == ICMA:
            parted = make_parted(first, last)
            if len(parted) > len(schedule) and parted.endOfMonth():
                parts = _accruals_in_schedule(parted, ICMA)
                if rule.date_rule in _GENERATION:
                    return [*parts[:-2], sum(parts[-2:])]
                return [sum(parts[:2]), *parts[2:]]
        return _accruals_in_schedule(schedule, rule.day_count)

    return accruals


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
