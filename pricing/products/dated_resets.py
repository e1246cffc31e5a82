"""The dated rows whose size is in another currency, and is converted at a fixing."""

from dataclasses import replace
from functools import partial

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.amounts import LadderClaims
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.claims.resets import FxResets
from xvacube.pricing.dates.schedules import Periods
from xvacube.pricing.products import legs
from xvacube.pricing.products.bullet import bullet_leg
from xvacube.pricing.products.fixings import pair_fixings, report_missing
from xvacube.pricing.products.ndf import SHORT_WAIT_DAYS
from xvacube.pricing.products.product import Trades
from xvacube.pricing.products.resetting import notional_on


def on_their_notionals(dates: legs.Schedules) -> list[legs.Schedules]:
    """With a `reset_currency` the notionals are in that, and are converted on `reset_date`."""
    rows = dates.trades
    if not rows.text("reset_currency"):
        return [dates]
    prices, ahead = _reset_prices(rows)
    fixed = replace(dates, outstanding=prices).only(~np.isnan(prices))
    return [fixed, replace(dates.only(ahead), reset=partial(_of_periods, rows, True))]


def loan_repayments(dates: legs.Schedules, sizes: Floats, made: bool) -> list[Leg]:
    """The notional at the periods' ends, if that is `made`.

    On a notional that is still to reset, the interest and the repayment have opposite convexities,
    so neither is rescaled. A repayment that is not made is then taken off as any other payment.
    """
    ends = dates.periods.end
    if dates.reset is None:
        return [notional_on(dates, sizes, ends)] * made
    whole = notional_on(
        replace(dates, reset=partial(_of_periods, dates.trades, False)), sizes, ends
    )
    return [whole] if made else [whole, notional_on(dates, -sizes, ends)]


def converted_payment(rows: Trades) -> list[Leg]:
    """An `amount` of `reset_currency`, paid in `currency` at the fixing of `reset_date`."""
    if not len(rows := rows.only(rows.days("payment_date") > 0)):
        return []
    (prices, ahead), amounts = _reset_prices(rows), rows.numbers("amount")
    paid = Payments(rows.text("currency"), rows.days("payment_date"))
    parts = [bullet_leg(rows, amounts * np.nan_to_num(prices), paid)]
    waiting = abs(paid.pay - rows.days("reset_spot_date")) > SHORT_WAIT_DAYS
    for moving in (False, True):
        own = ahead & (waiting == moving)
        resets = _resets(rows, paid.only(np.flatnonzero(own)), own, moving)
        parts.append(bullet_leg(rows.only(own), amounts[own], replace(resets, rescaled=True)))
    return parts


def _of_periods(rows: Trades, rescaled: bool, inner: LadderClaims, periods: Periods) -> FxResets:
    resets = _resets(rows, inner, periods.schedule, moving=False)
    return replace(resets, rescaled=rescaled and isinstance(inner, Payments))


def _reset_prices(rows: Trades) -> tuple[Floats, Flags]:
    """Each row's fixing or NaN, and whether it is still to come. A missing one is a fault."""
    pair, fix = (rows.text("reset_currency"), rows.text("currency")), rows.days("reset_date")
    prices, every = pair_fixings(rows, *pair, fix), np.arange(len(rows))
    lacking = np.isnan(prices) & (fix < 0)
    report_missing(rows, every, "".join(pair), every[lacking], fix[lacking], "reset_date")
    return prices, np.isnan(prices) & ~lacking


def _resets(rows: Trades, inner: LadderClaims, which: Ints | Flags, moving: bool) -> FxResets:
    fix, settle = (rows.days(own)[which] for own in ("reset_date", "reset_spot_date"))
    return FxResets(
        rows.text("reset_currency"), inner.pay, inner, fix, settle, moving, convex=False
    )
