"""An Equity leg: some shares' gain in each period, and perhaps their dividends."""

import math

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.leg_data import read_periods, side_of
from xvacube.data.ore.names import read_currency, share_name
from xvacube.data.ore.record import LegCell, Record
from xvacube.data.ore.schedule_data import moved, parse_days, payment_dates


def add_equity_leg(leg: Element, record: Record) -> None:
    """Prices fix on the leg's own calendar, since the share's is not in the portfolio."""
    data, schedule = leg["EquityLegData"], read_periods(leg, record)
    currency, share, dates = read_currency(leg["Currency"]), share_name(data), schedule.dates
    total = data["ReturnType"].choice({"Total": True, "Price": False})
    data.only(InitialPriceCurrency=currency)
    leg.skip("DayCounter")
    if not data["NotionalReset"].flag("true") and len(dates) > 2:
        cause = "over several periods only a constant number of shares is supported"
        raise Refusal(data["NotionalReset"], cause, "Only true is supported here")
    record.factors.add(("equity", share))
    shares, lag = side_of(leg) * share_quantity(leg), data["FixingDays"].parsed(parse_days, "0")
    passed_on = shares * data["DividendFactor"].number("1") * total
    fixings = [moved(day, schedule.calendar, -lag, "preceding") for day in dates]
    for at, pay in enumerate(payment_dates(leg, dates[1:], schedule.calendar, record)):
        start, end = fixings[at : at + 2]
        paid: dict[str, LegCell] = {"underlying": share, "payment_date": pay}
        record.add_row("share price", currency, quantity=shares, end=end, **paid)
        if at == 0 and data["InitialPrice"]:
            record.add_payment(-shares * data["InitialPrice"].positive(), currency, pay)
        else:
            record.add_row("share price", currency, quantity=-shares, end=start, **paid)
        if passed_on:
            record.add_row("dividends", currency, quantity=passed_on, start=start, end=end, **paid)
    if passed_on:
        cause = (
            "a period's dividends are the share's yield over all its days. ORE takes the past ones "
            "from its history, and adds interest on those of earlier periods, so the values differ"
        )
        caution = Refusal(data["ReturnType"], cause, "")
        record.cautions.append((lambda run: len(dates) > 2 or run.day != fixings[0], caution))


def share_quantity(leg: Element) -> float:
    """The number of shares, as stated or as the notional buys them."""
    data, stated = leg["EquityLegData"], leg["Notionals"]["Notional"]
    if not data["Quantity"]:
        return stated.positive() / data["InitialPrice"].positive()
    quantity = data["Quantity"].positive()
    if stated and not math.isclose(stated.number(), quantity * data["InitialPrice"].positive()):
        raise Refusal(stated, "it is not the Quantity times the InitialPrice", "Give one of them")
    return quantity
