"""The trades that ORE builds from legs."""

import math

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.legs import Leg, constant, read_leg
from xvacube.data.ore.price_trades import POSITIONS, check_premiums, share_name
from xvacube.data.ore.record import Record
from xvacube.data.ore.schedule import parse_day_count, read_schedule


def swap(data: Element, record: Record) -> None:
    data.only(Settlement="Physical")
    elements = _two_legs(data)
    crossed = len({element["Currency"].word() for element in elements}) == 2
    legs = [read_leg(element, record, crossed) for element in elements]
    first, second = sorted(legs, key=lambda leg: not leg.fixed)
    record.put(data, direction="payer" if first.paid else "receiver")
    if first.fixed and second.fixed and not crossed:
        raise Refusal(second.element, "two fixed legs in one currency are not supported")
    if crossed or not first.fixed:
        record.put(data, type="cross_currency_swap" if crossed else "basis_swap")
        _refuse_steps(first, second)
        if not crossed:
            shared = {name: second.terms.pop(name) for name in ("currency", "notional")}
            record.put(second.element, **shared)
        second.write(record, "other_")
    else:
        record.put(data, type="swap")
        second.write(record)
    first.write(record)


def swaption(data: Element, record: Record) -> None:
    option = data["OptionData"]
    legs = [read_leg(element, record) for element in _two_legs(data)]
    fixed, floating = sorted(legs, key=lambda leg: not leg.fixed)
    if fixed.fixed == floating.fixed:
        raise Refusal(data, "only a fixed leg against a floating one is supported")
    _refuse_steps(*legs)
    style = option["Style"].choice({"European": "european", "Bermudan": "bermudan"})
    settlement = option["Settlement"].choice({"Physical": "physical", "Cash": "cash"})
    if settlement == "cash":
        option["SettlementMethod"].choice({"CollateralizedCashPrice": ""}, "ParYieldCurve")
    else:
        option["SettlementMethod"].choice({"PhysicalOTC": "", "PhysicalCleared": ""}, "PhysicalOTC")
    option.only(NoticePeriod="0D", PayOffAtExpiry=False)
    option.skip("OptionType", "NoticeCalendar", "NoticeConvention")
    check_premiums(option)
    days = sorted(day.day() for day in option["ExerciseDates"].all("ExerciseDate"))
    if days != fixed.schedule.dates[: 1 if style == "european" else -1]:
        which = "the first fixed period" if style == "european" else "every fixed period"
        cause = f"only exercise on the rolled start of {which} is supported"
        raise Refusal(option["ExerciseDates"], cause, "There is no notice period")
    record.put(data, type="swaption", exercise=style, settlement=settlement)
    record.put(data, position=option["LongShort"].choice(POSITIONS))
    record.put(data, direction="payer" if fixed.paid else "receiver")
    for leg in legs:
        leg.write(record)


def cap_floor(data: Element, record: Record) -> None:
    if bool(data["Caps"]) == bool(data["Floors"]):
        raise Refusal(data, "it needs either Caps or Floors", "Book a collar as two trades")
    kind = "Cap" if data["Caps"] else "Floor"
    leg = _single_leg(data, record, "Floating")
    if leg.terms["spread"]:
        raise Refusal(leg.element["FloatingLegData"]["Spreads"], "a spread is not supported here")
    leg.element.skip("Payer")
    check_premiums(data)
    record.put(data, type=kind.lower(), strike=constant(data[f"{kind}s"], kind))
    record.put(data, direction=data["LongShort"].choice(POSITIONS))
    leg.write(record)


def credit_default_swap(data: Element, record: Record) -> None:
    leg = _single_leg(data, record, "Fixed")
    data.only(SettlesAccrual=True, PaysAtDefaultTime=True, ProtectionPaymentTime="atDefault")
    data.only(UpfrontFee=0)
    data.skip("IssuerId", "UpfrontDate")
    if (start := data["ProtectionStart"]) and start.day() != leg.schedule.dates[0]:
        raise Refusal(start, "only protection from the start of the first period is supported")
    own, last = leg.schedule.rule.day_count, leg.element["LastPeriodDayCounter"]
    if last.parsed(parse_day_count, own) != own or (own == "ACT/360" and not last):
        cause = "the last period must accrue like the others, and under A360 ORE adds a day to it"
        raise Refusal(last, cause, "Give the leg's DayCounter here")
    record.put(data, type="cds", direction="buy" if leg.paid else "sell")
    record.put(data, reference=data["CreditCurveId"].word(), spread=leg.terms.pop("fixed_rate"))
    leg.write(record, lagged=False)


def bond(data: Element, record: Record) -> None:
    party = record.cells["counterparty"]
    for name in (data["IssuerId"], data["CreditCurveId"]):
        if name.word() != party:
            raise Refusal(name, f"only a bond of the counterparty, '{party}', is supported")
    leg = _single_leg(data, record, "Fixed", "Floating")
    leg.element.only(Payer=False)
    data.skip("SecurityId", "IssueDate", "Calendar", "SettlementDays")
    reason = "a bond is discounted on its currency's curve, and its default risk is in the CVA"
    record.pass_over(data, reason, "ReferenceCurveId", "IncomeCurveId")
    held = data["BondNotional"].number("1")
    leg.terms["notional"] = abs(held) * float(str(leg.terms["notional"]))
    record.put(data, type="bond" if leg.fixed else "frn", direction="buy" if held > 0 else "sell")
    record.put(data, adjusted_accrual="yes" if leg.fixed else "")
    leg.write(record)


def equity_swap(data: Element, record: Record) -> None:
    equity, other = sorted(_two_legs(data), key=lambda leg: leg["LegType"].text != "Equity")
    equity["LegType"].choice({"Equity": ""})
    other["LegType"].choice({"Floating": ""})
    funding, terms = read_leg(other, record), equity["EquityLegData"]
    own = read_schedule(equity)
    dates, omitted = own.dates, own.omitted or funding.schedule.omitted
    if len(dates) > 2 or dates != funding.schedule.dates or omitted:
        raise Refusal(
            equity["ScheduleData"], "only one period, the same on both legs, is supported"
        )
    terms["ReturnType"].choice({"Total": ""})
    terms.only(DividendFactor=1, FixingDays=0)
    terms["NotionalReset"].flag("false")
    equity.only(PaymentLag=0)
    price, notional = terms["InitialPrice"].positive(), float(str(funding.terms.pop("notional")))
    quantity, stated = terms["Quantity"], equity["Notionals"]["Notional"]
    shares = quantity.positive() if quantity else stated.positive() / price
    if not all(math.isclose(n, notional) for n in (shares * price, stated.number(str(notional)))):
        raise Refusal(other["Notionals"], "it must be the Quantity times the InitialPrice")
    record.put(equity, type="total_return_swap", currency=equity["Currency"].word())
    record.put(equity, underlying=share_name(terms), quantity=shares, strike=price)
    record.put(equity, direction="buy" if funding.paid else "sell")
    funding.write(record)


def _two_legs(data: Element) -> list[Element]:
    legs = data.all("LegData")
    if sorted(leg["Payer"].flag() for leg in legs) != [False, True]:
        raise Refusal(data, "only one paid leg against one received leg is supported")
    return legs


def _single_leg(data: Element, record: Record, *kinds: str) -> Leg:
    data["LegData"]["LegType"].choice(dict.fromkeys(kinds))
    leg = read_leg(data["LegData"], record)
    _refuse_steps(leg)
    return leg


def _refuse_steps(*legs: Leg) -> None:
    for leg in legs:
        if leg.terms.pop("notional_schedule"):
            cause = "only a fixed-for-floating swap in one currency may change its notional"
            raise Refusal(leg.element["Notionals"], cause)
