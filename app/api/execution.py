"""Carries out a run or a backfill on a cluster, through Prefect or directly.

Prefect takes seconds to import, so it is imported only once the input is known to be good.
"""

from xvacube.pipeline.cluster.connection import Cluster, ClusterChoice
from xvacube.pipeline.cluster.runner import Progress
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.runs.backfill import Backfill, DateOutcome, is_stored
from xvacube.pipeline.runs.session import RunSession, no_progress, run_directly


def execute_plan(
    plan: Plan, out: str, cluster: ClusterChoice, direct: bool, progress: Progress
) -> str:
    """Run every stage and return the results' folder, `out`/DATE."""
    with Cluster(cluster) as workers, RunSession(lambda: plan, out, workers, progress) as session:
        if direct:
            return run_directly(session)
        session.load()
        from xvacube.flows.risk_run import run_as_flow

        return run_as_flow(session, plan.book.valuation_date)


def execute_backfill(
    backfill: Backfill, cluster: ClusterChoice, direct: bool, progress: Progress = no_progress
) -> tuple[DateOutcome, ...]:
    """Run the dates in turn. `progress` hears of the stages of each date that is computed."""
    backfill.check()
    if direct:
        return backfill.run(cluster, progress, lambda run, _: is_stored(run), run_directly)
    from xvacube.flows.backfill import backfill_as_flow

    return backfill_as_flow(backfill, cluster, progress)
