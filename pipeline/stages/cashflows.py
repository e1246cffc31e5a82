"""Stage 2: the table of distinct flows with their buckets, and the market on their fixing days."""

import numpy as np

from xvacube.data.results.datasets import Groups, dataset
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.scenarios import interpolate
from xvacube.pipeline.stages.stage import Findings, Stage, Task
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pipeline.stages.stored_paths import nodes_of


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


def _tasks(runner: StageRunner, _: Findings) -> list[Task]:
    job = runner.job
    blocks = range(job.sampling.blocks if job.fixing_days else 0)
    return [(fix_flows, Tile((), range(block, block + 1), job.dates)) for block in blocks]


STAGE = Stage(lambda job: ["cashflows"], [_tasks], lambda job, findings: ({}, StageReport()))
