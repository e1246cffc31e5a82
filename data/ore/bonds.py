"""Bond: its principal as a trade of the type bond, and its coupons as rows."""

from datetime import date
from itertools import pairwise

from xvacube.data.ore.coupons import add_coupons
from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.floating_annuity import is_floating_annuity, read_floating_annuity
from xvacube.data.ore.leg_data import LegData, Period, read_leg_data
from xvacube.data.ore.record import Record, plain
from xvacube.data.ore.schedule_data import moved, parse_days, payment_rule
from xvacube.pricing.products.issuer import LONGEST_RECOVERY_DAYS

_LABELS = ("SubType", "CreditGroup", "IssueDate", "Calendar", "SettlementDays")
_PRICE_TERMS = ("PriceQuoteMethod", "PriceQuoteBaseValue", "PriceType")


def bond(data: Element, record: Record) -> None:
    if not (elements := data.all("LegData")):
        cause = "it is missing, and ORE's reference data is not read"
        raise Refusal(data["LegData"], cause, "Give the bond's legs in the trade")
    pairs = [_principal_and_coupons(own, record) for own in elements]
    legs = sorted((principal for principal, _ in pairs), key=lambda leg: leg.periods[0].start)
    periods = [period for leg in legs for period in leg.periods]
    _check_legs(data, legs, periods)
    held = data["BondNotional"].number("1")
    if not held:
        raise Refusal(data["BondNotional"], "it is zero", "Correct it, or remove the trade")
    for _, coupons in pairs:
        add_coupons(coupons, record, held)
    direction = "buy" if held * legs[0].sign > 0 else "sell"
    record.put(data, type="bond", currency=legs[0].currency, direction=direction, fixed_rate=0)
    _put_principal(legs[-1], periods, abs(held), record)
    _put_issuer(data, periods, record)
    data.skip(*_LABELS, *_PRICE_TERMS)
    record.shown_as = "frn" if any(leg.index for leg in legs) else "bond"


def _principal_and_coupons(element: Element, record: Record) -> tuple[LegData, LegData]:
    if is_floating_annuity(element):
        return read_floating_annuity(element, record)
    leg = read_leg_data(element, record)
    return leg, leg


def _check_legs(data: Element, legs: list[LegData], periods: list[Period]) -> None:
    times = ("Initial", "Amortizing", "Final")
    for leg in legs:
        leg.element["Notionals"]["Exchanges"].only(**{f"Notional{t}Exchange": False for t in times})
    if len({(leg.currency, leg.paid) for leg in legs}) > 1:
        raise Refusal(data, "its legs differ in Currency or Payer", "Correct them")
    if any(a.end != b.start or a.pay >= b.pay for a, b in pairwise(periods)):
        raise Refusal(data, "only periods that follow each other, and pay in turn, are supported")
    if periods[0].notional <= 0 or any(period.notional < 0 for period in periods):
        raise Refusal(legs[0].element["Notionals"], "a bond's notional must be above zero")


def _put_principal(leg: LegData, periods: list[Period], held: float, record: Record) -> None:
    """It is repaid with the coupons. Every term is written out, so no setting changes the trade."""
    at, ends, pays = leg.element, [own.end for own in periods], [own.pay for own in periods]
    calendar, roll = payment_rule(at, leg.schedule.calendar, record)
    if [moved(end, calendar, 0, roll) for end in ends] != pays:
        ends, calendar = pays, "none"
    steps = (
        f"{day}:{plain(held * after.notional)}"
        for day, (before, after) in zip(ends, pairwise(periods), strict=False)
        if after.notional != before.notional
    )
    record.put(at, notional=held * periods[0].notional, notional_schedule=";".join(steps))
    record.put(at, start=periods[0].start, maturity=ends[-1], fixed_dates=_listed(ends[:-1]))
    record.put(at, calendar=calendar, business_day=roll, payment_lag=0, date_rule="backward")
    record.put(at, fixed_frequency="term", fixed_day_count="ACT/365F", end_of_month=False)


def _listed(days: list[date]) -> str:
    return ";".join(map(str, days))


def _lags(leg: Element) -> bool:
    return leg["PaymentLag"].parsed(parse_days, "0") > 0


def _put_issuer(data: Element, periods: list[Period], record: Record) -> None:
    """ORE takes the default risk from the CreditCurveId alone. With none, a bond cannot default."""
    party, curve, named = record.cells["counterparty"], data["CreditCurveId"], data["IssuerId"]
    if not data["CreditRisk"].flag("true") and curve:
        raise Refusal(data["CreditRisk"], "it is false beside a CreditCurveId", "Remove one")
    record.put(curve, issuer="" if curve.text == party else curve.text)
    reason = "a bond is discounted on its currency's curve, so its value may not be ORE's"
    record.pass_over(data, reason, "ReferenceCurveId", "IncomeCurveId")
    reason = "no spread or recovery rate of a security is read, so a bond's value may not be ORE's"
    record.pass_over(data, reason, "SecurityId")
    if curve.text == party:
        cause = (
            "a bond of the counterparty has its default risk in the CVA, and in ORE in its value"
        )
        record.warn(curve, cause)
    elif curve and named.text == party:
        cause = (
            "it is the counterparty, but the CreditCurveId is another name. As in ORE, the value "
            "then allows for that name's default, and the CVA for the counterparty's as well"
        )
        record.warn(named, cause)
    if curve and curve.text != party and any(map(_lags, data.all("LegData"))):
        cause = "a default counts up to the late payment, and the value is a few bp from ORE's"
        record.warn(curve, cause)
    longest = max((period.end - period.start).days for period in periods)
    if curve and curve.text != party and longest > LONGEST_RECOVERY_DAYS:
        cause = (
            "a recovery is paid at the default, and in ORE in the middle of the "
            "coupon period, so the values of a bond with longer periods differ"
        )
        record.warn(curve, cause)
