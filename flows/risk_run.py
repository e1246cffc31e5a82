"""The risk run as a Prefect flow: one task a stage, each of which submits a Dask graph."""

from collections.abc import Callable

from distributed import Client

from xvacube.flows.log_handlers import log_handlers_kept
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.runs.run import open_run
from xvacube.pipeline.stages.order import STAGES

with log_handlers_kept():
    from prefect import flow, task
    from prefect.cache_policies import NO_CACHE

    from xvacube.flows.server import start_embedded_server
    from xvacube.flows.summary import leave_summary


def run_as_flow(
    plan: Plan, out: str, client: Client, progress: Callable[[str, int, int], None]
) -> str:
    """Run every stage under Prefect and return the results' folder.

    The plan and the client reach the tasks by closure. As arguments, Prefect would walk through
    them and send the book to its server.
    """
    start_embedded_server()

    @flow(name="xvacube-risk-run", flow_run_name="{valuation_date}", persist_result=False)
    def risk_run(valuation_date: str, out: str) -> str:
        with open_run(plan, out, client, progress) as run:

            @task(cache_policy=NO_CACHE, persist_result=False)
            def execute(stage: str) -> None:
                run.execute(stage)

            for stage in STAGES:
                execute.with_options(name=stage, task_run_name=stage)(stage)
            folder = run.publish()
        leave_summary(folder)
        return folder

    return risk_run(plan.book.valuation_date.isoformat(), out)
