"""One floating index against another in the same currency. A payer pays `index`."""

from dataclasses import replace
from functools import partial

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import INDEX, NOTIONAL, PAYER_OR_RECEIVER, START
from xvacube.pricing.products.floating_leg import floating_coupons
from xvacube.pricing.products.leg_columns import FLOAT_KEYS, FLOATING_LEG, NOTIONAL_SCHEDULE, STUB
from xvacube.pricing.products.other_leg import OtherLeg
from xvacube.pricing.products.product import Product, Trades

_LEG = tuple(replace(column, required=column is INDEX) for column in FLOATING_LEG)
_OTHER = OtherLeg(_LEG, FLOAT_KEYS)


def _leg(trades: Trades, receiver: str) -> list[Leg]:
    convention = legs.swap_convention(trades)
    received = trades.sign("direction", receiver) * trades.numbers("notional")
    dates = legs.booked_schedules(trades, convention.floating, "float")
    return floating_coupons(dates, received, convention)


def _legs(trades: Trades) -> list[Leg]:
    return _leg(trades, "receiver") + _OTHER.read(trades, partial(_leg, receiver="payer"))


BASIS_SWAP = Product(
    columns=(NOTIONAL, START, PAYER_OR_RECEIVER, STUB, NOTIONAL_SCHEDULE, *_LEG, *_OTHER.columns),
    conventions=legs.FLOATING_KEYS,
    legs=_legs,
)
