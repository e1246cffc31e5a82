"""A fixed-for-floating interest-rate swap, on a term or an overnight index."""

from dataclasses import replace

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.amortisation import AMORTISATION_COLUMNS, swap_schedules
from xvacube.pricing.products.columns import (
    FIXED_RATE,
    INDEX,
    NOTIONAL,
    PAYER_OR_RECEIVER,
    SPREAD,
    START,
)
from xvacube.pricing.products.product import Product, TermsError, Trades

SWAP_COLUMNS = (NOTIONAL, START, PAYER_OR_RECEIVER, FIXED_RATE, INDEX, SPREAD)
"""Those of a swap whose notional stays the same."""


def _legs(trades: Trades) -> list[Leg]:
    convention = legs.swap_convention(trades)
    received = trades.sign("direction", "payer") * trades.numbers("notional")
    fixed, floating = swap_schedules(trades, convention)
    return [
        legs.fixed_leg(fixed, -received, trades.numbers("fixed_rate")),
        *legs.floating_leg_with_spread(floating, received, convention.index),
    ]


def _overnight_legs(trades: Trades) -> list[Leg]:
    index = legs.index_convention(trades).index
    if not index.overnight:
        remedy = "name an overnight index, such as EUR-ESTR, or use the type swap"
        raise TermsError("index", f"{index.name} is not an overnight index", remedy)
    return _legs(trades)


SWAP = Product(
    columns=(*SWAP_COLUMNS, *AMORTISATION_COLUMNS),
    conventions=legs.SWAP_KEYS,
    legs=_legs,
    synonyms=("irs", "interest rate swap"),
)
OIS = replace(SWAP, legs=_overnight_legs, synonyms=("overnight index swap",))
