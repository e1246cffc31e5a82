"""A commodity's price against a fixed one: on one day, or on average over each calendar month."""

import numpy as np

from xvacube.pricing.arrays import Ints
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.price_indices import first_days, months_of
from xvacube.pricing.products.columns import BUY_OR_SELL, START, STRIKE, Column
from xvacube.pricing.products.price_legs import average_legs, pricing_calendar
from xvacube.pricing.products.product import Fault, Product, Trades
from xvacube.pricing.products.spans import Spans, counted_off

_KEYS = ("calendar", "payment_lag")
_SHORTEST_MONTH = 5
"""In days. A month that is cut shorter than this is more likely a slip in a date."""


def _period_legs(
    trades: Trades, calendar: str, holders: Ints, starts: Ints, ends: Ints
) -> list[Leg]:
    """For periods that end on a business day, each of the trade at a place among the `trades`."""
    currency = trades.text("currency")
    lag = int(trades.overrides(_KEYS, currency).get("payment_lag", 0))
    pays = advance_days(trades.valuation_date, ends, calendar, lag)
    bought = trades.sign("direction", "buy") * trades.numbers("quantity")
    floating, fixed = (
        Spans.of(trades, holders, sizes, (starts, ends, pays))
        for sizes in (bought, -bought * trades.numbers("strike"))
    )
    count = len(fixed.pay)
    return [
        fixed.leg(Payments(currency, fixed.pay), np.arange(count), np.ones(count)),
        *average_legs(floating, "commodity", calendar, "maturity"),
    ]


def _forward_legs(trades: Trades) -> list[Leg]:
    calendar = pricing_calendar(trades)
    days = advance_days(trades.valuation_date, trades.days("maturity"), calendar, 0)
    return _period_legs(trades, calendar, np.arange(len(trades)), days, days)


def _swap_legs(trades: Trades) -> list[Leg]:
    today, calendar = trades.valuation_date, pricing_calendar(trades)
    first, last = trades.days("start"), trades.days("maturity")
    counts = months_of(today, last) - months_of(today, first) + 1
    holders, numbers = counted_off(counts)
    months = months_of(today, first)[holders] + numbers
    starts = np.maximum(first_days(today, months), first[holders])
    ends = np.minimum(first_days(today, months + 1) - 1, last[holders])
    priced = advance_days(today, ends, calendar, 0, "preceding")
    short = (ends + 1 - starts < _SHORTEST_MONTH) & (counts[holders] > 1) & (ends >= 0)
    for at in np.flatnonzero(short):
        effect = "counts for a whole quantity" if priced[at] >= starts[at] else "has no price"
        cause = (
            f"its month from {trades.date_of(starts[at])} to {trades.date_of(ends[at])} {effect}"
        )
        column, remedy = (
            "maturity" if numbers[at] else "start",
            "correct the date if it is not meant",
        )
        trades.cautions.append(Fault(int(trades.positions[holders[at]]), column, cause, remedy))
    kept = priced >= starts
    cause = f"none of its days is open on {calendar}"
    trades.require(np.bincount(holders, kept) > 0, "maturity", cause, "correct the dates")
    return _period_legs(trades, calendar, holders[kept], starts[kept], priced[kept])


COMMODITY_FORWARD = Product(
    columns=(
        Column("underlying", "commodity", parse=str),
        Column("quantity", "positive", synonyms=("qty",)),
        STRIKE,
        BUY_OR_SELL,
    ),
    conventions=_KEYS,
    legs=_forward_legs,
)
COMMODITY_SWAP = Product(
    columns=(*COMMODITY_FORWARD.columns, START), conventions=_KEYS, legs=_swap_legs
)
