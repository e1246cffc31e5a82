"""The Python API for a stored run under other markets: sensitivities and stress scenarios."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import pandas as pd

from xvacube.data.changes.shocks import ShockableBook, read_scenarios
from xvacube.data.portfolio.skipped import incomplete_run
from xvacube.data.problems import InputError, Problem, offer
from xvacube.data.store.results import Results, open_latest
from xvacube.data.store.stored_inputs import stored_source
from xvacube.data.tables.table import TableSource
from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster
from xvacube.pipeline.planning.plan import Plan, plan_run
from xvacube.pipeline.questions.bumps import RISKS
from xvacube.pipeline.questions.reruns import Reruns, open_reruns
from xvacube.pipeline.questions.sensitivities import Sensitivities
from xvacube.pipeline.questions.stress import check_scenarios, stress_table

Stored = Results | str | os.PathLike[str]


class Outcome(NamedTuple):
    table: pd.DataFrame
    warnings: list[str]


def sensitivities(
    results: Stored, *, only: str | Iterable[str] = RISKS, workers: int | None = None
) -> pd.DataFrame:
    """The change in CVA, DVA and bilateral CVA for each bump, on the stored run's paths.

    Args:
        results: a run's results, their folder DIR/DATE, or DIR for its latest date.
        only: some of credit, rates, fx, equity and volatility.
        workers: threads to compute on; by default one for a small book, else one a core.

    Returns:
        For each bump (`risk`, `kind`, `factor`, `tenor`, `bump`), a row for the portfolio and
        for each counterparty and netting set that it moves (`level`, `name`).

    Raises:
        InputError: if the run cannot be read, or a risk is unknown.
    """
    return _issued(find_sensitivities(_opened(results), only, ClusterChoice(workers)))


def stress(results: Stored, scenarios: TableSource, *, workers: int | None = None) -> pd.DataFrame:
    """CVA, DVA and bilateral CVA under each scenario beside the base, on the stored run's paths.

    Args:
        results: a run's results, their folder DIR/DATE, or DIR for its latest date.
        scenarios: a CSV file or DataFrame of scenario, kind, name, tenor, shift and factor.
        workers: threads to compute on; by default one for a small book, else one a core.

    Returns:
        A row for each `scenario`, `level` and `name`.

    Raises:
        InputError: if a row matches nothing or a scenario leaves a bad book, before any is run.
    """
    return _issued(find_stresses(_opened(results), scenarios, ClusterChoice(workers)))


def find_sensitivities(
    results: Results, only: str | Iterable[str], cluster: ClusterChoice
) -> Outcome:
    risks = [risk.strip() for risk in (only.split(",") if isinstance(only, str) else only)]
    if unknown := [risk for risk in risks if risk not in RISKS]:
        raise InputError(
            Problem("only", None, None, f"'{r}' is not a risk", offer(r, RISKS)) for r in unknown
        )
    base = ShockableBook(*stored_source(results))
    plan = plan_run(base.book)
    with _reruns(results, plan, cluster) as reruns:
        found = Sensitivities(base, plan, reruns)
        return Outcome(found.table(risks), [*incomplete_run(results.manifest), *found.warnings])


def find_stresses(results: Results, scenarios: TableSource, cluster: ClusterChoice) -> Outcome:
    base = ShockableBook(*stored_source(results))
    plan, shocks = plan_run(base.book), read_scenarios(scenarios, base)
    cautions = check_scenarios(base, plan, shocks)
    with _reruns(results, plan, cluster) as reruns:
        table = stress_table(base, plan, shocks, reruns)
    cautions = [*incomplete_run(results.manifest), *cautions]
    return Outcome(table, cautions + [w for w in reruns.warnings if w not in results.warnings])


def _opened(results: Stored) -> Results:
    return results if isinstance(results, Results) else open_latest(results)


@contextmanager
def _reruns(results: Results, plan: Plan, cluster: ClusterChoice) -> Iterator[Reruns]:
    with (
        open_cluster(cluster, plan.cube_bytes) as client,
        open_reruns(client, stored=results.path) as reruns,
    ):
        yield reruns


def _issued(found: Outcome) -> pd.DataFrame:
    for warning in found.warnings:
        warnings.warn(warning, stacklevel=3)
    return found.table
