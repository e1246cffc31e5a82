"""Not built yet."""

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products.product import Product, TermsError, Trades


def _legs(trades: Trades) -> list[Leg]:
    raise TermsError("type", "this type is not supported yet", "remove the trade")


INFLATION_SWAP = Product((), (), _legs)
YOY_INFLATION_SWAP = Product((), (), _legs)
