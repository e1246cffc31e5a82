"""Cells that list dates, or steps as date:value."""

import math
import re
from datetime import date

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.products.product import TermsError, Trades

_DATE = r"(\d{4}-\d\d-\d\d)"
_NUMBER = r"\d+\.?\d*(?:[eE][+-]?\d+)?"
_AMOUNTS = (
    re.compile(rf"{_DATE}\s*:\s*({_NUMBER})()", re.ASCII),
    "a date and an amount of zero or more",
    "write ascending dates with amounts, as in 2027-06-30:8000000;2028-06-30:5000000",
)
_RATES = (
    re.compile(rf"{_DATE}\s*:\s*([+-]?{_NUMBER})(%?)", re.ASCII),
    "a date and a rate",
    "write ascending dates with rates, as in 2027-06-30:0.025;2028-06-30:2.75%",
)
_DATES = (
    re.compile(_DATE, re.ASCII),
    "a date",
    "write ascending dates, as in 2027-06-30;2028-03-15",
)
_USUAL_RATE = 0.2


def listed_days(trades: Trades, column: str) -> Ints:
    """The days in a column, which must lie between the trades' start and maturity."""
    return _entries(trades, column, _DATES)[0]


def parse_days(text: str, today: date, column: str) -> Ints:
    """The days in one cell of a column, wherever they lie."""
    return _parsed(text, today, column, _DATES)[0]


def listed_steps(trades: Trades, column: str) -> tuple[Ints, Floats]:
    """The same with their values: amounts in `notional_schedule`, and otherwise rates."""
    form = _AMOUNTS if column == "notional_schedule" else _RATES
    days, matches = _entries(trades, column, form)
    values = []
    for match in matches:
        value = float(match[2]) / (100.0 if match[3] else 1.0)
        bare_rate = form is _RATES and not match[3]
        if not math.isfinite(value) or (bare_rate and abs(value) >= 1.0):
            raise TermsError(column, f"'{match[0]}' is not {form[1]}", form[2])
        if bare_rate and abs(value) > _USUAL_RATE:
            cause, every = f"{value:g} is read as {value:.0%} a year", np.ones(len(trades), bool)
            trades.caution(every, column, cause, "check that it is a decimal: 0.005 for 0.5%")
        values.append(value)
    return days, np.array(values)


def _parsed(
    cell: str, today: date, column: str, form: tuple[re.Pattern[str], str, str]
) -> tuple[Ints, list[re.Match[str]]]:
    (pattern, what, remedy), days, matches = form, [], []
    for text in map(str.strip, cell.removesuffix(";").split(";")):
        if not (match := pattern.fullmatch(text)):
            raise TermsError(column, f"'{text}' is not {what}", remedy)
        try:
            days.append((date.fromisoformat(match[1]) - today).days)
        except ValueError:
            raise TermsError(column, f"'{match[1]}' is not a date", remedy) from None
        matches.append(match)
    if (np.diff(days) <= 0).any():
        raise TermsError(column, "the dates do not ascend", remedy)
    return np.array(days), matches


def _entries(
    trades: Trades, column: str, form: tuple[re.Pattern[str], str, str]
) -> tuple[Ints, list[re.Match[str]]]:
    days, matches = _parsed(trades.text(column), trades.valuation_date, column, form)
    inside = (trades.days("start") < days[0]) & (days[-1] < trades.days("maturity"))
    cause = "its dates are not all after the start and before the maturity"
    remedy = "list only the changes, or the period ends, that fall between the two"
    if not inside.any():
        raise TermsError(column, cause, remedy)
    trades.require(inside, column, cause, remedy)
    return days, matches
