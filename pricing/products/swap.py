"""A fixed-for-floating interest-rate swap, on a term or an overnight index."""

from dataclasses import replace

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.amortisation import AMORTISATION_COLUMNS, swap_schedules
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.product import Product, TermsError, Trades

SWAP_COLUMNS = (
    Column("notional", "positive"),
    Column("start", "date"),
    Column("direction", "choice", choices=("payer", "receiver")),
    Column("fixed_rate", "rate"),
    Column("index", "index", required=False),
    Column("spread", "rate", required=False),
)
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
    columns=(*SWAP_COLUMNS, *AMORTISATION_COLUMNS), conventions=legs.SWAP_KEYS, legs=_legs
)
OIS = replace(SWAP, legs=_overnight_legs)
