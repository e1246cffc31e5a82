"""Stage 2: the table of distinct flows with their buckets, and the market on their fixing days.

The first stage fills it in from the same pass over the paths. It has tasks of its own only where
the scenarios are reused.
"""

import numpy as np
import xarray as xr

from xvacube.data.results.datasets import Groups, dataset
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.stage import Findings, Stage, Task
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pipeline.stages.stored_paths import nodes_of
from xvacube.pricing.simulation.grid import interpolate
from xvacube.pricing.simulation.paths import Samples


def fixings_of(job: Job, market: Samples, nodes: Samples, blocks: range) -> xr.Dataset:
    """The series that flows depend on, from a `market` that has their fixing days."""
    paths, grid = job.path_range(blocks), job.timeline.days
    linear, first = job.settings.simulation.fixing_interpolation == "linear", 0
    fixings = np.empty((sum(map(len, job.fixing_days.values())), len(paths)), np.float32)
    for series, days in job.fixing_days.items():
        own = fixings[first : (first := first + len(days))]
        if linear and series.startswith("rates:"):
            own[:] = interpolate(grid, nodes.at(series, grid), days)
        else:
            values, rows = market.located(series, days)
            values.take(rows, axis=0, out=own, mode="clip")  # any other mode copies twice
    return dataset("cashflows", {"fixing": fixings}, path=paths)


def fix_flows(job: Job, inputs: Groups, tile: Tile) -> tuple[Groups, None]:
    """The fixings on one block of paths, which is simulated again for them."""
    market = job.simulate(tile.blocks.start, job.fixing_days)
    nodes = nodes_of(job, inputs["scenarios"], tile.blocks)
    return {"cashflows": fixings_of(job, market, nodes, tile.blocks)}, None


def _tasks(runner: StageRunner, _: Findings) -> list[Task]:
    job = runner.job
    blocks = range(job.sampling.blocks if job.fixing_days else 0)
    return [(fix_flows, Tile((), range(block, block + 1), job.dates)) for block in blocks]


STAGE = Stage(lambda job: ["cashflows"], [_tasks], lambda job, findings: ({}, StageReport()))
