"""The instruments behind one currency's rate quotes. Days count from the valuation date."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Self

import numpy as np
import QuantLib as ql

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.dates.calendars import quantlib_calendar
from xvacube.pricing.dates.conventions import TERM, Convention, ScheduleRule, resolve_convention
from xvacube.pricing.dates.indices import Index
from xvacube.pricing.dates.schedules import (
    Periods,
    adjust_days,
    build_periods,
    tenor_ends,
    year_fractions,
)
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.market.curves import DiscountCurve

_OVERNIGHT_SPOT_LAGS = {"GBP": 0, "ZAR": 0, "AUD": 1, "CAD": 1}
_USUAL_SPOT_LAG = 2
_PAID_ONCE_UP_TO_A_YEAR = ("CAD-CORRA",)
_FREQUENCY_KEYS = frozenset({"fixed_frequency", "float_frequency"})
_MONTH, _HALF_YEAR, _YEAR = Tenor(1, "M"), Tenor(6, "M"), Tenor(12, "M")
_WEDNESDAY = 2

Term = tuple[Ints, Ints]
"""One start, and its unadjusted end."""


@dataclass(frozen=True, eq=False)
class RateQuote:
    """Fixed `amounts` on the days `pay` against floating periods, worth the same.

    A floating period pays `weights` (P(start) / P(end) - 1) on its day of `paid`.
    """

    pay: Ints
    amounts: Floats
    starts: Ints
    ends: Ints
    paid: Ints
    weights: Floats

    @classmethod
    def single(cls, start: int, end: int, interest: float, growth: float = 1.0) -> Self:
        """One period that earns `interest` on 1, which has become `growth` by the day `start`."""
        ends, amounts = np.array([end]), np.array([interest - (growth - 1.0)])
        return cls(ends, amounts, np.array([start]), ends, ends, np.array([growth]))

    @classmethod
    def floating(cls, today: date, periods: Periods, index: Index, spread: float) -> Self:
        """A leg that pays an index and a spread."""
        if not len(periods.end) or periods.end[-1] == periods.start[0]:
            raise ValueError("it starts and ends on one business day")
        fractions = year_fractions(today, periods.start, periods.end, index.day_count)
        weights = periods.accrual / np.maximum(fractions, 1e-12)
        amounts = -spread * periods.accrual
        return cls(periods.pay, amounts, periods.start, periods.end, periods.pay, weights)

    @property
    def pillar(self) -> int:
        """The last day on which the quote reads a curve."""
        return int(self.paid[-1])

    def coupons(self, projection: DiscountCurve) -> Floats:
        """What each floating period pays. A past day with no fixing earns the first forward."""
        starts, ends = self.starts / DAYS_PER_YEAR, self.ends / DAYS_PER_YEAR
        first = np.sign(starts) * projection.log_discount(np.abs(starts))
        return np.asarray(self.weights * np.expm1(first - projection.log_discount(ends)))

    def value(self, projection: DiscountCurve, discount: DiscountCurve) -> float:
        """Today's value of the floating periods less the fixed amounts."""
        floating = self.coupons(projection) @ discount.discount(self.paid / DAYS_PER_YEAR)
        return float(floating - self.amounts @ discount.discount(self.pay / DAYS_PER_YEAR))


@dataclass(frozen=True)
class BasisQuote:
    """Two floating legs of one currency that are worth the same."""

    first: RateQuote
    second: RateQuote

    @property
    def pillar(self) -> int:
        return max(self.first.pillar, self.second.pillar)

    def value(self, first: DiscountCurve, second: DiscountCurve, discount: DiscountCurve) -> float:
        """On each leg's projection curve."""
        return self.first.value(first, discount) - self.second.value(second, discount)


def par_bond(today: date, term: Tenor | date, rate: float) -> RateQuote:
    """A bond from today that is worth par, with half its yield paid every six months.

    Dates are unadjusted and count back from the maturity. A short first period accrues ACT/365F.
    """
    maturity = term.after(today) if isinstance(term, Tenor) else term
    if isinstance(term, Tenor) and term.months:
        dates = [_MONTH.after(today, months) for months in range(term.months, -6, -6)]
    else:
        dates = [_HALF_YEAR.after(maturity, -k) for k in range((maturity - today).days // 180 + 2)]
    days = np.array([(day - today).days for day in reversed(dates)])
    pay = days[days > 0]
    accruals = np.full(len(pay), 0.5)
    if 0 not in days:
        accruals[0] = pay[0] / DAYS_PER_YEAR
    return RateQuote(pay, rate * accruals, np.zeros(1, np.int64), pay[-1:], pay[-1:], np.ones(1))


def term_from(today: date, start: int, term: Tenor | date, rule: ScheduleRule) -> Term:
    """From a business day. Under the month-end rule, a tenor from a month's end ends at one."""
    origin, calendar = ql.Date.from_date(today), quantlib_calendar(rule.calendar)
    if isinstance(term, Tenor):
        end = origin + start + ql.Period(str(term))
        if term.months and rule.end_of_month and calendar.isEndOfMonth(origin + start):
            end = calendar.endOfMonth(end)
    elif (end := ql.Date.from_date(term)) <= origin + start:
        raise ValueError(f"it does not end after its spot date, {today + timedelta(start)}")
    return np.array([start]), np.array([end - origin])


def third_wednesday(day: date) -> date:
    """That of a day's month."""
    middle = day.replace(day=15)
    return middle + timedelta((_WEDNESDAY - middle.weekday()) % 7)


@dataclass(frozen=True)
class IndexQuotes:
    """The instruments that are quoted on one index. They start `spot_lag` business days on.

    Swaps of up to a year follow `short_convention`. One that has no schedule raises ValueError.
    """

    today: date
    convention: Convention
    short_convention: Convention
    spot_lag: int

    @classmethod
    def on(cls, today: date, index: Index, overrides: Mapping[str, str]) -> "IndexQuotes":
        """Under the user's `[conventions]`. Raises ValueError if they do not suffice."""
        convention = resolve_convention(index.currency, index.name, overrides)
        lag = convention.index.fixing_lag
        if index.overnight and "fixing_lag" not in overrides:
            lag = _OVERNIGHT_SPOT_LAGS.get(index.currency, _USUAL_SPOT_LAG)
        short = convention
        if index.name in _PAID_ONCE_UP_TO_A_YEAR and _FREQUENCY_KEYS.isdisjoint(overrides):
            fixed, floating = (
                replace(leg, frequency=TERM) for leg in (short.fixed, short.floating)
            )
            short = Convention(fixed, floating, convention.index)
        return cls(today, convention, short, lag)

    def deposit(self, term: Tenor | date, rate: float) -> RateQuote:
        """Interest in the index's day count, with no payment lag."""
        start, end = (
            adjust_days(self.today, d, self.convention.floating) for d in self._term(term)
        )
        return self._loan(int(start[0]), int(end[0]), rate)

    def forward_rate(self, months: tuple[int, int], rate: float) -> RateQuote:
        """A term index's rate between two numbers of months after spot."""
        rule, spot = self.convention.floating, self._spot(self.spot_lag)
        days = [
            term_from(self.today, spot, Tenor(n, "M"), rule)[1][0] if n else spot for n in months
        ]
        start, end = adjust_days(self.today, np.array(days), rule).tolist()
        return self._loan(start, end, rate)

    def future_period(self, first: date) -> tuple[int, int]:
        """A term index's three months, or an overnight index's up to a third Wednesday."""
        index, later = self.convention.index, _MONTH.after(first, 3)
        days = np.array([(first - self.today).days])
        if index.overnight:
            return int(days[0]), (third_wednesday(later) - self.today).days
        start = adjust_days(self.today, days, self.convention.floating)
        return int(start[0]), int(tenor_ends(self.today, start, index)[0])

    def interest(self, start: int, end: int, rate: float) -> float:
        """What 1 earns between two days at a rate of the index."""
        index = self.convention.index
        days = np.array([start]), np.array([end])
        fraction = float(year_fractions(self.today, *days, index.day_count)[0])
        return (1.0 + rate) ** fraction - 1.0 if index.exponential else rate * fraction

    def swap(self, term: Tenor | date, rate: float) -> RateQuote:
        """A fixed rate against the index, which is compounded if it is an overnight one."""
        span = self._term(term)
        if isinstance(term, Tenor):
            short = term.after(self.today) <= _YEAR.after(self.today)
        else:
            short = term <= _YEAR.after(self.today + timedelta(int(span[0][0])))
        legs = self.short_convention if short else self.convention
        fixed = build_periods(self.today, *span, legs.fixed)
        floating = build_periods(self.today, *span, legs.floating)
        amounts = (1 + rate) ** fixed.accrual - 1 if legs.fixed_compounds else rate * fixed.accrual
        leg = RateQuote.floating(self.today, floating, legs.index, 0.0)
        return replace(leg, pay=fixed.pay, amounts=amounts)

    def basis_swap(self, other: "IndexQuotes", term: Tenor | date, spread: float) -> BasisQuote:
        """This index and a spread against another, from this one's spot date."""
        span = self._term(term)
        first, second = (
            RateQuote.floating(
                self.today, build_periods(self.today, *span, own.floating), own.index, added
            )
            for own, added in ((self.convention, spread), (other.convention, 0.0))
        )
        return BasisQuote(first, second)

    def _loan(self, start: int, end: int, rate: float) -> RateQuote:
        if end <= start:
            raise ValueError("it starts and ends on one business day")
        return RateQuote.single(start, end, self.interest(start, end, rate))

    def _spot(self, lag: int) -> int:
        """The lag counts from today, even if that is no business day."""
        today = ql.Date.from_date(self.today)
        fixed = quantlib_calendar(self.convention.index.calendar).advance(today, lag, ql.Days)
        return int(quantlib_calendar(self.convention.floating.calendar).adjust(fixed) - today)

    def _term(self, term: Tenor | date) -> Term:
        """1D is from the first business day to the next."""
        rule = self.convention.floating
        if term != Tenor(1, "D"):
            return term_from(self.today, self._spot(self.spot_lag), term, rule)
        today, start = ql.Date.from_date(self.today), self._spot(0)
        end = quantlib_calendar(rule.calendar).advance(today + start, 1, ql.Days)
        return np.array([start]), np.array([end - today])
