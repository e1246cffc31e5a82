"""A single-name credit default swap with a running premium."""

from dataclasses import replace

import numpy as np

from xvacube.pricing.claims.credit_period import CreditPeriods
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import (
    BUY_OR_SELL,
    NOTIONAL,
    SPREAD,
    START,
    Column,
)
from xvacube.pricing.products.product import Product, Trades

REFERENCE = Column("reference", "reference", synonyms=("reference entity",))


def on_third_names(trades: Trades) -> Trades:
    """Those whose reference is not their counterparty. The others are reported."""
    own = trades.terms["counterparty"][trades.positions] == trades.text("reference")
    return trades.require(~own, "reference", "the reference is the counterparty", "correct one")


def _legs(trades: Trades) -> list[Leg]:
    reference, trades = trades.text("reference"), on_third_names(trades)
    if not len(trades):
        return []
    # A currency's fixed leg is a swap's. The premium accrues as the curves' quotes do.
    rule = replace(
        legs.bond_rule(trades),
        frequency=trades.text("fixed_frequency") or "3M",
        day_count=trades.text("fixed_day_count") or "ACT/365F",
        payment_lag=0,
    )
    dates = legs.schedules(trades, rule)
    periods, bought = dates.periods, trades.sign("direction", "buy") * trades.numbers("notional")
    ones = np.ones(len(periods.pay))
    premium, protection = (
        CreditPeriods(dates.currency, periods.pay, reference, periods.start, ones == side)
        for side in (0, 1)
    )
    return [
        dates.leg(-bought * trades.numbers("spread"), premium, periods.accrual, slice(None)),
        dates.leg(bought, protection, ones, slice(None)),
    ]


CDS = Product(
    columns=(
        NOTIONAL,
        START,
        BUY_OR_SELL,
        REFERENCE,
        replace(SPREAD, required=True),
    ),
    conventions=legs.BOND_KEYS,
    legs=_legs,
    synonyms=("credit default swap",),
)
