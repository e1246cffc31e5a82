"""The change in the adjustments between two stored dates, split by the kind of input."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xvacube.data.book import load_book
from xvacube.data.problems import InputError, Problem
from xvacube.data.results.results import Results
from xvacube.data.results.stored_inputs import stored_source
from xvacube.pipeline.planning.plan import Plan, plan_run
from xvacube.pipeline.questions.answer import Answer
from xvacube.pipeline.questions.differences import MEASURES, SetSums, added_up, estimates
from xvacube.pipeline.questions.reruns import Workplace, open_reruns
from xvacube.pipeline.questions.variants.book_steps import End, steps_between
from xvacube.pipeline.questions.variants.left_out import load_variant
from xvacube.pipeline.runs.stage_keys import stage_keys
from xvacube.pricing.arrays import Floats
from xvacube.pricing.simulation.sampling import Sampling

_ROUNDING = 1e-9
"""The share of the largest figure by which a rebuilt one may differ from the stored one."""


@dataclass(frozen=True)
class _Valued:
    sampling: Sampling
    sets: SetSums


def explain_change(earlier: Results, later: Results, place: Workplace) -> Answer:
    """A row for each `level`, `name` and `part`: start, each step, change and end.

    A step's part is its book's figures less those of the step before.
    """
    plans = _plans(earlier, later)
    keys = {part: stage_keys(plan.job)["valuation"] for part, plan in plans.items()}
    valued: dict[str, _Valued] = {}
    cube_bytes = max(plan.cube_bytes for plan in plans.values())
    with open_reruns(place, [earlier, later], cube_bytes) as reruns:
        for number, (part, plan) in enumerate(plans.items(), 1):
            reruns.announce(part, number, len(plans))
            if keys[part] not in valued:
                sums = SetSums.of(plan.job.sets, reruns.figures(plan))
                valued[keys[part]] = _Valued(plan.job.sampling, sums)
    table = _table({part: valued[key] for part, key in keys.items()})
    warnings = [*_mismatch(table, "start", earlier), *_mismatch(table, "end", later)]
    if len({plan.job.sampling.paths for plan in plans.values()}) > 1:
        warnings.append(
            "The two runs have different numbers of paths. The noise between them counts under "
            "terms, and the errors of terms and of the change are upper bounds."
        )
    return Answer(table, tuple(warnings)).resting_on(earlier, later)


def _plans(earlier: Results, later: Results) -> dict[str, Plan]:
    """The earlier run's plan as "start", then each step's in order."""
    currencies = [results.manifest["currency"] for results in (earlier, later)]
    if currencies[0] != currencies[1]:
        cause = f"it reports in {currencies[1]}, and {earlier.path} in {currencies[0]}"
        remedy = "Run both dates in one currency"
        raise InputError([Problem(str(later.path), None, "currency", cause, remedy)])
    first, last = (
        End(source, load_book(source, day, {}))
        for source, day in map(stored_source, (earlier, later))
    )
    plans, day = {"start": plan_run(first.book)}, last.book.valuation_date
    for part, source in steps_between(first, last):
        try:
            plans[part] = plan_run(load_variant(source, day, {}))
        except InputError as error:
            raise InputError(_of_step(part, problem) for problem in error.problems) from error
    return plans


def _of_step(part: str, problem: Problem) -> Problem:
    """The rows of a table that was made for the step are no rows of the user's."""
    file = problem.file.removesuffix(" (DataFrame)")
    row = problem.row if file == problem.file else None
    return replace(problem, file=f"the book of the {part} step, {file}", row=row)


def _table(valued: dict[str, _Valued]) -> pd.DataFrame:
    labels = list(dict.fromkeys(label for own in valued.values() for label in own.sets.labels))
    rows = {label: row for row, label in enumerate(labels)}
    totals = []
    for own in valued.values():
        sums = np.zeros((len(rows), len(MEASURES), len(own.sampling.replicate_sizes)))
        if own.sets.labels:
            sums[[rows[label] for label in own.sets.labels]] = own.sets.sums
        names, added = added_up(labels, sums)
        totals.append((own.sampling, added))
    parts = {"start": estimates(*totals[0], "{}")}
    for step, part in enumerate(list(valued)[1:]):
        parts[part] = _change(totals[step], totals[step + 1])
    parts |= {"change": _change(totals[0], totals[-1]), "end": estimates(*totals[-1], "{}")}
    table = pd.concat([names.assign(part=part).join(own) for part, own in parts.items()])
    return table.sort_index(kind="stable").reset_index(drop=True)


def _change(before: tuple[Sampling, Floats], after: tuple[Sampling, Floats]) -> pd.DataFrame:
    """Without shared replicates, the sum of the two errors bounds that of the difference."""
    if before[0].paths == after[0].paths:
        return estimates(after[0], after[1] - before[1], "{}")
    old, new = estimates(*before, "{}"), estimates(*after, "{}")
    return new + old * [1 if column.endswith("_se") else -1 for column in old.columns]


def _mismatch(table: pd.DataFrame, part: str, results: Results) -> list[str]:
    """A warning if an end's rebuilt figures are not the stored ones."""
    own = table[(table["part"] == part) & (table["level"] == "netting_set")]
    rebuilt = own.set_index("name")[list(MEASURES)]
    stored = results.xva.set_index("netting_set")[list(MEASURES)]
    gaps = rebuilt.sub(stored, fill_value=0).abs().max(axis=1)
    if not (gaps > _ROUNDING * np.abs(stored.to_numpy(float)).max(initial=0)).any():
        return []
    return [
        f"Rebuilt from its inputs, {results.path} does not give its stored figures: "
        f"{gaps.idxmax()} differs by {gaps.max():,.6g}. The parts add up to the change in the "
        "rebuilt figures, not in the stored ones. Run that date again with this version."
    ]
