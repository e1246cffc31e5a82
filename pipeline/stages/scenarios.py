"""Stage 1: the market on the grid and on the margin nodes, and the hazards on the grid."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xvacube.data.results.datasets import Groups, dataset
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.layout import NAMES_A_CHUNK, stored_series
from xvacube.pipeline.stages.stage import Findings, Stage, Task
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.risk.defaults import Party

_TASK_NAMES = 256


def simulate_market(job: Job, _: Groups, tile: Tile) -> tuple[Groups, None]:
    """The market's factors and discount factors on one block of paths."""
    economy, series = job.economy, stored_series(job)
    wanted = [economy.numeraire, *(name for stored in series.values() for name in stored)]
    values = job.simulate(tile.blocks.start, dict.fromkeys(wanted, job.nodes)).values
    cubes = {"discount": values[economy.numeraire]}
    for name, stored in series.items():
        cubes[name] = np.reshape([values[own] for own in stored], (-1, *cubes["discount"].shape))
    return {"scenarios": dataset("scenarios", cubes, path=job.path_range(tile.blocks))}, None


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


STAGE = Stage(lambda job: ["scenarios"], [_tasks], _conclude)


class SimulatedCredit:
    """The parties' hazards on all paths. It keeps the chunk that it read last."""

    def __init__(self, job: Job, scenarios: xr.Dataset, dates: range) -> None:
        """It is asked only about the days that some of the grid's `dates` span."""
        own = slice(dates.start, dates.stop)
        self._job, self._grid = job, job.timeline.days[own]
        self._cube = scenarios.variables["cumulative_hazard"][:, own]
        self._rows = {name: row for row, name in enumerate(job.economy.hazards)}
        self._chunk: tuple[int, Floats] | None = None

    def party(self, name: str | None, days: Ints) -> Party:
        """Between grid dates, the hazard's distance from today's curve is interpolated."""
        job, grid = self._job, self._grid
        on_curve = job.party(name, days)
        if name not in self._rows:
            return on_curve
        chunk, row = divmod(self._rows[name], NAMES_A_CHUNK)
        if self._chunk is None or self._chunk[0] != chunk:
            rows = slice(chunk * NAMES_A_CHUNK, (chunk + 1) * NAMES_A_CHUNK)
            self._chunk = chunk, self._cube[rows].to_numpy()
        cumulative = self._chunk[1][row]
        if np.array_equal(days, grid[: len(days)]):
            return Party(cumulative[: len(days)], on_curve.recovery)
        excess = interpolate(grid, cumulative - job.party(name, grid).cumulative_hazard, days)
        return Party((on_curve.cumulative_hazard + excess).astype(np.float32), on_curve.recovery)


def interpolate(grid: Ints, values: Floats, days: Ints) -> Floats:
    """[day, path], on the line between the two grid dates around each day."""
    after = np.clip(grid.searchsorted(days), 1, len(grid) - 1)
    share = ((days - grid[after - 1]) / (grid[after] - grid[after - 1])).astype(np.float32)
    return values[after - 1] + share[:, None] * (values[after] - values[after - 1])
