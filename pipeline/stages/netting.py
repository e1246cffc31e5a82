"""Stage 3: the cash flows and value of each netting set, and the check that they match today's."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from xvacube.data.problems import name_some
from xvacube.data.results.datasets import Groups, dataset
from xvacube.pipeline.cluster.tasks import Tile, span
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.cashflows import paths_of
from xvacube.pipeline.stages.stage import Findings, Stage
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.arrays import Floats
from xvacube.pricing.revaluation.accounts import CashFlows, Revaluation

EXPECTED_FLOWS = ("expected_cashflow", "expected_cashflow_se")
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


def net_sets(job: Job, inputs: Groups, tile: Tile) -> tuple[Groups, _Totals]:
    """The values and cash flows of some sets, on some blocks of paths."""
    accounts = job.portfolio, [job.sets[s].trades for s in tile.rows], job.economy, job.timeline
    paths, engine = paths_of(job, inputs, tile.blocks), Revaluation(*accounts)
    values, flows = engine.cube(paths), CashFlows(*accounts).cube(paths)
    discount = paths.nodes.at(job.economy.numeraire, job.timeline.days)
    later = np.arange(len(discount), dtype=np.float32)[::-1, None] / len(discount)
    stopped = np.einsum("sdp,dp->sp", values, discount) / len(discount)
    stopped += np.einsum("sdp,dp->sp", flows, discount * later)
    realised = np.array([np.einsum("sdp,dp->sp", flows, discount), stopped], np.float64)
    sums, squares = job.sampling.sums(realised), (realised**2).sum(axis=2)
    place = {"netting_set": tile.rows, "path": job.path_range(tile.blocks)}
    cubes = dataset("netting", {"value": values, "cashflow": flows}, **place)
    return {"netting": cubes}, _Totals(
        sums, squares, engine.series_error(), job.sampling.sums(flows)
    )


def _conclude(job: Job, findings: Findings) -> tuple[Groups, StageReport]:
    sums = np.zeros((2, len(job.sets), len(job.sampling.replicate_sizes)))
    squares = np.zeros((2, len(job.sets)))
    flows = np.zeros((len(job.sets), len(job.timeline.days), sums.shape[2]))
    for (_, tile), total in findings:
        first = job.sampling.paths_of(tile.blocks).start // job.sampling.replicate_paths
        replicates = slice(first, first + total.sums.shape[2])
        sums[:, span(tile.rows), replicates] = total.sums
        squares[:, span(tile.rows)] += total.squares
        flows[span(tile.rows), :, replicates] = total.flows
    report = StageReport()
    if not job.economy.drifts:
        _check_martingale(job, sums, squares, report)
    _check_series(max((total.series_error for _, total in findings), default=0.0), report)
    expected = dict(zip(EXPECTED_FLOWS, job.sampling.estimate(flows), strict=True))
    return {"netting": dataset("netting", expected)}, report


STAGE = Stage(
    lambda job: ["netting"], lambda runner: [(net_sets, own) for own in runner.tiles()], _conclude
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
