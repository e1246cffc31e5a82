"""A European or Bermudan option on a fixed-for-floating swap, settled physically or in cash."""

from dataclasses import dataclass, fields, replace

import numpy as np

from xvacube.pricing.arrays import Flags, Ints
from xvacube.pricing.claims.claim import NEVER
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.conventions import Convention
from xvacube.pricing.dates.schedules import Periods
from xvacube.pricing.exercise.swaptions import Swaptions
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.product import Product, Trades
from xvacube.pricing.products.swap import SWAP_COLUMNS


@dataclass(frozen=True)
class _Underlying:
    """The two schedules of some swaptions. They share their patterns."""

    fixed: legs.Schedules
    floating: legs.Schedules

    @classmethod
    def of(cls, trades: Trades, convention: Convention) -> "_Underlying":
        return cls(*(legs.schedules(trades, r) for r in (convention.fixed, convention.floating)))

    @property
    def exercisable(self) -> Flags:
        """The fixed periods on whose start the option may still be exercised.

        Cash for an exercise today is a flow of the valuation date, and so is settled already.
        """
        trades, periods = self.fixed.trades, self.fixed.periods
        earliest = int(trades.text("settlement") == "cash")
        offered = (periods.number == 0) | (trades.text("exercise") == "bermudan")
        return offered & (earliest <= periods.start) & (periods.start < periods.pay)

    def trades_with(self, periods: Flags) -> Flags:
        """The trades that have one of these fixed periods."""
        return np.isin(self.fixed.patterns, self.fixed.periods.schedule[periods])

    def misaligned(self) -> Flags:
        """The trades with an exercise day on which no floating period starts."""
        fixed, floating = (
            dates.periods.schedule * NEVER + dates.periods.start
            for dates in (self.fixed, self.floating)
        )
        return self.trades_with(self.exercisable & ~np.isin(fixed, floating))

    def exercise_days(self) -> list[Ints]:
        """Those of each pattern."""
        periods, rows = self.fixed.periods, self.exercisable
        return np.split(periods.start[rows], np.flatnonzero(np.diff(periods.schedule[rows])) + 1)


def _legs(trades: Trades) -> list[Leg]:
    convention = legs.swap_convention(trades)
    trades = _open_trades(trades, _Underlying.of(trades, convention))
    if not len(trades):
        return []
    options = _options(trades, convention)
    held = trades.sign("position", "buy") * trades.numbers("notional")
    rows = np.arange(len(trades))
    return [Leg(trades.positions, rows, held, options, rows, np.ones(len(trades)))]


def _open_trades(trades: Trades, underlying: _Underlying) -> Trades:
    """Those that may still be exercised. What cannot be valued is reported."""
    is_open = underlying.trades_with(underlying.exercisable)
    if (trades.text("exercise"), trades.text("settlement")) == ("european", "physical"):
        periods = underlying.fixed.periods
        trades.require(
            is_open | ~underlying.trades_with(periods.start < periods.pay),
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
    return replace(trades, positions=trades.positions[is_open & aligned])


def _options(trades: Trades, convention: Convention) -> Swaptions:
    underlying = _Underlying.of(trades, convention)
    days, patterns = underlying.exercise_days(), underlying.fixed.patterns
    firsts, lasts = np.array([own[[0, -1]] for own in days]).T
    fixed, floating = (_after(dates, firsts) for dates in (underlying.fixed, underlying.floating))
    sides = np.full(len(trades), trades.sign("direction", "payer"))
    swaps = [
        legs.fixed_leg(fixed, -sides, trades.numbers("fixed_rate")),
        *legs.floating_leg_with_spread(floating, sides, convention.index),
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
        legs=tuple(replace(leg, trades=np.arange(len(trades))) for leg in swaps),
    )


def _after(dates: legs.Schedules, days: Ints) -> legs.Schedules:
    """The periods that pay after their pattern's day."""
    periods = dates.periods
    kept = periods.pay > days[periods.schedule]
    columns = (getattr(periods, field.name)[kept] for field in fields(periods))
    return replace(dates, periods=Periods(*columns))


SWAPTION = Product(
    columns=(
        *SWAP_COLUMNS,
        Column("position", "choice", choices=("buy", "sell")),
        Column("exercise", "choice", choices=("european", "bermudan")),
        Column("settlement", "choice", choices=("physical", "cash")),
    ),
    conventions=legs.SWAP_KEYS,
    legs=_legs,
)
