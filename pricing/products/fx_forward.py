"""An exchange of `notional` in `currency` for `strike` times as much of `other_currency`."""

import numpy as np

from xvacube.pricing.arrays import Ints
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.calendars import parse_calendar
from xvacube.pricing.dates.conventions import TERM, ScheduleRule
from xvacube.pricing.dates.schedules import adjust_days
from xvacube.pricing.products.columns import (
    BUY_OR_SELL,
    NOTIONAL,
    STRIKE,
    Column,
)
from xvacube.pricing.products.product import Product, TermsError, Trades

FX_KEYS = ("calendar", "business_day")


def delivery_days(trades: Trades) -> Ints:
    """Each maturity, rolled to a business day of both currencies."""
    pair = trades.text("currency"), trades.text("other_currency")
    if pair[0] == pair[1]:
        raise TermsError("other_currency", "it is the trade's own currency", "name the second one")
    calendar = "+".join(_calendar(trades, currency) for currency in pair)
    roll = trades.overrides(FX_KEYS, pair[0]).get("business_day", "modified-following")
    rule = ScheduleRule(calendar, roll, "zero", False, TERM, "ACT/365F")
    return adjust_days(trades.valuation_date, trades.days("maturity"), rule)


def _calendar(trades: Trades, currency: str) -> str:
    try:
        return parse_calendar(trades.overrides(FX_KEYS, currency).get("calendar", currency))
    except ValueError:
        remedy = f"set calendar under [conventions.{currency}] or in the trade's column"
        raise TermsError("calendar", f"{currency} has no built-in calendar", remedy) from None


def _legs(trades: Trades) -> list[Leg]:
    days, patterns = np.unique(delivery_days(trades), return_inverse=True)
    due = np.flatnonzero(days > 0)
    bought = trades.sign("direction", "buy") * trades.numbers("notional")
    sides = {
        trades.text("currency"): bought,
        trades.text("other_currency"): -bought * trades.numbers("strike"),
    }
    return [
        Leg(trades.positions, patterns, sizes, Payments(name, days[due]), due, np.ones(len(due)))
        for name, sizes in sides.items()
    ]


FX_FORWARD = Product(
    columns=(
        NOTIONAL,
        BUY_OR_SELL,
        Column("other_currency", "currency", synonyms=("other ccy",)),
        STRIKE,
    ),
    conventions=FX_KEYS,
    legs=_legs,
    synonyms=("fx fwd",),
)
