"""An exchange of `notional` in `currency` for `strike` times as much of `other_currency`."""

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.fx_dates import Pair, pair_calendar, spot_days
from xvacube.pricing.products.columns import BUY_OR_SELL, NOTIONAL, STRIKE, Column
from xvacube.pricing.products.fixings import report_missing
from xvacube.pricing.products.legs import warn_of_unknown_holidays
from xvacube.pricing.products.product import Product, TermsError, Trades

_FX_KEYS = ("calendar", "business_day")


def currency_pair(trades: Trades) -> Pair:
    pair = trades.text("currency"), trades.text("other_currency")
    if pair[0] == pair[1]:
        raise TermsError("other_currency", "it is the trade's own currency", "name the second one")
    return pair


def delivery_calendar(trades: Trades) -> str:
    """The trades' own, or else that of both currencies."""
    pair = currency_pair(trades)
    try:
        return trades.text("calendar") or pair_calendar(pair, trades.conventions)
    except ValueError as error:
        remedy = "set calendar under its [conventions] table, or in the trade's column"
        raise TermsError("calendar", str(error), remedy) from None


def delivery_days(trades: Trades, column: str = "maturity") -> Ints:
    """Each date in a column, rolled to a business day of both currencies."""
    calendar, overrides = (
        delivery_calendar(trades),
        trades.overrides(_FX_KEYS, trades.text("currency")),
    )
    warn_of_unknown_holidays(trades, calendar)
    roll = overrides.get("business_day", "modified-following")
    return advance_days(trades.valuation_date, trades.days(column), calendar, 0, roll)


def settlement_days(trades: Trades, fixings: Ints) -> Ints:
    """The spot dates of the pair's fixings. A currency with no calendar takes the trades' own."""
    pair, tables = currency_pair(trades), trades.conventions
    try:
        return spot_days(trades.valuation_date, fixings, pair, tables)
    except ValueError:
        own = {currency: {"calendar": delivery_calendar(trades)} for currency in pair}
        return spot_days(trades.valuation_date, fixings, pair, own)


def report_missing_rates(trades: Trades, lacking: Flags, days: Ints, column: str) -> None:
    """Refuse the flagged trades, each of which needs the pair's fixing on its one of `days`."""
    rows, name = np.arange(len(trades)), "".join(currency_pair(trades))
    report_missing(trades, rows, name, rows[lacking], days[lacking], column)


def exchanges(trades: Trades, bought: Floats, rates: Floats, delivered: Ints) -> list[Leg]:
    """Amounts `bought` of `currency`, each for its rate in `other_currency`, on some days."""
    days, patterns = np.unique(delivered, return_inverse=True)
    due = np.flatnonzero(days > 0)
    return [
        Leg(trades.positions, patterns, sizes, Payments(name, days[due]), due, np.ones(len(due)))
        for name, sizes in zip(currency_pair(trades), (bought, -bought * rates), strict=True)
    ]


def _legs(trades: Trades) -> list[Leg]:
    bought = trades.sign("direction", "buy") * trades.numbers("notional")
    return exchanges(trades, bought, trades.numbers("strike"), delivery_days(trades))


FX_FORWARD = Product(
    columns=(
        NOTIONAL,
        BUY_OR_SELL,
        Column("other_currency", "currency", synonyms=("other ccy",)),
        STRIKE,
    ),
    conventions=_FX_KEYS,
    legs=_legs,
    synonyms=("fx fwd",),
)
