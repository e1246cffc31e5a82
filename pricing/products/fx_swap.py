"""An FX forward, and its opposite at `start` for `near_rate`."""

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products.columns import NEAR_RATE, START
from xvacube.pricing.products.fx_forward import FX_FORWARD, delivery_days, exchanges
from xvacube.pricing.products.product import Product, Trades


def _legs(trades: Trades) -> list[Leg]:
    sold = trades.sign("direction", "sell") * trades.numbers("notional")
    near = exchanges(trades, sold, trades.numbers("near_rate"), delivery_days(trades, "start"))
    return near + FX_FORWARD.legs(trades)


FX_SWAP = Product(
    columns=(*FX_FORWARD.columns, START, NEAR_RATE),
    conventions=FX_FORWARD.conventions,
    legs=_legs,
)
