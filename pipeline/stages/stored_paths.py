"""The paths in the cubes of the first two stages. A task reads only the days that it asks for."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from xvacube.data.results.datasets import Groups
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.layout import DAYS_A_CHUNK, NAMES_A_CHUNK, stored_series
from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.risk.defaults import Party
from xvacube.pricing.simulation.grid import interpolate
from xvacube.pricing.simulation.paths import JoinedReferences, Paths, Samples
from xvacube.pricing.simulation.references import References


class _Series:
    """The rows `rows` of a cube [row, path], read into `values` a chunk at a time."""

    def __init__(self, cube: xr.Variable, rows: range, paths: slice) -> None:
        self._cube, self._rows, self._paths = cube, rows, paths
        self.values = np.empty((len(rows), paths.stop - paths.start), np.float32)
        self._unread = np.ones(len(rows), bool)

    def read(self, wanted: Ints) -> None:
        if not np.count_nonzero(unread := self._unread[wanted]):
            return
        first, stop = self._rows.start, self._rows.stop
        for chunk in np.unique((first + wanted[unread]) // DAYS_A_CHUNK).tolist():
            start, end = max(chunk * DAYS_A_CHUNK, first), min((chunk + 1) * DAYS_A_CHUNK, stop)
            self.values[start - first : end - first] = self._cube[start:end, self._paths].to_numpy()
            self._unread[start - first : end - first] = False


@dataclass(frozen=True)
class _StoredSamples(Samples):
    series: Mapping[str, _Series]
    _days_found: dict[tuple[str, int], Floats] = field(default_factory=dict)

    def located(self, series: str, days: Ints | int) -> tuple[Floats, Ints]:
        values, rows = super().located(series, days)
        self.series[series].read(rows)
        return values, rows

    def at(self, series: str, days: Ints | int) -> Floats:
        if not isinstance(days, int):
            return super().at(series, days)
        if (series, days) not in self._days_found:
            self._days_found[series, days] = super().at(series, days)
        return self._days_found[series, days]


def _samples(days: Mapping[str, Ints], series: Mapping[str, _Series]) -> Samples:
    return _StoredSamples(days, {name: own.values for name, own in series.items()}, series)


def nodes_of(job: Job, scenarios: xr.Dataset, blocks: range) -> Samples:
    """The market on some blocks of paths."""
    cubes = {job.economy.numeraire: scenarios.variables["discount"]}
    for name, stored in stored_series(job).items():
        cubes |= {own: scenarios.variables[name][row] for row, own in enumerate(stored)}
    place = range(len(job.nodes)), job.sampling.paths_of(blocks)
    return _samples(dict.fromkeys(cubes, job.nodes), {s: _Series(cubes[s], *place) for s in cubes})


def paths_of(job: Job, inputs: Groups, blocks: range) -> Paths:
    """The market, the fixings and the reference names on some blocks of paths."""
    paths, cube = job.sampling.paths_of(blocks), inputs["cashflows"].variables["fixing"]
    series, first = {}, 0
    for name, days in job.fixing_days.items():
        series[name] = _Series(cube, range(first, first := first + len(days)), paths)
    last_days = job.portfolio.references
    references = [References(job.economy, job.sampling, b, job.nodes, last_days) for b in blocks]
    nodes, fixings = nodes_of(job, inputs["scenarios"], blocks), _samples(job.fixing_days, series)
    return Paths(paths.stop - paths.start, nodes, fixings, JoinedReferences(references))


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
