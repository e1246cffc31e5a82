"""Consumer price indices, and which months' levels stand for a day.

Months are numbered from January 1970. Days count from the valuation date.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.dates.calendars import parse_calendar
from xvacube.pricing.dates.spellings import Spellings

_PUBLICATION_DAY = 15
_LONGEST_LAG = 24


@dataclass(frozen=True)
class PriceIndex:
    """A swap's day takes the level of the month `lag` months before its own.

    If `linear`, it moves from there towards the next month's level, day by day.
    """

    name: str
    lag: int
    linear: bool

    @property
    def currency(self) -> str:
        return self.name[:3]

    def payment_rule(self, overrides: Mapping[str, str]) -> tuple[str, str]:
        """The calendar and the business-day rule of its swaps, under the user's conventions."""
        calendar = parse_calendar(overrides.get("calendar", self.currency))
        return calendar, overrides.get("business_day", "modified-following")

    def observed(self, valuation_date: date, days: Ints) -> tuple[Ints, Floats]:
        """Each day's lagged month, and the weight of the month after that."""
        months = months_of(valuation_date, days)
        first, following = (first_days(valuation_date, months + more) for more in (0, 1))
        return months - self.lag, self.linear * (days - first) / (following - first)


PRICE_INDICES: Mapping[str, PriceIndex] = {
    index.name: index
    for index in (
        PriceIndex("EUR-HICPXT", 3, linear=False),
        PriceIndex("GBP-RPI", 2, linear=False),
        PriceIndex("USD-CPI", 3, linear=True),
    )
}
_NAMES = Spellings(
    "price index",
    {
        "EUR-HICPXT": "HICPXT|EUHICPXT|EUR-EXT-CPI",
        "GBP-RPI": "UKRPI|UK-RPI",
        "USD-CPI": "USCPI|USA-CPI-U|USD-CPI-U",
    },
)
find_price_index = _NAMES.find
parse_price_index = _NAMES.parse


def parse_observation_lag(text: str) -> str:
    """Some months, as `3M`."""
    match = re.fullmatch(r"([0-9]{1,2})([MY])", text.strip().upper())
    if match is None or (months := int(match[1]) * (12 if match[2] == "Y" else 1)) > _LONGEST_LAG:
        raise ValueError(
            f"{text!r} is not an observation lag: give up to {_LONGEST_LAG} months, such as 3M"
        )
    return f"{months}M"


def months_of(valuation_date: date, days: Ints) -> Ints:
    return (np.datetime64(valuation_date, "D") + days).astype("datetime64[M]").astype(np.int64)


def first_days(valuation_date: date, months: Ints) -> Ints:
    firsts = np.asarray(months).astype("datetime64[M]").astype("datetime64[D]")
    return (firsts - np.datetime64(valuation_date, "D")).astype(np.int64)


def publication_days(valuation_date: date, months: Ints) -> Ints:
    """When each month's level counts as known: on the 15th of the next."""
    return first_days(valuation_date, months + 1) + _PUBLICATION_DAY - 1


def last_due_month(valuation_date: date) -> int:
    """The last month whose level must be out. The one after it may come some days late."""
    return int(months_of(valuation_date, np.zeros(1, np.int64))[0]) - 2
