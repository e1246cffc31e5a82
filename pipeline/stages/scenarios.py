"""Stage 1: the market on the grid and on the margin nodes, and the hazards on the grid."""

from collections.abc import Sequence

import numpy as np

from xvacube.data.results.datasets import Groups, dataset
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.cashflows import fixings_of
from xvacube.pipeline.stages.layout import stored_series
from xvacube.pipeline.stages.stage import Findings, Stage, Task
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.simulation.paths import merge_observations

_TASK_NAMES = 256


def simulate_market(job: Job, _: Groups, tile: Tile) -> tuple[Groups, None]:
    """The market's factors and discount factors on one block of paths, and the flows' fixings."""
    economy, series = job.economy, stored_series(job)
    names = [economy.numeraire, *(name for stored in series.values() for name in stored)]
    wanted = merge_observations([dict.fromkeys(names, job.nodes), job.fixing_days])
    market = job.simulate(tile.blocks.start, wanted)
    cubes = {"discount": market.at(economy.numeraire, job.nodes)}
    for name, stored in series.items():
        cubes[name] = np.empty((len(stored), *cubes["discount"].shape), np.float32)
        for row, own in zip(cubes[name], stored, strict=True):
            row[:] = market.at(own, job.nodes)
    scenarios = dataset("scenarios", cubes, path=job.path_range(tile.blocks))
    return {"scenarios": scenarios, "cashflows": fixings_of(job, market, market, tile.blocks)}, None


def simulate_hazards(job: Job, _: Groups, tile: Tile) -> tuple[Groups, None]:
    """Some names' stochastic hazards on one block of paths."""
    names = list(job.economy.hazards)[tile.rows[0] : tile.rows[-1] + 1]
    cubes = {"cumulative_hazard": job.cumulative_hazards(tile.blocks.start, names)}
    paths = job.path_range(tile.blocks)
    return {"scenarios": dataset("scenarios", cubes, stochastic_name=tile.rows, path=paths)}, None


def survival(job: Job) -> Groups:
    """Each name's survival on today's curve, which needs no paths."""
    names = sorted(job.economy.market.credit)
    curves = [job.party(name, job.nodes).cumulative_hazard[:, 0] for name in names]
    hazards = np.reshape(curves, (len(names), len(job.nodes)))
    return {"scenarios": dataset("scenarios", {"survival": np.exp(-hazards)})}


def _tasks(runner: StageRunner, _: Findings) -> list[Task]:
    names, dates = range(len(runner.job.economy.hazards)), runner.job.dates
    blocks = [range(block, block + 1) for block in range(runner.job.sampling.blocks)]
    runs = [names[first : first + _TASK_NAMES] for first in names[::_TASK_NAMES]]
    tasks: list[Task] = [(simulate_market, Tile(names[:0], block, dates)) for block in blocks]
    return tasks + [(simulate_hazards, Tile(run, block, dates)) for run in runs for block in blocks]


def _conclude(job: Job, _: Sequence[Findings]) -> tuple[Groups, StageReport]:
    return survival(job), StageReport()


STAGE = Stage(lambda job: ["scenarios"], [_tasks], _conclude, by_products=["cashflows"])
