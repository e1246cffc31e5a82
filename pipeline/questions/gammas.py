"""Gamma and cross-gamma: how the deltas change after one move of the market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from xvacube.data.market.rate_curves import currency_of
from xvacube.data.problems import InputError, Problem, offer
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.questions.answer import Answer
from xvacube.pipeline.questions.bumps import BASIS_POINT, PERCENT, Bump
from xvacube.pipeline.questions.reruns import Reruns
from xvacube.pipeline.questions.sensitivities import Sensitivities
from xvacube.pipeline.questions.sensitivity_table import sensitivity_table
from xvacube.pipeline.questions.set_changes import SetChanges
from xvacube.pipeline.questions.variants.shocks import ShockableBook

_PRICES = ("fx", "equity", "commodity")
_SIZES = {
    **dict.fromkeys(("credit", "rates", "basis", "inflation"), 10 * BASIS_POINT),
    **dict.fromkeys(_PRICES, PERCENT),
}
"""A slope along a path steps where an exposure changes its sign, so a smaller move shows noise."""
DELTAS = tuple(_SIZES)


@dataclass(frozen=True)
class Move:
    """All the `bumps` of a risk or of one of its factors at once, and the book that they leave."""

    name: str
    size: float
    bumps: frozenset[Bump]
    book: ShockableBook


def plan_moves(base: ShockableBook, bumps: Sequence[Bump], names: Sequence[str]) -> list[Move]:
    """For names like `rates` or `fx:USD`. Raises InputError for one that cannot be made."""
    known: dict[str, list[Bump]] = {}
    for bump in (own for own in bumps if own.risk in DELTAS):
        factor = currency_of(bump.name) if bump.risk == "rates" else bump.name
        for name in (bump.risk, f"{bump.risk}:{factor}"):
            known.setdefault(name, []).append(bump)
    moves, problems = [], []
    for name in dict.fromkeys(names):
        if name not in known:
            cause = f"'{name}' is no risk or factor of this run"
            problems.append(Problem("gamma", None, None, cause, offer(name, known)))
            continue
        size = _SIZES[known[name][0].risk]
        try:
            book = base.after([shock for bump in known[name] for shock in bump.shocks_of(size)])
            plan_run(book.book)
        except InputError as error:
            cause = f"after a move of {size:g} in {name}, {error.problems[0].cause}"
            problems.append(Problem("gamma", None, None, cause, "Move another factor"))
        else:
            moves.append(Move(name, size, frozenset(known[name]), book))
    if problems:
        raise InputError(problems)
    return moves


def gamma_answer(
    move: Move, deltas: Mapping[Bump, SetChanges], reruns: Reruns, method: str
) -> Answer:
    """The rows of the change in each of the base's `deltas`, with `against` and `against_bump`."""
    plan, bumps = plan_run(move.book.book), [own for own in deltas if own.risk in DELTAS]
    after, risk = Sensitivities(move.book, plan, reruns, bumps, method), move.name.partition(":")[0]
    renamed = {
        own: replace(own, risk="gamma" if own.risk == risk else "cross_gamma") for own in bumps
    }
    changes = {}
    for bump, moved in after.changes.items():
        # A price's own bump grows with the price, which would give a straight line a gamma.
        scale = 1 + move.size * (bump in move.bumps and risk in _PRICES)
        changes[renamed[bump]] = SetChanges.added_up(
            [moved.times(1 / scale), deltas[bump].times(-1)]
        )
    table = sensitivity_table(plan.job, list(renamed.values()), changes)
    return Answer(table.assign(against=move.name, against_bump=move.size), tuple(after.warnings))


def joined(answers: Sequence[Answer]) -> Answer:
    """One table after another. Rows that are against no move have "" there."""
    table = pd.concat([own.table for own in answers], ignore_index=True)
    warnings = dict.fromkeys(text for own in answers for text in own.warnings)
    return Answer(table.fillna({"against": ""}), tuple(warnings))
