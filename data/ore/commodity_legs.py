"""A commodity swap's legs: a fixed price, or the commodity's on one day or on average."""

from datetime import date, timedelta

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.leg_data import read_periods, side_of
from xvacube.data.ore.names import read_calendar, read_currency
from xvacube.data.ore.notionals import stepped
from xvacube.data.ore.record import Record
from xvacube.data.ore.schedule_data import Schedule, moved, payment_dates

OTHER_CURVE = (
    "a commodity's price is that of its next futures contract. ORE's curve may be of spot prices, "
    "or interpolated otherwise, and then the values differ"
)


def add_commodity_leg(leg: Element, legs: list[Element], record: Record) -> None:
    """A fixed leg with no quantities has those of its trade's one floating leg."""
    schedule = read_periods(leg, record)
    leg.skip("DayCounter")
    exchanges = leg["Notionals"]["Exchanges"]
    for time in ("Initial", "Amortizing", "Final"):
        exchanges.only(**{f"Notional{time}Exchange": False})
    pays = payment_dates(leg, schedule.dates[1:], schedule.calendar, record)
    if _floats(leg):
        _add_floating(leg, schedule, pays, record)
        return
    data = leg["CommodityFixedLegData"]
    data.only(CommodityPayRelativeTo="CalculationPeriodEndDate")
    if data["Quantities"]:
        quantities = stepped(data["Quantities"], "Quantity", schedule)
    else:
        floating = [own for own in legs if _floats(own)]
        if len(floating) != 1 or read_periods(floating[0], record).dates != schedule.dates:
            cause = "it is missing, and there is not one floating leg with the same periods"
            raise Refusal(data["Quantities"], cause, "Give it")
        quantities = _quantities(floating[0]["CommodityFloatingLegData"], schedule)
    prices, currency = stepped(data["Prices"], "Price", schedule), read_currency(leg["Currency"])
    for quantity, price, pay in zip(quantities, prices, pays, strict=True):
        record.add_payment(side_of(leg) * quantity * price, currency, pay)


def _floats(leg: Element) -> bool:
    return leg["LegType"].text.lower() == "commodityfloating"


def _add_floating(leg: Element, schedule: Schedule, pays: list[date], record: Record) -> None:
    data, currency = leg["CommodityFloatingLegData"], read_currency(leg["Currency"])
    name, averaged = data["Name"].word(), data["IsAveraged"].flag("false")
    data.only(CommodityPayRelativeTo="CalculationPeriodEndDate", UseBusinessDays=True)
    data.only(PricingLag=0, FutureMonthOffset=0, DeliveryRollDays=0, IsInArrears=True)
    of_futures = data["PriceType"].choice({"Spot": False, "FutureSettlement": True})
    rules = {"FutureExpiryDate": True, "None": False}
    if data["PricingDateRule"].choice(rules, "FutureExpiryDate") and of_futures and not averaged:
        cause = "pricing on a contract's expiry is not supported, as the portfolio lacks that day"
        raise Refusal(data["PricingDateRule"], cause, "List the days in legs.csv")
    calendar = read_calendar(data["PricingCalendar"], record, "weekends")
    if not data["PricingCalendar"]:
        record.warn(data, "it has no PricingCalendar, so every weekday is a pricing day")
    record.warn(data, OTHER_CURVE)
    record.factors.add(("commodity", name))
    gearings = stepped(data["Gearings"], "Gearing", schedule, "1")
    spreads = stepped(data["Spreads"], "Spread", schedule, "0")
    periods = _spans(schedule, data), pays, _quantities(data, schedule), gearings, spreads
    for (start, end), pay, quantity, gearing, spread in zip(*periods, strict=True):
        size = side_of(leg) * quantity
        record.add_row(
            "price payment",
            currency,
            underlying=name,
            quantity=size * gearing,
            start=start if averaged else None,
            end=moved(end, calendar, 0, "preceding"),
            calendar=calendar if averaged else None,
            payment_date=pay,
        )
        # ORE gears the spread too, unless the price is an average.
        record.add_payment(size * spread * (1.0 if averaged else gearing), currency, pay)


def _spans(schedule: Schedule, data: Element) -> list[tuple[date, date]]:
    """Each period's first and last day. A day between two periods belongs to the earlier."""
    data.only(IncludePeriodEnd=True, ExcludePeriodStart=True)
    first, *ends = schedule.dates
    return list(zip([first, *(end + timedelta(1) for end in ends)], ends, strict=False))


def _quantities(data: Element, schedule: Schedule) -> list[float]:
    """For each whole period."""
    frequencies = {"PerCalculationPeriod": False, "PerCalendarDay": True}
    daily = data["CommodityQuantityFrequency"].choice(frequencies, "PerCalculationPeriod")
    listed = zip(
        stepped(data["Quantities"], "Quantity", schedule), _spans(schedule, data), strict=True
    )
    return [own * ((end - start).days + 1 if daily else 1) for own, (start, end) in listed]
