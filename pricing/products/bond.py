"""A fixed-rate or zero-coupon bond, of the counterparty or of a third name."""

from dataclasses import replace

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import BUY_OR_SELL, FIXED_RATE, NOTIONAL, START, Column
from xvacube.pricing.products.fixed_leg import fixed_coupons, repayments
from xvacube.pricing.products.issuer import ISSUER, with_default_risk
from xvacube.pricing.products.leg_columns import (
    FIXED_KEYS,
    FIXED_LEG,
    NOTIONAL_SCHEDULE,
    SHARED_KEYS,
    STUB,
)
from xvacube.pricing.products.product import Product, Trades

_ADJUSTED = Column("adjusted_accrual", "choice", required=False, choices=("yes", "no"))


def _legs(trades: Trades) -> list[Leg]:
    """By default it accrues between unrolled dates, and pays on the next business day."""
    held = trades.sign("direction", "buy") * trades.numbers("notional")
    roll = trades.overrides(SHARED_KEYS, trades.text("currency")).get("business_day", "following")
    rolled = trades.text("adjusted_accrual") == "yes"
    rule = replace(legs.bond_rule(trades), business_day=roll, adjusted_accrual=rolled)
    dates = legs.booked_schedules(trades, rule, "fixed")
    return with_default_risk([*fixed_coupons(dates, held), repayments(dates, held)], dates, held)


BOND = Product(
    columns=(
        *(NOTIONAL, START, BUY_OR_SELL, FIXED_RATE, STUB, *FIXED_LEG, _ADJUSTED),
        *(NOTIONAL_SCHEDULE, ISSUER),
    ),
    conventions=(*SHARED_KEYS, *FIXED_KEYS),
    legs=_legs,
)
