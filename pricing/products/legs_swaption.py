"""An option on a swap whose fixed and floating legs are rows of legs.csv, each on its own terms."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.exercise.tranches import Coupons, Rights
from xvacube.pricing.products.lists import parse_days
from xvacube.pricing.products.product import Product, TermsError, Trades
from xvacube.pricing.products.swap_rights import (
    EXERCISE_DATES,
    POSITION,
    SETTLEMENT,
    Swaps,
    at_par,
    caution_of_missed_periods,
    option_legs,
)

_FIXED_FORMS = ("fixed leg", "fixed period", "fixed coupon")
_FLOATING_FORMS = ("floating leg", "floating period", "coupon")

LEGS_SWAPTION = Product((POSITION, SETTLEMENT, EXERCISE_DATES), (), lambda trades: [])
"""Its legs come from `swaptions_on_rows`."""


@dataclass(frozen=True)
class SwapRows:
    """Some rows of legs. `owners` has the trade of every row there is, and `build` their legs."""

    rows: Trades
    owners: Ints
    build: Callable[[Trades], list[Leg]]

    def of(self, trades: Trades) -> "SwapRows":
        own = np.isin(self.owners[self.rows.positions], trades.positions)
        return replace(self, rows=self.rows.only(own))

    def cells(self, column: str) -> Floats:
        return self.rows.terms[column][self.rows.positions]

    def are(self, forms: tuple[str, ...]) -> Flags:
        return np.isin(self.cells("type"), forms)

    @property
    def received(self) -> Flags:
        """The rows that the holder receives."""
        return np.asarray((self.cells("direction") == "receive") != (self.cells("notional") < 0.0))

    def options(self, trades: Trades) -> Ints:
        """Each row's place among some trades, which must have it."""
        return trades.positions.searchsorted(self.owners[self.rows.positions])

    def swaps(self, trades: Trades, notionals: Floats) -> Swaps:
        """For a unit of each trade's notional."""

        def coupons(forms: tuple[str, ...]) -> list[Coupons]:
            return [
                Coupons.of(leg, trades.positions.searchsorted(self.owners[leg.trades]))
                for leg in self.build(self.rows.only(self.are(forms)))
            ]

        legs = coupons(_FIXED_FORMS), coupons(_FLOATING_FORMS)
        return Swaps(*([own.scaled(1.0 / notionals) for own in leg] for leg in legs))


def optional_rows(trades: Trades, rows: Trades, owners: Ints) -> Flags:
    """Those that make the swap of such an option. A single payment is due in any case."""
    return (trades.terms["type"][owners] == "legs_swaption") & (rows.terms["type"] != "payment")


def swaptions_on_rows(trades: Trades, swaps: SwapRows) -> list[Leg]:
    """The options among all the trades, from their `optional_rows`."""
    options = _with_plain_swaps(trades.only(trades.terms["type"] == "legs_swaption"), swaps)
    columns = (options.terms[c][options.positions] for c in ("currency", "settlement", "position"))
    groups: dict[tuple[str, ...], list[int]] = {}
    for position, *shared in zip(options.positions.tolist(), *columns, strict=True):
        groups.setdefault(tuple(shared), []).append(position)
    alike = (replace(options, positions=np.array(own)) for own in groups.values())
    return [leg for group in alike for leg in _legs(group, swaps.of(group))]


def _with_plain_swaps(trades: Trades, swaps: SwapRows) -> Trades:
    """Those whose swap is of fixed coupons for floating ones. The others are reported."""
    rows, options = swaps.rows, swaps.options(trades)
    fixed, floating = swaps.are(_FIXED_FORMS), swaps.are(_FLOATING_FORMS)
    foreign = swaps.cells("currency") != trades.terms["currency"][trades.positions[options]]
    sound = np.ones(len(trades), bool)
    for faulty, column, what in (
        (~(fixed | floating), "type", "a payment that rests on a price or a price index"),
        (foreign, "currency", "a leg in another currency than the trade's"),
        (rows.filled("cap_rate"), "cap_rate", "a capped coupon"),
        (rows.filled("floor_rate"), "floor_rate", "a floored coupon"),
        (rows.numbers("gearing") <= 0.0, "gearing", "a gearing that is not positive"),
    ):
        cause = f"the swap of an option cannot have {what}"
        rows.require(~faulty, column, cause, "remove it, or book it as a trade of its own")
        sound[options[faulty]] = False
    payer = swaps.received == floating
    counts = [np.bincount(options[own], minlength=len(trades)) for own in (fixed, floating, payer)]
    plain = (
        (counts[0] > 0)
        & (counts[1] > 0)
        & np.isin(counts[2] / np.maximum(sum(counts[:2]), 1), (0, 1))
    )
    cause = "its legs are not fixed coupons one way and floating coupons the other"
    trades.require(plain | ~sound, "type", cause, "give it both as rows of legs.csv")
    return trades.only(plain & sound)


def _legs(trades: Trades, rows: SwapRows) -> list[Leg]:
    options, floating = rows.options(trades), rows.are(_FLOATING_FORMS)
    notionals, sides = np.zeros(len(trades)), np.zeros(len(trades))
    np.maximum.at(notionals, options, np.abs(rows.cells("notional")))
    sides[options[floating]] = np.where(rows.received[floating], 1.0, -1.0)
    rights, swaps, par = _open_rights(trades), rows.swaps(trades, notionals), None
    for periods in (*swaps.fixed, *swaps.floating):
        caution_of_missed_periods(trades, rights, periods)
    if trades.text("settlement") == "par-yield":
        _refuse_overlaps(trades, rows)
        par = replace(rows, rows=at_par(rows.rows)).swaps(trades, notionals)
    return option_legs(trades, (notionals, sides), rights, swaps, par)


def _open_rights(trades: Trades) -> Rights:
    """The exercises after the valuation date."""
    found, settlement = [], trades.text("settlement")
    for position in trades.positions:
        own = replace(trades, positions=np.array([position]))
        try:
            days = _exercise_days(own)
        except TermsError as error:
            own.require(np.zeros(1, bool), *error.args)
            days = np.zeros(0, np.int64)
        lapsed = len(days) > 0 and days[-1] <= 0 and settlement == "physical"
        cause = "no exercise date is after the valuation date, so the option counts as lapsed"
        remedy = "if it was exercised, give it the type legs"
        own.caution(lapsed & (own.days("maturity") > 0), "exercise_dates", cause, remedy)
        found.append(days[days > 0])
    days = np.concatenate(found)
    return Rights(np.repeat(np.arange(len(trades)), list(map(len, found))), days, days)


def _exercise_days(trade: Trades) -> Ints:
    days = parse_days(trade.text("exercise_dates"), trade.valuation_date, "exercise_dates")
    if len(days) > 1 and trade.text("settlement") == "par-yield":
        raise TermsError("settlement", "par-yield is for one exercise date", "use cash")
    return days


def _refuse_overlaps(trades: Trades, rows: SwapRows) -> None:
    """A cash annuity is that of one run of fixed periods."""
    fixed = rows.are(_FIXED_FORMS)
    options, starts, ends = (
        own[fixed] for own in (rows.options(trades), rows.cells("start"), rows.cells("end"))
    )
    order = np.lexsort([starts, options])
    overlaps = (np.diff(options[order]) == 0) & (starts[order][1:] < ends[order][:-1])
    sound = ~np.isin(np.arange(len(trades)), options[order][1:][overlaps])
    cause = "the fixed rows overlap, so the swap has no par rate"
    trades.require(sound, "settlement", cause, "join them, or use cash")
