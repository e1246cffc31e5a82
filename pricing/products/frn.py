"""A floating-rate note, of the counterparty or of a third name."""

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import BUY_OR_SELL, NOTIONAL, START
from xvacube.pricing.products.fixed_leg import repayments
from xvacube.pricing.products.floating_leg import floating_coupons
from xvacube.pricing.products.issuer import ISSUER, with_default_risk
from xvacube.pricing.products.leg_columns import FLOATING_LEG, NOTIONAL_SCHEDULE, STUB
from xvacube.pricing.products.product import Product, Trades


def _legs(trades: Trades) -> list[Leg]:
    convention = legs.swap_convention(trades)
    held = trades.sign("direction", "buy") * trades.numbers("notional")
    dates = legs.booked_schedules(trades, convention.floating, "float")
    flows = [*floating_coupons(dates, held, convention), repayments(dates, held)]
    return with_default_risk(flows, dates, held)


FRN = Product(
    columns=(NOTIONAL, START, BUY_OR_SELL, STUB, *FLOATING_LEG, NOTIONAL_SCHEDULE, ISSUER),
    conventions=legs.FLOATING_KEYS,
    legs=_legs,
    synonyms=("floating rate note",),
)
