"""Caps and floors: an option on a term rate in every period."""

from dataclasses import replace
from functools import partial

import numpy as np

from xvacube.pricing.claims.caplet import Caplets
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.schedules import fixing_days, year_fractions
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import (
    BUY_OR_SELL,
    INDEX,
    NOTIONAL,
    START,
    STRIKE,
)
from xvacube.pricing.products.product import Product, TermsError, Trades


def _legs(sign: float, trades: Trades) -> list[Leg]:
    convention, today = legs.swap_convention(trades), trades.valuation_date
    index = convention.index
    if index.overnight:
        cause = f"{index.name} compounds daily, and a cap or floor on such a rate is not supported"
        raise TermsError("index", cause, "name a term index")
    dates = legs.schedules(trades, convention.floating, trades.numbers("strike"))
    periods, holders = dates.periods, np.unique(dates.patterns, return_index=True)[1]
    strikes = trades.numbers("strike")[holders[periods.schedule]]
    fix = fixing_days(today, periods.start, index)
    rates = legs.past_fixings(dates, index, fix)
    fractions = year_fractions(today, periods.start, periods.end, index.day_count)
    ahead = np.isnan(rates) & (fix >= 0) & (fractions > 0)
    caplets = Caplets(
        currency=dates.currency,
        pay=periods.pay[ahead],
        index=index.name,
        fix=fix[ahead],
        start=periods.start[ahead],
        strike=(strikes * fractions)[ahead],
        sign=np.full(ahead.sum(), sign),
    )
    bought = trades.sign("direction", "buy") * trades.numbers("notional")
    fixed = periods.accrual * np.maximum(sign * (rates - strikes), 0.0)
    return [
        dates.payments(bought, fixed, ~np.isnan(rates)),
        dates.leg(bought, caplets, periods.accrual / np.maximum(fractions, 1e-12), ahead),
    ]


CAP = Product(
    columns=(NOTIONAL, START, BUY_OR_SELL, replace(STRIKE, kind="rate"), INDEX),
    conventions=legs.FLOATING_KEYS,
    legs=partial(_legs, 1.0),
)
FLOOR = replace(CAP, legs=partial(_legs, -1.0))
