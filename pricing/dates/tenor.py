"""Periods such as 6M, counted without regard to holidays."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

_DAYS = {"D": 1, "W": 7}
_MONTHS = {"M": 1, "Y": 12}
_LONGEST = {"D": 73050, "W": 10435, "M": 2400, "Y": 200}


@dataclass(frozen=True)
class Tenor:
    """A positive number of days (D), weeks (W), months (M) or years (Y)."""

    count: int
    unit: str

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `6M`, in either case. Years and months together (`1Y6M`) become months."""
        match = re.fullmatch(
            r"(?:([0-9]{1,9})Y(?=[0-9]+M))?([0-9]{1,9})([DWMY])", text.strip().upper()
        )
        if match is None:
            raise ValueError(
                f"{text!r} is not a tenor: write a whole number and D, W, M or Y, such as 6M"
            )
        count, unit = 12 * int(match[1] or 0) + int(match[2]), match[3]
        if not 0 < count <= _LONGEST[unit]:
            raise ValueError(f"the tenor {text!r} must be at least a day and at most 200 years")
        return cls(count, unit)

    def __str__(self) -> str:
        return f"{self.count}{self.unit}"

    @property
    def months(self) -> int:
        """The length in months; 0 for a tenor in days or weeks."""
        return self.count * _MONTHS.get(self.unit, 0)

    def after(self, day: date, times: int = 1) -> date:
        """The date `times` tenors after `day`, unadjusted, and clipped to its month's end."""
        if self.unit in _DAYS:
            return day + timedelta(days=times * self.count * _DAYS[self.unit])
        year, month = divmod(12 * day.year + day.month - 1 + times * self.months, 12)
        return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))

    def days_from(self, day: date, times: int = 1) -> int:
        """The number of days from `day` to `after(day, times)`."""
        return (self.after(day, times) - day).days
