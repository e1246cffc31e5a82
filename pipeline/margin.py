"""Stage 4: the collateral that each margined set holds on each date."""

from dataclasses import replace

import numpy as np

from xvacube.data.cubes import CubeStore
from xvacube.pipeline.cashflows import read_paths
from xvacube.pipeline.job import Job
from xvacube.pipeline.stage_report import StageReport
from xvacube.pipeline.tasks import StageRunner, Tile, span
from xvacube.pricing.revaluation import Revaluation


def run(runner: StageRunner) -> StageReport:
    margined = runner.job.margined
    runner.create_set_cubes(margined, collateral="collateral held by the bank; negative if posted")
    runner.map(_call_tile, runner.tiles(len(margined)))
    return StageReport()


def _call_tile(job: Job, store: CubeStore, tile: Tile) -> None:
    sets = [job.sets[s] for s in job.margined[span(tile.rows)]]
    days, numeraire = job.timeline.days, job.economy.numeraire
    by_period: dict[int, list[int]] = {}
    for row, entry in enumerate(sets):
        by_period.setdefault(entry.agreement.mpor_days, []).append(row)
    calls = []
    for rows in by_period.values():
        timeline = replace(job.timeline, days=sets[rows[0]].agreement.call_days(days))
        accounts = [sets[row].trades for row in rows]
        calls.append((rows, timeline, Revaluation(job.portfolio, accounts, job.economy, timeline)))
    for block in tile.blocks:
        paths = read_paths(job, store, block)
        cube = np.empty((len(sets), len(days), paths.count), np.float32)
        for rows, timeline, values in calls:
            accrual = paths.nodes.at(numeraire, timeline.days) / paths.nodes.at(numeraire, days)
            for row, value in zip(rows, values.cube(paths), strict=True):
                np.multiply(sets[row].agreement.called(value), accrual, out=cube[row])
        region = (span(tile.rows), slice(None), job.sampling.paths_of(range(block, block + 1)))
        store.write("margin/collateral", region, cube)
