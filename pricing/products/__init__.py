"""The products. A new one is a file here and a line in `PRODUCTS`."""

from collections.abc import Mapping

from xvacube.pricing.products.bond import BOND
from xvacube.pricing.products.product import Product
from xvacube.pricing.products.swap import SWAP

PRODUCTS: Mapping[str, Product] = {
    "swap": SWAP,
    "bond": BOND,
}
"""By the name in the trades' `type` column."""
