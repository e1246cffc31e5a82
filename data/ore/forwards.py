"""Forwards on a rate, a currency, a share or a commodity, and FX swaps."""

from datetime import date

from xvacube.data.ore.commodity_legs import OTHER_CURVE
from xvacube.data.ore.coupons import tenor_end
from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.fx_fixings import SpotRule, conversion, read_spot_rule
from xvacube.data.ore.leg_data import USUAL_RATE
from xvacube.data.ore.names import POSITIONS, read_calendar, read_currency, read_index, share_name
from xvacube.data.ore.record import LegCell, Record
from xvacube.data.ore.schedule_data import moved, parse_days
from xvacube.pricing.dates.calendars import BUSINESS_DAY_NAMES
from xvacube.pricing.dates.fx_dates import Pair
from xvacube.pricing.dates.own_tables import own_table

_IN_CASH = {"Cash": True, "Physical": False}


def forward_rate_agreement(data: Element, record: Record) -> None:
    """A term rate is its index's own, however long the period, and is settled at the start."""
    index, currency = read_index(data["Index"], record), read_currency(data["Currency"])
    start, end, strike = data["StartDate"].day(), data["EndDate"].day(), data["Strike"].number()
    if start >= end or abs(strike) >= 1:
        cause = "the EndDate is not after the StartDate, or the Strike is 100% or more"
        raise Refusal(data, cause, "Correct it")
    day_count = index.day_count or own_table(currency).get("float_day_count")
    if index.overnight or not (day_count and index.calendar):
        cause = f"{index.name} is an overnight rate, or has no calendar and day count"
        raise Refusal(data["Index"], cause, "Name a term index, or define it under [conventions]")
    if abs(strike) > USUAL_RATE:
        record.warn(data["Strike"], f"{strike:g} is read as {strike:.0%} a year")
    fixed_on = moved(start, index.calendar, -index.fixing_lag)
    spot, weekly = moved(fixed_on, index.calendar, index.fixing_lag), index.tenor.endswith("W")
    record.add_row(
        "forward rate",
        currency,
        notional=data["Notional"].positive() * _side(data["LongShort"]),
        fixed_rate=strike,
        index=index.name,
        day_count=day_count,
        start=start,
        end=moved(end, index.calendar, 0, "following" if weekly else "modified-following"),
        payment_date=spot,
        fixing_date=fixed_on,
        rate_start=spot,
        rate_end=tenor_end(index, spot),
    )
    record.put_legs(data, "fra", currency)


def _side(position: Element) -> float:
    return 1.0 if position.choice(POSITIONS) == "buy" else -1.0


def fx_forward(data: Element, record: Record) -> None:
    """One that is settled in cash at an index's fixing pays both amounts in one currency."""
    pair = _pair(data, "BoughtCurrency", "SoldCurrency")
    amounts = data["BoughtAmount"].positive(), data["SoldAmount"].positive()
    in_cash, terms = data["Settlement"].choice(_IN_CASH, "Physical"), data["SettlementData"]
    paid_in = terms["Currency"].choice({code: code for code in pair}, pair[1])
    rule = read_spot_rule(terms["FXIndex"], pair, 0, record)
    fixes = in_cash and bool(terms["FXIndex"])
    if not rule.stated and (
        fixes or not (in_cash or terms["Date"] or terms["Rules"]["PaymentLag"])
    ):
        cause = (
            f"ORE adds the SpotDays of its conventions for {''.join(pair)}, which are taken as 0: "
            f"give them as fixing_lag under [conventions.FX-{'-'.join(pair)}]"
        )
        record.warn(data["ValueDate"], cause)
    day, pay = data["ValueDate"].day(), _payment_day(data, rule, in_cash and not fixes, record)
    if not fixes:
        record.put(data, type="fx_forward", direction="buy", maturity=pay, calendar="none")
        record.put(data, currency=pair[0], notional=amounts[0])
        record.put(data, other_currency=pair[1], strike=amounts[1] / amounts[0])
        return
    signed = {pair[0]: amounts[0], pair[1]: -amounts[1]}
    record.add_payment(signed.pop(paid_in), paid_in, pay)
    other, amount = signed.popitem()
    reset = conversion(other, moved(day, rule.calendar, 0, "preceding"), rule, record)
    record.add_row("converted payment", paid_in, amount=amount, payment_date=pay, **reset)
    record.put_legs(data, "ndf", paid_in)


def _payment_day(data: Element, rule: SpotRule, unfixed: bool, record: Record) -> date:
    """ORE takes the ValueDate as the day of a spot deal, unless it settles cash with no fixing."""
    day, terms = data["ValueDate"].day(), data["SettlementData"]
    if terms["Date"] or unfixed:
        record.pass_over(terms, "the day of payment is known", "Rules")
        pay = terms["Date"].day() if terms["Date"] else day
        if pay < day or (unfixed and pay > day):
            cause = "it is before the ValueDate, or after it with no FXIndex to settle at"
            raise Refusal(terms["Date"], cause, "Correct it")
        return pay
    rules = terms["Rules"]
    return moved(
        day,
        read_calendar(rules["PaymentCalendar"], record, rule.calendar),
        rules["PaymentLag"].parsed(parse_days, str(rule.lag)),
        rules["PaymentConvention"].parsed(BUSINESS_DAY_NAMES.parse, rule.business_day),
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
    quantity = data["Quantity"].positive() * _side(data["Position"])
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
