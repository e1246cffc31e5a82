"""The columns and convention keys of a leg. Every product that has such a leg reads them."""

from dataclasses import replace

from xvacube.pricing.dates.conventions import OVERNIGHT_KEYS
from xvacube.pricing.dates.indices import find_index
from xvacube.pricing.products.columns import INDEX, SPREAD, Column


def _parse_stub_indices(text: str) -> str:
    indices = [find_index(name) for name in text.removesuffix(";").split(";")]
    if len(indices) > 2 or any(index.overnight for index in indices):
        raise ValueError(
            f"{text!r} is not one term index or two, like EUR-EURIBOR-1M;EUR-EURIBOR-3M"
        )
    return ";".join(dict.fromkeys(index.name for index in indices))


def parse_currency_code(text: str) -> str:
    """For a currency that a trade may have no other dealings in."""
    if not (len(text) == 3 and text.isascii() and text.isalpha()):
        raise ValueError(f"{text!r} is not a currency: use three capitals, such as EUR")
    return text.upper()


def _optional(name: str, like: Column) -> Column:
    return replace(like, name=name, required=False, synonyms=())


_LIST = Column("", "schedule")
STUB = Column("stub", "choice", required=False, choices=("short", "long"))
FIXED_DATES, FLOAT_DATES = _optional("fixed_dates", _LIST), _optional("float_dates", _LIST)
RATE_SCHEDULE = _optional("rate_schedule", _LIST)
SPREAD_SCHEDULE = _optional("spread_schedule", _LIST)
NOTIONAL_SCHEDULE = _optional("notional_schedule", _LIST)
STUB_INDEX = Column("stub_index", "text", required=False, parse=_parse_stub_indices)
BOUNDS = (_optional("cap_rate", SPREAD), _optional("floor_rate", SPREAD))

FIXED_LEG = (FIXED_DATES, RATE_SCHEDULE)
"""Beside `fixed_rate`."""
UNBOUNDED_LEG = (INDEX, SPREAD, FLOAT_DATES, SPREAD_SCHEDULE, STUB_INDEX)
FLOATING_LEG = (*UNBOUNDED_LEG, *BOUNDS)

SHARED_KEYS = ("calendar", "business_day", "date_rule", "end_of_month", "payment_lag")
"""Those that serve both legs of a trade, as the column `stub` does."""
FIXED_KEYS = ("fixed_frequency", "fixed_day_count")
FLOAT_KEYS = ("float_frequency", "float_day_count", "fixing_lag", *OVERNIGHT_KEYS)
