"""A trade's schedule rules: the market's conventions, with the user's overrides on top."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache, partial

from xvacube.pricing.dates.calendars import BUSINESS_DAY_NAMES, parse_calendar
from xvacube.pricing.dates.day_counts import DAY_COUNT_NAMES, ICMA
from xvacube.pricing.dates.indices import (
    USUAL_INDICES,
    Index,
    family_name,
    find_index,
    swap_defaults,
)
from xvacube.pricing.dates.own_tables import ConventionTables as ConventionTables
from xvacube.pricing.dates.spellings import Spellings
from xvacube.pricing.dates.tenor import Tenor

TERM = "term"
"""The frequency of a leg with a single period."""

_LONGEST_LAG = 30
_DATE_RULES = Spellings(
    "date rule",
    {"backward": "backwards", "forward": "forwards", "zero": "", "imm": "third Wednesday"},
)
_ANSWERS = Spellings("answer", {"yes": "true|y|1", "no": "false|n|0"})
_AVERAGING = Spellings(
    "kind of averaging",
    {"compound": "compounded|compounding", "arithmetic": "average|averaged|simple"},
)
_SWITCHES = Spellings("end-of-month setting", {"true": "yes|y|1", "false": "no|n|0"})
_FREQUENCIES = Spellings(
    "frequency",
    {
        TERM: "once|zero|Z|T|1T|at maturity",
        "1Y": "annual|annually|yearly|A",
        "6M": "semiannual|semiannually|half-yearly|S|SA",
        "4M": "every fourth month",
        "3M": "quarterly|Q",
        "2M": "bimonthly|B",
        "1M": "monthly|M",
        "4W": "lunar month|every fourth week|L",
        "2W": "biweekly",
        "1W": "weekly|W",
        "1D": "daily|D",
    },
)
_EVERY_MARKET = {
    "business_day": "modified-following",
    "date_rule": "backward",
    "payment_lag": "0",
    "lookback": "0",
    "observation_shift": "no",
    "lockout": "0",
    "averaging": "compound",
}
_BOND_COUPONS = {
    currency: {"fixed_frequency": frequency, "fixed_day_count": day_count}
    for currencies, frequency, day_count in (
        ("EUR DKK PLN CZK HUF", "1Y", ICMA),
        ("GBP AUD NZD", "6M", ICMA),
        ("USD", "6M", "30/360"),
        ("CHF SEK NOK", "1Y", "30E/360"),
        ("JPY CAD ZAR HKD SGD", "6M", "ACT/365F"),
    )
    for currency in currencies.split()
}


@dataclass(frozen=True)
class ScheduleRule:
    """How one leg's dates and accruals are made. The texts are canonical.

    Without `adjusted_accrual` the business-day rule moves only the payments, as on a bond.
    `month_end_asked` is whether the user, and not the market's habit, set `end_of_month`.
    `listed` are period ends between the start and the end, in place of those of the frequency.
    """

    calendar: str
    business_day: str
    date_rule: str
    end_of_month: bool
    frequency: str
    day_count: str
    adjusted_accrual: bool = True
    month_end_asked: bool = False
    payment_lag: int = 0
    long_stub: bool = False
    listed: tuple[date, ...] = ()

    @property
    def single_period(self) -> bool:
        """Whether the leg pays only at maturity."""
        return not self.listed and (self.frequency == TERM or self.date_rule == "zero")


@dataclass(frozen=True)
class Observation:
    """Which fixings make up an overnight coupon, and how. The days are the index's business days.

    Each day takes the fixing `lookback` days earlier, and with `shifted` that day's weight too.
    The last `lockout` fixings repeat the one before them.
    """

    lookback: int = 0
    shifted: bool = False
    lockout: int = 0
    averaged: bool = False


@dataclass(frozen=True)
class Convention:
    """The two legs of a swap, and the index of the floating one."""

    fixed: ScheduleRule
    floating: ScheduleRule
    index: Index
    observation: Observation = Observation()

    @property
    def fixed_compounds(self) -> bool:
        """Whether a fixed rate K earns (1 + K)^a - 1, as against Brazil's overnight rate."""
        return self.index.exponential and self.fixed.day_count == self.index.day_count


def _parse_frequency(text: str) -> str:
    if not re.search(r"[0-9]", text) or text.strip().upper() == "1T":
        return _FREQUENCIES.parse(text)
    tenor = Tenor.parse(text)
    if tenor.unit == "D" and tenor.count % 7 == 0:
        return f"{tenor.count // 7}W"
    return f"{tenor.months // 12}Y" if tenor.months and tenor.months % 12 == 0 else str(tenor)


def _parse_float_day_count(text: str) -> str:
    name = DAY_COUNT_NAMES.parse(text)
    if name == ICMA:
        raise ValueError(f"{ICMA} is for fixed coupons: use ACT/360, ACT/365F or ACT/ACT ISDA")
    return name


def parse_lag(text: str, what: str = "lag", longest: int = _LONGEST_LAG) -> str:
    """A few business days."""
    match = re.fullmatch(r"([0-9]{1,2})(?:[.,]0*|D)?", text.strip().upper())
    if match is None or int(match[1]) > longest:
        raise ValueError(
            f"{text!r} is not a {what}: give a whole number of business days, from 0 to {longest}"
        )
    return str(int(match[1]))


CONVENTION_KEYS: Mapping[str, Callable[[str], str]] = {
    "calendar": parse_calendar,
    "business_day": BUSINESS_DAY_NAMES.parse,
    "date_rule": _DATE_RULES.parse,
    "end_of_month": _SWITCHES.parse,
    "fixed_frequency": _parse_frequency,
    "fixed_day_count": DAY_COUNT_NAMES.parse,
    "float_frequency": _parse_frequency,
    "float_day_count": _parse_float_day_count,
    "fixing_lag": partial(parse_lag, what="fixing lag"),
    "payment_lag": partial(parse_lag, what="payment lag"),
    "lookback": partial(parse_lag, what="lookback"),
    "observation_shift": _ANSWERS.parse,
    "lockout": partial(parse_lag, what="lockout"),
    "averaging": _AVERAGING.parse,
}
"""For each key, a function from the user's text to canonical text, or else a ValueError."""
OVERNIGHT_KEYS = ("lookback", "observation_shift", "lockout", "averaging")
_NEEDED = tuple(key for key in CONVENTION_KEYS if key != "end_of_month")


def overrides_for(
    tables: ConventionTables, currency: str, index: str, own: Mapping[str, str] | None = None
) -> dict[str, str]:
    """A currency's table, under that of an index, under a trade's `own` conventions.

    An empty `index` is the one that the currency's table and the trade's conventions imply.
    """
    general, own = tables.get(currency, {}), own or {}
    if not index:
        with suppress(ValueError):  # `resolve_convention` says what is lacking
            index = _usual_index(currency, _canonical({**general, **own}.items())).name
    return {**general, **tables.get(index, {}), **own}


def resolve_convention(
    currency: str, index: str, overrides: Mapping[str, str], home_calendar: str = ""
) -> Convention:
    """The conventions of a swap. An empty `index` is the currency's usual one.

    Where that is a term index, its tenor and day count follow the floating leg's. A named
    index keeps its own. An index fixes on its own calendar, unless the swap's is `none`. One that
    has no calendar built in takes `home_calendar`, or else the swap's.
    """
    named = find_index(index) if index else None
    return _resolve_convention(currency, named, frozenset(overrides.items()), home_calendar)


def resolve_bond_rule(currency: str, overrides: Mapping[str, str]) -> ScheduleRule:
    """The coupon schedule of a bond, which reads the `fixed_` keys. Its accruals are rolled."""
    terms = _EVERY_MARKET | _BOND_COUPONS.get(currency, {})
    if currency in USUAL_INDICES:
        terms["calendar"] = "US-GOV" if currency == "USD" else parse_calendar(currency)
    terms |= _canonical(overrides.items())
    _require(currency, terms, ("calendar", "fixed_frequency", "fixed_day_count"))
    return _leg_rule(terms, "fixed")


@lru_cache(maxsize=4096)
def _resolve_convention(
    currency: str, named: Index | None, overrides: frozenset[tuple[str, str]], home_calendar: str
) -> Convention:
    given = _canonical(sorted(overrides))
    index = named or _usual_index(currency, given)
    if index.currency != currency:
        raise ValueError(f"{index.name} is an index of {index.currency}, not of {currency}")
    terms = _EVERY_MARKET | _canonical(swap_defaults(index).items()) | given
    _require(currency, terms, _NEEDED)
    follows_leg = not index.day_count or not (named or index.overnight)
    own_calendar = index.calendar or home_calendar or terms["calendar"]
    index = replace(
        index,
        calendar="none" if terms["calendar"] == "none" else own_calendar,
        day_count=terms["float_day_count"] if follows_leg else index.day_count,
        fixing_lag=int(terms["fixing_lag"]),
    )
    observation = Observation(
        lookback=int(terms["lookback"]),
        shifted=terms["observation_shift"] == "yes",
        lockout=int(terms["lockout"]),
        averaged=terms["averaging"] == "arithmetic",
    )
    legs = _leg_rule(terms, "fixed"), _leg_rule(terms, "float")
    return Convention(*legs, index, observation if index.overnight else Observation())


def _usual_index(currency: str, given: Mapping[str, str]) -> Index:
    if currency in USUAL_INDICES:
        usual = find_index(USUAL_INDICES[currency])
        if usual.overnight or "float_frequency" not in given:
            return usual
        family = family_name(usual)
    else:
        _require(currency, {**_EVERY_MARKET, **given}, _NEEDED)
        family = f"{currency}-IBOR"
    try:
        return find_index(f"{family}-{given['float_frequency']}")
    except ValueError:
        raise ValueError(
            f"{family} has no tenor to match a float_frequency of {given['float_frequency']}: "
            "name the index in the trade's index column"
        ) from None


def _canonical(overrides: Iterable[tuple[str, str]]) -> dict[str, str]:
    terms = {}
    for key, text in overrides:
        if key not in CONVENTION_KEYS:
            raise ValueError(f"{key!r} is not a convention: use {', '.join(CONVENTION_KEYS)}")
        terms[key] = CONVENTION_KEYS[key](text)
    return terms


def _require(currency: str, terms: Mapping[str, str], keys: Iterable[str]) -> None:
    if missing := [key for key in keys if key not in terms]:
        raise ValueError(
            f"{currency} has no built-in conventions: set {', '.join(missing)} "
            f"under [conventions.{currency}] or in the trade's columns"
        )


def _leg_rule(terms: Mapping[str, str], leg: str) -> ScheduleRule:
    rule = ScheduleRule(
        calendar=terms["calendar"],
        business_day=terms["business_day"],
        date_rule=terms["date_rule"],
        end_of_month=terms.get("end_of_month", "true") == "true",
        frequency=terms[f"{leg}_frequency"],
        day_count=terms[f"{leg}_day_count"],
        month_end_asked=terms.get("end_of_month") == "true",
        payment_lag=int(terms["payment_lag"]),
    )
    if rule.day_count == ICMA and (rule.single_period or not Tenor.parse(rule.frequency).months):
        raise ValueError(
            f"{ICMA} needs regular coupons a whole number of months apart: "
            f"set another {leg}_day_count, such as ACT/ACT ISDA"
        )
    return rule
