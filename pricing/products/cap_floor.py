"""Caps, floors and collars: an option on the index's rate in every period."""

from dataclasses import replace
from functools import partial

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import BUY_OR_SELL, INDEX, NOTIONAL, START, STRIKE, Column
from xvacube.pricing.products.floating_leg import rate_options
from xvacube.pricing.products.index_rates import index_rates
from xvacube.pricing.products.leg_columns import (
    BOUNDS,
    FLOAT_DATES,
    NOTIONAL_SCHEDULE,
    STUB,
    STUB_INDEX,
)
from xvacube.pricing.products.product import Product, Trades


def _legs(sign: float, trades: Trades) -> list[Leg]:
    convention = legs.swap_convention(trades)
    dates = legs.booked_schedules(trades, convention.floating, "float", trades.numbers("strike"))
    bought = trades.sign("direction", "buy") * trades.numbers("notional")
    return [
        leg
        for rates in index_rates(dates, convention)
        for leg in rate_options(rates, bought, "strike", sign, "strike_schedule")
    ]


def _collar_legs(trades: Trades) -> list[Leg]:
    """The buyer holds the cap, and has sold the floor."""
    trades.require(
        trades.numbers("cap_rate") >= trades.numbers("floor_rate"),
        "cap_rate",
        "it is below the floor_rate",
        "correct one of the two",
    )
    convention = legs.swap_convention(trades)
    dates = legs.booked_schedules(trades, convention.floating, "float")
    bought = trades.sign("direction", "buy") * trades.numbers("notional")
    return [
        leg
        for rates in index_rates(dates, convention)
        for column, sign in (("cap_rate", 1.0), ("floor_rate", -1.0))
        for leg in rate_options(rates, sign * bought, column, sign)
    ]


_LEG = (NOTIONAL, START, BUY_OR_SELL, INDEX, STUB, STUB_INDEX, FLOAT_DATES, NOTIONAL_SCHEDULE)
CAP = Product(
    columns=(*_LEG, replace(STRIKE, kind="rate"), Column("strike_schedule", "schedule", False)),
    conventions=legs.FLOATING_KEYS,
    legs=partial(_legs, 1.0),
)
FLOOR = replace(CAP, legs=partial(_legs, -1.0))
COLLAR = Product(
    columns=(*_LEG, *(replace(bound, required=True) for bound in BOUNDS)),
    conventions=legs.FLOATING_KEYS,
    legs=_collar_legs,
)
