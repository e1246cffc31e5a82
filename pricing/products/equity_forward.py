"""A share bought or sold for a fixed price on a later day."""

from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.claims.share import Shares
from xvacube.pricing.products.bullet import bullet_leg
from xvacube.pricing.products.columns import (
    BUY_OR_SELL,
    STRIKE,
    Column,
)
from xvacube.pricing.products.product import Product, Trades


def _legs(trades: Trades) -> list[Leg]:
    bought = trades.sign("direction", "buy") * trades.numbers("quantity")
    currency, pay = trades.text("currency"), trades.days("maturity")
    return [
        bullet_leg(trades, bought, Shares(currency, pay, trades.text("underlying"))),
        bullet_leg(trades, -bought * trades.numbers("strike"), Payments(currency, pay)),
    ]


EQUITY_FORWARD = Product(
    columns=(
        Column("underlying", "share"),
        Column("quantity", "positive", synonyms=("qty",)),
        STRIKE,
        BUY_OR_SELL,
    ),
    conventions=(),
    legs=_legs,
)
