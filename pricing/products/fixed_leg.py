"""Fixed coupons, and the principal of a loan."""

from dataclasses import replace

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.conventions import Convention
from xvacube.pricing.products.legs import Schedules, booked_schedules
from xvacube.pricing.products.product import Trades


def simple_interest(dates: Schedules, notionals: Floats, column: str, steps: str) -> list[Leg]:
    """At the rate in a column, and from their dates on at those in a column of steps."""
    sizes, accruals = notionals * dates.trades.numbers(column, 0.0), dates.periods.accrual
    if not dates.trades.text(steps):
        return [dates.payments(sizes, accruals)]
    first = np.isnan(rates := dates.steps(steps))
    return [
        dates.payments(sizes, accruals, first),
        dates.payments(notionals, accruals * rates, ~first),
    ]


def fixed_coupons(dates: Schedules, notionals: Floats, compounded: bool = False) -> list[Leg]:
    """K a for each period, or if `compounded` (1 + K)^a - 1. Then K must be a shape of `dates`."""
    if not compounded:
        return simple_interest(dates, notionals, "fixed_rate", "rate_schedule")
    steps, first = dates.steps("rate_schedule"), dates.by_period(dates.trades.numbers("fixed_rate"))
    rates = np.where(np.isnan(steps), first, steps)
    return [dates.payments(notionals, np.expm1(dates.periods.accrual * np.log1p(rates)))]


def fixed_schedules(
    trades: Trades, convention: Convention, *shapes: Floats, notionals: Floats | None = None
) -> Schedules:
    """The periods of a swap's fixed leg, as `fixed_coupons` needs them."""
    if convention.fixed_compounds:
        shapes += (trades.numbers("fixed_rate"),)
    return booked_schedules(trades, convention.fixed, "fixed", *shapes, notionals=notionals)


def repayments(dates: Schedules, notionals: Floats) -> Leg:
    """The notional that each period ends with and the next does not have. It is never delayed."""
    periods = dates.periods
    kept = np.append(dates.outstanding[1:], 0.0) * (periods.number < periods.count - 1)
    repaid = dates.outstanding - kept[: len(periods.due)]
    rows = (repaid != 0.0) & (periods.due > 0)
    whole = replace(dates, outstanding=np.ones(len(rows)))
    return whole.leg(notionals, Payments(dates.currency, periods.due[rows]), repaid, rows)


def advance(dates: Schedules, notionals: Floats) -> Leg:
    """The notional, paid at the start if that is still to come."""
    periods = dates.periods
    first = (periods.number == 0) & (periods.start > 0)
    payments = Payments(dates.currency, periods.start[first])
    return dates.leg(notionals, payments, np.ones(len(first)), first)
