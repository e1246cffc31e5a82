"""A forward rate agreement, settled at the start of its period.

With the index L, the fixed rate K and the year fraction a, the payer of K receives
(L - K) a / (1 + L a) = 1 - (1 + K a) / (1 + L a) for each unit of notional.
"""

from dataclasses import replace

import numpy as np

from xvacube.pricing.claims.fra_discount import FraDiscounts
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.conventions import TERM
from xvacube.pricing.dates.indices import Index
from xvacube.pricing.dates.schedules import fixing_days
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import (
    FIXED_RATE,
    INDEX,
    NOTIONAL,
    PAYER_OR_RECEIVER,
    START,
)
from xvacube.pricing.products.fixed_leg import advance
from xvacube.pricing.products.fixings import past_fixings
from xvacube.pricing.products.product import Product, TermsError, Trades

_TENOR_SLACK_DAYS = 10


def _legs(trades: Trades) -> list[Leg]:
    convention = legs.index_convention(trades)
    index = convention.index
    _check_index(trades, index)
    rule = replace(convention.floating, frequency=TERM, day_count=index.day_count, payment_lag=0)
    dates = legs.schedules(trades, rule)
    received = trades.sign("direction", "payer") * trades.numbers("notional")
    periods = dates.periods
    unsettled = periods.start > 0
    # A settled period needs no fixing, so it asks for one in the future.
    fix = np.where(unsettled, fixing_days(trades.valuation_date, periods.start, index), 1)
    discounts = 1.0 / (1.0 + periods.accrual * past_fixings(dates, index.name, fix))
    fixed = ~np.isnan(discounts)
    ahead = unsettled & ~fixed & (fix >= 0)
    certain = Payments(dates.currency, periods.start[fixed])
    floating = FraDiscounts(
        dates.currency, periods.start[ahead], index.name, fix[ahead], periods.end[ahead]
    )
    principal = (-received, np.ones(len(fix)))
    interest = (-received * trades.numbers("fixed_rate"), periods.accrual)
    parts = [advance(dates, received)]
    for sizes, amounts in (principal, interest):
        parts.append(dates.leg(sizes, certain, amounts * discounts, fixed))
        parts.append(dates.leg(sizes, floating, amounts, ahead))
    return parts


def _check_index(trades: Trades, index: Index) -> None:
    if index.overnight:
        cause = f"{index.name} is an overnight index, so it is not known when a FRA settles"
        raise TermsError("index", cause, "name a term index, or book an ois with one period")
    tenor = Tenor.parse(index.tenor).days_from(trades.valuation_date)
    apart = abs(trades.days("maturity") - trades.days("start") - tenor) > _TENOR_SLACK_DAYS
    cause = f"the period is not the tenor of {index.name}, so the rate is forecast over the period"
    remedy = "if that is not meant, correct the index or the maturity"
    trades.caution(apart, "index", cause, remedy)


FRA = Product(
    columns=(NOTIONAL, START, PAYER_OR_RECEIVER, FIXED_RATE, replace(INDEX, required=True)),
    conventions=("calendar", "business_day", "fixing_lag"),
    legs=_legs,
    synonyms=("forward rate agreement",),
)
