"""The legs, other than a Fixed one, whose every amount is known."""

from dataclasses import replace
from itertools import accumulate
from math import prod

from xvacube.data.ore.coupons import add_principal
from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.leg_data import LegData, Period, read_periods, read_rates, side_of
from xvacube.data.ore.names import read_calendar, read_currency
from xvacube.data.ore.notionals import stepped
from xvacube.data.ore.record import Record
from xvacube.data.ore.schedule_data import moved, payment_dates
from xvacube.pricing.dates.calendars import BUSINESS_DAY_NAMES


def add_zero_coupon_leg(leg: Element, record: Record) -> None:
    """Each period pays all that has compounded since the leg's start."""
    data, schedule = leg["ZeroCouponFixedLegData"], read_periods(leg, record)
    leg.without("PaymentSchedule", "PaymentDates")
    leg["Notionals"]["Exchanges"].only(NotionalAmortizingExchange=False)
    yearly = data["Compounding"].choice({"Compounded": True, "Simple": False}, "Compounded")
    subtracted, dates = data["SubtractNotional"].flag("true"), schedule.dates
    counter = leg["DayCounter"]
    accruals = schedule.accruals(
        replace(counter, text="Year") if counter.text == "1/1" else counter
    )
    periods = tuple(
        map(
            Period,
            dates,
            dates[1:],
            payment_dates(leg, dates[1:], schedule.calendar, record),
            stepped(leg["Notionals"], "Notional", schedule),
            accruals,
            read_rates(data["Rates"], "Rate", schedule, record),
        )
    )
    if not all(-1 < period.rate < 1 for period in periods):
        raise Refusal(data["Rates"], "a rate is 100% or more", "Write it as a decimal")
    own = LegData(leg, leg["Payer"].flag(), read_currency(leg["Currency"]), schedule, periods)
    for count, (period, years) in enumerate(zip(periods, accumulate(accruals), strict=True), 1):
        growth = prod(1 + period.rate * accrual for accrual in accruals[:count])
        growth = (1 + period.rate) ** years if yearly else growth
        amount = own.sign * period.notional * (growth - subtracted)
        record.add_payment(amount, own.currency, period.pay)
    add_principal(own, record)


def add_cashflow_leg(leg: Element, record: Record) -> None:
    """Listed amounts. They are rolled only if the leg has a payment calendar and convention."""
    calendar, currency = read_calendar(leg["PaymentCalendar"], record), leg["Currency"]
    roll = leg["PaymentConvention"].parsed(BUSINESS_DAY_NAMES.parse, "unadjusted")
    record.pass_over(leg, "the amounts are listed", "DayCounter", "Notionals", "ScheduleData")
    for amount in leg["CashflowData"]["Cashflow"].all("Amount"):
        day = moved(amount.attribute("date").day(), calendar, 0, roll)
        record.add_payment(side_of(leg) * amount.number(), read_currency(currency), day)
