"""A CreditDefaultSwap, standard or not: premiums, protection and what is settled up front."""

from datetime import date, timedelta
from functools import partial

import QuantLib as ql

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.leg_data import LegData, Period, read_leg_data
from xvacube.data.ore.record import Record
from xvacube.data.ore.schedule_data import Schedule, moved, parse_days, payment_rule

_DAY = timedelta(1)


def credit_default_swap(data: Element, record: Record) -> None:
    data["LegData"]["LegType"].choice({"Fixed": ""})
    leg, reference = read_leg_data(data["LegData"], record), data["CreditCurveId"].word()
    if reference == record.cells["counterparty"]:
        raise Refusal(data["CreditCurveId"], "the reference is the counterparty", "Correct one")
    if len({period.notional for period in leg.periods}) > 1:
        raise Refusal(leg.element["Notionals"], "a notional that changes is not supported here")
    data.only(SettlesAccrual=True, PaysAtDefaultTime=True, ProtectionPaymentTime="atDefault")
    data.skip("IssuerId")
    for time in ("Initial", "Amortizing", "Final"):
        leg.element["Notionals"]["Exchanges"].only(**{f"Notional{time}Exchange": False})
    record.factors.add(("credit", reference))
    periods = _with_last_day(leg)
    covered = data["ProtectionStart"].day() if data["ProtectionStart"] else periods[0].start
    for at, period in enumerate(periods):
        size, start = leg.sign * period.notional, max(period.start, covered) if at else covered
        if period.end <= covered:
            continue
        premium = size * period.rate * period.accrual
        add = partial(
            record.add_row, currency=leg.currency, reference=reference, payment_date=period.pay
        )
        add("premium", amount=premium, start=period.start, end=period.pay)
        add("protection", notional=-size, start=start, end=period.end)
    _add_settlement(data, leg, covered, record)
    record.put_legs(data, "cds", leg.currency)


def _with_last_day(leg: LegData) -> tuple[Period, ...]:
    """Under ACT/360 the last period accrues its last day too, unless the leg says otherwise."""
    *earlier, last = leg.periods
    if leg.element["LastPeriodDayCounter"] or leg.day_count != "ACT/360":
        return leg.periods
    return (*earlier, last._replace(accrual=last.accrual + 1 / 360))


def _add_settlement(data: Element, leg: LegData, covered: date, record: Record) -> None:
    """The buyer pays the upfront fee. Under a CDS rule the premium before the trade is refunded."""
    standard = leg.schedule.standard_cds
    traded = data["TradeDate"].day() if data["TradeDate"] else covered - _DAY * (not standard)
    wait = data["CashSettlementDays"].parsed(parse_days, "3")
    roll = payment_rule(leg.element, leg.schedule.calendar, record)[1]
    usual = moved(traded, leg.schedule.calendar, wait, roll)
    settled = data["UpfrontDate"].day() if data["UpfrontDate"] else usual
    if abs(share := data["UpfrontFee"].number("0")) > 1:
        raise Refusal(data["UpfrontFee"], "it is more than the whole notional", "Give a fraction")
    if data["RebatesAccrual"].flag("true") and standard:
        for period in (
            own for own in leg.periods if own.start <= traded and traded + _DAY < own.pay
        ):
            days = list(map(ql.Date.from_date, (period.start, traded + _DAY)))
            accrued = Schedule(ql.Schedule(days), "none", "unadjusted", "")
            share -= period.rate * accrued.accruals(leg.element["DayCounter"])[0]
    record.add_payment(leg.sign * leg.periods[0].notional * share, leg.currency, settled)
