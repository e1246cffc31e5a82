"""A price index's growth against a fixed rate, over the whole term or over each year."""

import numpy as np

from xvacube.pricing.arrays import Ints
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.price_indices import first_days, months_of, parse_price_index
from xvacube.pricing.dates.schedules import year_fractions
from xvacube.pricing.products.columns import (
    FIXED_RATE,
    INDEX,
    NOTIONAL,
    PAYER_OR_RECEIVER,
    START,
    Column,
)
from xvacube.pricing.products.index_legs import (
    INTERPOLATION,
    OBSERVATION_LAG,
    index_ratio_legs,
    price_index,
)
from xvacube.pricing.products.product import Fault, Product, Trades
from xvacube.pricing.products.spans import counted_off

_KEYS = ("calendar", "business_day")
_SHORTEST_STUB = 8


def _swap_legs(trades: Trades, holders: Ints, starts: Ints, ends: Ints) -> list[Leg]:
    """For unrolled periods, each of the trade at a place among the `trades`."""
    index, today, rates = price_index(trades), trades.valuation_date, trades.numbers("fixed_rate")
    trades.require(rates > -1, "fixed_rate", "the rate is not above -100%", "correct it")
    calendar, roll = index.payment_rule(trades.overrides(_KEYS, index.currency))
    pays = advance_days(today, ends, calendar, 0, roll)
    received = trades.sign("direction", "payer") * trades.numbers("notional")
    grown = np.maximum(1.0 + rates, 0.0)[holders] ** year_fractions(today, starts, ends, "30/360")
    due = pays > 0
    payments = Payments(index.currency, pays[due])
    fixed = Leg(
        trades.positions, np.arange(len(trades)), -received, payments, holders[due], grown[due]
    )
    return [fixed, *index_ratio_legs(trades, received, starts, ends, pays, holders)]


def _zero_coupon_legs(trades: Trades) -> list[Leg]:
    return _swap_legs(trades, np.arange(len(trades)), trades.days("start"), trades.days("maturity"))


def _yearly_legs(trades: Trades) -> list[Leg]:
    """The years count back from the maturity, so any stub comes first."""
    today, first, last = trades.valuation_date, trades.days("start"), trades.days("maturity")
    final = months_of(today, last)
    holders, years = counted_off((final - months_of(today, first)) // 12 + 1)
    months = final[holders] - 12 * np.array([years + 1, years])
    into_month = (last - first_days(today, final))[holders]
    days = np.minimum(first_days(today, months) + into_month, first_days(today, months + 1) - 1)
    starts, ends = np.maximum(days, first[holders])
    for at in np.flatnonzero(
        (days[0] < starts) & (starts < ends) & (ends < starts + _SHORTEST_STUB)
    ):
        cause = f"its first period, up to {trades.date_of(ends[at])}, is only a few days long"
        remedy = "if that is not meant, give the maturity unrolled"
        trades.cautions.append(Fault(int(trades.positions[holders[at]]), "maturity", cause, remedy))
    real = starts < ends
    return _swap_legs(trades, holders[real], starts[real], ends[real])


INFLATION_SWAP = Product(
    columns=(
        NOTIONAL,
        START,
        PAYER_OR_RECEIVER,
        FIXED_RATE,
        Column("index", "price index", synonyms=INDEX.synonyms, parse=parse_price_index),
        OBSERVATION_LAG,
        INTERPOLATION,
    ),
    conventions=_KEYS,
    legs=_zero_coupon_legs,
    synonyms=("zcis", "zero coupon inflation swap"),
)
YOY_INFLATION_SWAP = Product(
    columns=INFLATION_SWAP.columns,
    conventions=_KEYS,
    legs=_yearly_legs,
    synonyms=("yyiis", "year on year inflation swap"),
)
