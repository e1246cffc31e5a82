"""The columns of netting_sets.csv that hold an agreement's terms."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from xvacube.data.portfolio.thresholds import hazard_steps, rating_steps
from xvacube.data.tables.fields import (
    BadValue,
    Field,
    one_of,
    parse_amount,
    parse_currency,
    parse_date,
    parse_limit,
    parse_number,
    parse_rate,
)
from xvacube.pricing.dates.tenor import Tenor

Terms = Mapping[str, Any]
"""One row's parsed cells, by column."""

SIDES = ("counterparty", "bank")
_LONGEST_PERIOD = 365


def _parse_days(text: str) -> float:
    days = parse_amount(text, "14, in calendar days")
    if not days.is_integer() or days > _LONGEST_PERIOD:
        remedy = f"Give whole calendar days, up to {_LONGEST_PERIOD}"
        raise BadValue(f"{text} is not a period in days", remedy)
    return days


def _parse_share(text: str) -> float:
    if (share := parse_amount(text, "0.02 or 2%")) > 1:
        raise BadValue(f"{text} would be {share:.0%}", "Give a decimal from 0 to 1: 0.02 for 2%")
    return share


def _checked_by(parse: Callable[[str], object]) -> Callable[[str], str]:
    def check(text: str) -> str:
        parse(text)
        return text

    return check


_OF_EACH_SIDE = (
    Field("threshold", parse_limit, math.inf),
    Field("rating_thresholds", _checked_by(rating_steps)),
    Field("hazard_thresholds", _checked_by(hazard_steps)),
    Field("mta", parse_amount, 0.0),
    Field("independent_amount", parse_amount, 0.0),
    Field("lockup", parse_amount, 0.0),
    Field("initial_margin", parse_amount, 0.0),
    Field("reuse_recovery", _parse_share, math.nan),
    Field(
        "haircut", _parse_share, 0.0, usual=0.5, unit="off the value, not as the part that counts"
    ),
    Field("collateral_spread", parse_rate, 0.0, usual=0.2),
)
_OF_BOTH = (
    Field("mta", parse_amount, 0.0),
    Field("mpor_days", _parse_days, 0.0),
    Field("margin_rule", one_of(("threshold", "balance")), "threshold"),
    Field("rounding", parse_amount, 0.0),
    Field("call_frequency_days", lambda text: max(_parse_days(text), 1.0), 1.0),
    Field("balance", parse_number, math.nan),
    Field("segregated", one_of(("yes", "no")), "no"),
    Field("collateral_currency", parse_currency),
    Field("collateral_asset"),
    Field("flows_in_margin_period", one_of(("both", "neither", "bank")), "both"),
    Field("break_date", parse_date, math.nan),
    Field("break_frequency", _checked_by(Tenor.parse)),
)
_SIDED = (replace(f, name=f"{f.name}_{side}") for f in _OF_EACH_SIDE for side in SIDES)
TERMS = {field.name: replace(field, required=False) for field in (*_SIDED, *_OF_BOTH)}


def stated(terms: Terms, column: str) -> bool:
    """Whether a cell holds something other than zero or its default."""
    value = terms[column]
    if not value or value == TERMS[column].empty:
        return False
    return isinstance(value, str) or not math.isnan(value)


def posts(terms: Terms, side: str) -> bool:
    """Whether a party posts variation margin, which takes a threshold of some kind."""
    steps = terms[f"rating_thresholds_{side}"] or terms[f"hazard_thresholds_{side}"]
    return bool(steps) or math.isfinite(terms[f"threshold_{side}"])


def margined(terms: Terms) -> bool:
    return any(posts(terms, side) for side in SIDES)


def exchanges_collateral(terms: Terms) -> bool:
    """Whether a party hands the other anything: variation margin, or lock-up margin."""
    return margined(terms) or any(terms[f"lockup_{side}"] for side in SIDES)


def collateralised(terms: Terms) -> bool:
    return exchanges_collateral(terms) or any(terms[f"initial_margin_{side}"] for side in SIDES)


def receives(terms: Terms, side: str) -> bool:
    """Whether a party may come to hold collateral, once the lock-up amounts are netted."""
    other = SIDES[1 - SIDES.index(side)]
    return posts(terms, other) or terms[f"lockup_{other}"] > terms[f"lockup_{side}"]
