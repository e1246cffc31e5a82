"""The reverse pass: each trade's Euler share of its netting set's bilateral CVA, CVA and DVA."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from xvacube.data.problems import name_some
from xvacube.data.results.datasets import Groups
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.default_losses import DefaultLosses
from xvacube.pipeline.stages.set_cubes import SetCubes
from xvacube.pipeline.stages.set_walks import SetWalks
from xvacube.pipeline.stages.stage import Findings, Task
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pipeline.stages.workloads import walking
from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.default_jumps import trace_jumps
from xvacube.pricing.revaluation.contributions import MEASURES
from xvacube.pricing.risk.marginals import Marginals
from xvacube.pricing.risk.netting_modes import BySign
from xvacube.pricing.risk.positions import PositionWalk
from xvacube.pricing.risk.sweep import stretches
from xvacube.pricing.risk.tracing import DefaultLoss, Slopes, TracingWalk, trace_by_sign

_LARGEST_RESIDUAL = 0.01
"""Of the sum of the trades' parts without their signs."""


def tracing_tasks(runner: StageRunner, _: Findings) -> list[Task]:
    job = runner.job
    sets = np.flatnonzero([job.traced(entry) for entry in job.sets])
    tiles = runner.tiles(walking(job, sets))
    return [(trace_sets, tile) for tile in tiles if job.living(tile.rows, tile.dates)]


def trace_sets(job: Job, inputs: Groups, tile: Tile) -> tuple[Groups, dict[int, Floats]]:
    """By set, what some dates add to its trades' sums, as float32 [trade, measure, replicate]."""
    walker, losses = SetWalks(job, inputs, tile), DefaultLosses(job, inputs, tile.dates)
    by_clock, found = defaultdict[int, list[int]](list), {}
    alike = job.clocks.alike(tile.dates)
    for s in job.living(tile.rows, tile.dates):
        if job.sets[s].netting == "sign":
            found[s] = _trace_by_sign(SetCubes(job, inputs, [s]), walker, s, losses.standard(s))
        elif job.sets[s].jumps_at_default:
            jumps = walker.jumps(s, job.clocks.own[s], _tracing(job))
            found[s] = trace_jumps(jumps, losses.at_first_defaults(s), losses.standard(s)[::-1])
        else:
            by_clock[alike[job.clocks.own[s]]].append(s)
    for key, sets in by_clock.items():
        walk, _ = walker.netted(sets, key, _tracing(job))[sets[0]]
        slopes = [_slopes(job, inputs, losses, s, tile.dates) for s in sets]
        for _ in stretches([walk]):
            for row, spells in walk.living():
                walk.trace(row, spells, slopes[row])
        found |= zip(sets, walk.by_trade(), strict=True)
    return {}, {s: parts.astype(np.float32) for s, parts in found.items()}


def _tracing(job: Job) -> Callable[..., TracingWalk]:
    return partial(TracingWalk, sampling=job.sampling)


def _slopes(job: Job, inputs: Groups, losses: DefaultLosses, s: int, dates: range) -> Slopes:
    if job.sets[s].dependence:
        return Slopes(losses.standard(s) + losses.at_first_defaults(s))
    rows, lived = (
        slice(*job.slope_rows[s : s + 2]),
        slice(dates.start, min(dates.stop, job.life(s))),
    )
    stored = inputs["marginals"].variables["slope"][rows, lived].to_numpy()
    marginals = Marginals.in_rows(stored, job.bucket_positions(job.sets[s]))
    return Slopes(losses.standard(s), marginals, dates.start)


def _trace_by_sign(cubes: SetCubes, walker: SetWalks, s: int, losses: list[DefaultLoss]) -> Floats:
    job, relationship, (cva, dva) = walker.job, cubes.relationship(s), losses
    life, paths = relationship.discount.shape
    slopes = np.zeros((2, MEASURES, life, paths), np.float32)
    for own, contract in zip(slopes, relationship.by_sign(cubes.means(s)), strict=True):
        Marginals.in_rows(own[:1], 1).fill(
            contract.induction, contract.adjustment(job.close_outs[0])
        )
    slopes[0, 1], slopes[1, 2] = (
        cva.chances[:life] * cva.rates.claim,
        dva.chances[:life] * dva.rates.debt,
    )
    slopes[:, :, 0] = 0.0
    walk, row = walker.netted([s], job.clocks.own[s], PositionWalk)[s]
    flows = BySign(walk, row, job.regression_factors(job.sets[s]))
    return trace_by_sign(flows, slopes, job.sampling)


def add_up_parts(findings: Findings) -> dict[int, Floats]:
    """By set, its trades' sums over all dates."""
    totals: dict[int, Floats] = {}
    for _, found in sorted(findings, key=lambda finding: finding[0][1].dates.start):
        for s, parts in found.items():
            totals[s] = totals.get(s, 0.0) + parts.astype(np.float64)
    return totals


def check_residuals(job: Job, traced: Mapping[int, Floats], report: StageReport) -> None:
    """Where a figure doubles with its trades, their parts must add up to it (Euler's theorem)."""
    residuals = {}
    for s, parts in traced.items():
        if job.sets[s].agreement.homogeneous:
            totals, means = report.figures[s].sums[:MEASURES].sum(axis=1), parts.sum(axis=2)
            scale = np.abs(means).sum(axis=0).max() + job.sets[s].noise * job.sampling.paths
            residuals[job.sets[s].name] = float(
                np.abs(totals - means.sum(axis=0)).max() / (scale or 1.0)
            )
    failed = [name for name, residual in residuals.items() if not residual <= _LARGEST_RESIDUAL]
    largest = max(residuals.values(), default=0.0)
    report.checks["allocation"] = {"passed": not failed, "largest_relative_residual": largest}
    if failed:
        report.warnings.append(
            f"The trades' shares in {name_some(failed)} leave up to {largest:.1%} of a figure "
            "unexplained. That part is spread over the trades, so the shares are approximate."
        )
