"""The trades that are nothing but their legs, however many and of whatever types."""

from collections.abc import Callable

from xvacube.data.ore.commodity_legs import add_commodity_leg
from xvacube.data.ore.coupons import add_leg
from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.equity_legs import add_equity_leg
from xvacube.data.ore.inflation_legs import add_cpi_leg, add_year_on_year_leg
from xvacube.data.ore.known_legs import add_cashflow_leg, add_zero_coupon_leg
from xvacube.data.ore.leg_data import read_leg_data
from xvacube.data.ore.names import read_currency
from xvacube.data.ore.record import Record


def _add_interest_leg(leg: Element, legs: list[Element], record: Record) -> None:
    add_leg(read_leg_data(leg, record), record)


_LegReader = Callable[[Element, list[Element], Record], None]
"""It is given a leg, all the legs of its trade, and the record."""
_LEG_TYPES: dict[str, _LegReader] = {
    "Fixed": _add_interest_leg,
    "Floating": _add_interest_leg,
    "ZeroCouponFixed": lambda leg, _, record: add_zero_coupon_leg(leg, record),
    "Cashflow": lambda leg, _, record: add_cashflow_leg(leg, record),
    "CPI": lambda leg, _, record: add_cpi_leg(leg, record),
    "YY": lambda leg, _, record: add_year_on_year_leg(leg, record),
    "Equity": lambda leg, _, record: add_equity_leg(leg, record),
    "CommodityFixed": add_commodity_leg,
    "CommodityFloating": add_commodity_leg,
}
_NAMED_BY = {
    "Equity": "total_return_swap",
    "CommodityFloating": "commodity_swap",
    "CPI": "inflation_swap",
    "YY": "yoy_inflation_swap",
}
"""A leg of one of these types gives its trade's type and currency."""


def swap(data: Element, record: Record) -> None:
    data["Settlement"].choice(dict.fromkeys(("Physical", "Cash")), "Physical")
    if not (legs := data.all("LegData")):
        raise Refusal(data["LegData"], "it is missing", "Give the trade a leg")
    kinds = [leg["LegType"].choice({name: name for name in _LEG_TYPES}) for leg in legs]
    for leg, kind in zip(legs, kinds, strict=True):
        _LEG_TYPES[kind](leg, legs, record)
    currencies = [read_currency(leg["Currency"]) for leg in legs]
    if kind := next((kind for kind in (*_NAMED_BY, "Fixed") if kind in kinds), ""):
        currencies.insert(0, currencies[kinds.index(kind)])
    plain = "basis_swap" if kinds == ["Floating"] * 2 else "swap"
    plain = "cross_currency_swap" if len(set(currencies)) > 1 else plain
    if not record.legs:
        record.warn(data, "the trade pays nothing")
    record.put_legs(data, _NAMED_BY.get(kind, plain), currencies[0])
