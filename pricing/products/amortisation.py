"""Swap notionals that fall or rise from one period to the next."""

import math
import re
from dataclasses import replace
from datetime import date

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.dates.conventions import Convention, ScheduleRule
from xvacube.pricing.dates.schedules import adjust_days
from xvacube.pricing.products.columns import (
    Column,
)
from xvacube.pricing.products.legs import Schedules, schedules
from xvacube.pricing.products.product import Fault, TermsError, Trades

AMORTISATION_COLUMNS = (
    Column("final_notional", "positive", required=False),
    Column("notional_schedule", "schedule", required=False),
)
_STEP = re.compile(r"(\d{4}-\d\d-\d\d)\s*:\s*(\d+\.?\d*(?:[eE][+-]?\d+)?)", re.ASCII)
_STEP_FORM = "write ascending dates with amounts, as in 2027-06-30:8000000;2028-06-30:5000000"


def swap_schedules(trades: Trades, convention: Convention) -> tuple[Schedules, Schedules]:
    """The fixed and the floating periods, each with the notional that is outstanding in it."""
    if trades.text("notional_schedule"):
        return _listed_steps(trades, convention)
    ratios = np.nan_to_num(trades.numbers("final_notional") / trades.numbers("notional"), nan=1.0)
    fixed = schedules(trades, convention.fixed, ratios)
    floating = schedules(trades, convention.floating, ratios)
    return _equal_steps(fixed, floating, ratios) if (ratios != 1.0).any() else (fixed, floating)


def _equal_steps(
    fixed: Schedules, floating: Schedules, ratios: Floats
) -> tuple[Schedules, Schedules]:
    """From 1 in the first fixed period to the ratio in the last."""
    outer, inner = fixed.periods, floating.periods
    changes = _by_period(fixed, ratios) - 1.0
    outstanding = 1.0 + changes * outer.number / np.maximum(outer.count - 1, 1)
    around = ((outer.schedule << 32) + outer.end).searchsorted((inner.schedule << 32) + inner.end)
    for patterns, cause in (
        (outer.schedule[(changes != 0.0) & (outer.count == 1)], "there is only one fixed period"),
        (
            inner.schedule[(changes[around] != 0.0) & (outer.start[around] > inner.start)],
            "the notional would step inside a floating period",
        ),
    ):
        remedy = "change the frequencies, or leave final_notional empty"
        fixed.trades.require(~np.isin(fixed.patterns, patterns), "final_notional", cause, remedy)
    return replace(fixed, outstanding=outstanding), replace(
        floating, outstanding=outstanding[around]
    )


def _listed_steps(trades: Trades, convention: Convention) -> tuple[Schedules, Schedules]:
    days, amounts = _parse_steps(trades.text("notional_schedule"), trades.valuation_date)
    trades.require(
        np.isnan(trades.numbers("final_notional")),
        "final_notional",
        "there is a notional_schedule too",
        "keep one of the two",
    )
    trades.require(
        (trades.days("start") < days[0]) & (days[-1] < trades.days("maturity")),
        "notional_schedule",
        "its dates are not all after the start and before the maturity",
        "list only the changes; the first period has the trade's notional",
    )
    return (
        _step_on(trades, convention.fixed, days, amounts),
        _step_on(trades, convention.floating, days, amounts),
    )


def _step_on(trades: Trades, rule: ScheduleRule, days: Ints, amounts: Floats) -> Schedules:
    """One leg's periods, with each amount in force from its day, rolled like the periods."""
    notionals = trades.numbers("notional")
    dates = schedules(trades, rule, notionals)
    periods = dates.periods
    try:
        rolled = adjust_days(trades.valuation_date, days, rule)
    except ValueError as error:
        raise TermsError("notional_schedule", str(error), _STEP_FORM) from error
    taken = rolled.searchsorted(periods.start, "right")
    for row in np.flatnonzero(rolled.searchsorted(periods.end) > taken):
        cause = (
            f"{trades.date_of(days[taken[row]])} is inside the period from "
            f"{trades.date_of(periods.start[row])} to {trades.date_of(periods.end[row])}"
        )
        trades.faults.extend(
            Fault(int(trade), "notional_schedule", cause, "step where both legs start a period")
            for trade in trades.positions[dates.patterns == periods.schedule[row]]
        )
    shares = amounts[taken - 1] / _by_period(dates, notionals)
    return replace(dates, outstanding=np.where(taken > 0, shares, 1.0))


def _by_period(dates: Schedules, by_trade: Floats) -> Floats:
    """For each period, a value on which all the trades of its pattern agree."""
    by_pattern = np.empty(dates.patterns.max() + 1)
    by_pattern[dates.patterns] = by_trade
    return by_pattern[dates.periods.schedule]


def _parse_steps(text: str, today: date) -> tuple[Ints, Floats]:
    steps = [_parse_step(part.strip(), today) for part in text.removesuffix(";").split(";")]
    days, amounts = (np.array(column) for column in zip(*steps, strict=True))
    if (np.diff(days) <= 0).any():
        raise TermsError("notional_schedule", "the dates do not ascend", _STEP_FORM)
    return days, amounts


def _parse_step(text: str, today: date) -> tuple[int, float]:
    match = _STEP.fullmatch(text)
    if match is None or not math.isfinite(float(match[2])):
        cause = f"'{text}' is not a date and an amount of zero or more"
        raise TermsError("notional_schedule", cause, _STEP_FORM)
    try:
        return (date.fromisoformat(match[1]) - today).days, float(match[2])
    except ValueError:
        raise TermsError("notional_schedule", f"'{match[1]}' is not a date", _STEP_FORM) from None
