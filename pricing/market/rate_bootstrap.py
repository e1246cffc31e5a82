"""Curves on which deposits, swaps and par bonds are worth what they are quoted at."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import QuantLib as ql

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.dates.calendars import quantlib_calendar
from xvacube.pricing.dates.conventions import TERM, Convention, resolve_convention
from xvacube.pricing.dates.indices import Index
from xvacube.pricing.dates.schedules import build_periods, year_fractions
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.market.curves import DiscountCurve

_OVERNIGHT_SPOT_LAGS = {"GBP": 0, "ZAR": 0, "AUD": 1, "CAD": 1}
_USUAL_SPOT_LAG = 2
_PAID_ONCE_UP_TO_A_YEAR = ("CAD-CORRA",)
_FREQUENCY_KEYS = frozenset({"fixed_frequency", "float_frequency"})
_LARGEST_FORWARD = 2.0
"""No forward rate of a greater size, continuously compounded, is taken to explain a quote."""
_LARGEST_LOG_GROWTH = 50.0
_STEP = 1e-7
"""Of a log discount factor, to find the quotes' slopes in it."""
_HALF_YEAR, _YEAR = Tenor(6, "M"), Tenor(12, "M")


class UnmetQuote(ValueError):
    """No curve reprices the quote at position `quote`."""

    def __init__(self, quote: int, cause: str) -> None:
        super().__init__(cause)
        self.quote = quote


@dataclass(frozen=True, eq=False)
class RateQuote:
    """Fixed amounts against floating periods, worth the same. Days count from the valuation date.

    A floating period pays `weights` (P(start) / P(end) - 1) at its end, with P the curve that
    is being built.
    """

    pay: Ints
    amounts: Floats
    starts: Ints
    ends: Ints
    weights: Floats

    @property
    def pillar(self) -> int:
        """The last day on which the quote reads a curve."""
        return int(self.ends[-1])

    def value(self, projection: DiscountCurve, discount: DiscountCurve) -> float:
        """Today's value of the floating periods less the fixed amounts."""
        starts, ends = self.starts / DAYS_PER_YEAR, self.ends / DAYS_PER_YEAR
        interest = np.expm1(projection.log_discount(starts) - projection.log_discount(ends))
        floating = (self.weights * interest) @ discount.discount(ends)
        return float(floating - self.amounts @ discount.discount(self.pay / DAYS_PER_YEAR))


def par_bond(today: date, tenor: Tenor, rate: float) -> RateQuote:
    """A bond from today that is worth par, with half its yield paid every six months.

    Dates are unadjusted and count back from the maturity. A short first period accrues ACT/365F.
    """
    maturity = tenor.after(today)
    if tenor.months:
        dates = [Tenor(1, "M").after(today, months) for months in range(tenor.months, -6, -6)]
    else:
        dates = [_HALF_YEAR.after(maturity, -k) for k in range(tenor.days_from(today) // 180 + 2)]
    days = np.array([(day - today).days for day in reversed(dates)])
    pay = days[days > 0]
    accruals = np.full(len(pay), 0.5)
    if 0 not in days:
        accruals[0] = pay[0] / DAYS_PER_YEAR
    return RateQuote(pay, rate * accruals, np.zeros(1, dtype=np.int64), pay[-1:], np.ones(1))


@dataclass(frozen=True)
class IndexQuotes:
    """The instruments that are quoted on one index. They start `spot_lag` business days on.

    Swaps of up to a year follow `short_convention`.
    """

    today: date
    convention: Convention
    short_convention: Convention
    spot_lag: int

    @classmethod
    def on(cls, today: date, index: Index, overrides: Mapping[str, str]) -> "IndexQuotes":
        """Under a currency's `[conventions]`. Raises ValueError if they do not suffice."""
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

    def deposit(self, tenor: Tenor, rate: float) -> RateQuote:
        """Simple interest in the index's day count."""
        index = self.convention.index
        rule = replace(self.convention.floating, frequency=TERM, day_count=index.day_count)
        period = build_periods(self.today, *self._term(tenor), rule)
        return RateQuote(period.pay, rate * period.accrual, period.start, period.end, np.ones(1))

    def swap(self, tenor: Tenor, rate: float) -> RateQuote:
        """A fixed rate against the index, which is compounded if it is an overnight one."""
        term, index = self._term(tenor), self.convention.index
        short = tenor.after(self.today) <= _YEAR.after(self.today)
        legs = self.short_convention if short else self.convention
        fixed = build_periods(self.today, *term, legs.fixed)
        floating = build_periods(self.today, *term, legs.floating)
        fractions = year_fractions(self.today, floating.start, floating.end, index.day_count)
        weights = floating.accrual / np.maximum(fractions, 1e-12)
        return RateQuote(fixed.pay, rate * fixed.accrual, floating.start, floating.end, weights)

    def _term(self, tenor: Tenor) -> tuple[Ints, Ints]:
        """The start and the unadjusted end. 1D is from the first business day to the next."""
        rule, today = self.convention.floating, ql.Date.from_date(self.today)
        calendar = quantlib_calendar(rule.calendar)
        fixing_calendar = quantlib_calendar(self.convention.index.calendar)
        one_day = tenor == Tenor(1, "D")
        lag = 0 if one_day else self.spot_lag
        start = calendar.adjust(
            fixing_calendar.advance(fixing_calendar.adjust(today), lag, ql.Days)
        )
        end = calendar.advance(start, 1, ql.Days) if one_day else start + ql.Period(str(tenor))
        if tenor.months and rule.end_of_month and calendar.isEndOfMonth(start):
            end = calendar.endOfMonth(end)
        return np.array([start - today]), np.array([end - today])


def bootstrap_curve(quotes: Sequence[RateQuote], discount: DiscountCurve | None) -> DiscountCurve:
    """The log-linear curve that reprices quotes with ascending pillars, one pillar at a time.

    Flows are discounted on `discount`, or without it on the new curve. Raises UnmetQuote.
    """
    times = np.array([quote.pillar for quote in quotes]) / DAYS_PER_YEAR
    logs = np.zeros(len(quotes))

    def value(log_growth: float, at: int) -> float:
        logs[at] = (logs[at - 1] if at else 0.0) - log_growth
        curve = DiscountCurve(times[: at + 1], logs[: at + 1])
        return quotes[at].value(curve, discount or curve)

    from scipy.optimize import brentq  # slow to import, and many books need no root

    for at, step in enumerate(np.diff(times, prepend=0.0)):
        bound = min(_LARGEST_FORWARD * step, _LARGEST_LOG_GROWTH)
        if not value(-bound, at) < 0 < value(bound, at):
            cause = f"no forward rate within {_LARGEST_FORWARD:.0%} of zero reprices it"
            raise UnmetQuote(at, cause)
        value(brentq(value, -bound, bound, args=(at,), xtol=1e-16, maxiter=500), at)
    return DiscountCurve(times, logs)


class CurveRefit:
    """Fits a bootstrapped curve again after a small move, by one step of Newton's method."""

    def __init__(
        self, quotes: Sequence[RateQuote], curve: DiscountCurve, discount: DiscountCurve | None
    ) -> None:
        """As `bootstrap_curve` took them, with the `curve` that it gave."""
        self._quotes, self._curve, self._discount = quotes, curve, discount
        self._values = self._values_on(curve, discount)
        raised = (
            replace(curve, log_discounts=own)
            for own in curve.log_discounts + _STEP * np.eye(len(quotes))
        )
        self._slopes = (
            np.array([self._values_on(own, discount) - self._values for own in raised]).T / _STEP
        )

    def _values_on(self, curve: DiscountCurve, discount: DiscountCurve | None) -> Floats:
        return np.array([quote.value(curve, discount or curve) for quote in self._quotes])

    def to_quote(self, position: int, quote: RateQuote) -> DiscountCurve:
        """With one quote in another's place."""
        errors, value = (
            np.zeros(len(self._quotes)),
            quote.value(self._curve, self._discount or self._curve),
        )
        errors[position] = value - self._values[position]
        return self._without(errors)

    def to_discount(self, discount: DiscountCurve) -> DiscountCurve:
        """With its flows discounted on another curve."""
        return self._without(self._values_on(self._curve, discount) - self._values)

    def _without(self, errors: Floats) -> DiscountCurve:
        from scipy.linalg import solve_triangular  # slow to import, and a run needs none

        steps = solve_triangular(self._slopes, errors, lower=True)
        return replace(self._curve, log_discounts=self._curve.log_discounts - steps)
