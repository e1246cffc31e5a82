"""A leg's dates as ORE rolls them, checked against those that the columns give."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import QuantLib as ql

from xvacube.data.ore.elements import Element, Refusal
from xvacube.pricing.dates.calendars import (
    BUSINESS_DAY_NAMES,
    parse_calendar,
    quantlib_business_day,
    quantlib_calendar,
)
from xvacube.pricing.dates.conventions import CONVENTION_KEYS, TERM, ScheduleRule
from xvacube.pricing.dates.day_counts import DAY_COUNT_NAMES
from xvacube.pricing.dates.indices import Index
from xvacube.pricing.dates.schedules import build_periods

_RULES = {"Forward": "forward", "Backward": "backward", "Zero": "zero"}
_US_RULE = ("30/360", "t360", "30/360 us", "30u/360")
_STUBS = ("FirstDate", "LastDate")
_LONGEST_ROLL = timedelta(30)


@dataclass(frozen=True)
class Schedule:
    """`start` and `end` are not rolled. `dates` are, and bound the periods.

    ORE counts periods from a FirstDate. Where that moves them, the schedule starts there and
    `omitted` is 1: it lacks the first period, so it holds only once that is paid.
    """

    start: date
    end: date
    rule: ScheduleRule
    dates: list[date]
    omitted: int = 0

    def fixes_elsewhere(self, index: Index, lag: int, today: date) -> bool:
        """Whether an unpaid coupon has fixed on other days than the leg's calendar would give."""

        def past(name: str, start: ql.Date) -> list[ql.Date]:
            calendar, now = quantlib_calendar(name), ql.Date.from_date(today)
            if index.overnight:
                return list(calendar.businessDayList(start, now)) if start < now else []
            fixing = calendar.advance(start, -lag, ql.Days, ql.Preceding)
            return [fixing] if fixing <= now else []

        periods = zip(self.dates, self.dates[1:], strict=False)
        starts = [ql.Date.from_date(a) for a, b in periods if a - 3 * _LONGEST_ROLL < today < b]
        own = index.calendar or self.rule.calendar
        return any(past(own, start) != past(self.rule.calendar, start) for start in starts)


def parse_day_count(text: str) -> str:
    """ORE reads a bare 30/360 as the US rule."""
    return "30/360 US" if text.lower() in _US_RULE else DAY_COUNT_NAMES.parse(text)


def read_schedule(leg: Element) -> Schedule:
    if listed := leg["ScheduleData"]["Dates"]:
        raise Refusal(listed, "a schedule of listed dates is not supported", "Give its Rules")
    rules = leg["ScheduleData"]["Rules"]
    start, end = rules["StartDate"].day(), rules["EndDate"].day()
    rule = ScheduleRule(
        calendar=rules["Calendar"].parsed(_parse_calendar),
        business_day=rules["Convention"].parsed(BUSINESS_DAY_NAMES.parse),
        date_rule=rules["Rule"].choice(_RULES, "Forward"),
        end_of_month=rules["EndOfMonth"].flag("false"),
        frequency=rules["Tenor"].parsed(_parse_tenor),
        day_count=leg["DayCounter"].parsed(parse_day_count),
        month_end_asked=True,
    )
    try:
        schedule = Schedule(start, end, rule, _our_dates(start, end, rule))
        theirs = _ore_dates(rules, schedule)
        if theirs != schedule.dates and rules["FirstDate"] and len(theirs) > 2:
            first, theirs = rules["FirstDate"].day(), theirs[1:]
            schedule = Schedule(first, end, rule, _our_dates(first, end, rule), omitted=1)
    except (RuntimeError, ValueError, OverflowError) as error:
        raise Refusal(rules, f"this gives no schedule ({error})", "Correct it") from None
    if theirs != schedule.dates:
        tags = [t for t in (*_STUBS, "TermConvention", "EndOfMonth") if rules[t]] or ["Rule"]
        moved = min(set(theirs) ^ set(schedule.dates), default=end)
        cause = f"with {', '.join(tags)} the dates leave the regular schedule, first at {moved}"
        raise Refusal(rules[tags[0]], cause)
    _check_payment_days(leg, schedule)
    return schedule


def _parse_calendar(text: str) -> str:
    """ORE reads USNY as the settlement calendar, not as the Federal Reserve's."""
    return parse_calendar(re.sub(r"\bUSNY\b", "US", text, flags=re.IGNORECASE))


def _parse_tenor(text: str) -> str:
    return TERM if text.upper() in ("0D", "0M", "0Y") else CONVENTION_KEYS["fixed_frequency"](text)


def _our_dates(start: date, end: date, rule: ScheduleRule) -> list[date]:
    origin = start - _LONGEST_ROLL
    first, last = (np.array([(day - origin).days]) for day in (start, end))
    periods = build_periods(origin, first, last, rule)
    return [origin + timedelta(int(days)) for days in (periods.start[0], *periods.end)]


def _ore_dates(rules: Element, schedule: Schedule) -> list[date]:
    rule = schedule.rule
    last_roll = rules["TermConvention"].parsed(BUSINESS_DAY_NAMES.parse, rule.business_day)
    stubs = [ql.Date.from_date(rules[tag].day()) if rules[tag] else ql.Date() for tag in _STUBS]
    rolled = ql.Schedule(
        ql.Date.from_date(schedule.start),
        ql.Date.from_date(schedule.end),
        ql.Period(ql.Once) if rule.single_period else ql.Period(rule.frequency),
        quantlib_calendar(rule.calendar),
        quantlib_business_day(rule.business_day),
        quantlib_business_day(last_roll),
        ql.DateGeneration.Forward if rule.date_rule == "forward" else ql.DateGeneration.Backward,
        rule.end_of_month,
        *stubs,
    )
    return [day.to_date() for day in rolled.dates()]


def _check_payment_days(leg: Element, schedule: Schedule) -> None:
    convention, own = leg["PaymentConvention"], leg["PaymentCalendar"]
    calendar = quantlib_calendar(own.parsed(_parse_calendar, schedule.rule.calendar))
    roll = convention.parsed(quantlib_business_day, "following")
    for day in map(ql.Date.from_date, schedule.dates[1:]):
        if calendar.adjust(day, roll) != day:
            cause = f"the period that ends on {day.ISO()} would be paid on another day"
            raise Refusal(own or convention, cause, "Only payment at a period's end is supported")
