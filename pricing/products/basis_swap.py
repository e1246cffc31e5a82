"""One floating index against another in the same currency. A payer pays `index`."""

from dataclasses import replace
from functools import partial

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import (
    INDEX,
    NOTIONAL,
    PAYER_OR_RECEIVER,
    SPREAD,
    START,
)
from xvacube.pricing.products.other_leg import OtherLeg
from xvacube.pricing.products.product import Product, Trades

_RATE = (replace(INDEX, required=True), SPREAD)
_OTHER = OtherLeg(_RATE, ("float_frequency", "float_day_count", "fixing_lag"))


def _leg(trades: Trades, receiver: str) -> list[Leg]:
    convention = legs.swap_convention(trades)
    received = trades.sign("direction", receiver) * trades.numbers("notional")
    dates = legs.schedules(trades, convention.floating)
    return legs.floating_leg_with_spread(dates, received, convention.index)


def _legs(trades: Trades) -> list[Leg]:
    return _leg(trades, "receiver") + _OTHER.read(trades, partial(_leg, receiver="payer"))


BASIS_SWAP = Product(
    columns=(NOTIONAL, START, PAYER_OR_RECEIVER, *_RATE, *_OTHER.columns),
    conventions=legs.FLOATING_KEYS,
    legs=_legs,
)
