"""ORE's names for currencies, calendars, day counts and indices, and where it reads them apart."""

import re
from dataclasses import replace
from datetime import date

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.record import Record
from xvacube.pricing.dates.calendars import parse_calendar
from xvacube.pricing.dates.day_counts import DAY_COUNT_NAMES
from xvacube.pricing.dates.indices import Index, family_name, find_index
from xvacube.pricing.dates.own_tables import own_table

POSITIONS = {"Long": "buy", "L": "buy", "Short": "sell", "S": "sell"}
_US_RULE = ("30/360", "t360", "30/360 us", "30u/360")
_OTHER_HOLIDAYS = frozenset(("FR", "IT", "IN", "HK", "SG", "ZA", "KR", "CN", "TH"))
_OTHER_DAY_COUNTS = {"NZD-BKBM": "ACT/ACT ISDA", "NOK-NOWA": "ACT/ACT ICMA"}
"""Where ORE's day count of an index is not the one that its publisher states."""
_OTHER_LAGS = {"NZD-BKBM": 2}
_OTHER_CALENDARS = {"EUR-LIBOR": "TARGET+UK"}
_FALLBACKS = {
    **dict.fromkeys(("CHF-LIBOR", "EUR-LIBOR", "GBP-LIBOR", "JPY-LIBOR"), date(2022, 1, 1)),
    "TRY-TRLIBOR": date(2022, 7, 1),
    "USD-LIBOR": date(2023, 7, 1),
    "CAD-CDOR": date(2024, 7, 1),
    **dict.fromkeys(("JPY-TIBOR", "JPY-EYTIBOR"), date(2025, 1, 1)),
}
"""From these valuation dates ORE by default replaces an index with an overnight rate."""


def read_currency(element: Element) -> str:
    if not re.fullmatch("[A-Z]{3}", code := element.word()):
        cause = f"'{code}' is not a currency, and a minor one such as GBp is not supported"
        raise Refusal(element, cause, "Use three capitals, such as EUR")
    return code


def share_name(data: Element) -> str:
    """As in ORE's market, where an identifier's type, currency and exchange are part of it."""
    underlying = data["Underlying"]
    if not underlying:
        return data["Name"].word()
    underlying.only(Type="Equity")
    name = underlying.text or underlying["Name"].word()
    if not (kind := underlying["IdentifierType"].text):
        return name
    return ":".join([kind, name, underlying["Currency"].text, underlying["Exchange"].text]).rstrip(
        ":"
    )


def parse_day_count(text: str) -> str:
    """ORE reads a bare 30/360 as the US rule."""
    return "30/360 US" if text.lower() in _US_RULE else DAY_COUNT_NAMES.parse(text)


def read_calendar(element: Element, record: Record, default: str = "none") -> str:
    """The canonical name, with a warning if ORE has other holidays for it."""
    calendar = element.parsed(parse_ore_calendar, default)
    for name in sorted(_OTHER_HOLIDAYS.intersection(calendar.split("+"))):
        cause = (
            f"ORE's holidays for {name} may differ on some days, so a date may be a few days off"
        )
        record.warn(element, cause)
    return calendar


def parse_ore_calendar(text: str) -> str:
    """USNY is the settlement calendar. A currency that has none built in takes the settings'."""
    text = re.sub(r"\bUSNY\b", "US", text, flags=re.IGNORECASE)
    try:
        return parse_calendar(text)
    except ValueError:
        text = re.sub(r"\b[A-Z]{3}\b", lambda code: _of_currency(code[0]), text)
    return parse_calendar(text)


def _of_currency(code: str) -> str:
    try:
        return parse_calendar(code)
    except ValueError:
        return own_table(code).get("calendar", code)


def read_index(element: Element, record: Record) -> Index:
    """With the calendar and lag that ORE fixes it by, and a warning where ORE's value differs."""
    index = element.parsed(find_index)
    family = family_name(index)
    if theirs := _OTHER_DAY_COUNTS.get(family):
        cause = (
            f"{family} accrues as {index.day_count}, as in the market, and in ORE as {theirs}, "
            "so the values differ"
        )
        record.warn(element, cause)
    if ceased := _FALLBACKS.get(family):
        cause = (
            f"from {ceased} ORE by default replaces {family} with an overnight rate and a spread. "
            "Here it stays a term rate on its own curve and fixings, so the values differ"
        )
        caution = Refusal(element, cause, "If the trade has fallen back, book it on that rate")
        record.cautions.append((lambda run: run.day >= ceased, caution))
    tables = {**own_table(index.currency), **own_table(index.name)}
    return replace(
        index,
        calendar=_OTHER_CALENDARS.get(family, index.calendar) or tables.get("calendar", ""),
        fixing_lag=_OTHER_LAGS.get(family, index.fixing_lag),
    )
