"""A European or Bermudan option on a fixed-for-floating swap, settled physically or in cash."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from xvacube.pricing.arrays import Flags, Ints
from xvacube.pricing.claims.claim import NEVER
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.conventions import Convention, parse_lag
from xvacube.pricing.exercise.tranches import Coupons, Rights
from xvacube.pricing.products import legs
from xvacube.pricing.products.amortisation import FINAL_NOTIONAL, swap_schedules
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.fixed_leg import fixed_coupons
from xvacube.pricing.products.floating_leg import floating_coupons
from xvacube.pricing.products.leg_columns import FIXED_LEG, NOTIONAL_SCHEDULE, UNBOUNDED_LEG
from xvacube.pricing.products.lists import parse_days
from xvacube.pricing.products.product import Product, TermsError, Trades
from xvacube.pricing.products.swap import SWAP_COLUMNS
from xvacube.pricing.products.swap_rights import (
    EXERCISE_DATES,
    POSITION,
    SETTLEMENT,
    Swaps,
    at_par,
    caution_of_missed_periods,
    option_legs,
)

_LONGEST_NOTICE = 90


@dataclass(frozen=True)
class _Underlying:
    """The two schedules of some swaptions. They share their patterns."""

    fixed: legs.Schedules
    floating: legs.Schedules

    @cached_property
    def offers(self) -> tuple[Ints, Ints]:
        """The pattern and the entry day of every exercise, past ones included."""
        trades, periods = self.fixed.trades, self.fixed.periods
        if not trades.text("exercise_dates"):
            offered = (periods.number == 0) | (trades.text("exercise") == "bermudan")
            offered &= periods.start < periods.end
            return periods.schedule[offered], periods.start[offered]
        days = parse_days(trades.text("exercise_dates"), trades.valuation_date, "exercise_dates")
        if len(days) > 1 and trades.text("exercise") == "european":
            cause = f"a european option has one, and these are {len(days)}"
            raise TermsError("exercise_dates", cause, "keep one, or make it bermudan")
        cause, remedy = "they are not all before the maturity", "correct them"
        if not len(
            trades.require(days[-1] < trades.days("maturity"), "exercise_dates", cause, remedy)
        ):
            raise TermsError("exercise_dates", cause, remedy)
        patterns = np.arange(self.fixed.patterns.max() + 1)
        return patterns.repeat(len(days)), np.tile(np.maximum(days, -1), len(patterns))

    @cached_property
    def rights(self) -> Rights:
        """By pattern, the exercises that are still open.

        Cash for an exercise today is a flow of the valuation date, and so is settled already.
        """
        trades, (patterns, entries) = self.fixed.trades, self.offers
        decisions = entries
        if notice := int(trades.text("notice_days") or 0):
            calendar = self.fixed.rule.calendar
            decisions = advance_days(trades.valuation_date, entries, calendar, -notice)
        earliest = int(trades.text("settlement") != "physical")
        return Rights(patterns, entries, decisions).only(earliest <= decisions)

    def misaligned(self) -> Flags:
        """The trades with an unlisted exercise on whose day no floating period starts."""
        rights, periods = self.rights, self.floating.periods
        starts = periods.schedule * NEVER + periods.start
        inside = ~np.isin(rights.options * NEVER + rights.entries, starts)
        listed = self.fixed.trades.filled("exercise_dates")
        return np.isin(self.fixed.patterns, rights.options[inside]) & ~listed

    def rights_by_trade(self) -> Rights:
        own, patterns = self.rights, self.fixed.patterns
        firsts, stops = (own.options.searchsorted(patterns, side) for side in ("left", "right"))
        rows = np.concatenate(list(map(np.arange, firsts, stops)))
        options = np.repeat(np.arange(len(patterns)), stops - firsts)
        return Rights(options, own.entries[rows], own.decisions[rows])

    def entered(self, dates: legs.Schedules) -> legs.Schedules:
        """The periods of a leg that the first open exercise enters. Every pattern must have one."""
        firsts = self.rights.entries[self.rights.options.searchsorted(dates.periods.schedule)]
        return dates.only(dates.periods.start >= firsts)


def _legs(trades: Trades) -> list[Leg]:
    convention = legs.swap_convention(trades)
    if trades.text("settlement") == "par-yield" and trades.text("exercise") == "bermudan":
        raise TermsError("settlement", "par-yield is for a european option", "use cash")
    trades = _open_trades(trades, _Underlying(*swap_schedules(trades, convention)))
    if not len(trades):
        return []
    underlying = _Underlying(*swap_schedules(trades, convention))
    rights, every = underlying.rights_by_trade(), np.arange(len(trades))
    if trades.text("exercise_dates"):
        for dates in (underlying.fixed, underlying.floating):
            periods = Coupons.of(dates.payments(np.ones(len(trades)), dates.periods.accrual), every)
            caution_of_missed_periods(trades, rights, periods)
    fixed, floating = map(underlying.entered, (underlying.fixed, underlying.floating))
    sides = np.full(len(trades), trades.sign("direction", "payer"))
    swaps = _swaps(fixed, floating, convention)
    par = None
    if trades.text("settlement") == "par-yield":
        fixed, floating = (replace(own, trades=at_par(trades)) for own in (fixed, floating))
        par = _swaps(fixed, floating, convention)
    return option_legs(trades, (trades.numbers("notional"), sides), rights, swaps, par)


def _open_trades(trades: Trades, underlying: _Underlying) -> Trades:
    """Those that may still be exercised. What cannot be valued is reported."""
    is_open = np.isin(underlying.fixed.patterns, underlying.rights.options)
    if (trades.text("exercise"), trades.text("settlement")) == ("european", "physical"):
        periods = underlying.fixed.periods
        trades.require(
            is_open | ~underlying.fixed.holders(periods.start < periods.end),
            "exercise_dates" if trades.text("exercise_dates") else "start",
            "the option has expired, and the book does not say whether it was exercised",
            "book the swap in its place if it was, or else remove the trade",
        )
    aligned = ~underlying.misaligned()
    trades.require(
        aligned,
        "float_frequency",
        "an exercise day, the start of a fixed period, falls inside a floating period",
        "make fixed_frequency a multiple of float_frequency, or list the exercise_dates",
    )
    return trades.only(is_open & aligned)


def _swaps(fixed: legs.Schedules, floating: legs.Schedules, convention: Convention) -> Swaps:
    """Of unit notional, as the holder would have them."""
    trades = fixed.trades
    sides, every = np.full(len(trades), trades.sign("direction", "payer")), np.arange(len(trades))
    return Swaps(
        [
            Coupons.of(leg, every)
            for leg in fixed_coupons(fixed, -sides, convention.fixed_compounds)
        ],
        [Coupons.of(leg, every) for leg in floating_coupons(floating, sides, convention)],
    )


_parse_notice = partial(parse_lag, what="notice period", longest=_LONGEST_NOTICE)
SWAPTION = Product(
    columns=(
        *(*SWAP_COLUMNS, *FIXED_LEG, *UNBOUNDED_LEG, FINAL_NOTIONAL, NOTIONAL_SCHEDULE),
        POSITION,
        Column("exercise", "choice", choices=("european", "bermudan")),
        SETTLEMENT,
        replace(EXERCISE_DATES, required=False),
        Column("notice_days", "text", required=False, parse=_parse_notice),
    ),
    conventions=legs.SWAP_KEYS,
    legs=_legs,
)
