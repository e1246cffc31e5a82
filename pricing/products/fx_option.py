"""A European call or put on `currency`, struck in `other_currency` and settled at maturity."""

import numpy as np

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.claims.price_option import FxOptions
from xvacube.pricing.products.bullet import bullet_leg
from xvacube.pricing.products.columns import (
    OPTION_TYPE,
)
from xvacube.pricing.products.fx_forward import FX_FORWARD, delivery_days
from xvacube.pricing.products.product import Product, Trades


def _legs(trades: Trades) -> list[Leg]:
    options = FxOptions(
        currency=trades.text("other_currency"),
        pay=delivery_days(trades),
        underlying=trades.text("currency"),
        strike=trades.numbers("strike"),
        sign=np.full(len(trades), trades.sign("option_type", "call")),
    )
    bought = trades.sign("direction", "buy") * trades.numbers("notional")
    return [bullet_leg(trades, bought, options)]


FX_OPTION = Product(
    columns=(*FX_FORWARD.columns, OPTION_TYPE),
    conventions=FX_FORWARD.conventions,
    legs=_legs,
)
