"""A share's price return and dividends, against interest on its initial price or its latest."""

from functools import partial

import numpy as np

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.claims.resets import ShareResets
from xvacube.pricing.claims.share import Dividends, Shares
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import START, Column
from xvacube.pricing.products.equity_forward import EQUITY_FORWARD
from xvacube.pricing.products.fixed_leg import repayments
from xvacube.pricing.products.fixings import price_fixings
from xvacube.pricing.products.floating_leg import floating_coupons
from xvacube.pricing.products.leg_columns import FLOATING_LEG, STUB
from xvacube.pricing.products.product import Product, Trades
from xvacube.pricing.products.resetting import Reset, notional_on


def _legs(trades: Trades) -> list[Leg]:
    convention, resets = legs.swap_convention(trades), trades.text("reset_notional") == "yes"
    dates = legs.booked_schedules(trades, convention.floating, "float")
    periods, share, currency = dates.periods, trades.text("underlying"), dates.currency
    bought = trades.sign("direction", "buy") * trades.numbers("quantity")
    funded, ones = -bought * trades.numbers("strike"), np.ones(len(periods.due))
    due = periods.due > 0
    priced = due & (resets | (periods.number == periods.count - 1))
    dividends = Dividends(currency, periods.due[due], share, (periods.end - periods.start)[due])
    parts = [
        dates.leg(bought, Shares(currency, periods.due[priced], share), ones, priced),
        dates.leg(bought, dividends, ones, due),
    ]
    if not resets:
        return [*parts, repayments(dates, funded), *floating_coupons(dates, funded, convention)]
    reset = Reset(
        column="reset_notional",
        name=share,
        fixing_days=lambda starts: starts,
        past=partial(price_fixings, trades, share),
        claims=lambda inner, fix: ShareResets(currency, inner.pay, inner, fix, fix, share),
    )
    for loans, notionals in reset.parts(dates, funded, -bought):
        parts.append(notional_on(loans, notionals, loans.periods.due))
        parts += floating_coupons(loans, notionals, convention)
    return parts


TOTAL_RETURN_SWAP = Product(
    columns=(
        *(*EQUITY_FORWARD.columns, START, STUB, *FLOATING_LEG),
        Column("reset_notional", "choice", required=False, choices=("yes", "no")),
    ),
    conventions=legs.FLOATING_KEYS,
    legs=_legs,
    synonyms=("trs",),
)
