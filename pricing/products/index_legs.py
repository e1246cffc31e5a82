"""Legs that pay the growth of a price index, I(end) / I(start)."""

from dataclasses import replace

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.index_level import IndexLevels, IndexRatios
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.price_indices import (
    PRICE_INDICES,
    PriceIndex,
    first_days,
    last_due_month,
    parse_observation_lag,
    publication_days,
)
from xvacube.pricing.market.today import published_levels
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.product import TermsError, Trades
from xvacube.pricing.products.spans import Spans

OBSERVATION_LAG = Column("observation_lag", "text", required=False, parse=parse_observation_lag)
INTERPOLATION = Column("interpolation", "choice", required=False, choices=("flat", "linear"))


def price_index(trades: Trades) -> PriceIndex:
    """The trades' `index`, with their own lag and interpolation."""
    index = PRICE_INDICES[trades.text("index")]
    if index.currency != trades.text("currency"):
        cause = f"{index.name} is an index of {index.currency}, and a quanto is not supported"
        raise TermsError("currency", cause, f"pay it in {index.currency}")
    if lag := trades.text(OBSERVATION_LAG.name):
        index = replace(index, lag=int(lag[:-1]))
    if interpolation := trades.text(INTERPOLATION.name):
        index = replace(index, linear=interpolation == "linear")
    return index


def index_ratio_legs(
    trades: Trades,
    sizes: Floats,
    starts: Ints | None,
    ends: Ints,
    pays: Ints,
    holders: Ints | None = None,
    *,
    early: bool = False,
) -> list[Leg]:
    """Each trade has one period, unless `holders` gives each period's place among the trades.

    With no `starts` the level at the end is paid, and divided by nothing. Only an `early`
    payment may come before its level is published, and then knows that level.
    """
    index, today = price_index(trades), trades.valuation_date
    holders = np.arange(len(trades)) if holders is None else holders
    spans = Spans.of(trades, holders, sizes, (ends if starts is None else starts, ends, pays))
    (base, weight), (month, share) = (
        index.observed(today, own) for own in (spans.start, spans.end)
    )
    months = np.array([base, base + (weight > 0), month, month + (share > 0)])
    levels = _known_levels(spans, index, months)
    published = np.maximum(publication_days(today, months), 0)
    cause = "it is paid before the level that it needs is published, on the 15th of the next month"
    if not early:
        spans.refuse(published[3] > spans.pay, OBSERVATION_LAG.name, cause, "lengthen the lag")

    # A period has a part for each of the two months that stand for its end.
    sides, own = np.nonzero(np.array([1.0 - share, share]))
    shares, level = np.where(sides, share[own], 1.0 - share[own]), levels[2 + sides, own]
    start = ((1.0 - weight) * levels[0] + weight * levels[1])[own]
    if starts is None:
        start, published[1] = np.ones(len(own)), 0
    pay, last = spans.pay[own], months[2 + sides, own]
    fix = np.minimum(np.maximum(published[2 + sides, own], published[1, own]), pay)
    later = np.isnan(start)
    ahead, fixed = ~later & np.isnan(level), ~later & ~np.isnan(level)
    currency, name = index.currency, index.name
    grown = IndexLevels(currency, pay[ahead], fix[ahead], name, last[ahead])
    ratios = IndexRatios(
        currency, pay[later], fix[later], name, last[later], base[own][later], weight[own][later]
    )
    return [
        spans.leg(Payments(currency, pay[fixed]), own[fixed], (shares * level / start)[fixed]),
        spans.leg(grown, own[ahead], (shares / start)[ahead]),
        spans.leg(ratios, own[later], shares[later]),
    ]


def _known_levels(spans: Spans, index: PriceIndex, months: Ints) -> Floats:
    """Those of `months` [..., period], or NaN. One that is overdue, or leaves a gap, is a fault."""
    today = spans.trades.valuation_date
    known = published_levels(spans.trades.fixings.get(index.name), today)
    distinct, places = np.unique(months.ravel(), return_inverse=True)
    # A level that is not positive was refused where it was read.
    found = np.array([known.get(month, np.nan) or 1.0 for month in distinct.tolist()])
    levels = found[places].reshape(months.shape)
    missing = np.isnan(levels) & (months <= max([last_due_month(today), *known]))
    days = first_days(today, months[missing])
    spans.report_missing("index", np.nonzero(missing)[-1], days, index.name)
    return np.where(missing, 1.0, levels)
