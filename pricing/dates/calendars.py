"""Holiday calendars and business-day rules: their spellings, and QuantLib's objects for them."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from functools import lru_cache, partial, reduce

import QuantLib as ql

from xvacube.pricing.dates.spellings import Spellings


def _united_states(market: int) -> Callable[[], ql.Calendar]:
    return partial(ql.UnitedStates, market)


_CALENDARS: dict[str, tuple[Callable[[], ql.Calendar], str]] = {
    "none": (ql.NullCalendar, "NullCalendar|Null"),
    "weekends": (ql.WeekendsOnly, "WeekendsOnly"),
    "TARGET": (ql.TARGET, "TARGET2|T2|TGT|EUR|EUTA"),
    "US": (
        _united_states(ql.UnitedStates.Settlement),
        "USD|USA|United States|US-SET|US settlement|NYB",
    ),
    "US-SOFR": (_united_states(ql.UnitedStates.SOFR), "SOFR|SOFR fixing calendar"),
    "US-FED": (
        _united_states(ql.UnitedStates.FederalReserve),
        "FED|Federal Reserve|Federal Reserve Bankwire System|New York|NYC|USNY",
    ),
    "US-GOV": (
        _united_states(ql.UnitedStates.GovernmentBond),
        "USGS|SIFMA|US government bond market",
    ),
    "US-NYSE": (_united_states(ql.UnitedStates.NYSE), "NYSE|XNYS|New York stock exchange"),
    "US-LIBOR": (_united_states(ql.UnitedStates.LiborImpact), "US with Libor impact"),
    "US-NERC": (_united_states(ql.UnitedStates.NERC), "NERC"),
    "UK": (
        ql.UnitedKingdom,
        "GBP|GB|GBR|United Kingdom|UK settlement|London|LON|LNB|GBLO|XLON|London stock exchange",
    ),
    "UK-LME": (lambda: ql.UnitedKingdom(ql.UnitedKingdom.Metals), "XLME|London metals exchange"),
    "JP": (ql.Japan, "JPY|JPN|Japan|Tokyo|TKB|JPTO"),
    "CH": (ql.Switzerland, "CHF|CHE|Switzerland|Zurich|ZUB|CHZU"),
    "CA": (ql.Canada, "CAD|CAN|Canada|Toronto|TRB|CATO"),
    "AU": (ql.Australia, "AUD|AUS|Australia|Australia settlement|Sydney|SYB|AUSY"),
    "NZ": (ql.NewZealand, "NZD|NZL|New Zealand|Wellington|NZWE"),
    "NZ-AUCKLAND": (lambda: ql.NewZealand(ql.NewZealand.Auckland), "Auckland|NZAU"),
    "SE": (ql.Sweden, "SEK|SWE|Sweden|Stockholm|SS|SEST"),
    "NO": (ql.Norway, "NOK|NOR|Norway|Oslo|NOOS"),
    "DK": (ql.Denmark, "DKK|DNK|DEN|Denmark|Copenhagen|DKCO"),
    "PL": (ql.Poland, "PLN|POL|Poland|Warsaw|PLWA"),
    "CZ": (ql.CzechRepublic, "CZK|CZE|Czech Republic|Prague|CZPR"),
    "HU": (ql.Hungary, "HUF|HUN|Hungary|Budapest|HUBU"),
    "RO": (ql.Romania, "RON|ROU|Romania|Bucharest|ROBU"),
    "DE": (lambda: ql.Germany(ql.Germany.Settlement), "DEU|Germany|Frankfurt|DEFR"),
    "FR": (ql.France, "FRA|France|Paris|FRPA"),
    "IT": (ql.Italy, "ITA|Italy|Milan|ITMI"),
    "ZA": (ql.SouthAfrica, "ZAR|ZAF|South Africa|Johannesburg|ZAJO"),
    "HK": (ql.HongKong, "HKD|HKG|Hong Kong|HKHK"),
    "SG": (ql.Singapore, "SGD|SGP|Singapore|SGSI"),
    "KR": (lambda: ql.SouthKorea(ql.SouthKorea.Settlement), "KRW|KOR|South Korea|Seoul|KRSE"),
    "CN": (lambda: ql.China(ql.China.IB), "CNY|CN-IB|CHN|China|Beijing|CNBE"),
    "IN": (ql.India, "INR|IND|India|Mumbai|INMU"),
    "TH": (ql.Thailand, "THB|THA|Thailand|Bangkok|THBA"),
    "MX": (ql.Mexico, "MXN|MEX|Mexico|MXMC"),
    "BR": (ql.Brazil, "BRL|BRA|Brazil|BRBD"),
    "TR": (ql.Turkey, "TRY|TUR|Turkey|Istanbul|TRIS"),
    "RU": (ql.Russia, "RUB|RUS|Russia|Moscow|RUMO"),
    "CL": (ql.Chile, "CLP|CHL|Chile|Santiago|CLSA"),
    "AT": (ql.Austria, "AUT|Austria|Vienna|ATVI"),
    "FI": (ql.Finland, "FIN|Finland|Helsinki|FIHE"),
    "IS": (ql.Iceland, "ISK|ISL|Iceland|Reykjavik|ISRE"),
}
_CALENDAR_NAMES = Spellings("calendar", {name: row[1] for name, row in _CALENDARS.items()})
_LAST_KNOWN_YEARS = {
    "TH": 2025,
    "CN": 2026,
    "HK": 2026,
    "IN": 2026,
    "SG": 2027,
    "TR": 2034,
    "KR": 2050,
}
"""QuantLib lists these calendars' moving holidays year by year, and no further."""

Holidays = frozenset[tuple[str, date]]
"""Days off, each with the canonical name of one calendar."""
_added: ContextVar[Holidays] = ContextVar("added holidays", default=frozenset())

_BUSINESS_DAYS: dict[str, tuple[int, str]] = {
    "modified-following": (ql.ModifiedFollowing, "MF|ModFollowing|ModifiedF"),
    "following": (ql.Following, "F"),
    "preceding": (ql.Preceding, "P"),
    "modified-preceding": (ql.ModifiedPreceding, "MP|ModPreceding|ModifiedP"),
    "half-month-modified-following": (ql.HalfMonthModifiedFollowing, "HMMF|HalfMonthMF"),
    "nearest": (ql.Nearest, ""),
    "unadjusted": (ql.Unadjusted, "U|none|INDIFF"),
}
BUSINESS_DAY_NAMES = Spellings(
    "business-day rule", {name: row[1] for name, row in _BUSINESS_DAYS.items()}
)


def parse_calendar(text: str) -> str:
    """A calendar's canonical name. Calendars joined by `+`, `,` or `&` pool their holidays."""
    joined = re.fullmatch(r"JoinHolidays\((.*)\)", text.strip(), flags=re.IGNORECASE)
    parts = re.split(r"[+,&]", joined[1] if joined else text)
    names = {_CALENDAR_NAMES.parse(part.strip()) for part in parts}
    return "+".join(sorted(names - {"none"})) or "none"


@contextmanager
def holidays_added(holidays: Holidays) -> Iterator[None]:
    """Within this block, and in this thread alone, the calendars have a book's own holidays too."""
    token = _added.set(holidays)
    try:
        yield
    finally:
        _added.reset(token)


def added_holidays() -> Holidays:
    """Those in force. A cache of dates must have them in its key."""
    return _added.get()


def last_known_year(name: str) -> tuple[int, str]:
    """The last year whose holidays a calendar has in full, and the part that sets that limit."""
    limits = [(date.max.year, name)]
    for part in _LAST_KNOWN_YEARS.keys() & name.split("+"):
        listed = {day.year for own, day in added_holidays() if own == part}
        year = _LAST_KNOWN_YEARS[part]
        while year + 1 in listed:
            year += 1
        limits.append((year, part))
    return min(limits)


def quantlib_calendar(name: str) -> ql.Calendar:
    """The calendar that a name stands for."""
    return _joined_calendar(name, added_holidays())


@lru_cache(maxsize=1024)
def _joined_calendar(name: str, added: Holidays) -> ql.Calendar:
    names = parse_calendar(name).split("+")
    parts = [_CALENDARS[part][0]() for part in names]
    if days := [day for own, day in added if own in names]:
        parts.append(ql.BespokeCalendar("added"))  # QuantLib shares its own among all their users
        for day in days:
            parts[-1].addHoliday(ql.Date.from_date(day))
    return reduce(ql.JointCalendar, parts)


def quantlib_business_day(name: str) -> int:
    """QuantLib's constant for a business-day rule."""
    return _BUSINESS_DAYS[BUSINESS_DAY_NAMES.parse(name)][0]
