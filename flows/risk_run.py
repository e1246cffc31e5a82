"""The Prefect flow of a risk run: one book on one valuation date."""

import datetime
from pathlib import Path
from typing import Any

from xvacube.data.book import BookSource, load_book
from xvacube.flows.importing import IMPORTING_PREFECT
from xvacube.pipeline.cluster.connection import Cluster, ClusterChoice
from xvacube.pipeline.planning.plan import Plan, plan_run
from xvacube.pipeline.runs.session import RunSession

with IMPORTING_PREFECT:
    from prefect.runtime import flow_run

    from xvacube.flows.console import quiet_console
    from xvacube.flows.private_flow import private_flow
    from xvacube.flows.retries import USUAL_RETRIES, Retries
    from xvacube.flows.tasks import SESSIONS, run_tasks

FLOW_NAME = "xvacube-risk-run"


def _run_name() -> str:
    return str(flow_run.parameters.get("date") or "latest snapshot")


@private_flow(FLOW_NAME, _run_name)
def run_book(
    book: str | Path,
    out: str | Path,
    date: datetime.date | None = None,
    settings: dict[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> str:
    """Simulate a book on one date, and return the folder of its results.

    Args:
        book: the book's folder, as a path or URL.
        out: results go to `out`/DATE.
        date: the valuation date; by default that of the latest snapshot.
        settings: overrides of run.toml, with dotted or nested keys.
        workers: threads to compute on; by default one for a small run, else one a core.
        scheduler: the address of an existing Dask cluster, in place of `workers`.
    """

    def read_plan() -> Plan:
        return plan_run(load_book(BookSource(str(book)), date, settings or {}))

    with (
        Cluster(ClusterChoice(workers, scheduler)) as cluster,
        RunSession(read_plan, str(out), cluster) as session,
        SESSIONS.holding(session) as key,
    ):
        return run_tasks(key, USUAL_RETRIES)


@private_flow(FLOW_NAME, _run_name)
def _run_session(key: str, date: datetime.date, out: str, retries: Retries) -> str:
    """Simulate a book that the calling process holds. `date` and `out` label the run."""
    return run_tasks(key, retries)


def run_as_flow(session: RunSession, day: datetime.date, retries: Retries = USUAL_RETRIES) -> str:
    """Run the tasks of `run_book` on a book that plain parameters cannot name, like DataFrames."""
    with quiet_console(), SESSIONS.holding(session) as key:
        return _run_session(key, day, session.results.root.url, retries)
