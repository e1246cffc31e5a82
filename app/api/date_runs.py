"""Dates as users give them, and a backfill on one cluster, through Prefect or directly."""

import datetime
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from distributed import Client

from xvacube.data.problems import InputError, Problem
from xvacube.data.results.result_store import ResultStore
from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.runs.backfill import Backfill, DateOutcome
from xvacube.pipeline.runs.run import run_directly


def as_date(date: datetime.date | str, argument: str) -> datetime.date:
    """Raises InputError, naming the argument, unless it is a date or one in ISO text."""
    if isinstance(date, datetime.datetime):
        return date.date()
    if isinstance(date, datetime.date):
        return date
    try:
        return datetime.date.fromisoformat(date)
    except (TypeError, ValueError):
        cause, remedy = f"{date!r} is not a date", "write it like 2026-06-30"
        raise InputError([Problem(argument, None, None, cause, remedy)]) from None


def execute_backfill(
    backfill: Backfill, cluster: ClusterChoice, direct: bool
) -> tuple[DateOutcome, ...]:
    """Run the dates in turn. The first that has to be computed starts the cluster, and sizes it."""
    backfill.book.dates()  # an empty range is refused before anything is written or started
    store = ResultStore(backfill.out)
    store.require_writable()
    backfill = replace(backfill, out=store.root.url)
    with ExitStack() as stack:
        client: Client | None = None

        def runner(plan: Plan) -> Callable[[], str]:
            nonlocal client
            if client is None:
                client = stack.enter_context(open_cluster(cluster, plan.cube_bytes))
            return partial(run_date, plan, backfill.out, client, lambda *_: None)

        if direct:
            run_date = run_directly
            return backfill.run(runner)
        # Prefect takes seconds to import, which a direct run should not pay.
        from xvacube.flows.backfill import backfill_as_flow
        from xvacube.flows.risk_run import run_as_flow

        run_date = run_as_flow
        return backfill_as_flow(backfill, runner)
