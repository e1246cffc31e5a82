"""Swap notionals that fall or rise in equal steps, from one fixed period to the next."""

from dataclasses import replace

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.dates.conventions import Convention
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.fixed_leg import fixed_schedules
from xvacube.pricing.products.legs import Schedules, booked_schedules
from xvacube.pricing.products.product import Trades

FINAL_NOTIONAL = Column("final_notional", "positive", required=False)


def swap_schedules(trades: Trades, convention: Convention) -> tuple[Schedules, Schedules]:
    """The fixed and the floating periods, each with the notional that is outstanding in it."""
    ratios = np.nan_to_num(trades.numbers("final_notional") / trades.numbers("notional"), nan=1.0)
    fixed = fixed_schedules(trades, convention, ratios)
    shapes = (ratios, trades.numbers("fixed_rate")) if convention.fixed_compounds else (ratios,)
    floating = booked_schedules(trades, convention.floating, "float", *shapes)
    if trades.text("notional_schedule"):
        cause, remedy = "there is a notional_schedule too", "keep one of the two"
        trades.require(np.isnan(trades.numbers("final_notional")), "final_notional", cause, remedy)
    elif (ratios != 1.0).any():
        return _equal_steps(fixed, floating, ratios)
    return fixed, floating


def _equal_steps(
    fixed: Schedules, floating: Schedules, ratios: Floats
) -> tuple[Schedules, Schedules]:
    """From 1 in the first fixed period to the ratio in the last. The legs share their patterns."""
    outer, inner = fixed.periods, floating.periods
    changes = fixed.by_period(ratios) - 1.0
    outstanding = 1.0 + changes * outer.number / np.maximum(outer.count - 1, 1)
    around = ((outer.schedule << 32) + outer.end).searchsorted((inner.schedule << 32) + inner.end)
    inside = (changes[around] != 0.0) & (outer.start[around] > inner.start)
    for holders, cause in (
        (fixed.holders((changes != 0.0) & (outer.count == 1)), "there is only one fixed period"),
        (floating.holders(inside), "the notional would step inside a floating period"),
    ):
        remedy = "change the frequencies, or leave final_notional empty"
        fixed.trades.require(~holders, "final_notional", cause, remedy)
    fixed = replace(fixed, outstanding=outstanding)
    return fixed, replace(floating, outstanding=outstanding[around])
