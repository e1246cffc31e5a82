"""The products. A new one is a file here and a line in `PRODUCTS`."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module

from xvacube.pricing.products.fees import FEE_COLUMNS
from xvacube.pricing.products.product import Product


def _declared(file: str, name: str) -> Product:
    product: Product = getattr(import_module(f"{__name__}.{file}"), name)
    return replace(product, columns=(*product.columns, *FEE_COLUMNS))


PRODUCTS: Mapping[str, Product] = {
    "swap": _declared("swap", "SWAP"),
    "ois": _declared("swap", "OIS"),
    "basis_swap": _declared("basis_swap", "BASIS_SWAP"),
    "fra": _declared("fra", "FRA"),
    "bond": _declared("bond", "BOND"),
    "frn": _declared("frn", "FRN"),
    "cross_currency_swap": _declared("cross_currency_swap", "CROSS_CURRENCY_SWAP"),
    "fx_forward": _declared("fx_forward", "FX_FORWARD"),
    "cap": _declared("cap_floor", "CAP"),
    "floor": _declared("cap_floor", "FLOOR"),
    "fx_option": _declared("fx_option", "FX_OPTION"),
    "equity_forward": _declared("equity_forward", "EQUITY_FORWARD"),
    "equity_option": _declared("equity_option", "EQUITY_OPTION"),
    "total_return_swap": _declared("total_return_swap", "TOTAL_RETURN_SWAP"),
    "swaption": _declared("swaption", "SWAPTION"),
    "cds": _declared("cds", "CDS"),
    "zero_coupon_swap": _declared("zero_coupon_swap", "ZERO_COUPON_SWAP"),
    "fx_swap": _declared("fx_swap", "FX_SWAP"),
    "ndf": _declared("ndf", "NDF"),
    "standard_cds": _declared("standard_cds", "STANDARD_CDS"),
    "inflation_swap": _declared("inflation_swap", "INFLATION_SWAP"),
    "yoy_inflation_swap": _declared("inflation_swap", "YOY_INFLATION_SWAP"),
    "commodity_forward": _declared("commodity", "COMMODITY_FORWARD"),
    "commodity_swap": _declared("commodity", "COMMODITY_SWAP"),
    "collar": _declared("cap_floor", "COLLAR"),
    "legs_swaption": _declared("legs_swaption", "LEGS_SWAPTION"),
    "legs": _declared("leg_rows", "LEGS"),
}
"""By the name in the trades' `type` column."""
