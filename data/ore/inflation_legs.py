"""CPI and YY legs, as payments of a price index's level or growth."""

from datetime import date

from xvacube.data.ore.coupons import add_principal
from xvacube.data.ore.elements import Element
from xvacube.data.ore.leg_data import LegData, Period, read_periods, read_rates, side_of
from xvacube.data.ore.names import read_currency
from xvacube.data.ore.notionals import read_notionals, stepped
from xvacube.data.ore.record import LegCell, Record
from xvacube.data.ore.schedule_data import (
    moved,
    parse_days,
    payment_dates,
    payment_rule,
    read_schedule_data,
)
from xvacube.pricing.dates.price_indices import parse_observation_lag, parse_price_index
from xvacube.pricing.dates.tenor import Tenor

_INTERPOLATIONS = {"Flat": "flat", "AsIndex": "flat", "Linear": "linear"}


def add_cpi_leg(leg: Element, record: Record) -> None:
    """Coupons, and perhaps a final notional, that grow with the index from its base."""
    data, schedule = leg["CPILegData"], read_schedule_data(leg["ScheduleData"], record)
    currency, sign, dates = read_currency(leg["Currency"]), side_of(leg), schedule.dates
    leg.without("PaymentSchedule", "PaymentDates")
    terms = _index_terms(data, record)
    if data["Interpolation"]:
        terms["interpolation"] = data["Interpolation"].choice(_INTERPOLATIONS)
    data["NakedOption"].flag("false")
    stated = data["StartDate"].day() if data["StartDate"] or len(dates) == 1 else None
    start = stated if stated and len(dates) == 1 else dates[0]
    base = data["BaseCPI"].positive() if data["BaseCPI"] else None

    def add_growth(size: float, end: date, pay: date, less_one: bool) -> None:
        days: dict[str, LegCell] = {"end": end, "payment_date": pay}
        if size and base:
            record.add_row("index level", currency, quantity=size / base, **days, **terms)
        elif size:
            record.add_row("index growth", currency, notional=size, start=start, **days, **terms)
        record.add_payment(-size * less_one, currency, pay)

    pays = payment_dates(leg, dates[1:] or dates, schedule.calendar, record)
    real = data["SubtractInflationNotionalAllCoupons"].flag("false")
    if len(dates) > 1:
        notionals = read_notionals(leg, schedule)
        rates = stepped(data["Rates"], "Rate", schedule)
        coupons = notionals, rates, schedule.accruals(leg["DayCounter"]), dates[1:], pays
        for notional, rate, accrual, end, pay in zip(*coupons, strict=True):
            add_growth(sign * notional * rate * accrual, end, pay, real)
    else:
        notionals = [leg["Notionals"]["Notional"].number()]
        data.skip("Rates")
        leg.skip("DayCounter")
    exchanges = leg["Notionals"]["Exchanges"]
    for unread in (exchanges["NotionalInitialExchange"], exchanges["NotionalAmortizingExchange"]):
        if unread.flag("false"):
            record.warn(
                unread, "it is not used, since a CPI leg in ORE pays only its final notional"
            )
    less_one = data["SubtractInflationNotional"].flag("false")
    if exchanges["NotionalFinalExchange"].flag("false"):
        calendar, roll = payment_rule(leg, schedule.calendar, record)
        add_growth(sign * notionals[-1], moved(dates[-1], calendar, 0, roll), pays[-1], less_one)


def add_year_on_year_leg(leg: Element, record: Record) -> None:
    """Each coupon's rate is the index's growth over the year to its period's end."""
    data, schedule = leg["YYLegData"], read_periods(leg, record)
    leg.without("PaymentSchedule", "PaymentDates")
    leg.only(PaymentLag=0)
    data.only(NakedOption=False, IrregularYoY=False)
    data["FixingDays"].parsed(parse_days, "0")
    terms, dates = _index_terms(data, record) | {"interpolation": "flat"}, schedule.dates
    with_notional = data["AddInflationNotional"].flag("false")
    periods = tuple(
        map(
            Period,
            dates,
            dates[1:],
            payment_dates(leg, dates[1:], schedule.calendar, record),
            read_notionals(leg, schedule),
            schedule.accruals(leg["DayCounter"]),
            read_rates(data["Spreads"], "Spread", schedule, record, "0"),
            stepped(data["Gearings"], "Gearing", schedule, "1"),
        )
    )
    own = LegData(leg, leg["Payer"].flag(), read_currency(leg["Currency"]), schedule, periods)
    for period in periods:
        size, start = (
            own.sign * period.notional * period.accrual,
            Tenor(1, "Y").after(period.end, -1),
        )
        days: dict[str, LegCell] = {"start": start, "end": period.end, "payment_date": period.pay}
        geared = size * period.gearing
        record.add_row("index growth", own.currency, notional=geared, **days, **terms)
        record.add_payment(
            size * period.rate - geared * (not with_notional), own.currency, period.pay
        )
    add_principal(own, record)
    cause = (
        "its rates are forecast from the zero-coupon inflation curve. "
        "ORE may have a year-on-year curve of its own, and then the values differ"
    )
    record.warn(data, cause)


def _index_terms(data: Element, record: Record) -> dict[str, LegCell]:
    """With no ObservationLag or Interpolation, those of the index's usual swap apply."""
    index, lag = data["Index"].parsed(parse_price_index), data["ObservationLag"]
    record.factors.add(("inflation", index))
    return {"index": index, "observation_lag": lag.parsed(parse_observation_lag) if lag else None}
