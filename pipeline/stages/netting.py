"""Stage 3: the cash flows and value of each netting set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xvacube.data.results.datasets import Groups, dataset
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.layout import SET_BLOCKS
from xvacube.pipeline.stages.stage import Findings, Stage, Task
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pipeline.stages.stored_paths import paths_of
from xvacube.pipeline.stages.workloads import on_the_grid
from xvacube.pricing.arrays import Floats
from xvacube.pricing.revaluation.accounts import CashFlows, Revaluation

EXPECTED_FLOWS = ("expected_cashflow", "expected_cashflow_se")
_SERIES_LIMIT = 1e-7


@dataclass(frozen=True)
class _Totals:
    """`flows` has the sums of a tile's cash flows, as [set, date, replicate]."""

    flows: Floats
    series_error: float


def net_sets(job: Job, inputs: Groups, tile: Tile) -> tuple[Groups, _Totals]:
    """The values and cash flows of some sets, on some dates and some blocks of paths."""
    with_next = job.timeline.days[tile.dates.start : tile.dates.stop + 1]  # it ends the last bucket
    days, timeline = with_next[: len(tile.dates)], replace(job.timeline, days=with_next)
    accounts = job.portfolio, [job.sets[s].trades for s in tile.rows], job.economy, timeline
    paths, engine = paths_of(job, inputs, tile.blocks), Revaluation(*accounts)
    cubes = {"value": engine.cube(paths, days), "cashflow": CashFlows(*accounts).cube(paths, days)}
    place = {"netting_set": tile.rows, "date": tile.dates, "path": job.path_range(tile.blocks)}
    totals = _Totals(job.sampling.sums(cubes["cashflow"]), engine.series_error())
    return {"netting": dataset("netting", cubes, **place)}, totals


def _tasks(runner: StageRunner, _: Findings) -> list[Task]:
    work, blocks = on_the_grid(runner.job), range(runner.job.sampling.blocks)
    spans = [blocks[first : first + SET_BLOCKS] for first in blocks[::SET_BLOCKS]]
    return [(net_sets, tile) for own in spans for tile in runner.tiles(work, own)]


def _conclude(job: Job, findings: Sequence[Findings]) -> tuple[Groups, StageReport]:
    flows = np.zeros((len(job.sets), len(job.timeline.days), len(job.sampling.replicate_sizes)))
    for (_, tile), total in findings[0]:
        first = job.sampling.paths_of(tile.blocks).start // job.sampling.replicate_paths
        replicates = slice(first, first + total.flows.shape[2])
        flows[tile.rows, tile.dates.start : tile.dates.stop, replicates] = total.flows
    report = StageReport()
    _check_series(max((total.series_error for _, total in findings[0]), default=0.0), report)
    expected = dict(zip(EXPECTED_FLOWS, job.sampling.estimate(flows), strict=True))
    return {"netting": dataset("netting", expected)}, report


STAGE = Stage(lambda job: ["netting"], [_tasks], _conclude)


def _check_series(error: float, report: StageReport) -> None:
    passed = error <= _SERIES_LIMIT
    report.checks["chebyshev_series"] = {"passed": passed, "largest_relative_error": error}
    if not passed:
        report.warnings.append(
            f"The series that values bonds on paths is off by up to {error:.1e} of a bond. "
            "The rates model spreads unusually wide: check its volatility and mean reversion."
        )
