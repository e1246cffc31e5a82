"""Stage 4: the collateral that each margined set holds on each date."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xvacube.data.cubes import CubeStore
from xvacube.pipeline.cashflows import read_paths
from xvacube.pipeline.job import Job, NettingSet
from xvacube.pipeline.stage_report import StageReport
from xvacube.pipeline.tasks import StageRunner, Tile, span
from xvacube.pricing.arrays import Floats
from xvacube.pricing.paths import Paths
from xvacube.pricing.revaluation import Revaluation
from xvacube.pricing.timeline import Timeline


def run(runner: StageRunner) -> StageReport:
    margined = runner.job.margined
    runner.create_set_cubes(margined, collateral="collateral held by the bank; negative if posted")
    runner.map(_call_tile, runner.tiles(len(margined)))
    return StageReport()


def _call_tile(job: Job, store: CubeStore, tile: Tile) -> None:
    calls = MarginCalls(job, [job.sets[s] for s in job.margined[span(tile.rows)]], job.timeline)
    for block in tile.blocks:
        region = (span(tile.rows), slice(None), job.sampling.paths_of(range(block, block + 1)))
        store.write("margin/collateral", region, calls.cube(read_paths(job, store, block)))


class MarginCalls:
    """The collateral of some margined sets on a timeline."""

    def __init__(self, job: Job, sets: Sequence[NettingSet], timeline: Timeline) -> None:
        self._sets, self._days, self._numeraire = sets, timeline.days, job.economy.numeraire
        by_period: dict[int, list[int]] = {}
        for row, entry in enumerate(sets):
            by_period.setdefault(entry.agreement.mpor_days, []).append(row)
        self._calls = []
        for rows in by_period.values():
            calls = replace(timeline, days=sets[rows[0]].agreement.call_days(timeline.days))
            values = Revaluation(job.portfolio, [sets[r].trades for r in rows], job.economy, calls)
            self._calls.append((rows, calls.days, values))

    def cube(self, paths: Paths) -> Floats:
        """[set, date, path]. Cash accrues at the short rate from its call."""
        cube = np.empty((len(self._sets), len(self._days), paths.count), np.float32)
        discount = paths.nodes.at(self._numeraire, self._days)
        for rows, call_days, values in self._calls:
            accrual = paths.nodes.at(self._numeraire, call_days) / discount
            for row, value in zip(rows, values.cube(paths), strict=True):
                np.multiply(self._sets[row].agreement.called(value), accrual, out=cube[row])
        return cube
