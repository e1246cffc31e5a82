"""Carries out a plan on a cluster, through Prefect or directly."""

from collections.abc import Callable
from pathlib import Path

from xvacube.data.problems import InputError, Problem
from xvacube.pipeline.cluster import ClusterChoice, open_cluster
from xvacube.pipeline.plan import Plan
from xvacube.pipeline.run import STAGES, open_run


def execute_plan(
    plan: Plan,
    out: str,
    cluster: ClusterChoice,
    direct: bool,
    progress: Callable[[str, int, int], None],
) -> str:
    """Run every stage and return the results' folder, `out`/DATE."""
    out = _results_root(out)
    with open_cluster(cluster, plan.cube_bytes) as client:
        if not direct:
            # Prefect takes seconds to import, which a direct run should not pay.
            from xvacube.flows.risk_run import run_as_flow

            return run_as_flow(plan, out, client, progress)
        with open_run(plan, out, client, progress) as run:
            for stage in STAGES:
                run.execute(stage)
            return run.publish()


def _results_root(out: str) -> str:
    """Make the path absolute, as workers may have another working folder."""
    if "://" in out:
        cause = "results cannot be written to a URL"
        raise InputError([Problem(out, None, None, cause, "name a folder")])
    path = Path(out).expanduser().absolute()
    existing = next(folder for folder in (path, *path.parents) if folder.exists())
    if not existing.is_dir():
        cause = "is a file, so it cannot hold results"
        raise InputError([Problem(str(existing), None, None, cause, "name a folder")])
    return str(path)
