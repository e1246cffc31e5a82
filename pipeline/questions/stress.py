"""Stress scenarios: revaluations of the sets that a shock touches, on the paths of the base run."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from xvacube.data.problems import InputError, Problem
from xvacube.pipeline.planning.plan import Plan, plan_run
from xvacube.pipeline.questions.differences import SetSums, differences
from xvacube.pipeline.questions.reruns import Reruns
from xvacube.pipeline.questions.touched_sets import touched_sets
from xvacube.pipeline.questions.variants.shocks import Shock, ShockableBook
from xvacube.pipeline.runs.stage_keys import stage_keys


@dataclass(frozen=True)
class Scenario:
    """`sets` are those that it can touch. Scenarios with the same `cubes` can share them."""

    name: str
    shocks: Sequence[Shock]
    sets: Sequence[int]
    cubes: str


def check_scenarios(
    base: ShockableBook, plan: Plan, named: Mapping[str, Sequence[Shock]]
) -> tuple[list[Scenario], list[str]]:
    """With the warnings that they add. Raises InputError for those that leave a bad book."""
    scenarios, problems, warnings, base_keys = [], [], [], stage_keys(plan.job)
    for name, shocks in named.items():
        try:
            shocked = plan_run(base.shocked(shocks))
        except InputError as error:
            problems += [_of_scenario(name, problem, base) for problem in error.problems]
            continue
        known = {text.partition(": ")[2] or text for text in plan.warnings}
        new = [text for text in shocked.warnings if (text.partition(": ")[2] or text) not in known]
        sets, keys = touched_sets(plan.job, shocked.job), stage_keys(shocked.job)
        if not sets:
            new.append("It moves nothing that the book depends on.")
        warnings += [f"Scenario '{name}': {_with_quote(text, base)}" for text in new]
        first_moved = "margin" if keys["netting"] == base_keys["netting"] else "netting"
        scenarios.append(Scenario(name, shocks, sets, keys[first_moved]))
    if problems:
        raise InputError(problems)
    return scenarios, warnings


def _of_scenario(name: str, problem: Problem, base: ShockableBook) -> Problem:
    """A row of the shocked snapshot is named by its quote, as the user has no such file."""
    if problem.row and problem.file.startswith("market"):
        problem = replace(problem, column=_quote(problem.row, base))
    return replace(problem, file=f"scenario '{name}'", row=None)


def _with_quote(warning: str, base: ShockableBook) -> str:
    row = r"^market \(DataFrame\), row (\d+)(, \w+(?=:))?"
    named = re.sub(row, lambda match: _quote(int(match[1]), base), warning)
    return named.replace("market (DataFrame)", "the shocked market")


def _quote(row: int, base: ShockableBook) -> str:
    return " ".join(base.quotes.iloc[row - 2][["kind", "name", "tenor"]]).rstrip()


def stress_table(
    base: ShockableBook, plan: Plan, scenarios: Sequence[Scenario], reruns: Reruns
) -> pd.DataFrame:
    """The rows of `differences` for each `scenario`. Those that share cubes are run in a row."""
    reruns.announce("base")
    before = SetSums.of(plan.job.sets, reruns.figures(plan))
    groups: dict[str, list[Scenario]] = {}
    for scenario in scenarios:
        groups.setdefault(scenario.cubes, []).append(scenario)
    tables: dict[str, pd.DataFrame] = {}
    for group in groups.values():
        shared = {s for scenario in group for s in scenario.sets}
        for scenario in group:
            reruns.announce(scenario.name, len(tables) + 1, len(scenarios))
            sums, sets = before.sums.copy(), list(scenario.sets)
            if sets:
                shocked = plan_run(base.shocked(scenario.shocks))
                figures = reruns.figures(shocked, sets, later=shared)
                sums[sets] = SetSums.of([shocked.job.sets[s] for s in sets], figures).sums
            table = differences(plan.job.sampling, before, replace(before, sums=sums))
            table.insert(0, "scenario", scenario.name)
            tables[scenario.name] = table
    return pd.concat([tables[scenario.name] for scenario in scenarios], ignore_index=True)
