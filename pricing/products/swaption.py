"""A European or Bermudan option on a fixed-for-floating swap, settled physically or in cash."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from xvacube.pricing.arrays import Flags, Ints
from xvacube.pricing.claims.claim import NEVER
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.conventions import Convention, parse_lag
from xvacube.pricing.dates.schedules import payment_days
from xvacube.pricing.exercise.swaptions import Swaptions
from xvacube.pricing.products import legs
from xvacube.pricing.products.amortisation import swap_schedules
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.fixed_leg import fixed_coupons
from xvacube.pricing.products.floating_leg import floating_coupons
from xvacube.pricing.products.leg_columns import FIXED_LEG, UNBOUNDED_LEG
from xvacube.pricing.products.product import Product, Trades
from xvacube.pricing.products.swap import SWAP_COLUMNS

_LONGEST_NOTICE = 90


@dataclass(frozen=True)
class _Underlying:
    """The two schedules of some swaptions. They share their patterns."""

    fixed: legs.Schedules
    floating: legs.Schedules

    @cached_property
    def decisions(self) -> Ints:
        """For each fixed period, the day on which the swap from its start on may be chosen."""
        trades, starts = self.fixed.trades, self.fixed.periods.start
        if not (notice := int(trades.text("notice_days") or 0)):
            return starts
        return advance_days(trades.valuation_date, starts, self.fixed.rule.calendar, -notice)

    @property
    def exercisable(self) -> Flags:
        """The fixed periods for which that choice is still open.

        Cash for an exercise today is a flow of the valuation date, and so is settled already.
        """
        trades, periods = self.fixed.trades, self.fixed.periods
        earliest = int(trades.text("settlement") == "cash")
        offered = (periods.number == 0) | (trades.text("exercise") == "bermudan")
        return offered & (earliest <= self.decisions) & (periods.start < periods.end)

    def misaligned(self) -> Flags:
        """The trades with such a period on whose start no floating period starts."""
        fixed, floating = (
            dates.periods.schedule * NEVER + dates.periods.start
            for dates in (self.fixed, self.floating)
        )
        return self.fixed.holders(self.exercisable & ~np.isin(fixed, floating))

    def by_pattern(self, days: Ints) -> list[Ints]:
        """From a day for each fixed period, those of each pattern's exercises."""
        rows = self.exercisable
        return np.split(days[rows], np.flatnonzero(np.diff(self.fixed.periods.schedule[rows])) + 1)


def _legs(trades: Trades) -> list[Leg]:
    convention = legs.swap_convention(trades)
    trades = _open_trades(trades, _Underlying(*swap_schedules(trades, convention)))
    if not len(trades):
        return []
    options = _options(trades, convention)
    held = trades.sign("position", "buy") * trades.numbers("notional")
    rows = np.arange(len(trades))
    return [Leg(trades.positions, rows, held, options, rows, np.ones(len(trades)))]


def _open_trades(trades: Trades, underlying: _Underlying) -> Trades:
    """Those that may still be exercised. What cannot be valued is reported."""
    is_open = underlying.fixed.holders(underlying.exercisable)
    if (trades.text("exercise"), trades.text("settlement")) == ("european", "physical"):
        periods = underlying.fixed.periods
        trades.require(
            is_open | ~underlying.fixed.holders(periods.start < periods.end),
            "start",
            "the option has expired, and the book does not say whether it was exercised",
            "book the swap in its place if it was, or else remove the trade",
        )
    aligned = ~underlying.misaligned()
    trades.require(
        aligned,
        "float_frequency",
        "an exercise day, the start of a fixed period, falls inside a floating period",
        "make fixed_frequency a multiple of float_frequency",
    )
    return trades.only(is_open & aligned)


def _options(trades: Trades, convention: Convention) -> Swaptions:
    underlying = _Underlying(*swap_schedules(trades, convention))
    starts, patterns = underlying.fixed.periods.start, underlying.fixed.patterns
    days = underlying.by_pattern(underlying.decisions)
    cutoffs = underlying.by_pattern(payment_days(trades.valuation_date, starts, convention.fixed))
    firsts, lasts = np.array([own[0] for own in cutoffs]), np.array([own[-1] for own in days])
    fixed, floating = (
        dates.only(dates.periods.pay > firsts[dates.periods.schedule])
        for dates in (underlying.fixed, underlying.floating)
    )
    sides = np.full(len(trades), trades.sign("direction", "payer"))
    swaps = [
        *fixed_coupons(fixed, -sides, convention.fixed_compounds),
        *floating_coupons(floating, sides, convention),
    ]
    cash = trades.text("settlement") == "cash"
    if not cash:
        for periods in (fixed.periods, floating.periods):
            np.maximum.at(lasts, periods.schedule, periods.pay)
    return Swaptions(
        currency=fixed.currency,
        pay=lasts[patterns],
        names=tuple(trades.terms["trade_id"][trades.positions]),
        sides=sides,
        cash=np.full(len(trades), cash),
        exercise_days=tuple(days[pattern] for pattern in patterns),
        cutoffs=tuple(cutoffs[pattern] for pattern in patterns),
        legs=tuple(replace(leg, trades=np.arange(len(trades))) for leg in swaps),
    )


_parse_notice = partial(parse_lag, what="notice period", longest=_LONGEST_NOTICE)
SWAPTION = Product(
    columns=(
        *(*SWAP_COLUMNS, *FIXED_LEG, *UNBOUNDED_LEG),
        Column("position", "choice", choices=("buy", "sell")),
        Column("exercise", "choice", choices=("european", "bermudan")),
        Column("settlement", "choice", choices=("physical", "cash")),
        Column("notice_days", "text", required=False, parse=_parse_notice),
    ),
    conventions=legs.SWAP_KEYS,
    legs=_legs,
)
