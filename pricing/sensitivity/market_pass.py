"""The slopes of some accounts' adjustments in the market's variables, through their values."""

from collections.abc import Sequence

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.risk.day_rows import StoredValues
from xvacube.pricing.risk.margin_calls import Account
from xvacube.pricing.risk.sweep import stretch_steps
from xvacube.pricing.sensitivity.other_choices import OtherChoices
from xvacube.pricing.sensitivity.row_slopes import LossWeights
from xvacube.pricing.sensitivity.walk import GradientWalk, SlopeWalk


def add_market_slopes(walk: GradientWalk, weights: Sequence[LossWeights]) -> None:
    """Take a fresh walk through its clock. `weights` has one for each account."""
    choices, clock = OtherChoices(walk), walk.clock
    walks = [walk, *filter(None, [choices.twins])]
    carrying = [n for n, own in enumerate(walk.accounts) if _carries_a_balance(own)]
    steps = 1 if carrying and not clock.by_day else stretch_steps(walks)
    end = max(account.last_day for account in walk.accounts)
    stretches = [own for own in clock.stretches(steps) if clock.first_counted(own) <= end]
    later = _later_slopes(walk, carrying, stretches, weights) if carrying else {}
    for number, stretch in enumerate(stretches):
        for own in walks:
            own.advance(stretch)
        for row, spells in walk.living():
            position = walk.position(row, spells)
            choices.add(row, spells, position, weights[row])
            slopes = walk.slopes(row, spells, position, weights[row])
            walk.add(row, spells, slopes, later.pop((number, row), 0.0))
    walk.finish()
    choices.finish(walk.sums)


def _carries_a_balance(account: Account) -> bool:
    return account.agreement.margined and account.agreement.rule == "balance"


def _later_slopes(
    whole: SlopeWalk, rows: list[int], stretches: list[Ints], weights: Sequence[LossWeights]
) -> dict[tuple[int, int], Floats]:
    """By stretch and account, the slopes [measure, path] in the balance that it leaves.

    They depend on all that follows, so these accounts are walked once beforehand.
    """
    stored = whole.values.stored
    values = StoredValues(stored.days, {n: stored.accounts[row] for n, row in enumerate(rows)})
    walk = SlopeWalk(whole.scene, [whole.accounts[row] for row in rows], whole.clock, values)
    steps = {}
    for number, stretch in enumerate(stretches):
        walk.advance(stretch)
        for row, spells in walk.living():
            slopes = walk.slopes(row, spells, walk.position(row, spells), weights[rows[row]])
            calls = walk.calls(row)
            assert calls
            found = walk.call_slopes(row, calls, spells, slopes.basis, 0.0)
            steps[number, rows[row]] = found.earlier, found.carried
    later: dict[tuple[int, int], Floats] = {}
    while steps:
        (number, row), (earlier, carried) = steps.popitem()
        later[number - 1, row] = earlier + carried * later.get((number, row), 0.0)
    return later
