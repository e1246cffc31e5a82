"""Swaption: an option on the rows of its fixed and floating legs."""

from dataclasses import replace
from datetime import date

import QuantLib as ql

from xvacube.data.ore.coupons import add_coupons
from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.leg_data import LegData, read_leg_data
from xvacube.data.ore.names import POSITIONS, read_calendar
from xvacube.data.ore.option_data import add_premiums, payment_day, settle_on_exercise
from xvacube.data.ore.record import Record
from xvacube.data.ore.schedule_data import read_schedule_data
from xvacube.pricing.dates.calendars import (
    BUSINESS_DAY_NAMES,
    quantlib_business_day,
    quantlib_calendar,
)
from xvacube.pricing.dates.tenor import Tenor

_FEE_TERMS = tuple(f"ExerciseFeeSettlement{term}" for term in ("Period", "Calendar", "Convention"))


def swaption(data: Element, record: Record) -> None:
    option = data["OptionData"]
    european = option["Style"].choice({"European": True, "Bermudan": False}, "Bermudan")
    legs = [read_leg_data(element, record) for element in data.all("LegData")]
    sides = {(leg.index is None, leg.paid) for leg in legs}
    if sides not in ({(True, True), (False, False)}, {(True, False), (False, True)}):
        raise Refusal(data, "only fixed legs against floating ones are supported")
    option.only(MidCouponExercise=False)
    option.skip("OptionType", "PayOffAtExpiry", *_FEE_TERMS)
    exercises = _exercise_dates(option, record)
    if european and len(exercises) > 1:
        raise Refusal(option["Style"], "a European option has one exercise date", "Use Bermudan")
    notices = sorted({_notice_date(option, day, record) for day in exercises})
    for leg in legs:
        _add_entered(leg, notices[0], record)
    position = option["LongShort"].choice(POSITIONS)
    add_premiums(option, position, record)
    settlement = _settlement(option, legs, european, record)
    if settlement == "physical":
        option.skip("PaymentData")
    elif european:
        settle_on_exercise(option, (notices[0], payment_day(option, exercises[0], record)), record)
    else:
        record.pass_over(option, "cash is settled on the day of the decision", "PaymentData")
    record.put(data, type="legs_swaption", position=position, settlement=settlement)
    record.put(data, currency=legs[0].currency, exercise_dates=";".join(map(str, notices)))
    record.put(data, maturity=max(leg.periods[-1].pay for leg in legs))
    record.shown_as = "swaption"


def _exercise_dates(option: Element, record: Record) -> list[date]:
    if schedule := option["ExerciseSchedule"]:
        return read_schedule_data(schedule, record).dates
    listed = option["ExerciseDates"]
    return sorted({day.day() for day in listed.all("ExerciseDate") or [listed["ExerciseDate"]]})


def _notice_date(option: Element, exercise: date, record: Record) -> date:
    """The day of the decision. ORE enters the periods that start on it or later."""
    calendar = quantlib_calendar(read_calendar(option["NoticeCalendar"], record))
    roll = option["NoticeConvention"].parsed(BUSINESS_DAY_NAMES.parse, "unadjusted")
    notice = -ql.Period(option["NoticePeriod"].parsed(_parse_notice, "0D"))
    day = calendar.advance(ql.Date.from_date(exercise), notice, quantlib_business_day(roll))
    decision: date = day.to_date()
    return decision


def _parse_notice(text: str) -> str:
    return "0D" if text.upper() in ("0D", "0W", "0M", "0Y") else str(Tenor.parse(text))


def _add_entered(leg: LegData, first: date, record: Record) -> None:
    """The periods from the first exercise on, or else the last, so that the leg has a row."""
    times = ("Initial", "Amortizing", "Final")
    leg.element["Notionals"]["Exchanges"].only(**{f"Notional{t}Exchange": False for t in times})
    held = tuple(own for own in leg.periods if own.notional)
    periods = tuple(own for own in held if own.start >= first) or held[-1:]
    if leg.index is None:
        for own in periods:
            record.add_row(
                "fixed coupon",
                leg.currency,
                notional=leg.sign * own.notional,
                fixed_rate=own.rate,
                accrual=own.accrual,
                start=own.start,
                end=own.end,
                payment_date=own.pay,
            )
        return
    data = leg.element["FloatingLegData"]
    data.without("Caps", "Floors", "HistoricalFixings")
    data.only(NakedOption=False, HasSubPeriods=False)
    if any(own.gearing <= 0 for own in periods):
        raise Refusal(data["Gearings"], "only a positive gearing is supported in a swaption")
    add_coupons(replace(leg, periods=periods), record)


def _settlement(option: Element, legs: list[LegData], european: bool, record: Record) -> str:
    method = option["SettlementMethod"]
    if option["Settlement"].choice({"Physical": True, "Cash": False}):
        method.choice({"PhysicalOTC": "", "PhysicalCleared": ""}, "PhysicalOTC")
        return "physical"
    if method.choice({"CollateralizedCashPrice": True, "ParYieldCurve": False}, "ParYieldCurve"):
        return "cash"
    if not european:
        cause = "as in ORE, a Bermudan is settled at its swap's value, and not at par yield"
        record.warn(method, cause)
        return "cash"
    if any(leg.index is None and leg.schedule.tenor not in ("1Y", "12M") for leg in legs):
        cause = (
            "the par yield compounds once a fixed period, as in the market, and in ORE once a "
            "year, so the values differ"
        )
        record.warn(method, cause)
    cause = (
        "the value includes the convexity of the par-yield annuity, which ORE's Black formula "
        "leaves out, so they differ by about 1% for ten years into ten"
    )
    record.warn(method, cause)
    return "par-yield"
