"""Rows whose every date has been worked out elsewhere, as those of ORE's legs are.

They join the rows of legs.csv, but no table holds them. Their sizes are signed.
As in ORE, no value today has a convexity for a delayed payment, an average or a notional's reset.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from xvacube.pricing.claims.credit_period import CreditPeriods
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.claims.price_product import PriceProducts
from xvacube.pricing.claims.share import Dividends
from xvacube.pricing.dates.conventions import OVERNIGHT_KEYS
from xvacube.pricing.products.bullet import bullet_leg
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.dated_coupons import (
    RATE_DATES,
    fixed_coupon,
    floating_coupon,
    forward_rate,
)
from xvacube.pricing.products.dated_resets import (
    converted_payment,
)
from xvacube.pricing.products.index_legs import INTERPOLATION, OBSERVATION_LAG, index_ratio_legs
from xvacube.pricing.products.price_legs import price_legs
from xvacube.pricing.products.product import Product, Trades


def _index_level(rows: Trades) -> list[Leg]:
    """`quantity` times the level of a price index that stands for `end`."""
    days = rows.days("end"), rows.days("payment_date")
    return _at_forwards(index_ratio_legs(rows, rows.numbers("quantity"), None, *days, early=True))


def _index_growth(rows: Trades) -> list[Leg]:
    """`notional` times that level, over the one for `start`."""
    days = map(rows.days, ("start", "end", "payment_date"))
    return _at_forwards(index_ratio_legs(rows, rows.numbers("notional"), *days, early=True))


def _share_price(rows: Trades) -> list[Leg]:
    """`quantity` times the price on `end`."""
    return _at_forwards(price_legs(rows, rows.numbers("quantity")))


def _at_forwards(parts: list[Leg]) -> list[Leg]:
    return [
        replace(own, claims=replace(own.claims, convex=False))
        if isinstance(own.claims, PriceProducts)
        else own
        for own in parts
    ]


def _dividends(rows: Trades) -> list[Leg]:
    """Those of `quantity` shares from `start` to `end`, paid on `payment_date`."""
    days, share = rows.days("end") - rows.days("start"), rows.text("underlying")
    claims = Dividends(rows.text("currency"), rows.days("payment_date"), share, days)
    return [bullet_leg(rows, rows.numbers("quantity"), claims)]


def _premium(rows: Trades) -> list[Leg]:
    """An `amount` that accrues from `start` to `end`, until `reference` defaults."""
    return [bullet_leg(rows, rows.numbers("amount"), _credit_periods(rows, protects=False))]


def _protection(rows: Trades) -> list[Leg]:
    """The loss on `notional`, if `reference` defaults between `start` and `end`."""
    return [bullet_leg(rows, rows.numbers("notional"), _credit_periods(rows, protects=True))]


def _credit_periods(rows: Trades, protects: bool) -> CreditPeriods:
    currency, name, sides = rows.text("currency"), rows.text("reference"), [protects] * len(rows)
    return CreditPeriods(currency, rows.days("end"), name, rows.days("start"), np.array(sides))


def _form(
    build: Callable[[Trades], list[Leg]], *columns: Column, keys: tuple[str, ...] = ()
) -> Product:
    return Product(columns, keys, build)


def _texts(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name, "text") for name in names)


_RESET = (
    Column("reset_currency", "currency"),
    Column("reset_date", "date"),
    Column("reset_spot_date", "date"),
)
_PRICE_INDEX = (*_texts("index"), OBSERVATION_LAG, INTERPOLATION)

DATED_FORMS: Mapping[str, Product] = {
    "coupon": _form(
        floating_coupon,
        *_texts("index", "day_count", "loan", "sub_periods", "in_arrears", "own_fixings"),
        *(Column(name, "date") for name in RATE_DATES),
        *_RESET,
        keys=("calendar", "fixing_lag", *OVERNIGHT_KEYS),
    ),
    "forward rate": _form(forward_rate, *_texts("index", "day_count")),
    "fixed coupon": _form(fixed_coupon, Column("accrual", "number")),
    "converted payment": _form(converted_payment, *_RESET),
    "index level": _form(_index_level, *_PRICE_INDEX),
    "index growth": _form(_index_growth, *_PRICE_INDEX),
    "share price": _form(_share_price, Column("underlying", "share")),
    "dividends": _form(_dividends, Column("underlying", "share")),
    "premium": _form(_premium, Column("reference", "reference")),
    "protection": _form(_protection, Column("reference", "reference")),
}
"""Each declares the texts that set its rows apart, and the columns that legs.csv lacks."""
