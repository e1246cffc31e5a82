"""The days on which a pair of currencies settles."""

from datetime import date

from xvacube.pricing.arrays import Ints
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.calendars import parse_calendar
from xvacube.pricing.dates.conventions import ConventionTables

Pair = tuple[str, str]
_DOLLAR = "USD"
_NEXT_DAY_PAIR = {_DOLLAR, "CAD"}


def pair_calendar(currencies: tuple[str, ...], tables: ConventionTables) -> str:
    """The holidays of all the currencies. Raises ValueError for one that has no calendar."""
    names = []
    for currency in currencies:
        try:
            names.append(parse_calendar(tables.get(currency, {}).get("calendar", currency)))
        except ValueError:
            raise ValueError(f"{currency} has no built-in calendar") from None
    return parse_calendar("+".join(names))


def spot_lag(pair: Pair) -> int:
    """The business days from a deal to its delivery."""
    return 1 if set(pair) == _NEXT_DAY_PAIR else 2


def spot_days(valuation_date: date, days: Ints, pair: Pair, tables: ConventionTables) -> Ints:
    """When deals of some days settle. Dollar holidays count as days, but nothing settles on one."""
    counted = pair_calendar(tuple(own for own in pair if own != _DOLLAR), tables)
    later = advance_days(valuation_date, days, counted, spot_lag(pair))
    return advance_days(valuation_date, later, pair_calendar((*pair, _DOLLAR), tables), 0)
