"""A non-deliverable forward: the buyer receives N (1 - strike / fixing) in `currency`."""

import numpy as np

from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.claims.resets import FxResets
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.products.bullet import bullet_leg
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.fixings import pair_fixings
from xvacube.pricing.products.fx_forward import (
    FX_FORWARD,
    currency_pair,
    delivery_calendar,
    delivery_days,
    report_missing_rates,
    settlement_days,
)
from xvacube.pricing.products.product import Product, Trades

_FIXING_LAG = 2
SHORT_WAIT_DAYS = 7
"""For so few days between the fixing's spot date and the payment, no rate moves the value."""


def _legs(trades: Trades) -> list[Leg]:
    (currency, other), pay = currency_pair(trades), delivery_days(trades)
    usual = advance_days(trades.valuation_date, pay, delivery_calendar(trades), -_FIXING_LAG)
    given = trades.numbers("fixing_date")
    fix = np.where(np.isnan(given), usual, given).astype(np.int64)
    trades.require(fix <= pay, "fixing_date", "it is after the payment", "correct one of the dates")
    fixings = pair_fixings(trades, currency, other, fix)
    report_missing_rates(trades, np.isnan(fixings) & (fix < 0) & (pay > 0), fix, "fixing_date")
    bought = trades.sign("direction", "buy") * trades.numbers("notional")
    cost, ahead = bought * trades.numbers("strike"), np.isnan(fixings) & (fix >= 0) & (fix <= pay)
    parts = [bullet_leg(trades, bought - np.nan_to_num(cost / fixings), Payments(currency, pay))]
    settle = settlement_days(trades, fix)
    for moving in (False, True):
        rows = ahead & ((abs(pay - settle) > SHORT_WAIT_DAYS) == moving)
        paid = Payments(currency, pay[rows])
        resets = FxResets(other, paid.pay, paid, fix[rows], settle[rows], moving)
        parts.append(bullet_leg(trades.only(rows), -cost[rows], resets))
    return parts


NDF = Product(
    columns=(*FX_FORWARD.columns, Column("fixing_date", "date", required=False)),
    conventions=FX_FORWARD.conventions,
    legs=_legs,
    synonyms=("non-deliverable forward",),
)
