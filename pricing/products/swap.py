"""A fixed-for-floating interest-rate swap."""

from xvacube.pricing.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.product import Product, Trades


def _legs(trades: Trades) -> list[Leg]:
    convention = legs.swap_convention(trades)
    received = trades.sign("direction", "payer") * trades.numbers("notional")
    fixed = legs.schedules(trades, convention.fixed)
    floating = legs.schedules(trades, convention.floating)
    return [
        legs.fixed_leg(fixed, -received, trades.numbers("fixed_rate")),
        legs.fixed_leg(floating, received, trades.numbers("spread", 0.0)),
        *legs.floating_leg(floating, received, convention.index),
    ]


SWAP = Product(
    columns=(
        Column("notional", "positive"),
        Column("start", "date"),
        Column("direction", "choice", choices=("payer", "receiver")),
        Column("fixed_rate", "rate"),
        Column("index", "index", required=False),
        Column("spread", "rate", required=False),
    ),
    conventions=legs.SWAP_KEYS,
    legs=_legs,
)
