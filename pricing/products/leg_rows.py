"""The rows of legs.csv: legs, periods and payments that add to a trade of any type."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.conventions import CONVENTION_KEYS, OVERNIGHT_KEYS, TERM, ScheduleRule
from xvacube.pricing.dates.indices import find_index
from xvacube.pricing.dates.price_indices import find_price_index
from xvacube.pricing.dates.schedules import Periods, year_fractions
from xvacube.pricing.products import legs
from xvacube.pricing.products.bullet import bullet_leg
from xvacube.pricing.products.columns import FIXED_RATE, NOTIONAL, SPREAD, START, Column
from xvacube.pricing.products.fixed_leg import fixed_coupons, fixed_schedules
from xvacube.pricing.products.floating_leg import floating_coupons
from xvacube.pricing.products.index_legs import INTERPOLATION, OBSERVATION_LAG, index_ratio_legs
from xvacube.pricing.products.leg_columns import (
    BOUNDS,
    FIXED_LEG,
    FLOAT_DATES,
    NOTIONAL_SCHEDULE,
    SHARED_KEYS,
    SPREAD_SCHEDULE,
    STUB,
    STUB_INDEX,
)
from xvacube.pricing.products.price_legs import price_legs
from xvacube.pricing.products.product import Product, TermsError, Trades

ROW_NAMES = {
    "maturity": "end",
    **{
        f"{side}_{term}": term for side in ("fixed", "float") for term in ("frequency", "day_count")
    },
}
"""A row's own names for some of a trade's columns."""


def _sizes(rows: Trades, column: str = "notional") -> Floats:
    return rows.sign("direction", "receive") * rows.numbers(column)


def _as_trades(rows: Trades, side: str) -> Trades:
    """With their frequency and day count under the names that one side of a swap reads."""
    own = {f"{side}_{term}": rows.terms[term] for term in ("frequency", "day_count")}
    return replace(rows, terms={**rows.terms, **own})


def _payment(rows: Trades) -> list[Leg]:
    payments = Payments(rows.text("currency"), rows.days("payment_date"))
    return [bullet_leg(rows, _sizes(rows, "amount"), payments)]


def _fixed_leg(rows: Trades) -> list[Leg]:
    convention = legs.index_convention(rows := _as_trades(rows, "fixed"))
    return fixed_coupons(
        fixed_schedules(rows, convention), _sizes(rows), convention.fixed_compounds
    )


def _floating_leg(rows: Trades) -> list[Leg]:
    convention = legs.swap_convention(rows := _as_trades(rows, "float"))
    dates = legs.booked_schedules(rows, convention.floating, "float")
    return floating_coupons(dates, _sizes(rows), convention, rows.numbers("gearing", 1.0))


def _fixed_period(rows: Trades) -> list[Leg]:
    convention = legs.index_convention(rows := _as_trades(rows, "fixed"))
    dates = typed_periods(rows, convention.fixed)
    return fixed_coupons(dates, _sizes(rows), convention.fixed_compounds)


def _floating_period(rows: Trades) -> list[Leg]:
    cause, remedy = "it is before the start of the period", "correct one of the dates"
    rows = rows.require(
        rows.days("payment_date") >= rows.days("start"), "payment_date", cause, remedy
    )
    if not len(rows):
        return []
    convention = legs.index_convention(rows := _as_trades(rows, "float"))
    dates = typed_periods(rows, convention.floating)
    return floating_coupons(dates, _sizes(rows), convention, rows.numbers("gearing", 1.0))


def typed_periods(rows: Trades, rule: ScheduleRule) -> legs.Schedules:
    """A schedule of one period for each row, with no date rolled."""
    start, end, pay = map(rows.days, ("start", "end", "payment_date"))
    try:
        accruals = year_fractions(rows.valuation_date, start, end, rule.day_count)
    except ValueError as error:
        raise TermsError("day_count", str(error), "give another") from error
    patterns, first = np.arange(len(rows)), np.zeros(len(rows), np.int64)
    periods = Periods(patterns, start, end, pay, pay, accruals, first, first + 1, end - start)
    once = replace(rule, frequency=TERM)
    return legs.Schedules(rows, once, patterns, periods, np.ones(len(rows))).only(pay > 0)


def _index_ratio(rows: Trades) -> list[Leg]:
    days = map(rows.days, ("start", "end", "payment_date"))
    return index_ratio_legs(rows, _sizes(rows), *days)


def _price(rows: Trades) -> list[Leg]:
    return price_legs(rows, _sizes(rows, "quantity"))


def parse_any_index(text: str) -> str:
    """The proper name of a price index or a rate index."""
    return find_price_index(text) or find_index(text).name


def _convention(name: str) -> Column:
    return Column(name, "text", required=False, parse=CONVENTION_KEYS[f"fixed_{name}"])


def _form(
    build: Callable[[Trades], list[Leg]], *columns: Column, keys: tuple[str, ...] = ()
) -> Product:
    return Product(columns, keys, build)


_END = Column("end", "date", synonyms=("end date",))
_PAYMENT_DATE = Column("payment_date", "date", synonyms=("pay date",))
_INDEX = Column("index", "text", parse=parse_any_index)
_PERIOD = (NOTIONAL, START, _END)
_FIXED = (*_PERIOD, FIXED_RATE, _convention("day_count"))
_FLOATING = (
    *(*_PERIOD, _INDEX, SPREAD, *BOUNDS, STUB_INDEX, _convention("day_count")),
    Column("gearing", "number", required=False),
)
_SCHEDULED = (_convention("frequency"), STUB, NOTIONAL_SCHEDULE)
_FIXING_KEYS = ("fixing_lag", *OVERNIGHT_KEYS)

ROW_FORMS: Mapping[str, Product] = {
    "payment": _form(_payment, Column("amount", "positive"), _PAYMENT_DATE),
    "fixed leg": _form(_fixed_leg, *_FIXED, *_SCHEDULED, *FIXED_LEG, keys=SHARED_KEYS),
    "floating leg": _form(
        _floating_leg,
        *(*_FLOATING, *_SCHEDULED, FLOAT_DATES, SPREAD_SCHEDULE),
        keys=(*SHARED_KEYS, *_FIXING_KEYS),
    ),
    "fixed period": _form(_fixed_period, *_FIXED, _PAYMENT_DATE),
    "floating period": _form(_floating_period, *_FLOATING, _PAYMENT_DATE, keys=_FIXING_KEYS),
    "price-index payment": _form(
        _index_ratio, *_PERIOD, _PAYMENT_DATE, _INDEX, OBSERVATION_LAG, INTERPOLATION
    ),
    "price payment": _form(
        _price,
        Column("underlying", "text"),
        Column("quantity", "positive"),
        replace(START, required=False, before_maturity=False),
        _END,
        _PAYMENT_DATE,
        keys=("calendar",),
    ),
}
"""What a row may be, each declared as a product is. Every row has a direction and a currency."""

LEGS = Product(columns=(), conventions=(), legs=lambda trades: [])
"""The type of a trade that has nothing but its rows."""
