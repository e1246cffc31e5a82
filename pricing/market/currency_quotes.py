"""Forward points and cross-currency basis swaps. Days count from the valuation date.

Each is valued on its two currencies' own discount curves and on a `ratio`, the curve of
Q_first / Q_second, or of its inverse if the quote's `power` is -1.
"""

import math
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.calendars import parse_calendar
from xvacube.pricing.dates.conventions import (
    TERM,
    ConventionTables,
    ScheduleRule,
    overrides_for,
    resolve_convention,
)
from xvacube.pricing.dates.fx_dates import Pair, pair_calendar, spot_days
from xvacube.pricing.dates.indices import Index
from xvacube.pricing.dates.schedules import build_periods
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.market.rate_quotes import RateQuote, term_from

BASIS_SWAP_FREQUENCY = "3M"
_BASIS_SWAP_PAYMENT_LAG = 2


def spot_day(today: date, pair: Pair, tables: ConventionTables) -> int:
    """Raises ValueError if one of the currencies has no calendar."""
    return int(spot_days(today, np.zeros(1, np.int64), pair, tables)[0])


def forward_days(
    today: date, pair: Pair, term: Tenor | date, tables: ConventionTables
) -> tuple[int, int]:
    """The spot date and the delivery. Raises ValueError if that is no later."""
    spot, calendar = spot_day(today, pair, tables), pair_calendar((*pair, "USD"), tables)
    roll = "modified-following"
    end = term_from(today, spot, term, ScheduleRule(calendar, roll, "zero", True, TERM, ""))[1]
    if isinstance(term, Tenor):
        end = advance_days(today, end, calendar, 0, "following" if term.unit == "D" else roll)
    return spot, int(end[0])


@dataclass(frozen=True)
class ForwardPoints:
    """The outright for the day `pillar` is `points` above that for the day `spot`.

    `rate` is the outright for the day `rate_day`: 0, or the spot date.
    """

    spot: int
    pillar: int
    points: float
    rate: float
    rate_day: int
    power: int

    def value(self, first: DiscountCurve, second: DiscountCurve, ratio: DiscountCurve) -> float:
        """The points on these curves less those quoted, as a share of the rate."""
        times = np.array([self.rate_day, self.spot, self.pillar]) / DAYS_PER_YEAR
        known, near, far = (
            first.log_discount(times)
            - second.log_discount(times)
            + self.power * ratio.log_discount(times)
        )
        return math.exp(near - known) * math.expm1(far - near) - self.points / self.rate


@dataclass(frozen=True)
class CurrencyBasisSwap:
    """A loan of 1 in the first currency, against loans in the second that reset each period.

    The second currency is the collateral.
    """

    constant: RateQuote
    resetting: RateQuote
    power: int

    @classmethod
    def quoted(
        cls,
        today: date,
        indices: tuple[Index, Index],
        term: Tenor | date,
        spread: float,
        tables: ConventionTables,
    ) -> Self:
        """Quarterly from the pair's spot date, on both calendars. Raises ValueError."""
        first, second = (
            resolve_convention(
                own.currency, own.name, overrides_for(tables, own.currency, own.name)
            )
            for own in indices
        )
        rule = replace(
            first.floating,
            calendar=parse_calendar(f"{first.floating.calendar}+{second.floating.calendar}"),
            frequency=BASIS_SWAP_FREQUENCY,
            payment_lag=_BASIS_SWAP_PAYMENT_LAG,
        )
        spot = np.array([spot_day(today, (indices[0].currency, indices[1].currency), tables)])
        span = term_from(today, int(advance_days(today, spot, rule.calendar, 0)[0]), term, rule)
        legs = []
        for own, added in ((first, spread), (second, 0.0)):
            periods = build_periods(today, *span, replace(rule, day_count=own.floating.day_count))
            legs.append(RateQuote.floating(today, periods, own.index, added))
        return cls(legs[0], legs[1], 1)

    @property
    def pillar(self) -> int:
        return self.constant.pillar

    def value(
        self,
        first: DiscountCurve,
        second: DiscountCurve,
        ratio: DiscountCurve,
        first_index: DiscountCurve,
        second_index: DiscountCurve,
    ) -> float:
        """In the first currency, to the lender of it. The last two curves are for projection."""

        def under_collateral(days: Ints) -> Floats:
            times = days / DAYS_PER_YEAR
            return np.exp(first.log_discount(times) + self.power * ratio.log_discount(times))

        lent, owed = self.constant, self.resetting
        at_starts = under_collateral(lent.starts)
        coupons = (lent.coupons(first_index) - lent.amounts) @ under_collateral(lent.paid)
        principal = under_collateral(lent.ends[-1:])[0] - at_starts[0]
        starts, ends, paid = second.discount(
            np.array([owed.starts, owed.ends, owed.paid]) / DAYS_PER_YEAR
        )
        loans = (owed.coupons(second_index) * paid + ends) / starts - 1.0
        return float(coupons + principal - at_starts @ loans)
