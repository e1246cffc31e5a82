"""Carries out a run or a backfill on a cluster, through Prefect or directly."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from distributed import Client

from xvacube.data.results.result_store import ResultStore
from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.runs.backfill import Backfill, DateOutcome
from xvacube.pipeline.runs.disk_space import require_room
from xvacube.pipeline.runs.run import run_directly


def execute_plan(
    plan: Plan,
    out: str,
    cluster: ClusterChoice,
    direct: bool,
    progress: Callable[[str, int, int], None],
) -> str:
    """Run every stage and return the results' folder, `out`/DATE."""
    results = ResultStore(out)
    results.require_writable()  # before a cluster is started
    require_room(plan, results.root)
    out = results.root.url
    with open_cluster(cluster, plan.cube_bytes) as client:
        if not direct:
            # Prefect takes seconds to import, which a direct run should not pay.
            from xvacube.flows.risk_run import run_as_flow

            return run_as_flow(plan, out, client, progress)
        return run_directly(plan, out, client, progress)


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
