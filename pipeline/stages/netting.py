"""Stage 3: the cash flows and value of each netting set, and the check that they match today's."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from xvacube.data.problems import name_some
from xvacube.data.results.cube_store import CubeStore
from xvacube.pipeline.cluster.tasks import StageRunner, Tile, span
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.cashflows import read_paths
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.arrays import Floats
from xvacube.pricing.revaluation.accounts import CashFlows, Revaluation

EXPECTED_FLOWS = {
    "netting/expected_cashflow": "mean cashflow",
    "netting/expected_cashflow_se": "standard error of the mean cashflow",
}
_FALSE_ALARMS = 1e-6
_PATHWISE_ERRORS = 5.0
_ROUNDING, _ROUNDING_A_DATE = 1e-6, 3e-8
_SERIES_LIMIT = 1e-7


@dataclass(frozen=True)
class _Totals:
    """Of two estimates of today's value: sums [2, set, replicate] and sums of squares [2, set].

    The first is a path's discounted flows. The second stops at a date and adds the discounted
    value there, averaged over the dates, so that it tests the value cube too. `flows` has
    the sums of the cash flows, as [set, date, replicate].
    """

    sums: Floats
    squares: Floats
    series_error: float
    flows: Floats


def run(runner: StageRunner) -> StageReport:
    job = runner.job
    runner.create_set_cubes(
        range(len(job.sets)),
        value="risk-free value",
        cashflow="flows of the bucket that starts on the date, discounted to it",
    )
    tiles = runner.tiles(len(job.sets))
    totals = runner.map(_net_tile, tiles)
    sums = np.zeros((2, len(job.sets), len(job.sampling.replicate_sizes)))
    squares = np.zeros((2, len(job.sets)))
    flows = np.zeros((len(job.sets), len(job.timeline.days), sums.shape[2]))
    for tile, total in zip(tiles, totals, strict=True):
        first = job.sampling.paths_of(tile.blocks).start // job.sampling.replicate_paths
        replicates = slice(first, first + total.sums.shape[2])
        sums[:, span(tile.rows), replicates] = total.sums
        squares[:, span(tile.rows)] += total.squares
        flows[span(tile.rows), :, replicates] = total.flows
    sizes = {"netting_set": len(flows), "date": flows.shape[1]}
    for (name, meaning), figures in zip(
        EXPECTED_FLOWS.items(), job.sampling.estimate(flows), strict=True
    ):
        runner.store.create_cube(name, sizes, (1024, sizes["date"]), meaning)
        runner.store.write(name, (slice(None), slice(None)), figures)
    report = StageReport()
    if not job.economy.drifts:
        _check_martingale(job, sums, squares, report)
    _check_series(max((total.series_error for total in totals), default=0.0), report)
    return report


def _net_tile(job: Job, store: CubeStore, tile: Tile) -> _Totals:
    accounts = [job.sets[s].trades for s in tile.rows]
    values = Revaluation(job.portfolio, accounts, job.economy, job.timeline)
    flows = CashFlows(job.portfolio, accounts, job.economy, job.timeline)
    discounted, expected = [], []
    for block in tile.blocks:
        paths = read_paths(job, store, block)
        region = (span(tile.rows), slice(None), job.sampling.paths_of(range(block, block + 1)))
        discount = paths.nodes.at(job.economy.numeraire, job.timeline.days)
        cube = values.cube(paths)
        store.write("netting/value", region, cube)
        stopped = np.einsum("sdp,dp->sp", cube, discount) / len(discount)
        cube = flows.cube(paths)
        store.write("netting/cashflow", region, cube)
        expected.append(job.sampling.sums(cube))
        later = np.arange(len(discount), dtype=np.float32)[::-1, None] / len(discount)
        stopped += np.einsum("sdp,dp->sp", cube, discount * later)
        discounted.append([np.einsum("sdp,dp->sp", cube, discount), stopped])
    realised = np.concatenate(discounted, axis=2, dtype=np.float64)
    return _Totals(
        job.sampling.sums(realised),
        (realised**2).sum(axis=2),
        values.series_error(),
        np.dstack(expected),
    )


def _check_martingale(job: Job, sums: Floats, squares: Floats, report: StageReport) -> None:
    """Discounted cash flows must average to today's value, within what chance explains."""
    sampling = job.sampling
    mean = sampling.mean(sums)
    pathwise = np.sqrt(np.maximum(squares / sampling.paths - mean**2, 0.0) / sampling.paths)
    quantile = stdtrit(sampling.degrees_of_freedom, 1.0 - _FALSE_ALARMS / 2.0)
    allowed = np.minimum(quantile * sampling.standard_error(sums), _PATHWISE_ERRORS * pathwise)
    rounding = _ROUNDING + _ROUNDING_A_DATE * len(job.timeline.days)
    allowed += rounding * np.array([entry.gross_value for entry in job.sets]) + 1e-12
    gaps = mean - [entry.value for entry in job.sets]
    shares = np.abs(gaps) / allowed
    gaps, shares = np.choose(shares.argmax(axis=0), gaps), shares.max(axis=0)
    failed = [int(s) for s in np.argsort(-shares) if not shares[s] <= 1.0]
    report.checks["martingale"] = {
        "passed": not failed,
        "largest_share_of_tolerance": float(shares.max(initial=0.0)),
        "failed_netting_sets": [job.sets[s].name for s in failed],
    }
    if failed:
        named = name_some([f"{job.sets[s].name} (off by {gaps[s]:,.0f})" for s in failed])
        report.warnings.append(
            f"Martingale check: discounted cash flows do not average to today's value in {named}. "
            "These sets' figures are biased. Unless a model admits arbitrage, use more paths."
        )


def _check_series(error: float, report: StageReport) -> None:
    passed = error <= _SERIES_LIMIT
    report.checks["chebyshev_series"] = {"passed": passed, "largest_relative_error": error}
    if not passed:
        report.warnings.append(
            f"The series that values bonds on paths is off by up to {error:.1e} of a bond. "
            "The rates model spreads unusually wide: check its volatility and mean reversion."
        )
