"""A fixed-rate or zero-coupon bond that the counterparty issued."""

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import (
    BUY_OR_SELL,
    FIXED_RATE,
    NOTIONAL,
    START,
)
from xvacube.pricing.products.product import Product, Trades


def _legs(trades: Trades) -> list[Leg]:
    held = trades.sign("direction", "buy") * trades.numbers("notional")
    dates = legs.schedules(trades, legs.bond_rule(trades))
    return [legs.fixed_leg(dates, held, trades.numbers("fixed_rate")), legs.redemption(dates, held)]


BOND = Product(
    columns=(NOTIONAL, START, BUY_OR_SELL, FIXED_RATE),
    conventions=legs.BOND_KEYS,
    legs=_legs,
)
