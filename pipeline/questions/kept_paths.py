"""Simulated days kept in memory between jobs that share a market, models and random numbers."""

from dataclasses import dataclass, field

import numpy as np

from xvacube.pipeline.planning.job import Job
from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.simulation.paths import Observations, Samples

KeptDays = dict[tuple[str, int], tuple[Ints, Floats]]
"""By series and block, the days and the values [day, path] on them."""

_MOST_BYTES = 512 << 20


@dataclass(frozen=True)
class RememberingJob(Job):
    """A job that simulates only what `kept` lacks, and adds it. `kept` stays under 512 MB."""

    kept: KeptDays = field(default_factory=dict)

    def simulate(self, block: int, wanted: Observations) -> Samples:
        found = {series: self._kept_on(series, block, days) for series, days in wanted.items()}
        values = {series: own for series, own in found.items() if own is not None}
        if lacking := [series for series in wanted if series not in values]:
            fresh = super().simulate(block, {s: self._days_to_keep(s) for s in lacking})
            for series in lacking:
                self._keep((series, block), fresh.days[series], fresh.values[series])
                values[series] = fresh.at(series, wanted[series])
        return Samples(wanted, {series: values[series] for series in wanted})

    def cumulative_hazards(self, block: int, names: list[str]) -> Floats:
        grid = self.timeline.days
        found = [self._kept_on(f"credit:{name}", block, grid) for name in names]
        if len(whole := [own for own in found if own is not None]) == len(names):
            return np.array(whole)
        cube = super().cumulative_hazards(block, names)
        for name, own in zip(names, cube, strict=True):
            self._keep((f"credit:{name}", block), grid, own.copy())
        return cube

    def _days_to_keep(self, series: str) -> Ints:
        """The job's days or, if there is room, every day: a new trade fixes on days of its own."""
        days = np.union1d(self.nodes, self.fixing_days.get(series, self.nodes))
        daily = 4 * int(days[-1]) * self.sampling.paths * len(self.fixing_days)
        if series in self.fixing_days and daily < _MOST_BYTES * 3 // 4:
            return np.arange(days[-1] + 1)
        return days

    def _kept_on(self, series: str, block: int, wanted: Ints) -> Floats | None:
        days, values = self.kept.get((series, block), (None, None))
        if days is None or values is None or wanted[-1] > days[-1]:
            return None
        rows = days.searchsorted(wanted)
        return values[rows] if np.array_equal(days[rows], wanted) else None

    def _keep(self, key: tuple[str, int], days: Ints, values: Floats) -> None:
        self.kept.pop(key, None)
        self.kept[key] = days, values
        size = sum(own.nbytes for _, own in self.kept.values())
        while size > _MOST_BYTES:
            size -= self.kept.pop(next(iter(self.kept)))[1].nbytes
