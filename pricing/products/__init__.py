"""The products. A new one is a file here and a line in `PRODUCTS`."""

from collections.abc import Mapping

from xvacube.pricing.products.basis_swap import BASIS_SWAP
from xvacube.pricing.products.bond import BOND
from xvacube.pricing.products.cap_floor import CAP, FLOOR
from xvacube.pricing.products.cds import CDS
from xvacube.pricing.products.cross_currency_swap import CROSS_CURRENCY_SWAP
from xvacube.pricing.products.equity_forward import EQUITY_FORWARD
from xvacube.pricing.products.equity_option import EQUITY_OPTION
from xvacube.pricing.products.fra import FRA
from xvacube.pricing.products.frn import FRN
from xvacube.pricing.products.fx_forward import FX_FORWARD
from xvacube.pricing.products.fx_option import FX_OPTION
from xvacube.pricing.products.product import Product
from xvacube.pricing.products.swap import OIS, SWAP
from xvacube.pricing.products.swaption import SWAPTION
from xvacube.pricing.products.total_return_swap import TOTAL_RETURN_SWAP

PRODUCTS: Mapping[str, Product] = {
    "swap": SWAP,
    "ois": OIS,
    "basis_swap": BASIS_SWAP,
    "fra": FRA,
    "bond": BOND,
    "frn": FRN,
    "cross_currency_swap": CROSS_CURRENCY_SWAP,
    "fx_forward": FX_FORWARD,
    "cap": CAP,
    "floor": FLOOR,
    "fx_option": FX_OPTION,
    "equity_forward": EQUITY_FORWARD,
    "equity_option": EQUITY_OPTION,
    "total_return_swap": TOTAL_RETURN_SWAP,
    "swaption": SWAPTION,
    "cds": CDS,
}
"""By the name in the trades' `type` column."""
