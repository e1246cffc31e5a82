"""ScheduleData: a leg's dates, rolled as ORE rolls them, and the days on which it pays."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from itertools import pairwise

import QuantLib as ql

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.names import parse_day_count, read_calendar
from xvacube.data.ore.record import Record
from xvacube.pricing.dates.calendars import (
    BUSINESS_DAY_NAMES,
    Holidays,
    added_holidays,
    quantlib_business_day,
    quantlib_calendar,
)
from xvacube.pricing.dates.day_counts import ICMA, quantlib_day_count
from xvacube.pricing.dates.tenor import Tenor

_RULES = {
    "Forward": ql.DateGeneration.Forward,
    "Backward": ql.DateGeneration.Backward,
    "Zero": ql.DateGeneration.Zero,
    "ThirdWednesday": ql.DateGeneration.ThirdWednesday,
    "Twentieth": ql.DateGeneration.Twentieth,
    "TwentiethIMM": ql.DateGeneration.TwentiethIMM,
    "OldCDS": ql.DateGeneration.OldCDS,
    "CDS": ql.DateGeneration.CDS,
    "CDS2015": ql.DateGeneration.CDS2015,
}
_STANDARD_CDS = (ql.DateGeneration.CDS, ql.DateGeneration.CDS2015)
_ONCE = ("0D", "0W", "0M", "0Y", "1T")
_LONGEST_LAG = 366
_FRACTIONS: dict[str, Callable[[ql.Date, ql.Date], float]] = {
    "1/1": lambda start, end: 1.0,
    "simple": ql.SimpleDayCounter().yearFraction,
    "year": lambda *days: (quantlib_day_count("ACT/ACT ISDA").yearFraction(*days) + 0.5) // 1,
    "a360 (incl last)": ql.Actual360(True).yearFraction,
    "act/360 (incl last)": ql.Actual360(True).yearFraction,
    "actual/360 (incl last)": ql.Actual360(True).yearFraction,
}
"""ORE's day counts that the tables lack. They serve amounts that are known."""


@dataclass(frozen=True)
class Schedule:
    """`calendar` and `business_day` are canonical. `tenor` is empty if there is no regular one."""

    rolled: ql.Schedule
    calendar: str
    business_day: str
    tenor: str
    standard_cds: bool = False

    @cached_property
    def days(self) -> tuple[ql.Date, ...]:
        """The bounds of the periods."""
        return tuple(self.rolled.dates())

    @cached_property
    def dates(self) -> list[date]:
        """The same, as Python's dates."""
        return [day.to_date() for day in self.days]

    def roll(self, day: date) -> date:
        return moved(day, self.calendar, 0, self.business_day)

    def accruals(self, counter: Element) -> list[float]:
        """Each period's year fraction under a DayCounter."""
        if fraction := _FRACTIONS.get(counter.text.lower()):
            return [fraction(*own) for own in pairwise(self.days)]
        count = quantlib_day_count(name := counter.parsed(parse_day_count))
        if name != ICMA:
            return [count.yearFraction(*own) for own in pairwise(self.days)]
        coupons = ql.FixedRateLeg(self.rolled, count, [1.0], [1.0])
        return [ql.as_coupon(coupon).accrualPeriod() for coupon in coupons]


def moved(day: date, calendar: str, steps: int, roll: str = "following") -> date:
    """A day some business days on, or with none rolled to one."""
    return _moved(day, calendar, steps, roll, added_holidays())


@lru_cache(maxsize=1 << 16)
def _moved(day: date, calendar: str, steps: int, roll: str, added: Holidays) -> date:
    advance, rule = quantlib_calendar(calendar).advance, quantlib_business_day(roll)
    later: date = advance(ql.Date.from_date(day), steps, ql.Days, rule).to_date()
    return later


def read_schedule_data(data: Element, record: Record) -> Schedule:
    """Several Rules and lists of Dates are joined end to end."""
    parts = [_listed(own, record) for own in data.all("Dates") if own]
    parts += [_by_rules(own, record) for own in data.all("Rules") if own]
    if not parts:
        raise Refusal(data, "it has neither Rules nor Dates", "Give one of them")
    if len(parts) == 1:
        return parts[0]
    parts.sort(key=lambda part: part.dates[0])
    if any(first.dates[-1] > second.dates[0] for first, second in pairwise(parts)):
        raise Refusal(data, "its schedules overlap", "Correct their dates")
    calendars, rolls = {own.calendar for own in parts}, {own.business_day for own in parts}
    return Schedule(
        ql.Schedule(sorted({day for part in parts for day in part.days})),
        calendars.pop() if len(calendars) == 1 else "none",
        rolls.pop() if len(rolls) == 1 else "unadjusted",
        tenor="",
    )


def _listed(data: Element, record: Record) -> Schedule:
    calendar, roll = read_calendar(data["Calendar"], record), _roll(data["Convention"])
    tenor = data["Tenor"].parsed(_parse_tenor, "0D")
    data["EndOfMonth"].flag("false")
    data.only(IncludeDuplicateDates=False)
    dates = {moved(own.day(), calendar, 0, roll) for own in data["Dates"].all("Date")}
    if not dates:
        raise Refusal(data, "it lists no Date", "Give them")
    return Schedule(ql.Schedule(list(map(ql.Date.from_date, sorted(dates)))), calendar, roll, tenor)


def _by_rules(rules: Element, record: Record) -> Schedule:
    calendar, roll = read_calendar(rules["Calendar"], record), _roll(rules["Convention"])
    start, end = (ql.Date.from_date(rules[tag].day()) for tag in ("StartDate", "EndDate"))
    if start >= end:
        raise Refusal(rules["EndDate"], "it is not after the StartDate", "Correct one of them")
    tenor, rule = rules["Tenor"].parsed(_parse_tenor), rules["Rule"].choice(_RULES, "Forward")
    rules.only(RemoveFirstDate=False, RemoveLastDate=False, AdjustEndDateToPreviousMonthEnd=False)
    stubs = () if rule in _STANDARD_CDS else (rules["FirstDate"], rules["LastDate"])
    try:
        rolled = ql.Schedule(
            start,
            end,
            ql.Period(tenor or "0D"),
            quantlib_calendar(calendar),
            quantlib_business_day(roll),
            quantlib_business_day(_roll(rules["TermConvention"], roll)),
            rule,
            rules["EndOfMonth"].flag("false"),
            *(ql.Date.from_date(own.day()) if own else ql.Date() for own in stubs),
        )
    except RuntimeError as error:
        raise Refusal(rules, f"this gives no schedule ({error})", "Correct it") from None
    return Schedule(rolled, calendar, roll, tenor, rule in _STANDARD_CDS)


def _roll(convention: Element, default: str = "modified-following") -> str:
    return convention.parsed(BUSINESS_DAY_NAMES.parse, default)


def _parse_tenor(text: str) -> str:
    return "" if text.upper() in _ONCE else str(Tenor.parse(text))


def parse_days(text: str) -> int:
    """A lag of some business days, such as 2 or 2D."""
    match = re.fullmatch(r"([0-9]{1,3})D?", text.upper())
    if match is None or int(match[1]) > _LONGEST_LAG:
        raise ValueError(f"'{text}' is not a number of days from 0 to {_LONGEST_LAG}")
    return int(match[1])


def payment_rule(leg: Element, calendar: str, record: Record) -> tuple[str, str]:
    """The calendar of a leg's payments, by default the one given, and their business-day rule."""
    own = read_calendar(leg["PaymentCalendar"], record, calendar)
    return own, _roll(leg["PaymentConvention"], "following")


def payment_dates(leg: Element, ends: list[date], calendar: str, record: Record) -> list[date]:
    """When the periods that end on some days are paid. `calendar` is the default."""
    own, convention = leg["PaymentCalendar"], leg["PaymentConvention"]
    lag = leg["PaymentLag"].parsed(parse_days, "0")
    calendar, roll = payment_rule(leg, calendar, record)
    if listed := leg["PaymentSchedule"]:
        days = read_schedule_data(listed, record).dates
    elif listed := leg["PaymentDates"]:
        rule = calendar if own else "none", 0, roll if convention else "unadjusted"
        days = [moved(day.day(), *rule) for day in listed.all("PaymentDate")]
    else:
        return [moved(end, calendar, lag, roll) for end in ends]
    if len(days) != len(ends):
        cause = f"it has {len(days)} dates for {len(ends)} periods"
        raise Refusal(listed, cause, "Give one for each period")
    return days


def principal_dates(leg: Element, days: list[date], record: Record) -> list[date]:
    """When the notionals that are due on some days change hands."""
    lag = leg["NotionalPaymentLag"].parsed(parse_days, "0")
    calendar, roll = payment_rule(leg, "none", record)
    return [moved(day, calendar, lag, roll) for day in days]
