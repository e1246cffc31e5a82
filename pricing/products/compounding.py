"""What the past daily fixings of an overnight index have already earned."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import NEVER
from xvacube.pricing.dates.business_days import advance_days, business_days
from xvacube.pricing.dates.calendars import (
    Holidays,
    added_holidays,
    holidays_added,
    last_known_year,
)
from xvacube.pricing.dates.conventions import Observation
from xvacube.pricing.dates.daily_accrual import AccrualDays, DailyAccrual
from xvacube.pricing.dates.indices import COMPOUNDED, Index
from xvacube.pricing.market.today import Fixings
from xvacube.pricing.products.fixings import fixings_on, lack_of_fixings

_LONGEST_CLOSURE = 7
"""No market is shut for more weekdays in a row. A longer gap in the fixings is no holiday."""


@dataclass(frozen=True)
class Earned:
    """For each period, what its fixed days have `earned`, as in `DailyAccrual.earned`.

    `ahead` is whether it reads a fixing that is still unknown. `missing` [period, 2] has the first
    and last past day whose fixing it lacks; the first is NEVER if there is none.
    """

    earned: Floats
    ahead: Flags
    missing: Ints


class FixedDays:
    """An overnight index's past. `unfixed` is its first business day whose fixing is not known.

    A fixing is published on the next business day, so on a day off the last one may be absent.
    An index with a `fixing_lag` fixes so many days before the night that it is for.
    """

    def __init__(
        self, today: date, fixings: Mapping[str, Fixings], index: Index, terms: Observation
    ) -> None:
        self._today, self._fixings, self._index = today, fixings, index
        holidays = added_holidays() | self._unlisted_holidays()
        self.accrual = DailyAccrual(index, terms.lookback, terms.lockout, terms.averaged, holidays)
        with holidays_added(holidays):
            latest = advance_days(today, np.zeros(1, np.int64), index.calendar, 0, "preceding")
            following = advance_days(today, latest, index.calendar, 1)
        published = ~np.isnan(fixings_on(fixings, index.name, self.fixed_on(latest)))
        self.unfixed = int(np.where(published, following, latest)[0])

    def fixed_on(self, days: Ints) -> Ints:
        """When the rates for the nights from some business days are fixed."""
        if not (lag := self._index.fixing_lag):
            return days
        with holidays_added(self.accrual.holidays):
            return advance_days(self._today, days, self._index.calendar, -lag)

    def _unlisted_holidays(self) -> Holidays:
        """In the years that the calendar does not know, the short gaps in the fixings."""
        today, index = self._today, self._index
        year, calendar = last_known_year(index.calendar)
        if year >= today.year or index.name not in self._fixings:
            return frozenset()
        given = self._fixings[index.name].days
        days = business_days(today, int(given[0]), -1, index.calendar)
        absent = days[~np.isin(days, given)]
        gaps = given.searchsorted(absent)
        closed = absent[np.bincount(gaps)[gaps] <= _LONGEST_CLOSURE].tolist()
        dates = (today + timedelta(day) for day in closed)
        return frozenset((calendar, day) for day in dates if day.year > year)

    def earned(self, starts: Ints, ends: Ints) -> Earned:
        """From daily fixings, or for a period that lacks some from the compounded index."""
        count = len(starts)
        found = Earned(np.zeros(count), np.ones(count, bool), np.full((count, 2), NEVER))
        reach = 7 * (self.accrual.lookback + _LONGEST_CLOSURE)
        if not len(near := np.flatnonzero(starts < self.unfixed + reach)):
            return found
        daily = AccrualDays(self.accrual, self._today, starts[near], ends[near])
        days = daily.days[:-1]
        rates = fixings_on(self._fixings, self._index.name, self.fixed_on(days))
        rates = np.where(days < self.unfixed, rates, 0.0)
        earned, missing = daily.earned(np.nan_to_num(rates)), _gaps(daily, np.isnan(rates))
        if (
            lacking := missing[:, 0] != NEVER
        ).any() and self._index.name + COMPOUNDED in self._fixings:
            implied, served = self._by_compounded_index(daily, rates)
            earned = np.where(lacking & served, implied, earned)
            missing[served] = NEVER
        found.earned[near], found.missing[near] = earned, missing
        found.ahead[near] = days[daily.latest] >= self.unfixed
        return found

    def _by_compounded_index(self, daily: AccrualDays, rates: Floats) -> tuple[Floats, Flags]:
        """What the periods earn at the rates between its levels, and those for which that is right.

        Between levels that are days apart only the whole growth is known. That serves a period
        which compounds plainly over all of those days.
        """
        levels = fixings_on(self._fixings, self._index.name + COMPOUNDED, daily.days)
        given = np.flatnonzero(levels > 0.0)
        if len(given) < 2:
            return np.zeros(len(daily.latest)), np.zeros(len(daily.latest), bool)
        times = np.append(0.0, np.cumsum(daily.fractions))
        logs = np.interp(times, times[given], np.log(levels[given]), left=np.nan, right=np.nan)
        implied = self.accrual.rates(np.diff(logs), daily.fractions)
        rates = np.where(np.isnan(implied), rates, implied)
        inside = ~np.isnan(logs) & ~(levels > 0.0)
        served = _gaps(daily, np.isnan(rates))[:, 0] == NEVER
        if self.accrual.telescopes:
            served &= ~inside[daily.earliest] & ~inside[daily.latest + 1]
        else:
            served &= _gaps(daily, inside[:-1] | inside[1:])[:, 0] == NEVER
        return daily.earned(np.nan_to_num(rates)), served

    def unfixed_fractions(self, starts: Ints, ends: Ints) -> Floats:
        """The part of each period's year fraction whose fixings are not known."""
        daily = AccrualDays(replace(self.accrual, averaged=True), self._today, starts, ends)
        return daily.earned(1.0 * (daily.days[:-1] >= self.unfixed))


def _gaps(daily: AccrualDays, lacking: Flags) -> Ints:
    """[period, 2]: the first and last of the flagged days that each reads, or NEVER."""
    flagged = np.flatnonzero(lacking)
    first, stop = flagged.searchsorted([daily.earliest, daily.latest + 1])
    days = np.append(daily.days[flagged], NEVER)
    return np.where(stop > first, days[[first, stop - 1]], NEVER).T


def earned_since(
    valuation_date: date, fixings: Mapping[str, Fixings], index: Index, start: int, end: int
) -> tuple[float, int]:
    """What 1 has compounded to in one period, and the day until which. Raises ValueError."""
    fixed = FixedDays(valuation_date, fixings, index, Observation())
    past = fixed.earned(np.array([start]), np.array([end]))
    if past.missing[0, 0] != NEVER:
        dates = (str(valuation_date + timedelta(int(day))) for day in past.missing[0])
        raise ValueError(lack_of_fixings(index.name, *dates))
    return float(np.exp(past.earned[0])), min(max(fixed.unfixed, start), end)
