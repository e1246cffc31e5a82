"""Interest-rate indices, and the swaps that the market writes on them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from xvacube.pricing.dates.day_counts import BUSINESS_252
from xvacube.pricing.dates.own_tables import own_table
from xvacube.pricing.dates.tenor import Tenor


@dataclass(frozen=True)
class Index:
    """A rate that fixes `fixing_lag` business days of `calendar` before its period starts."""

    name: str
    currency: str
    tenor: str
    calendar: str
    day_count: str
    fixing_lag: int

    @property
    def overnight(self) -> bool:
        """Whether the rate runs for one business day, and so compounds over a period."""
        return not self.tenor

    @property
    def exponential(self) -> bool:
        """Whether a rate r earns (1 + r)^a - 1 in a years, as Brazil's overnight rate does."""
        return self.overnight and self.day_count == BUSINESS_252


class _Family(NamedTuple):
    """An index in all its tenors, and its swap. A blank takes the index's tenor or calendar."""

    calendar: str
    day_count: str
    fixing_lag: int
    fixed_frequency: str = ""
    fixed_day_count: str = ""
    swap_calendar: str = ""


_TERM = {
    "EUR-EURIBOR": _Family("TARGET", "ACT/360", 2, "1Y", "30/360"),
    "EUR-LIBOR": _Family("TARGET", "ACT/360", 2, "1Y", "30/360"),
    "USD-LIBOR": _Family("UK", "ACT/360", 2, "6M", "30/360", "UK+US-FED"),
    "GBP-LIBOR": _Family("UK", "ACT/365F", 0, "", "ACT/365F"),
    "JPY-LIBOR": _Family("UK", "ACT/360", 2, "6M", "ACT/365F", "JP+UK"),
    "JPY-TIBOR": _Family("JP", "ACT/365F", 2, "6M", "ACT/365F"),
    "CHF-LIBOR": _Family("UK", "ACT/360", 2, "1Y", "30/360", "CH+UK"),
    "CAD-CDOR": _Family("CA", "ACT/365F", 0, "6M", "ACT/365F"),
    "AUD-BBSW": _Family("AU", "ACT/365F", 0, "", "ACT/365F"),
    "NZD-BKBM": _Family("NZ", "ACT/365F", 0, "6M", "ACT/365F", "NZ+NZ-AUCKLAND"),
    "SEK-STIBOR": _Family("SE", "ACT/360", 2, "1Y", "30/360"),
    "NOK-NIBOR": _Family("NO", "ACT/360", 2, "1Y", "30/360"),
    "DKK-CIBOR": _Family("DK", "ACT/360", 2, "1Y", "30/360"),
    "PLN-WIBOR": _Family("PL", "ACT/365F", 2, "1Y", "ACT/ACT ISDA"),
    "CZK-PRIBOR": _Family("CZ", "ACT/360", 2, "1Y", "ACT/360"),
    "HUF-BUBOR": _Family("HU", "ACT/360", 2, "1Y", "ACT/365F"),
    "ZAR-JIBAR": _Family("ZA", "ACT/365F", 0, "3M", "ACT/365F"),
    "HKD-HIBOR": _Family("HK", "ACT/365F", 0, "3M", "ACT/365F"),
}
_OVERNIGHT = {
    name: _Family(calendar, day_count, 0, frequency, day_count)
    for name, calendar, day_count, frequency in (
        ("EUR-ESTR", "TARGET", "ACT/360", "1Y"),
        ("EUR-EONIA", "TARGET", "ACT/360", "1Y"),
        ("USD-SOFR", "US-SOFR", "ACT/360", "1Y"),
        ("USD-FEDFUNDS", "US-FED", "ACT/360", "1Y"),
        ("GBP-SONIA", "UK", "ACT/365F", "1Y"),
        ("JPY-TONA", "JP", "ACT/365F", "1Y"),
        ("CHF-SARON", "CH", "ACT/360", "1Y"),
        ("CAD-CORRA", "CA", "ACT/365F", "6M"),
        ("AUD-AONIA", "AU", "ACT/365F", "1Y"),
        ("NZD-OCR", "NZ", "ACT/365F", "1Y"),
        ("SEK-SWESTR", "SE", "ACT/360", "1Y"),
        ("NOK-NOWA", "NO", "ACT/365F", "1Y"),
        ("DKK-DESTR", "DK", "ACT/360", "1Y"),
        ("PLN-POLONIA", "PL", "ACT/365F", "1Y"),
        ("ZAR-ZARONIA", "ZA", "ACT/365F", "1Y"),
        ("SGD-SORA", "SG", "ACT/365F", "6M"),
        ("BRL-CDI", "BR", BUSINESS_252, "term"),
    )
}
_WITHOUT_SWAPS = {
    "CAD-LIBOR": _Family("UK", "ACT/365F", 0),
    "CNY-REPOFIX": _Family("CN", "ACT/365F", 1),
    "CNY-SHIBOR": _Family("CN", "ACT/360", 1),
    "JPY-EYTIBOR": _Family("JP", "ACT/360", 2),
    "KRW-CD": _Family("KR", "ACT/365F", 1),
    "MXN-TIIE": _Family("MX", "ACT/360", 1),
    "RON-ROBOR": _Family("RO", "ACT/360", 2),
    "RUB-MOSPRIME": _Family("RU", "ACT/ACT ISDA", 1),
    "SGD-SIBOR": _Family("SG", "ACT/365F", 2),
    "SGD-SOR": _Family("SG", "ACT/365F", 2),
    "TRY-TRLIBOR": _Family("TR", "ACT/360", 0),
}
"""Term indices whose swaps take their other terms from the user's conventions."""
_OVERNIGHT |= {
    "CHF-TOIS": _Family("CH", "ACT/360", 1, "1Y", "ACT/360"),
    "HKD-HONIA": _Family("HK", "ACT/365F", 0),
    "THB-THOR": _Family("TH", "ACT/365F", 0),
}
_TERM |= _WITHOUT_SWAPS
_FAMILIES = _TERM | _OVERNIGHT
_OTHER_NAMES = {
    "EUR-ESTER": "EUR-ESTR",
    "EUR-€STR": "EUR-ESTR",
    "USD-EFFR": "USD-FEDFUNDS",
    "JPY-TONAR": "JPY-TONA",
    "NZD-NZIONA": "NZD-OCR",
}

COMPOUNDED = "-INDEX"
"""After an overnight index's name, it names the level of a deposit that has earned it."""

USUAL_INDICES = {
    name[:3]: name
    for name in (
        "EUR-EURIBOR-6M", "USD-SOFR", "GBP-SONIA", "JPY-TONA", "CHF-SARON", "CAD-CORRA",
        "AUD-BBSW-6M", "NZD-BKBM-3M", "SEK-STIBOR-3M", "NOK-NIBOR-6M", "DKK-CIBOR-6M",
        "PLN-WIBOR-6M", "CZK-PRIBOR-6M", "HUF-BUBOR-6M", "ZAR-JIBAR-3M", "HKD-HIBOR-3M",
        "SGD-SORA",
    )
}  # fmt: skip
"""The index of a swap that names none, for each currency whose conventions are known."""


def find_index(name: str) -> Index:
    """The index of this name, in any case. `Index.name` is its canonical spelling.

    A currency without known conventions has `XXX-IBOR-<tenor>` and the overnight `XXX-ON`.
    Their calendar and day count are blank until `resolve_convention` fills them in.
    Any other name is known only if its table among the `tables_in_force` defines it.
    """
    try:
        return _built_in(name)
    except ValueError:
        if defined := defined_index(name, own_table(defined_name(name))):
            return defined
        raise


def defined_name(name: str) -> str:
    """The canonical spelling of an index that the user defines; empty if it has not that form."""
    match = re.fullmatch(r"([A-Z]{3}(?:-[A-Z0-9_]+?)+?)(?:-([0-9]+[DWMY]))?", name.strip().upper())
    if match is None or match[2] in (None, "1D"):
        return match[1] if match else ""
    try:
        return f"{match[1]}-{_term(match[1], match[2])}"
    except ValueError:
        return ""


def defined_index(name: str, table: Mapping[str, str]) -> Index | None:
    """The index that a table of conventions defines, if it has all that this needs.

    A name without a tenor is that of an overnight index.
    """
    proper = defined_name(name)
    tenor = match[1] if (match := re.search(r"-([0-9]+[WM])$", proper)) else ""
    if not proper or not {"calendar", "float_day_count"} <= table.keys():
        return None
    if tenor and "fixing_lag" not in table:
        return None
    terms = table["calendar"], table["float_day_count"], int(table.get("fixing_lag", 0))
    return Index(proper, proper[:3], tenor, *terms)


def _built_in(name: str) -> Index:
    match = re.fullmatch(r"(.*?)(?:-([0-9]+[DWMY]))?", name.strip().upper(), flags=re.DOTALL)
    assert match is not None
    family, tenor = _OTHER_NAMES.get(match[1], match[1]), match[2] or ""
    currency = family[:3]
    generic = currency not in USUAL_INDICES and re.fullmatch(r"[A-Z]{3}-(IBOR|ON)", family)
    if family not in _FAMILIES and not generic:
        raise ValueError(f"{name!r} is not a known index: {_suggest(family, tenor)}")
    overnight = family in _OVERNIGHT or family.endswith("-ON")
    if overnight and tenor not in ("", "1D"):
        raise ValueError(f"{name!r} is an overnight index, which has no tenor: write {family}")
    if not overnight and not tenor:
        raise ValueError(f"the index {name!r} needs a tenor, such as {family}-3M")
    tenor = "" if overnight else _term(family, tenor)
    full_name = f"{family}-{tenor}" if tenor else family
    if generic:
        return Index(full_name, currency, tenor, calendar="", day_count="", fixing_lag=0)
    terms = _FAMILIES[family]
    return Index(full_name, currency, tenor, terms.calendar, terms.day_count, terms.fixing_lag)


def family_name(index: Index) -> str:
    """The index's name without its tenor."""
    return index.name.removesuffix(f"-{index.tenor}")


def swap_defaults(index: Index) -> dict[str, str]:
    """The market's terms for a swap on this index, by convention key, as far as they are known."""
    family = _FAMILIES.get(family_name(index))
    if family is None or (family_name(index) in _OVERNIGHT) != index.overnight:
        return {"fixing_lag": "0"} if index.overnight else {"float_frequency": index.tenor}
    if not family.fixed_day_count:
        own = {"calendar": family.calendar, "float_day_count": family.day_count}
        own["fixing_lag"] = str(family.fixing_lag)
        return own if index.overnight else own | {"float_frequency": index.tenor}
    return {
        "calendar": family.swap_calendar or family.calendar,
        "fixed_frequency": family.fixed_frequency or index.tenor,
        "fixed_day_count": family.fixed_day_count,
        "float_frequency": index.tenor or family.fixed_frequency,
        "float_day_count": family.day_count,
        "fixing_lag": str(family.fixing_lag),
    }


def _term(family: str, text: str) -> str:
    """One spelling for each term: 1Y is 12M, and 28D is 4W."""
    tenor = Tenor.parse(text)
    if tenor.unit == "D" and tenor.count % 7 == 0:
        tenor = Tenor(tenor.count // 7, "W")
    if tenor.unit == "D" or tenor.months > 12 or (tenor.unit == "W" and tenor.count > 52):
        raise ValueError(f"{family} has no {text} rate: its tenors run from 1W to 12M")
    return f"{tenor.months}M" if tenor.months else str(tenor)


def _suggest(family: str, tenor: str) -> str:
    bare = re.fullmatch(r"(.*?)([0-9]+[DWMY])?", re.sub(r"\W|_", "", family + tenor))
    assert bare is not None
    currency, tenor = family[:3], bare[2] or tenor
    written = {name: f"{name}-{tenor or '3M'}" if name in _TERM else name for name in _FAMILIES}
    own = [name for name in _FAMILIES if name.startswith(currency)]
    named = [name for name in _FAMILIES if bare[1] in (name.replace("-", ""), name[4:])]
    nearest = named or get_close_matches(family, own or _FAMILIES, n=1, cutoff=0.7)
    hint = f"did you mean {' or '.join(written[name] for name in nearest)}? " if nearest else ""
    if currency in USUAL_INDICES:
        return f"{hint}{currency} has {', '.join(written[name] for name in own)}"
    return (
        f"{hint}Names are like EUR-EURIBOR-6M and USD-SOFR; a currency XXX without built-in "
        "conventions has XXX-IBOR-3M (in any tenor) and the overnight XXX-ON"
    )
