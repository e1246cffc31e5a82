"""A fixed-for-floating interest-rate swap, on a term or an overnight index."""

from dataclasses import replace

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.amortisation import FINAL_NOTIONAL, swap_schedules
from xvacube.pricing.products.columns import FIXED_RATE, NOTIONAL, PAYER_OR_RECEIVER, START
from xvacube.pricing.products.fixed_leg import fixed_coupons
from xvacube.pricing.products.floating_leg import floating_coupons
from xvacube.pricing.products.leg_columns import FIXED_LEG, FLOATING_LEG, NOTIONAL_SCHEDULE, STUB
from xvacube.pricing.products.product import Product, TermsError, Trades

SWAP_COLUMNS = (NOTIONAL, START, PAYER_OR_RECEIVER, FIXED_RATE, STUB)
"""Those of any swap of a fixed rate for an index."""


def _legs(trades: Trades) -> list[Leg]:
    convention = legs.swap_convention(trades)
    received = trades.sign("direction", "payer") * trades.numbers("notional")
    fixed, floating = swap_schedules(trades, convention)
    return [
        *fixed_coupons(fixed, -received, convention.fixed_compounds),
        *floating_coupons(floating, received, convention),
    ]


def _overnight_legs(trades: Trades) -> list[Leg]:
    index = legs.index_convention(trades).index
    if not index.overnight:
        remedy = "name an overnight index, such as EUR-ESTR, or use the type swap"
        raise TermsError("index", f"{index.name} is not an overnight index", remedy)
    return _legs(trades)


SWAP = Product(
    columns=(*SWAP_COLUMNS, *FIXED_LEG, *FLOATING_LEG, FINAL_NOTIONAL, NOTIONAL_SCHEDULE),
    conventions=legs.SWAP_KEYS,
    legs=_legs,
    synonyms=("irs", "interest rate swap"),
)
OIS = replace(SWAP, legs=_overnight_legs, synonyms=("overnight index swap",))
