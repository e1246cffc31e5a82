"""Stage 4: the collateral that each set holds on each date, and the flows left unpaid."""

from xvacube.data.results.cube_store import CubeStore
from xvacube.pipeline.cluster.tasks import StageRunner, Tile, span
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.cashflows import read_paths
from xvacube.pipeline.stages.margin_calls import MarginCalls, UnpaidFlows
from xvacube.pipeline.stages.stage_report import StageReport


def run(runner: StageRunner) -> StageReport:
    job = runner.job
    cubes = {"collateral": "collateral held by the bank; negative if posted"}
    if job.withholding:
        cubes["unpaid_flows"] = "flows due to the bank inside the margin period and not paid"
    runner.create_set_cubes(job.margined, **cubes)
    runner.map(_call_tile, runner.tiles(len(job.margined)))
    return StageReport()


def _call_tile(job: Job, store: CubeStore, tile: Tile) -> None:
    sets = [job.sets[s] for s in job.margined[span(tile.rows)]]
    calls, unpaid = MarginCalls(job, sets, job.timeline), UnpaidFlows(job, sets, job.timeline)
    for block in tile.blocks:
        paths = read_paths(job, store, block)
        region = (span(tile.rows), slice(None), job.sampling.paths_of(range(block, block + 1)))
        store.write("margin/collateral", region, calls.cube(paths))
        if job.withholding:
            store.write("margin/unpaid_flows", region, unpaid.cube(paths))
