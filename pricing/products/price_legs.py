"""Legs that pay the price of a commodity, a share or a currency: on one day, or on average."""

from typing import Literal, NamedTuple

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.claim import distinct_rows
from xvacube.pricing.claims.fixed_price import PairPrices, SharePrices
from xvacube.pricing.claims.futures_sum import SPAN, FuturesSums
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.business_days import business_days
from xvacube.pricing.dates.fx_dates import pair_calendar, spot_days
from xvacube.pricing.products.fixings import pair_fixings, price_fixings
from xvacube.pricing.products.product import Fault, TermsError, Trades
from xvacube.pricing.products.spans import Spans, counted_off

_Kind = Literal["commodity", "share", "pair"]


class _Days(NamedTuple):
    """Pricing days that are still to come, each with its period and its weight in that."""

    periods: Ints
    days: Ints
    weights: Floats


def price_legs(trades: Trades, sizes: Floats) -> list[Leg]:
    """For rows that pay on `payment_date` the price on `end`, or its average from `start`."""
    kind, ends, pays = _kind_of(trades), trades.days("end"), trades.days("payment_date")
    averaged = ~np.isnan(trades.numbers("start"))
    starts = np.where(averaged, trades.numbers("start"), ends).astype(np.int64)
    trades.require(starts <= ends, "end", "the end is before the start", "correct one of them")
    cause = "it is paid before its price is known"
    trades.require(ends <= pays, "payment_date", cause, "pay it on `end` or later")
    for position in trades.positions[~averaged].tolist() if trades.text("calendar") else ():
        cause, remedy = "the calendar has no effect without a start", "leave it empty"
        trades.cautions.append(Fault(position, "calendar", cause, remedy))
    legs, name = [], trades.text("underlying")
    for average in (False, True):
        if len(own := np.flatnonzero((averaged == average) & (starts <= ends) & (ends <= pays))):
            spans = Spans.of(trades, own, sizes, (starts[own], ends[own], pays[own]))
            others = (name[:3],) * (kind == "pair")
            calendar = pricing_calendar(trades, *others) if average else "none"
            legs += average_legs(spans, kind, calendar, "end")
    return legs


def pricing_calendar(trades: Trades, *others: str) -> str:
    """The trades' own, or else that of their currency and some others."""
    try:
        currencies = (trades.text("currency"), *others)
        return trades.text("calendar") or pair_calendar(currencies, trades.conventions)
    except ValueError as error:
        raise TermsError("calendar", str(error), "name one in this column") from None


def average_legs(spans: Spans, kind: _Kind, calendar: str, column: str) -> list[Leg]:
    """The mean price on each period's business days. `column` is that of the periods' ends."""
    trades, name = spans.trades, spans.trades.text("underlying")
    if not len(spans.pay):
        return []
    open_days = business_days(trades.valuation_date, spans.start.min(), spans.end.max(), calendar)
    first = open_days.searchsorted(spans.start)
    counts = open_days.searchsorted(spans.end, "right") - first
    spans.refuse(counts == 0, column, f"no day of the period is open on {calendar}", "correct it")
    periods, numbers = counted_off(counts)
    days, weights = open_days[first[periods] + numbers], 1.0 / counts[periods]

    pair = name[:3], name[3:]
    prices = (
        pair_fixings(trades, *pair, days) if kind == "pair" else price_fixings(trades, name, days)
    )
    missing, ahead = np.isnan(prices) & (days < 0), np.isnan(prices) & (days >= 0)
    spans.report_missing("underlying", periods[missing], days[missing], name)
    earned = np.bincount(periods, np.nan_to_num(prices) * weights, len(counts)).astype(float)
    begun = np.flatnonzero(earned)
    known = spans.leg(Payments(trades.text("currency"), spans.pay[begun]), begun, earned[begun])
    later = _Days(periods[ahead], days[ahead], weights[ahead])
    if kind == "commodity":
        return [known, _futures_leg(spans, later, column)]
    return [known, _daily_leg(spans, later, kind)]


def _kind_of(trades: Trades) -> _Kind:
    """What the quotes make of the underlying. Its price must be in the rows' currency."""
    name, currency, quoted = trades.text("underlying"), trades.text("currency"), trades.underlyings
    if name in quoted.shares and name in quoted.commodities:
        raise TermsError("underlying", f"'{name}' is both a share and a commodity", "rename one")
    if name in quoted.shares or name in quoted.commodities:
        if (other := quoted.currencies.setdefault(name, currency)) != currency:
            cause = f"'{name}' is traded in {currency} here and in {other} elsewhere"
            raise TermsError("currency", cause, "use the currency of its price")
        return "share" if name in quoted.shares else "commodity"
    if len(name) == 6 and name.isascii() and name.isalpha() and name.isupper():
        if name[3:] == currency != name[:3]:
            return "pair"
        if name[:3] == currency != name[3:]:
            cause = f"{name} is a price in {name[3:]}, and a quanto is not supported"
            raise TermsError(
                "currency", cause, f"pay it in {name[3:]}, or name {name[3:]}{currency}"
            )
    cause = f"'{name}' is no quoted share or commodity, nor a pair that ends in {currency}"
    raise TermsError("underlying", cause, "correct it, or add its equity or commodity rows")


def _futures_leg(spans: Spans, later: _Days, column: str) -> Leg:
    """One claim for each period, or for each month or so of a longer one."""
    trades, (periods, days, weights) = spans.trades, later
    name = trades.text("underlying")
    if (final := trades.underlyings.commodities.get(name, -1)) >= 0:
        cause = (
            f"it needs a price of {name} after {trades.date_of(final)}, when its last contract ends"
        )
        spans.refuse(periods[days > final], column, cause, "add later contracts to the market")
    kept, claims = distinct_rows([periods, (spans.end[periods] - days) // SPAN])
    last, picked = np.zeros((2, len(kept)), np.int64)
    np.maximum.at(last, claims, days)
    np.add.at(picked, claims, 1 << (last[claims] - days))
    sums = FuturesSums(trades.text("currency"), spans.pay[periods[kept]], name, last, picked)
    return spans.leg(sums, periods[kept], weights[kept])


def _daily_leg(spans: Spans, later: _Days, kind: _Kind) -> Leg:
    """One claim for each day, since each has a forward of its own."""
    trades, (periods, days, weights) = spans.trades, later
    currency, name, pay = trades.text("currency"), trades.text("underlying"), spans.pay[periods]
    if kind == "share":
        return spans.leg(SharePrices(currency, pay, days, name), periods, weights)
    try:
        settle = spot_days(trades.valuation_date, days, (name[:3], currency), trades.conventions)
    except ValueError as error:
        raise TermsError("underlying", str(error), "set calendar in its conventions") from None
    return spans.leg(PairPrices(currency, pay, days, name[:3], settle), periods, weights)
