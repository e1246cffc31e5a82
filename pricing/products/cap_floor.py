"""Caps and floors: an option on the index's rate in every period."""

from dataclasses import replace
from functools import partial

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import BUY_OR_SELL, INDEX, NOTIONAL, START, STRIKE
from xvacube.pricing.products.floating_leg import rate_options
from xvacube.pricing.products.index_rates import index_rates
from xvacube.pricing.products.leg_columns import FLOAT_DATES, NOTIONAL_SCHEDULE, STUB, STUB_INDEX
from xvacube.pricing.products.product import Product, Trades


def _legs(sign: float, trades: Trades) -> list[Leg]:
    convention = legs.swap_convention(trades)
    dates = legs.booked_schedules(trades, convention.floating, "float", trades.numbers("strike"))
    bought = trades.sign("direction", "buy") * trades.numbers("notional")
    parts = index_rates(dates, convention)
    return [leg for rates in parts for leg in rate_options(rates, bought, "strike", sign)]


CAP = Product(
    columns=(
        *(NOTIONAL, START, BUY_OR_SELL, replace(STRIKE, kind="rate"), INDEX),
        *(STUB, STUB_INDEX, FLOAT_DATES, NOTIONAL_SCHEDULE),
    ),
    conventions=legs.FLOATING_KEYS,
    legs=partial(_legs, 1.0),
)
FLOOR = replace(CAP, legs=partial(_legs, -1.0))
