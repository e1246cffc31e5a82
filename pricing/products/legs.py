"""A leg's conventions and periods. Sizes are positive for what the bank receives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Literal

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.amounts import LadderClaims
from xvacube.pricing.claims.claim import Claims, distinct_rows
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.calendars import last_known_year
from xvacube.pricing.dates.conventions import (
    CONVENTION_KEYS,
    OVERNIGHT_KEYS,
    Convention,
    ScheduleRule,
    overrides_for,
    resolve_bond_rule,
    resolve_convention,
)
from xvacube.pricing.dates.day_counts import ICMA
from xvacube.pricing.dates.schedules import Periods, adjust_days, build_periods
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.products.leg_columns import BOUNDS, FIXED_KEYS, FLOAT_KEYS, SHARED_KEYS
from xvacube.pricing.products.lists import listed_days, listed_steps
from xvacube.pricing.products.product import TermsError, Trades

SWAP_KEYS = tuple(CONVENTION_KEYS)
BOND_KEYS = tuple(key for key in (*SHARED_KEYS, *FIXED_KEYS) if key != "payment_lag")
FLOATING_KEYS = (*SHARED_KEYS, *FLOAT_KEYS)

_CONVENTION_REMEDY = "correct the trade or the conventions"
_DOUBTFUL_STUB_DAYS = 7


@dataclass(frozen=True)
class Schedules:
    """The unpaid periods of some trades. Trade i follows the distinct schedule `patterns[i]`.

    `outstanding` is each period's notional as a multiple of the trade's. Where a price is still to
    set that notional, `reset` turns some periods' claims into those on it.
    """

    trades: Trades
    rule: ScheduleRule
    patterns: Ints
    periods: Periods
    outstanding: Floats
    reset: Callable[[LadderClaims, Periods], Claims] | None = None

    @property
    def currency(self) -> str:
        return self.trades.text("currency")

    def leg(self, sizes: Floats, claims: Claims, amounts: Floats, rows: Flags | slice) -> Leg:
        """A leg that has one claim for each of the periods picked by `rows`."""
        owners, held = self.periods.schedule[rows], (amounts * self.outstanding)[rows]
        if self.reset:
            assert isinstance(claims, LadderClaims)
            claims = self.reset(claims, self.periods.only(rows))
        periods = partial(self.periods.only, rows)
        return Leg(self.trades.positions, self.patterns, sizes, claims, owners, held, periods)

    def payments(self, sizes: Floats, amounts: Floats, rows: Flags | slice = slice(None)) -> Leg:
        """Certain amounts, paid with their periods' coupons."""
        return self.leg(sizes, Payments(self.currency, self.periods.pay[rows]), amounts, rows)

    def only(self, rows: Flags) -> "Schedules":
        return replace(self, periods=self.periods.only(rows), outstanding=self.outstanding[rows])

    def by_period(self, by_trade: Floats) -> Floats:
        """For each period, a value on which all the trades of its pattern agree."""
        by_pattern = np.empty(self.patterns.max() + 1, by_trade.dtype)
        by_pattern[self.patterns] = by_trade
        return by_pattern[self.periods.schedule]

    def holders(self, rows: Flags) -> Flags:
        """The trades that have any of some periods."""
        return np.isin(self.patterns, self.periods.schedule[rows])

    def steps(self, column: str) -> Floats:
        """The value that a column of steps sets for each period; NaN before its first date."""
        if not self.trades.text(column):
            return np.full(len(self.outstanding), np.nan)
        periods, (days, values) = self.periods, listed_steps(self.trades, column)
        rolled = (
            adjust_days(self.trades.valuation_date, days, self.rule)
            if self.rule.adjusted_accrual
            else days
        )
        taken = rolled.searchsorted(periods.start, "right")
        for row in np.flatnonzero(rolled.searchsorted(periods.end) > taken):
            step, start, end = map(
                self.trades.date_of, (days[taken[row]], periods.start[row], periods.end[row])
            )
            cause = f"{step} is inside the period from {start} to {end}"
            both = column == "notional_schedule"
            remedy = f"step where {'both legs start' if both else 'its leg starts'} a period"
            self.trades.require(self.patterns != periods.schedule[row], column, cause, remedy)
        return np.where(taken > 0, values[taken - 1], np.nan)


def index_convention(trades: Trades) -> Convention:
    """The conventions of the trades' currency and index, with the user's overrides."""
    currency, index, tables = trades.text("currency"), trades.text("index"), trades.conventions
    try:
        own = overrides_for(tables, currency, index, trades.own_conventions(SWAP_KEYS))
        home_calendar = overrides_for(tables, currency, index).get("calendar", "")
        convention = resolve_convention(currency, index, own, home_calendar)
    except ValueError as error:
        raise TermsError("index", str(error), _CONVENTION_REMEDY) from error
    if not convention.index.overnight:
        for key, text in trades.own_conventions(OVERNIGHT_KEYS).items():
            if text not in ("0", "no", "compound"):
                cause = f"{convention.index.name} is a term rate, which fixes once a period"
                raise TermsError(key, cause, "leave it empty, or name an overnight index")
    return convention


def swap_convention(trades: Trades) -> Convention:
    """The same, with a warning if the floating leg does not pay at the index's tenor."""
    convention = index_convention(trades)
    index, frequency = convention.index, convention.floating.frequency
    if not index.overnight and index.tenor != frequency:
        cause = f"pays {index.name} every {frequency}, so each rate is forecast over that period"
        remedy = "if that is not meant, set float_frequency to the index's tenor"
        trades.caution(np.ones(len(trades), bool), "index", cause, remedy)
    return convention


def bond_rule(trades: Trades) -> ScheduleRule:
    currency = trades.text("currency")
    try:
        return resolve_bond_rule(currency, trades.overrides((*SHARED_KEYS, *FIXED_KEYS), currency))
    except ValueError as error:
        raise TermsError("currency", str(error), _CONVENTION_REMEDY) from error


def schedules(trades: Trades, rule: ScheduleRule, *shapes: Floats) -> Schedules:
    """Build each distinct schedule from `start` to `maturity` once.

    Trades that differ in one of the `shapes` do not share a pattern.
    """
    starts, ends = trades.days("start"), trades.days("maturity")
    given = (np.nan_to_num(own, nan=np.inf) for own in shapes if not np.isnan(own).all())
    kept, patterns = distinct_rows([starts, ends, *given])
    try:
        periods = build_periods(trades.valuation_date, starts[kept], ends[kept], rule)
    except ValueError as error:
        raise TermsError("maturity", str(error), _CONVENTION_REMEDY) from error
    warn_of_unknown_holidays(trades, rule.calendar)
    return Schedules(trades, rule, patterns, periods, np.ones(len(periods.pay)))


def booked_schedules(
    trades: Trades,
    rule: ScheduleRule,
    side: Literal["fixed", "float"],
    *shapes: Floats,
    notionals: Floats | None = None,
) -> Schedules:
    """The same for one side's leg, under the trades' stub, listed dates and steps of notional.

    Those steps are of the `notionals`, by default the trades' own.
    """
    rule = replace(rule, long_stub=trades.text("stub") == "long")
    if trades.text(column := f"{side}_dates"):
        if rule.day_count == ICMA:
            cause = f"{ICMA} needs regular coupons, and these dates are listed"
            raise TermsError(column, cause, "set another day count, or use stub and date_rule")
        rule = replace(rule, listed=tuple(map(trades.date_of, listed_days(trades, column))))
    elif rule.long_stub and rule.date_rule in ("imm", "zero"):
        cause = f"the date rule {rule.date_rule} makes no stub that could be joined"
        raise TermsError("stub", cause, f"leave it empty, or list the dates in {column}")
    shapes += tuple(trades.numbers(bound.name) for bound in BOUNDS)
    if not trades.text("notional_schedule"):
        dates = schedules(trades, rule, *shapes)
    else:
        notionals = trades.numbers("notional") if notionals is None else notionals
        dates = schedules(trades, rule, *shapes, notionals)
        shares = dates.steps("notional_schedule") / dates.by_period(notionals)
        dates = replace(dates, outstanding=np.nan_to_num(shares, nan=1.0))
    _warn_of_tiny_stubs(dates)
    return dates


def _warn_of_tiny_stubs(dates: Schedules) -> None:
    rule, periods = dates.rule, dates.periods
    meant = dates.trades.text("stub") or rule.listed or rule.single_period
    if meant or not Tenor.parse(rule.frequency).months:
        return
    cause = f"the schedule has a stub of {_DOUBTFUL_STUB_DAYS} days or fewer, which is seldom meant"
    remedy = (
        "give the start and maturity before they are rolled, set date_rule or end_of_month if "
        "February lost the roll day, or say stub = short or long"
    )
    tiny = (periods.stub_days <= _DOUBTFUL_STUB_DAYS) & (periods.count > 1)
    if tiny.any():
        dates.trades.caution(dates.holders(tiny), "maturity", cause, remedy)


def warn_of_unknown_holidays(trades: Trades, calendar: str) -> None:
    """For the trades that end after the last year whose holidays are known."""
    year, name = last_known_year(calendar)
    ends = trades.numbers("maturity")
    beyond = (ends > (date(year, 12, 31) - trades.valuation_date).days) & (ends > 0)
    cause = (
        f"the calendar {name} lacks its moving holidays after {year}, so a date may be a few days "
        "off, and a day with no overnight fixing is taken as a holiday"
    )
    trades.caution(beyond, "maturity", cause, "list the later ones in holidays.csv")
