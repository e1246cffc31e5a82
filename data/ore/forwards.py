"""Forwards on a rate, a currency, a share or a commodity, and FX swaps."""

from datetime import date

from xvacube.data.ore.commodity_legs import OTHER_CURVE
from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.fx_fixings import conversion, read_fx_index, spot_rule
from xvacube.data.ore.names import POSITIONS, read_calendar, read_currency, read_index, share_name
from xvacube.data.ore.record import LegCell, Record
from xvacube.data.ore.schedule_data import moved, parse_days
from xvacube.pricing.dates.calendars import BUSINESS_DAY_NAMES
from xvacube.pricing.dates.fx_dates import Pair

_IN_CASH = {"Cash": True, "Physical": False}


def forward_rate_agreement(data: Element, record: Record) -> None:
    """ORE rolls neither date."""
    index, bought = read_index(data["Index"], record), data["LongShort"].choice(POSITIONS) == "buy"
    record.put(data, type="fra", direction="payer" if bought else "receiver", index=index.name)
    record.put(data, start=data["StartDate"].day(), maturity=data["EndDate"].day())
    record.put(data, currency=data["Currency"].word(), notional=data["Notional"].positive())
    record.put(data, fixed_rate=data["Strike"].number(), business_day="unadjusted")
    record.put(data, calendar=index.calendar, fixing_lag=index.fixing_lag)


def fx_forward(data: Element, record: Record) -> None:
    """One that is settled in cash at an index's fixing pays both amounts in one currency."""
    pair = _pair(data, "BoughtCurrency", "SoldCurrency")
    amounts = data["BoughtAmount"].positive(), data["SoldAmount"].positive()
    in_cash, terms = data["Settlement"].choice(_IN_CASH, "Physical"), data["SettlementData"]
    paid_in = terms["Currency"].choice({code: code for code in pair}, pair[1])
    if index := terms["FXIndex"]:
        read_fx_index(index, pair)
    day, pay = data["ValueDate"].day(), _payment_day(data, pair, in_cash, record)
    if not (in_cash and index):
        record.put(data, type="fx_forward", direction="buy", maturity=pay, calendar="none")
        record.put(data, currency=pair[0], notional=amounts[0])
        record.put(data, other_currency=pair[1], strike=amounts[1] / amounts[0])
        return
    signed = {pair[0]: amounts[0], pair[1]: -amounts[1]}
    record.add_payment(signed.pop(paid_in), paid_in, pay)
    other, amount = signed.popitem()
    fixed_on = moved(day, spot_rule(pair, data, record)[1], 0, "preceding")
    reset = conversion((other, paid_in), fixed_on, data, record)
    record.add_row("converted payment", paid_in, amount=amount, payment_date=pay, **reset)
    record.put_legs(data, "ndf", paid_in)


def _payment_day(data: Element, pair: Pair, in_cash: bool, record: Record) -> date:
    """ORE takes the ValueDate as the day of a spot deal, unless it is settled with no index."""
    day, terms = data["ValueDate"].day(), data["SettlementData"]
    unfixed = in_cash and not terms["FXIndex"]
    if terms["Date"] or unfixed:
        record.pass_over(terms, "the day of payment is known", "Rules")
        pay = terms["Date"].day() if terms["Date"] else day
        if pay < day or (unfixed and pay > day):
            cause = "it is before the ValueDate, or after it with no FXIndex to settle at"
            raise Refusal(terms["Date"], cause, "Correct it")
        return pay
    (lag, calendar), rules = spot_rule(pair, data, record), terms["Rules"]
    return moved(
        day,
        read_calendar(rules["PaymentCalendar"], record, calendar),
        rules["PaymentLag"].parsed(parse_days, str(lag)),
        rules["PaymentConvention"].parsed(BUSINESS_DAY_NAMES.parse, "following"),
    )


def fx_swap(data: Element, record: Record) -> None:
    """What is bought on the near date is sold on the far one. Neither is rolled."""
    bought, sold = _pair(data, "NearBoughtCurrency", "NearSoldCurrency")
    data["Settlement"].choice(_IN_CASH, "Physical")
    if data["FarDate"].day() < data["NearDate"].day():
        raise Refusal(data["FarDate"], "it is before the NearDate", "Correct one of them")
    for end, received, paid in (("Near", bought, sold), ("Far", sold, bought)):
        day = data[f"{end}Date"].day()
        record.add_payment(data[f"{end}BoughtAmount"].positive(), received, day)
        record.add_payment(-data[f"{end}SoldAmount"].positive(), paid, day)
    record.put_legs(data, "fx_swap", bought)


def _pair(data: Element, first: str, second: str) -> Pair:
    pair = read_currency(data[first]), read_currency(data[second])
    if pair[0] == pair[1]:
        raise Refusal(data[second], f"it is the {first} too", "Correct one of them")
    return pair


def equity_forward(data: Element, record: Record) -> None:
    currency = read_currency(data["Currency"])
    data.only(StrikeCurrency=currency)
    record.put(data, type="equity_forward", maturity=data["Maturity"].day(), currency=currency)
    record.put(data, direction=data["LongShort"].choice(POSITIONS), underlying=share_name(data))
    record.put(data, quantity=data["Quantity"].positive(), strike=data["Strike"].number())


def commodity_forward(data: Element, record: Record) -> None:
    name, currency, day = (
        data["Name"].word(),
        read_currency(data["Currency"]),
        data["Maturity"].day(),
    )
    quantity = data["Quantity"].positive() * (
        1 if data["Position"].choice(POSITIONS) == "buy" else -1
    )
    data["IsFuturePrice"].flag("false")
    pay = day
    if not data["PhysicallySettled"].flag("true") and data["PaymentDate"]:
        pay = max(day, data["PaymentDate"].day())
    record.warn(data, OTHER_CURVE)
    record.factors.add(("commodity", name))
    priced: dict[str, LegCell] = {"underlying": name, "end": day, "payment_date": pay}
    record.add_row("price payment", currency, quantity=quantity, **priced)
    record.add_payment(-quantity * data["Strike"].number(), currency, pay)
    record.put_legs(data, "commodity_forward", currency)
