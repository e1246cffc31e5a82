"""The slopes of some accounts' adjustments in the market's variables, through their values."""

from collections.abc import Sequence

from xvacube.pricing.risk.sweep import stretches
from xvacube.pricing.sensitivity.minimum_transfers import ShiftedCalls, least_transfer
from xvacube.pricing.sensitivity.other_choices import OtherChoices
from xvacube.pricing.sensitivity.row_slopes import LossWeights
from xvacube.pricing.sensitivity.walk import GradientWalk


def add_market_slopes(walk: GradientWalk, weights: Sequence[LossWeights]) -> None:
    """Take a fresh walk through its clock. `weights` has one for each account."""
    choices = OtherChoices(walk)
    shifted = {
        row: ShiftedCalls(walk, row, weights[row])
        for row, account in enumerate(walk.accounts)
        if least_transfer(account.agreement)
    }
    walks = [walk, *filter(None, [choices.twins])]
    carried = any(account.agreement.rule == "balance" for account in walk.accounts)
    # Every call of a stretch is recorded, and one step of a given grid may hold months of them.
    for _ in stretches(walks, 1) if carried and not walk.clock.by_day else stretches(walks):
        for row, spells in walk.living():
            position = walk.position(row, spells)
            choices.add(row, spells, position, weights[row])
            if row in shifted and (calls := walk.calls(row)):
                shifted[row].add(spells, position, calls)
            walk.add(row, spells, position, weights[row])
    walk.finish()
    choices.finish()
    for calls_again in shifted.values():
        calls_again.finish()
    if walk.collateral_slopes:
        walk.collateral_slopes.finish()
