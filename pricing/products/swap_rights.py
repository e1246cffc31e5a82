"""From the coupons of some swaps, and the rights to enter them, to the legs of swaptions."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.claim import NEVER
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.exercise.exercise_value import PAR_PARTS, CashAnnuity
from xvacube.pricing.exercise.swaptions import Swaptions
from xvacube.pricing.exercise.tranches import Coupons, Rights
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.product import Trades

POSITION = Column("position", "choice", choices=("buy", "sell"))
SETTLEMENT = Column("settlement", "choice", choices=("physical", "cash", "par-yield"))
EXERCISE_DATES = Column("exercise_dates", "schedule")
_NEAR_MISS_DAYS = 7


class Swaps(NamedTuple):
    """The coupons of some options' fixed and floating legs, signed as their holders have them."""

    fixed: list[Coupons]
    floating: list[Coupons]


def at_par(trades: Trades) -> Trades:
    """With a fixed rate of 1 and no spread: the two legs whose ratio is the par rate."""
    count = len(trades.terms["type"])
    own = {"fixed_rate": 1.0, "spread": np.nan, "rate_schedule": "", "spread_schedule": ""}
    terms = {
        name: np.broadcast_to(np.array(value, trades.terms[name].dtype), count)
        for name, value in own.items()
    }
    return replace(trades, terms={**trades.terms, **terms})


def caution_of_missed_periods(trades: Trades, rights: Rights, periods: Coupons) -> None:
    """Warn of an exercise date so soon after a period's start that it may be meant to have it."""
    keys = np.append(rights.options * NEVER + rights.entries, np.iinfo(np.int64).max)
    starts = periods.options * NEVER + periods.starts
    late = keys[keys.searchsorted(starts)] - starts
    missed = (late > 0) & (late <= _NEAR_MISS_DAYS) & (periods.pay - periods.starts > 4 * late)
    trades.caution(
        np.isin(np.arange(len(trades)), periods.options[missed]),
        "exercise_dates",
        f"an exercise date is within {_NEAR_MISS_DAYS} days after the start of a period, and does "
        "not enter that period",
        "if it should, give a date on or before the rolled start",
    )


def option_legs(
    trades: Trades, terms: tuple[Floats, Floats], rights: Rights, swaps: Swaps, par: Swaps | None
) -> list[Leg]:
    """For some trades of one currency and `settlement`. They are the options, by their places.

    `terms` has each one's notional, of which `swaps` are for a unit, and its side as in
    `Swaptions`. Under par-yield settlement, `par` has the same swaps `at_par`.
    """
    (notionals, sides), coupons = terms, [*swaps.fixed, *swaps.floating]
    offered, rights = rights, rights.useful(coupons)
    trades.caution(
        np.isin(np.arange(len(trades)), np.setdiff1d(offered.options, rights.options)),
        "exercise_dates",
        "no period starts on or after an exercise date, so the option is worth nothing",
        "check the dates",
    )
    if par:
        rights = _with_annuities(trades, rights, par)
    kept, owners = np.unique(rights.options, return_inverse=True)
    if not len(kept):
        return []
    cash = trades.text("settlement") != "physical"
    lasts, legs = np.zeros(len(kept), np.int64), []
    np.maximum.at(lasts, owners, rights.decisions)
    for own, tranches in _entered(coupons, rights):
        legs.append(own.held_by(tranches * (1 + PAR_PARTS if par else 1)))
        if not cash:
            np.maximum.at(lasts, owners[tranches], own.pay)
    annuities: list[CashAnnuity | None] = [None] * len(kept)
    if par:
        legs += _par_legs(trades.text("currency"), rights, par, sides)
        annuities = [*_cash_annuities(rights, par)]
    options = Swaptions(
        currency=trades.text("currency"),
        pay=lasts,
        names=tuple(trades.terms["trade_id"][trades.positions[kept]]),
        sides=sides[kept],
        cash=np.full(len(kept), cash),
        exercise_days=tuple(np.split(rights.decisions, np.flatnonzero(np.diff(owners)) + 1)),
        annuities=tuple(annuities),
        legs=tuple(legs),
    )
    held, rows = trades.sign("position", "buy") * notionals[kept], np.arange(len(kept))
    return [Leg(trades.positions[kept], rows, held, options, rows, np.ones(len(kept)))]


def _entered(coupons: list[Coupons], rights: Rights) -> list[tuple[Coupons, Ints]]:
    """The coupons that some exercise enters, with their tranches."""
    pairs = ((own, rights.tranches(own)) for own in coupons)
    return [(own.only(found >= 0), found[found >= 0]) for own, found in pairs if (found >= 0).any()]


def _with_annuities(trades: Trades, rights: Rights, par: Swaps) -> Rights:
    """The rights that enter a fixed period. The others have no par rate, and are reported."""
    useful = rights.useful(par.fixed)
    simple = np.full(len(trades), trades.text("currency") != "BRL")
    trades.require(
        simple, "settlement", "a BRL fixed leg compounds, so it has no annuity", "use cash"
    )
    trades.require(
        ~np.isin(np.arange(len(trades)), np.setdiff1d(rights.options, useful.options)),
        "settlement",
        "the exercise enters no fixed period, so there is no par rate",
        "correct the exercise date, or use cash",
    )
    return useful


def _par_legs(currency: str, rights: Rights, par: Swaps, sides: Floats) -> list[Leg]:
    """The `PAR_PARTS` of options that have one exercise each."""
    every, legs = np.arange(len(rights.options)), []
    starts = np.full(len(every), NEVER)
    for part, coupons, signs in ((1, par.fixed, -sides), (2, par.floating, sides)):
        for own, options in _entered(coupons, rights):
            legs.append(own.scaled(signs).held_by((1 + PAR_PARTS) * options + part))
            np.minimum.at(starts, options, own.starts)
    ones, last_parts = np.ones(len(every)), (1 + PAR_PARTS) * every + PAR_PARTS
    return [*legs, Leg(last_parts, every, ones, Payments(currency, starts), every, ones)]


def _cash_annuities(rights: Rights, par: Swaps) -> list[CashAnnuity]:
    columns = [
        (options, own.starts, np.abs(own.amounts), own.accruals)
        for own, options in _entered(par.fixed, rights)
    ]
    options, starts, amounts, accruals = map(np.concatenate, zip(*columns, strict=True))
    order = np.lexsort([starts, options])
    by_option = np.split(order, np.flatnonzero(np.diff(options[order])) + 1)
    return [CashAnnuity(amounts[own], accruals[own]) for own in by_option]
