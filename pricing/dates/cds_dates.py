"""The dates of the standard credit default swap, as days from the valuation date.

The contract knows weekends, and no holidays.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import Flags, Ints
from xvacube.pricing.dates.tenor import Tenor

DAYS_A_PREMIUM_YEAR = 360
_SETTLEMENT_LAG = 3
_QUARTER = Tenor(3, "M")


class PremiumPeriods(NamedTuple):
    """Each accrues for `lengths` days from its one of `starts`. The last includes the maturity."""

    starts: Ints
    lengths: Ints
    pays: Ints


def standard_maturity(trade_date: date, tenor: Tenor) -> date:
    """Tenors count from 20 June as of 20 March, and from 20 December as of 20 September."""
    if not tenor.months or tenor.months % _QUARTER.months:
        raise ValueError(f"{tenor} is not a whole number of quarters")
    rolls = (date(trade_date.year - back, month, 20) for back in (0, 1) for month in (9, 3))
    return tenor.after(_QUARTER.after(next(day for day in rolls if day <= trade_date)))


def are_standard(valuation_date: date, days: Ints) -> Flags:
    """Which are the 20th of March, June, September or December."""
    dates = np.datetime64(valuation_date, "D") + days
    months = dates.astype("datetime64[M]")
    return np.asarray(((dates - months).astype(int) == 19) & (months.astype(int) % 3 == 2))


def settlement_days(valuation_date: date, trade_days: Ints) -> Ints:
    """When the upfront amount and the refund of the accrual are paid."""
    today = np.datetime64(valuation_date, "D")
    return (np.busday_offset(today + trade_days, _SETTLEMENT_LAG, "backward") - today).astype(int)


def accrual_starts(valuation_date: date, trade_days: Ints, maturities: Ints) -> Ints:
    """The start of each first coupon: the period that holds the day after the trade."""
    dates = _coupon_days(valuation_date, int(trade_days.min()), int(trade_days.max()))
    return dates[dates.searchsorted(np.minimum(trade_days + 1, maturities - 1), "right") - 1]


def premium_periods(valuation_date: date, trade_day: int, maturity: int) -> PremiumPeriods:
    """All those of one contract, which matures after its trade."""
    (first,) = accrual_starts(valuation_date, np.array([trade_day]), np.array([maturity]))
    dates = _coupon_days(valuation_date, trade_day, maturity)
    starts = dates[(first <= dates) & (dates < maturity)]
    pays = np.append(starts[1:], _rolled(valuation_date, np.array([maturity])))
    return PremiumPeriods(starts, np.diff(starts, append=maturity + 1), pays)


def _coupon_days(valuation_date: date, first: int, last: int) -> Ints:
    """The rolled 20ths, from before one day to after another."""
    today = np.datetime64(valuation_date, "D")
    low, high = (today + np.array([first, last])).astype("datetime64[M]").astype(int) // 3
    months = (3 * np.arange(low - 1, high + 2) + 2).astype("datetime64[M]")
    return _rolled(valuation_date, (months.astype("datetime64[D]") + 19 - today).astype(int))


def _rolled(valuation_date: date, days: Ints) -> Ints:
    today = np.datetime64(valuation_date, "D")
    return (np.busday_offset(today + days, 0, "forward") - today).astype(int)
