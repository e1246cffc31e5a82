"""Dates and periods as ORE's market files write them."""

import re
from datetime import date

import numpy as np
import QuantLib as ql

from xvacube.data.ore.elements import parse_day
from xvacube.data.ore.names import parse_day_count, parse_ore_calendar
from xvacube.data.ore_import.notes import Unmapped
from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.day_counts import quantlib_day_count
from xvacube.pricing.dates.tenor import Tenor

_DAY_FIRST = re.compile(r"(\d\d)[-/.:](\d\d)[-/.:](\d\d|\d{4})", re.ASCII)
_PERIODS = re.compile(r"(\d{1,5}[DWMY])+", re.ASCII | re.IGNORECASE)


def parse_ore_date(text: str) -> date:
    """With the year first or last. Raises ValueError."""
    if match := _DAY_FIRST.fullmatch(text):
        day, month, year = map(int, match.groups())
        return date(year + (0 if year > 99 else 2000 if year < 80 else 1900), month, day)
    return parse_day(text)


def date_after(day: date, text: str) -> date:
    """A date, or a period such as 0D or 1Y6M after `day`, unadjusted. Raises Unmapped."""
    try:
        if not _PERIODS.fullmatch(text):
            return parse_ore_date(text)
        for part in re.findall(r"[1-9]\d*\D", text):
            day = Tenor.parse(part).after(day)
    except ValueError:
        raise Unmapped(f"'{text}' is neither a date nor a period") from None
    return day


def days_after(day: date, text: str) -> int:
    """The days to `date_after`."""
    return (date_after(day, text) - day).days


def business_days_on(day: date, start: int, steps: int, calendar: str) -> int:
    """The day that is some business days after day `start`; with no steps, the following one."""
    try:
        name = parse_ore_calendar(calendar)
    except ValueError:
        raise Unmapped(f"the calendar '{calendar}' is not known") from None
    return int(advance_days(day, np.array([start]), name, steps)[0])


def years_to(day: date, days: Ints, day_count: str) -> Floats:
    """The time to each of some days. Raises Unmapped for an unknown day count."""
    try:
        counter = quantlib_day_count(parse_day_count(day_count))
    except ValueError:
        raise Unmapped(f"the day count '{day_count}' is not known") from None
    try:
        today = ql.Date(day.day, day.month, day.year)
        return np.array([counter.yearFraction(today, today + own) for own in days.tolist()])
    except RuntimeError:
        raise Unmapped(f"{day_count} gives no time to a date so far away") from None
