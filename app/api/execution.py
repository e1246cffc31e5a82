"""Carries out a plan on a cluster, through Prefect or directly."""

from collections.abc import Callable

from xvacube.data.results.result_store import ResultStore
from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster
from xvacube.pipeline.planning.plan import Plan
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
