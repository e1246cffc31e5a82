"""A fixed-rate or zero-coupon bond that the counterparty issued."""

from dataclasses import replace

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import BUY_OR_SELL, FIXED_RATE, NOTIONAL, START
from xvacube.pricing.products.fixed_leg import fixed_coupons, repayments
from xvacube.pricing.products.leg_columns import FIXED_KEYS, FIXED_LEG, SHARED_KEYS, STUB
from xvacube.pricing.products.product import Product, Trades


def _legs(trades: Trades) -> list[Leg]:
    """It accrues between unrolled dates, and by default pays on the next business day."""
    held = trades.sign("direction", "buy") * trades.numbers("notional")
    roll = trades.overrides(SHARED_KEYS, trades.text("currency")).get("business_day", "following")
    rule = replace(legs.bond_rule(trades), business_day=roll, adjusted_accrual=False)
    dates = legs.booked_schedules(trades, rule, "fixed")
    return [*fixed_coupons(dates, held), repayments(dates, held)]


BOND = Product(
    columns=(NOTIONAL, START, BUY_OR_SELL, FIXED_RATE, STUB, *FIXED_LEG),
    conventions=(*SHARED_KEYS, *FIXED_KEYS),
    legs=_legs,
)
