"""The past fixings that trades need, and the faults of those that lack one."""

from collections.abc import Mapping

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.market.today import Fixings
from xvacube.pricing.products.legs import Schedules
from xvacube.pricing.products.product import Fault, TermsError, Trades


def fixings_on(fixings: Mapping[str, Fixings], name: str, days: Ints) -> Floats:
    """The fixing on each day, or NaN."""
    known = fixings.get(name)
    if known is None or not len(known.days):
        return np.full(len(days), np.nan)
    rows = np.minimum(known.days.searchsorted(days), len(known.days) - 1)
    return np.where(known.days[rows] == days, known.rates[rows], np.nan)


def price_fixings(trades: Trades, name: str, days: Ints) -> Floats:
    """The same for a price, which must be positive."""
    prices = fixings_on(trades.fixings, name, days)
    if len(wrong := days[prices <= 0.0]):
        cause = f"the {name} price of {trades.date_of(wrong[0])} is not positive"
        raise TermsError("trade_id", cause, "correct it in fixings.csv")
    return prices


def pair_fixings(trades: Trades, base: str, quote: str, days: Ints) -> Floats:
    """The price of `base` in `quote`, whichever way round the pair is listed."""
    prices = price_fixings(trades, base + quote, days)
    return np.where(np.isnan(prices), 1.0 / price_fixings(trades, quote + base, days), prices)


def past_fixings(dates: Schedules, name: str, days: Ints) -> Floats:
    """Each period's rate on its day, or NaN. One that is missing before today is a fault."""
    rates = fixings_on(dates.trades.fixings, name, days)
    missing = np.isnan(rates) & (days < 0)
    report_missing(
        dates.trades, dates.patterns, name, dates.periods.schedule[missing], days[missing]
    )
    return rates


def report_missing(
    trades: Trades, patterns: Ints, name: str, owners: Ints, days: Ints, column: str = "index"
) -> None:
    """Name the fixings that each trade lacks: those `days` whose one of `owners` is its pattern."""
    lacking: dict[int, list[int]] = {}
    for pattern, day in zip(owners.tolist(), days.tolist(), strict=True):
        lacking.setdefault(pattern, []).append(day)
    for row in np.flatnonzero(np.isin(patterns, owners)):
        own = lacking[patterns[row]]
        cause = lack_of_fixings(name, *(str(trades.date_of(day)) for day in (min(own), max(own))))
        trades.faults.append(
            Fault(int(trades.positions[row]), column, cause, "add it to fixings.csv")
        )


def lack_of_fixings(name: str, first: str, last: str) -> str:
    """The cause of such a fault, from the first and last date that lack a fixing."""
    return f"needs the {name} fixing of {first}" + f", and more up to {last}" * (last > first)
