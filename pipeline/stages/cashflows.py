"""Stage 2: the table of distinct flows with their buckets, and the market on their fixing days."""

import numpy as np

from xvacube.data.results.datasets import Groups, dataset
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.scenarios import interpolate, nodes_of
from xvacube.pipeline.stages.stage import Stage, Task
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.simulation.paths import JoinedReferences, Paths, Samples
from xvacube.pricing.simulation.references import References


def fix_flows(job: Job, inputs: Groups, tile: Tile) -> tuple[Groups, None]:
    """The series that flows depend on, on their fixing days and on one block of paths."""
    values = dict(job.simulate(tile.blocks.start, job.fixing_days).values)
    if job.settings.simulation.fixing_interpolation == "linear":
        nodes, grid = nodes_of(job, inputs["scenarios"], tile.blocks), job.timeline.days
        for series, days in job.fixing_days.items():
            if series.startswith("rates:"):
                values[series] = interpolate(grid, nodes.at(series, grid), days)
    cubes = {"fixing": np.concatenate(list(values.values()))}
    return {"cashflows": dataset("cashflows", cubes, path=job.path_range(tile.blocks))}, None


def _tasks(runner: StageRunner) -> list[Task]:
    blocks = range(runner.job.sampling.blocks if runner.job.fixing_days else 0)
    return [(fix_flows, Tile(range(0), range(block, block + 1))) for block in blocks]


STAGE = Stage(lambda job: ["cashflows"], _tasks, lambda job, findings: ({}, StageReport()))


def paths_of(job: Job, inputs: Groups, blocks: range) -> Paths:
    """Some blocks of paths, from the cubes of the first two stages."""
    paths, wanted = job.sampling.paths_of(blocks), job.fixing_days
    rows = inputs["cashflows"]["fixing"].isel(path=paths).to_numpy()
    cuts = np.cumsum([len(days) for days in wanted.values()], dtype=int)
    fixings = Samples(wanted, dict(zip(wanted, np.split(rows, cuts), strict=False)))
    last_days = job.portfolio.references
    references = [References(job.economy, job.sampling, b, job.nodes, last_days) for b in blocks]
    nodes = nodes_of(job, inputs["scenarios"], blocks)
    return Paths(paths.stop - paths.start, nodes, fixings, JoinedReferences(references))
