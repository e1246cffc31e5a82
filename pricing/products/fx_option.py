"""A European call or put on `currency`, struck in `other_currency` and delivered at maturity."""

import numpy as np

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.claims.price_option import FxOptions
from xvacube.pricing.products.bullet import bullet_leg
from xvacube.pricing.products.columns import OPTION_TYPE, Column
from xvacube.pricing.products.fixings import pair_fixings
from xvacube.pricing.products.fx_forward import (
    FX_FORWARD,
    currency_pair,
    delivery_days,
    exchanges,
    report_missing_rates,
)
from xvacube.pricing.products.product import Product, Trades


def _legs(trades: Trades) -> list[Leg]:
    """One that has expired is the exchange itself, if that day's fixing was in the money."""
    (base, quote), pay, given = (
        currency_pair(trades),
        delivery_days(trades),
        trades.numbers("expiry"),
    )
    late = given > np.maximum(pay, trades.days("maturity"))
    trades.require(~late, "expiry", "it is after the maturity", "correct one of the dates")
    expiry = np.fmin(given, pay).astype(np.int64)
    sign, strikes = trades.sign("option_type", "call"), trades.numbers("strike")
    bought = trades.sign("direction", "buy") * trades.numbers("notional")
    fixings, expired = pair_fixings(trades, base, quote, expiry), (expiry < 0) & (pay > 0)
    report_missing_rates(trades, expired & np.isnan(fixings), expiry, "expiry")
    exercised = expired & (sign * (fixings - strikes) > 0.0)
    options = FxOptions(
        quote, np.where(expired, 0, pay), base, strikes, np.full(len(pay), sign), expiry
    )
    delivered = exchanges(trades, sign * bought * exercised, strikes, pay * exercised)
    return [bullet_leg(trades, bought, options), *delivered]


FX_OPTION = Product(
    columns=(*FX_FORWARD.columns, OPTION_TYPE, Column("expiry", "date", required=False)),
    conventions=FX_FORWARD.conventions,
    legs=_legs,
)
