"""A floating-rate note that the counterparty issued."""

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import (
    BUY_OR_SELL,
    INDEX,
    NOTIONAL,
    SPREAD,
    START,
)
from xvacube.pricing.products.product import Product, Trades


def _legs(trades: Trades) -> list[Leg]:
    convention = legs.swap_convention(trades)
    held = trades.sign("direction", "buy") * trades.numbers("notional")
    dates = legs.schedules(trades, convention.floating)
    coupons = legs.floating_leg_with_spread(dates, held, convention.index)
    return [*coupons, legs.redemption(dates, held)]


FRN = Product(
    columns=(NOTIONAL, START, BUY_OR_SELL, INDEX, SPREAD),
    conventions=legs.FLOATING_KEYS,
    legs=_legs,
    synonyms=("floating rate note",),
)
