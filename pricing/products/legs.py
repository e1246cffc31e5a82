"""The legs that products are built from. Sizes are positive for what the bank receives."""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import Claims, distinct_rows
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.term_coupon import TermCoupons
from xvacube.pricing.dates.conventions import (
    CONVENTION_KEYS,
    Convention,
    ScheduleRule,
    resolve_bond_rule,
    resolve_convention,
)
from xvacube.pricing.dates.indices import Index
from xvacube.pricing.dates.schedules import Periods, build_periods, fixing_days, year_fractions
from xvacube.pricing.portfolio import Leg
from xvacube.pricing.products.product import Fault, TermsError, Trades

SWAP_KEYS = tuple(CONVENTION_KEYS)
BOND_KEYS = tuple(key for key in SWAP_KEYS if not key.startswith(("float_", "fixing_")))
_CONVENTION_REMEDY = "correct the trade or the conventions"


@dataclass(frozen=True)
class Schedules:
    """The unpaid periods of some trades. Trade i follows the distinct schedule `patterns[i]`."""

    trades: Trades
    currency: str
    patterns: Ints
    periods: Periods

    def leg(self, sizes: Floats, claims: Claims, amounts: Floats, rows: Flags | slice) -> Leg:
        """A leg that has one claim for each of the periods picked by `rows`."""
        owners = self.periods.schedule[rows]
        return Leg(self.trades.positions, self.patterns, sizes, claims, owners, amounts[rows])

    def payments(self, sizes: Floats, amounts: Floats, rows: Flags | slice = slice(None)) -> Leg:
        """Certain amounts, paid at the end of their periods."""
        return self.leg(sizes, Payments(self.currency, self.periods.pay[rows]), amounts, rows)


def swap_convention(trades: Trades) -> Convention:
    currency = trades.text("currency")
    try:
        convention = resolve_convention(
            currency, trades.text("index"), trades.overrides(SWAP_KEYS, currency)
        )
    except ValueError as error:
        raise TermsError("index", str(error), _CONVENTION_REMEDY) from error
    index, frequency = convention.index, convention.floating.frequency
    if not index.overnight and index.tenor != frequency:
        cause = f"pays {index.name} every {frequency}, so each rate is forecast over that period"
        remedy = "if that is not meant, set float_frequency to the index's tenor"
        trades.cautions.extend(Fault(int(t), "index", cause, remedy) for t in trades.positions)
    return convention


def bond_rule(trades: Trades) -> ScheduleRule:
    currency = trades.text("currency")
    try:
        return resolve_bond_rule(currency, trades.overrides(BOND_KEYS, currency))
    except ValueError as error:
        raise TermsError("currency", str(error), _CONVENTION_REMEDY) from error


def schedules(trades: Trades, rule: ScheduleRule) -> Schedules:
    """Build each distinct schedule from `start` to `maturity` once."""
    starts, ends = trades.days("start"), trades.days("maturity")
    kept, patterns = distinct_rows([starts, ends])
    try:
        periods = build_periods(trades.valuation_date, starts[kept], ends[kept], rule)
    except ValueError as error:
        raise TermsError("maturity", str(error), _CONVENTION_REMEDY) from error
    return Schedules(trades, trades.text("currency"), patterns, periods)


def fixed_leg(dates: Schedules, notionals: Floats, rates: Floats) -> Leg:
    return dates.payments(notionals * rates, dates.periods.accrual)


def redemption(dates: Schedules, notionals: Floats) -> Leg:
    """The notional, paid with the last coupon."""
    last = dates.periods.number == dates.periods.count - 1
    return dates.payments(notionals, np.ones(len(last)), last)


def floating_leg(dates: Schedules, notionals: Floats, index: Index) -> list[Leg]:
    """The index, fixed before each period and forecast over that period."""
    periods, today = dates.periods, dates.trades.valuation_date
    if index.overnight:
        raise TermsError("index", f"{index.name} compounds daily", "use a term index")
    fix = fixing_days(today, periods.start, index)
    rates = past_fixings(dates, index, fix)
    ahead = np.isnan(rates) & (fix >= 0)
    coupons = TermCoupons(
        dates.currency, periods.pay[ahead], index.name, fix[ahead], periods.start[ahead]
    )
    fractions = year_fractions(today, periods.start, periods.end, index.day_count)
    return [
        dates.payments(notionals, periods.accrual * rates, ~np.isnan(rates)),
        dates.leg(notionals, coupons, periods.accrual / np.maximum(fractions, 1e-12), ahead),
    ]


def past_fixings(dates: Schedules, index: Index, days: Ints) -> Floats:
    """Each period's fixing on its day, or NaN. One that is missing before today is a fault."""
    rates = np.full(len(days), np.nan)
    known = dates.trades.fixings.get(index.name)
    if known is not None and len(known.days):
        rows = np.minimum(known.days.searchsorted(days), len(known.days) - 1)
        rates = np.where(known.days[rows] == days, known.rates[rows], np.nan)
    missing = np.isnan(rates) & (days < 0)
    report_missing(dates, index, dates.periods.schedule[missing], days[missing])
    return rates


def report_missing(dates: Schedules, index: Index, patterns: Ints, days: Ints) -> None:
    """Name, for each trade that follows one of the patterns, the fixing that it lacks."""
    lacking = dict(zip(patterns[::-1].tolist(), days[::-1].tolist(), strict=True))
    trades = dates.trades
    for row in np.flatnonzero(np.isin(dates.patterns, patterns)):
        day = trades.date_of(lacking[dates.patterns[row]])
        cause = f"needs the {index.name} fixing of {day}"
        trades.faults.append(
            Fault(int(trades.positions[row]), "index", cause, "add it to fixings.csv")
        )
