"""A European call or put on a share, settled at maturity."""

import numpy as np

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.claims.price_option import EquityOptions
from xvacube.pricing.products.bullet import bullet_leg
from xvacube.pricing.products.columns import (
    OPTION_TYPE,
)
from xvacube.pricing.products.equity_forward import EQUITY_FORWARD
from xvacube.pricing.products.product import Product, Trades


def _legs(trades: Trades) -> list[Leg]:
    options = EquityOptions(
        currency=trades.text("currency"),
        pay=trades.days("maturity"),
        underlying=trades.text("underlying"),
        strike=trades.numbers("strike"),
        sign=np.full(len(trades), trades.sign("option_type", "call")),
        expiry=trades.days("maturity"),
    )
    bought = trades.sign("direction", "buy") * trades.numbers("quantity")
    return [bullet_leg(trades, bought, options)]


EQUITY_OPTION = Product(
    columns=(*EQUITY_FORWARD.columns, OPTION_TYPE),
    conventions=(),
    legs=_legs,
)
