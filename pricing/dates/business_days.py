"""Business days, as days from the valuation date. QuantLib is asked about each day only once."""

from datetime import date
from functools import lru_cache

import numpy as np
import QuantLib as ql

from xvacube.pricing.arrays import Flags, Ints
from xvacube.pricing.dates.calendars import (
    Holidays,
    added_holidays,
    quantlib_business_day,
    quantlib_calendar,
)

EPOCH = date(1899, 12, 30)
"""Day 0 of QuantLib's serial numbers."""
_FIRST_DATE, _LAST_DATE = date(1902, 1, 1), date(2198, 12, 31)
"""A year inside QuantLib's range, to leave room for rolling a date."""


def advance_days(
    valuation_date: date, days: Ints, calendar: str, steps: int, roll: str = "following"
) -> Ints:
    """Each day moved by some business days, or with none rolled to one."""
    numbers = serials(valuation_date, days)
    moved = _known_moves(calendar, steps, roll, added_holidays())
    new = np.unique(numbers[moved[numbers] == 0])
    advance, rule = quantlib_calendar(calendar).advance, quantlib_business_day(roll)
    moved[new] = [advance(ql.Date(d), steps, ql.Days, rule).serialNumber() for d in new.tolist()]
    return moved[numbers] - (valuation_date - EPOCH).days


def is_business_day(valuation_date: date, days: Ints, calendar: str) -> Flags:
    return advance_days(valuation_date, days, calendar, 0) == days


def business_days(valuation_date: date, first: int, last: int, calendar: str) -> Ints:
    """The business days from `first` to `last`, both included."""
    days = np.arange(first, last + 1, dtype=np.int64)
    return days[is_business_day(valuation_date, days, calendar)]


def serials(valuation_date: date, days: Ints) -> Ints:
    """QuantLib's numbers for some days."""
    offsets = np.asarray(days, dtype=np.int64)
    earliest, latest = (_FIRST_DATE - valuation_date).days, (_LAST_DATE - valuation_date).days
    if np.any((offsets < earliest) | (offsets > latest)):
        raise ValueError(f"calendars cover only the dates from {_FIRST_DATE} to {_LAST_DATE}")
    return offsets + (valuation_date - EPOCH).days


@lru_cache(maxsize=128)
def _known_moves(calendar: str, steps: int, roll: str, added: Holidays) -> Ints:
    """By serial number, where such a move leads; 0 until QuantLib has been asked."""
    return np.zeros((_LAST_DATE - EPOCH).days + 1, np.int64)
