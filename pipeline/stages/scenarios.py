"""Stage 1: the market on the grid and on the margin nodes, and the hazards on the grid."""

import numpy as np

from xvacube.data.results.cube_store import CubeStore
from xvacube.pipeline.cluster.tasks import StageRunner, Tile, span
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.risk.defaults import Party
from xvacube.pricing.simulation.paths import Samples
from xvacube.pricing.simulation.sampling import BLOCK_PATHS

_ALL = slice(None)
_CHUNK_NAMES, _TASK_NAMES = 4, 256


def run(runner: StageRunner) -> StageReport:
    job, store = runner.job, runner.store
    economy, nodes, grid = job.economy, job.nodes, job.timeline.days
    store.create_group("scenarios", currency=economy.currency)
    labels = {
        "factor": np.array(economy.factors, object),
        "foreign_currency": np.array(_foreign(job), object),
        "name": np.array(sorted(economy.market.credit), object),
        "stochastic_name": np.array(list(economy.hazards), object),
        "date": runner.dates(nodes),
        "grid_date": runner.dates(grid),
        "path": np.arange(job.sampling.paths),
    }
    for dimension, values in labels.items():
        store.write_labels("scenarios", dimension, **{dimension: values})
    chunks = {"date": len(nodes), "grid_date": len(grid), "path": BLOCK_PATHS, "name": 1024}
    chunks |= {"factor": 1, "foreign_currency": 1, "stochastic_name": _CHUNK_NAMES}
    for name, dimensions, meaning in (
        ("discount", "date path", "discount factor along the path"),
        ("foreign_discount", "foreign_currency date path", "the same at a foreign short rate"),
        ("state", "factor date path", "a rates model's state, an exchange rate or a share price"),
        ("survival", "name date", "survival probability on the market's curve"),
        ("cumulative_hazard", "stochastic_name grid_date path", "minus the log of path survival"),
    ):
        sizes = {dimension: len(labels[dimension]) for dimension in dimensions.split()}
        store.create_cube(f"scenarios/{name}", sizes, [chunks[d] for d in sizes], meaning)
    write_survival(job, store)
    names = range(len(economy.hazards))
    runs = [names[:0], *(names[first : first + _TASK_NAMES] for first in names[::_TASK_NAMES])]
    blocks = range(job.sampling.blocks)
    runner.map(_simulate, [Tile(run, blocks[b : b + 1]) for run in runs for b in blocks])
    return StageReport()


def write_survival(job: Job, store: CubeStore) -> None:
    names = sorted(job.economy.market.credit)
    curves = [job.party(name, job.nodes).cumulative_hazard[:, 0] for name in names]
    store.write("scenarios/survival", (_ALL, _ALL), np.exp(-np.array(curves)))


def _foreign(job: Job) -> list[str]:
    return [currency for currency in job.economy.rates if currency != job.economy.currency]


def _stored_series(job: Job) -> dict[str, list[str]]:
    foreign = [f"discount:{currency}" for currency in _foreign(job)]
    return {"state": job.economy.factors, "foreign_discount": foreign}


def _simulate(job: Job, store: CubeStore, tile: Tile) -> None:
    """One block: of some names' hazards or, with no names, of the market."""
    economy, block, paths = job.economy, tile.blocks.start, job.sampling.paths_of(tile.blocks)
    if tile.rows:
        cube = job.cumulative_hazards(block, list(economy.hazards)[span(tile.rows)])
        store.write("scenarios/cumulative_hazard", (span(tile.rows), _ALL, paths), cube)
        return
    cubes = _stored_series(job)
    wanted = [economy.numeraire, *(series for stored in cubes.values() for series in stored)]
    values = job.simulate(block, dict.fromkeys(wanted, job.nodes)).values
    store.write("scenarios/discount", (_ALL, paths), values[economy.numeraire])
    for name, stored in cubes.items():
        store.write(f"scenarios/{name}", (_ALL, _ALL, paths), np.array([values[s] for s in stored]))


def read_nodes(job: Job, store: CubeStore, paths: slice) -> Samples:
    """The stored market on some paths."""
    values = {job.economy.numeraire: store.read("scenarios/discount", (_ALL, paths))}
    for name, stored in _stored_series(job).items():
        values |= zip(stored, store.read(f"scenarios/{name}", (_ALL, _ALL, paths)), strict=True)
    return Samples(dict.fromkeys(values, job.nodes), values)


class StoredCredit:
    """The parties' hazards on all paths. It keeps the chunk that it read last."""

    def __init__(self, job: Job, store: CubeStore) -> None:
        self._job, self._store = job, store
        self._rows = {name: row for row, name in enumerate(job.economy.hazards)}
        self._chunk: tuple[int, Floats] | None = None

    def party(self, name: str | None, days: Ints) -> Party:
        """Between grid dates, the hazard's distance from today's curve is interpolated."""
        job, grid = self._job, self._job.timeline.days
        on_curve = job.party(name, days)
        if name not in self._rows:
            return on_curve
        chunk, row = divmod(self._rows[name], _CHUNK_NAMES)
        if self._chunk is None or self._chunk[0] != chunk:
            rows = slice(chunk * _CHUNK_NAMES, (chunk + 1) * _CHUNK_NAMES)
            self._chunk = chunk, self._store.read("scenarios/cumulative_hazard", (rows, _ALL, _ALL))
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
