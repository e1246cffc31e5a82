"""The kinds of quote in a market file: what each one's value and tenor may be."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from xvacube.data.tables.fields import (
    BadValue,
    Field,
    declared_field,
    intensity,
    parse_date,
    parse_number,
)
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.products.columns import Column

SWAPTION_KIND = "swaption_vol"
FX_KINDS = ("fx", "fx_spot")
USUAL_RATE_VOLATILITY = 0.03
_HIGHEST_NORMAL_VOLATILITY = 0.05
_MONTHS = "january february march april may june july august september october november december"


def _parse_recovery(text: str) -> float:
    if not 0 <= (recovery := parse_number(text)) <= 1:
        raise BadValue(f"a recovery of {text} is outside 0 to 1", "Write 0.4 for 40%")
    return recovery


def _between(low: float, high: float, what: str, remedy: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if not low < (number := parse_number(text)) <= high:
            raise BadValue(f"{text} is not {what} above {low:g} and up to {high:g}", remedy)
        return number

    return parse


def parse_pillar(text: str) -> Tenor | date:
    """A tenor, or an ISO date."""
    if re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", text):
        return date.fromordinal(int(parse_date(text)))
    try:
        return Tenor.parse(text)
    except ValueError as error:
        raise BadValue(str(error), "A date such as 2031-06-30 serves too") from None


def parse_swaption_term(text: str, day: date) -> tuple[Tenor, Tenor]:
    """The expiry and the swap's tenor, from `5Yx10Y`. A dated expiry becomes days from `day`."""
    first, cross, tenor = text.upper().partition("X")
    if not cross:
        raise BadValue(f"'{text}' is not an expiry and a tenor", "Write it like 5Yx10Y")
    expiry = parse_pillar(first.strip())
    if isinstance(expiry, date):
        if expiry <= day:
            raise BadValue(f"{expiry} is not after the valuation date, {day}", "Remove the row")
        expiry = Tenor((expiry - day).days, "D")
    return expiry, Tenor.parse(tenor)


def parse_fra_term(text: str) -> tuple[int, int]:
    """The months from spot to the start and to the end, from `3x9`."""
    match = re.fullmatch(r"([0-9]{1,3})M? ?X ?([0-9]{1,3})M?", text.upper())
    if not match or int(match[1]) >= int(match[2]):
        cause = f"'{text}' is not the months to a start and to a later end"
        raise BadValue(cause, "Write it like 3x9")
    return int(match[1]), int(match[2])


def _parse_month(text: str) -> int:
    """1 to 12, from `Jan` to `Dec`."""
    for number, name in enumerate(_MONTHS.split(), 1):
        if len(text) >= 3 and name.startswith(text.lower()):
            return number
    raise BadValue(f"'{text}' is not a month", "Write Jan, Feb and so on to Dec")


def read_tenor(form: str, day: date, text: str) -> tuple[float, float]:
    """The days to a tenor of some `Kind`'s form, and what else tells it from another."""
    if form == "swaption":
        expiry, length = parse_swaption_term(text, day)
        return expiry.days_from(day), length.days_from(day)
    if form == "fra":
        start, end = parse_fra_term(text)
        return Tenor(1, "M").days_from(day, start), end
    if form == "month":
        return _parse_month(text), 0
    if form == "start":
        return parse_date(text) - day.toordinal(), 0
    pillar = parse_pillar(text)
    days = pillar.days_from(day) if isinstance(pillar, Tenor) else (pillar - day).days
    if days <= 0 and form != "contract":
        raise BadValue(f"{text} is not after the valuation date, {day}", "Remove the row")
    return days, form == "term" and isinstance(pillar, date)


@dataclass(frozen=True)
class Kind:
    """How a kind's value is read, and what its tenor is.

    A `pillar` counts from the valuation date, and a `term` by its market's convention. Both are
    a tenor or a later date; an `optional` pillar may be empty, and a `contract` may have passed.
    A `start` is any date.
    """

    value: Field
    tenor: Literal[
        "pillar", "optional", "term", "contract", "start", "none", "swaption", "fra", "month"
    ]


def _value(parse: Callable[[str], float], usual: float = math.inf) -> Field:
    return Field("value", parse, math.nan, usual=usual)


_RATE = declared_field(Column("value", "rate"))
_PRICE = declared_field(Column("value", "positive"))
_SPREAD = _value(intensity(2), usual=0.3)
_BLACK_VOLATILITY = _between(0, 3, "a volatility", "Write 0.085 or 8.5%")
_NORMAL_VOLATILITY = _between(
    0,
    _HIGHEST_NORMAL_VOLATILITY,
    "a normal volatility",
    "Write 0.0075 for 75 basis points; convert a lognormal one",
)
KINDS = {
    "zero": Kind(_RATE, "pillar"),
    "discount": Kind(_value(_between(0, 5, "a discount factor", "Write it like 0.97")), "contract"),
    "par": Kind(_RATE, "pillar"),
    "deposit": Kind(_RATE, "term"),
    "fra": Kind(_RATE, "fra"),
    "future": Kind(_value(_between(20, 120, "a futures price", "Write it like 96.385")), "start"),
    "convexity": Kind(replace(_RATE, usual=0.02), "start"),
    "ois": Kind(_RATE, "term"),
    "swap": Kind(_RATE, "term"),
    "basis": Kind(_RATE, "term"),
    "hazard": Kind(_value(intensity(10), usual=1), "optional"),
    "cds": Kind(_SPREAD, "pillar"),
    "cds_par": Kind(_SPREAD, "term"),
    "cds_conventional": Kind(_SPREAD, "term"),
    "cds_upfront": Kind(_value(_between(-1, 1, "an upfront", "Write 0.035 or 3.5%")), "term"),
    "cds_coupon": Kind(_SPREAD, "none"),
    "recovery": Kind(_value(_parse_recovery), "none"),
    "fx": Kind(_PRICE, "none"),
    "fx_spot": Kind(_PRICE, "none"),
    "fx_points": Kind(_value(parse_number), "term"),
    "fx_vol": Kind(_value(_BLACK_VOLATILITY, usual=0.6), "pillar"),
    "equity": Kind(_PRICE, "none"),
    "dividend": Kind(_RATE, "none"),
    "equity_vol": Kind(_value(_BLACK_VOLATILITY, usual=1.5), "pillar"),
    SWAPTION_KIND: Kind(_value(_NORMAL_VOLATILITY, usual=USUAL_RATE_VOLATILITY), "swaption"),
    "inflation_swap": Kind(_RATE, "term"),
    "seasonality": Kind(_value(_between(0.8, 1.25, "a factor", "Write it like 1.004")), "month"),
    "commodity": Kind(_PRICE, "contract"),
}
CREDIT_CURVE_KINDS = ("hazard", "cds", "cds_par", "cds_conventional", "cds_upfront")
"""A name has one of these."""
