"""The legs that products are built from. Sizes are positive for what the bank receives."""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import NEVER, Claims, distinct_rows
from xvacube.pricing.claims.overnight_coupon import OvernightCoupons
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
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
from xvacube.pricing.products.compounding import compound, fixings_on
from xvacube.pricing.products.product import Fault, TermsError, Trades

SWAP_KEYS = tuple(CONVENTION_KEYS)[:9]
BOND_KEYS = tuple(key for key in SWAP_KEYS if not key.startswith(("float_", "fixing_")))
FLOATING_KEYS = tuple(key for key in SWAP_KEYS if not key.startswith("fixed_"))
_CONVENTION_REMEDY = "correct the trade or the conventions"


@dataclass(frozen=True)
class Schedules:
    """The unpaid periods of some trades. Trade i follows the distinct schedule `patterns[i]`.

    `outstanding` is each period's notional as a multiple of the trade's.
    """

    trades: Trades
    currency: str
    patterns: Ints
    periods: Periods
    outstanding: Floats | float = 1.0

    def leg(self, sizes: Floats, claims: Claims, amounts: Floats, rows: Flags | slice) -> Leg:
        """A leg that has one claim for each of the periods picked by `rows`."""
        owners, held = self.periods.schedule[rows], (amounts * self.outstanding)[rows]
        return Leg(self.trades.positions, self.patterns, sizes, claims, owners, held)

    def payments(self, sizes: Floats, amounts: Floats, rows: Flags | slice = slice(None)) -> Leg:
        """Certain amounts, paid at the end of their periods."""
        return self.leg(sizes, Payments(self.currency, self.periods.pay[rows]), amounts, rows)


def index_convention(trades: Trades) -> Convention:
    """The conventions of the trades' currency and index, with the user's overrides."""
    currency = trades.text("currency")
    try:
        return resolve_convention(
            currency, trades.text("index"), trades.overrides(SWAP_KEYS, currency)
        )
    except ValueError as error:
        raise TermsError("index", str(error), _CONVENTION_REMEDY) from error


def swap_convention(trades: Trades) -> Convention:
    """The same, with a warning if the floating leg does not pay at the index's tenor."""
    convention = index_convention(trades)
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


def schedules(trades: Trades, rule: ScheduleRule, *shapes: Floats) -> Schedules:
    """Build each distinct schedule from `start` to `maturity` once.

    Trades that differ in one of the `shapes` do not share a pattern.
    """
    starts, ends = trades.days("start"), trades.days("maturity")
    kept, patterns = distinct_rows([starts, ends, *shapes])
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


def advance(dates: Schedules, notionals: Floats) -> Leg:
    """The notional, paid at the start if that is still to come."""
    periods = dates.periods
    first = (periods.number == 0) & (periods.start > 0)
    payments = Payments(dates.currency, periods.start[first])
    return dates.leg(notionals, payments, np.ones(len(first)), first)


def floating_leg(dates: Schedules, notionals: Floats, index: Index) -> list[Leg]:
    """A term index is fixed before each period and forecast over it. Overnight rates compound."""
    periods, today = dates.periods, dates.trades.valuation_date
    fractions = year_fractions(today, periods.start, periods.end, index.day_count)
    units = periods.accrual / np.maximum(fractions, 1e-12)
    if index.overnight:
        return _overnight_leg(dates, notionals, index, units)
    fix = fixing_days(today, periods.start, index)
    rates = past_fixings(dates, index, fix)
    ahead = np.isnan(rates) & (fix >= 0)
    coupons = TermCoupons(
        dates.currency, periods.pay[ahead], index.name, fix[ahead], periods.start[ahead]
    )
    return [
        dates.payments(notionals, periods.accrual * rates, ~np.isnan(rates)),
        dates.leg(notionals, coupons, units, ahead),
    ]


def floating_leg_with_spread(dates: Schedules, notionals: Floats, index: Index) -> list[Leg]:
    """The index plus the trades' `spread`, which does not compound."""
    spreads = fixed_leg(dates, notionals, dates.trades.numbers("spread", 0.0))
    return [spreads, *floating_leg(dates, notionals, index)]


def _overnight_leg(dates: Schedules, notionals: Floats, index: Index, units: Floats) -> list[Leg]:
    if index.fixing_lag:
        cause = f"{index.name} compounds daily, and a fixing_lag (lookback) is not supported"
        raise TermsError("fixing_lag", cause, "set it to 0 for this trade")
    periods, past = dates.periods, compound(dates.trades, index, dates.periods)
    missing, ahead = past.missing[:, 0] != NEVER, past.until < periods.end
    report_missing(dates, index, periods.schedule[missing].repeat(2), past.missing[missing].ravel())
    coupons = OvernightCoupons(
        dates.currency, periods.pay[ahead], index.name, past.until[ahead], past.growth[ahead]
    )
    return [
        dates.payments(notionals, units * (past.growth - 1.0), ~ahead),
        dates.leg(notionals, coupons, units, ahead),
    ]


def past_fixings(dates: Schedules, index: Index, days: Ints) -> Floats:
    """Each period's fixing on its day, or NaN. One that is missing before today is a fault."""
    rates = fixings_on(dates.trades, index, days)
    missing = np.isnan(rates) & (days < 0)
    report_missing(dates, index, dates.periods.schedule[missing], days[missing])
    return rates


def report_missing(dates: Schedules, index: Index, patterns: Ints, days: Ints) -> None:
    """Name, for each trade that follows one of the patterns, the fixings that it lacks."""
    lacking: dict[int, list[int]] = {}
    for pattern, day in zip(patterns.tolist(), days.tolist(), strict=True):
        lacking.setdefault(pattern, []).append(day)
    trades = dates.trades
    for row in np.flatnonzero(np.isin(dates.patterns, patterns)):
        first, last = min(own := lacking[dates.patterns[row]]), max(own)
        cause = f"needs the {index.name} fixing of {trades.date_of(first)}"
        if last > first:
            cause += f", and more up to {trades.date_of(last)}"
        trades.faults.append(
            Fault(int(trades.positions[row]), "index", cause, "add it to fixings.csv")
        )
