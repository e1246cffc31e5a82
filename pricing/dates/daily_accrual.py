"""Sums over the daily fixings of overnight periods, from running totals."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.dates.business_days import advance_days, business_days
from xvacube.pricing.dates.calendars import Holidays, holidays_added
from xvacube.pricing.dates.indices import Index
from xvacube.pricing.dates.schedules import year_fractions


@dataclass(frozen=True)
class DailyAccrual:
    """How an overnight index accrues. Its calendar has the `holidays` too.

    A business day earns the fixing `lookback` business days earlier, up to the next one or for the
    part of that within the period. The last `lockout` days of a period earn what the day before
    them does.
    """

    index: Index
    lookback: int
    lockout: int
    averaged: bool
    holidays: Holidays

    @property
    def telescopes(self) -> bool:
        """Whether a period earns what a deposit does, which its two ends then tell."""
        return not (self.lookback or self.lockout or self.averaged)

    def earned(self, rates: Floats, fractions: Floats) -> Floats:
        """The interest if it is averaged, and else the log of the growth."""
        if self.averaged:
            return rates * fractions
        return (
            fractions * np.log1p(rates) if self.index.exponential else np.log1p(rates * fractions)
        )

    def rates(self, log_growths: Floats, fractions: Floats) -> Floats:
        """The fixings at which a deposit grows so much."""
        if self.index.exponential:
            return np.expm1(log_growths / fractions)
        return np.expm1(log_growths) / fractions


class AccrualDays:
    """The business days behind some periods. Arrays by day leave out the last of `days`.

    Period i reads the fixings from position `earliest[i]` to position `latest[i]`.
    """

    def __init__(self, accrual: DailyAccrual, today: date, starts: Ints, ends: Ints) -> None:
        self._accrual, index = accrual, accrual.index
        with holidays_added(accrual.holidays):
            first, last = (
                int(advance_days(today, np.array([day]), index.calendar, steps)[0])
                for day, steps in ((starts.min(), -1 - accrual.lookback), (ends.max(), 1))
            )
            self.days = days = business_days(today, first, last, index.calendar)
            self.fractions = year_fractions(today, days[:-1], days[1:], index.day_count)
            self._firsts = days.searchsorted(starts, "right") - 1
            self._lasts = np.maximum(days.searchsorted(ends) - 1, self._firsts)
            # A period's first days and last ones may have other weights or fixings than the rest.
            behind = self._lasts[:, None] - np.arange(max(accrual.lockout, 1))
            self._edges = np.column_stack([self._firsts, np.maximum(behind, self._firsts[:, None])])
            lows, highs = (
                np.clip(days[self._edges + n], starts[:, None], ends[:, None]) for n in (0, 1)
            )
            self._edge_fractions = year_fractions(today, lows, highs, index.day_count)
        self._counted = np.column_stack(
            [np.ones(len(starts), bool), behind > self._firsts[:, None]]
        )
        self.earliest = self._firsts - accrual.lookback
        self.latest = np.maximum(self._lasts - accrual.lockout, self._firsts) - accrual.lookback

    def earned(self, rates: Floats) -> Floats:
        """By period, what some `rates` by day earn, as in `DailyAccrual.earned`."""
        accrual = self._accrual
        by_day = accrual.earned(np.roll(rates, accrual.lookback), self.fractions)
        running = np.append(0.0, np.cumsum(by_day))
        read = np.minimum(self._edges - accrual.lookback, self.latest[:, None])
        edges = accrual.earned(rates[read], self._edge_fractions) - by_day[self._edges]
        return (
            running[self._lasts + 1] - running[self._firsts] + (edges * self._counted).sum(axis=1)
        )
