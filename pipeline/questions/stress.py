"""Stress scenarios: full revaluations of a shocked book, on the paths of the base run."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from xvacube.data.problems import InputError, Problem
from xvacube.pipeline.planning.plan import Plan, plan_run
from xvacube.pipeline.questions.differences import SetSums, differences
from xvacube.pipeline.questions.reruns import Reruns
from xvacube.pipeline.questions.variants.shocks import Shock, ShockableBook
from xvacube.pipeline.runs.stage_keys import stage_keys

Scenarios = Mapping[str, Sequence[Shock]]


def check_scenarios(base: ShockableBook, plan: Plan, scenarios: Scenarios) -> list[str]:
    """The warnings that the scenarios add. Raises InputError for those that leave a bad book."""
    problems, warnings, keys = [], [], stage_keys(plan.job)
    for name, shocks in scenarios.items():
        try:
            shocked = plan_run(base.shocked(shocks))
        except InputError as error:
            problems += [_of_scenario(name, problem, base) for problem in error.problems]
            continue
        known = {text.partition(": ")[2] or text for text in plan.warnings}
        new = [text for text in shocked.warnings if (text.partition(": ")[2] or text) not in known]
        if stage_keys(shocked.job) == keys:
            new.append("It moves nothing that the book depends on.")
        warnings += [f"Scenario '{name}': {_with_quote(text, base)}" for text in new]
    if problems:
        raise InputError(problems)
    return warnings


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
    base: ShockableBook, plan: Plan, scenarios: Scenarios, reruns: Reruns
) -> pd.DataFrame:
    """The rows of `differences` for each `scenario`."""
    before, tables = SetSums.of(plan.job.sets, reruns.figures(plan)), []
    for name, shocks in scenarios.items():
        shocked = plan_run(base.shocked(shocks))
        after = SetSums.of(shocked.job.sets, reruns.figures(shocked))
        tables.append(differences(plan.job.sampling, before, after))
        tables[-1].insert(0, "scenario", name)
    return pd.concat(tables, ignore_index=True)
