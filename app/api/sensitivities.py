"""The Python API for a stored run under other markets: sensitivities and stress scenarios."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import pandas as pd

from xvacube.data.problems import InputError, Problem, offer
from xvacube.data.results.results import Results, Stored, open_results
from xvacube.data.results.stored_inputs import stored_source
from xvacube.data.tables.table import TableSource
from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster
from xvacube.pipeline.planning.plan import Plan, plan_run
from xvacube.pipeline.questions.answer import Answer
from xvacube.pipeline.questions.bumps import RISKS
from xvacube.pipeline.questions.reruns import Reruns, open_reruns
from xvacube.pipeline.questions.sensitivities import Sensitivities
from xvacube.pipeline.questions.stress import check_scenarios, stress_table
from xvacube.pipeline.questions.variants.shocks import ShockableBook, read_scenarios


def sensitivities(
    results: Stored, *, only: str | Iterable[str] | None = None, workers: int | None = None
) -> pd.DataFrame:
    """The change in CVA, DVA and bilateral CVA for each bump, on the stored run's paths.

    Args:
        results: a run's results, their folder DIR/DATE, or DIR for its latest date.
        only: one or several of credit, rates, fx, equity and volatility; by default all.
        workers: threads to compute on; by default one for a small book, else one a core.

    Returns:
        For each bump (`risk`, `kind`, `factor`, `tenor`, `bump`), a row for the portfolio and
        for each counterparty and netting set that it moves (`level`, `name`).

    Raises:
        InputError: if the run cannot be read, or a risk is unknown.
    """
    risks = RISKS if only is None else [only] if isinstance(only, str) else list(only)
    return find_sensitivities(open_results(results), risks, ClusterChoice(workers)).issued()


def stress(results: Stored, scenarios: TableSource, *, workers: int | None = None) -> pd.DataFrame:
    """CVA, DVA and bilateral CVA under each scenario beside the base, on the stored run's paths.

    Args:
        results: a run's results, their folder DIR/DATE, or DIR for its latest date.
        scenarios: a file or DataFrame of scenario, kind, name, tenor, shift and factor.
        workers: threads to compute on; by default one for a small book, else one a core.

    Returns:
        A row for each `scenario`, `level` and `name`.

    Raises:
        InputError: if a row matches nothing or a scenario leaves a bad book, before any is run.
    """
    return find_stresses(open_results(results), scenarios, ClusterChoice(workers)).issued()


def find_sensitivities(results: Results, risks: Sequence[str], cluster: ClusterChoice) -> Answer:
    if unknown := [risk for risk in risks if risk not in RISKS]:
        raise InputError(
            Problem("only", None, None, f"'{r}' is not a risk", offer(r, RISKS)) for r in unknown
        )
    base = ShockableBook(*stored_source(results))
    plan = plan_run(base.book)
    with _reruns(results, plan, cluster) as reruns:
        found = Sensitivities(base, plan, reruns)
        return Answer(found.table(risks), tuple(found.warnings)).resting_on(results)


def find_stresses(results: Results, scenarios: TableSource, cluster: ClusterChoice) -> Answer:
    base = ShockableBook(*stored_source(results))
    plan, shocks = plan_run(base.book), read_scenarios(scenarios, base)
    cautions = check_scenarios(base, plan, shocks)
    with _reruns(results, plan, cluster) as reruns:
        table = stress_table(base, plan, shocks, reruns)
    cautions += [warning for warning in reruns.warnings if warning not in results.warnings]
    return Answer(table, tuple(cautions)).resting_on(results)


@contextmanager
def _reruns(results: Results, plan: Plan, cluster: ClusterChoice) -> Iterator[Reruns]:
    with (
        open_cluster(cluster, plan.cube_bytes) as client,
        open_reruns(client, stored=results.path) as reruns,
    ):
        yield reruns
