"""The check that each set's discounted cash flows average to today's value."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit

from xvacube.data.problems import name_some
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.arrays import Floats
from xvacube.pricing.compiled import compiled
from xvacube.pricing.simulation.sampling import Sampling

_FALSE_ALARMS = 1e-6
_PATHWISE_ERRORS = 5.0
_ROUNDING, _ROUNDING_A_DATE = 1e-6, 3e-8


@dataclass(frozen=True)
class RealisedValue:
    """Of two estimates of a set's value today: sums [2, replicate] and sums of squares [2].

    The first is a path's discounted flows. The second stops at a date and adds the discounted
    value there, averaged over the dates, so that it tests the value cube too.
    """

    sums: Floats
    squares: Floats

    @classmethod
    def of(cls, values: Floats, flows: Floats, discount: Floats, sampling: Sampling) -> Self:
        """From [date, path]. The values and flows may end before the grid does."""
        realised = _realise(values, flows, discount)
        return cls(sampling.sums(realised), (realised**2).sum(axis=1))


@compiled
def _realise(values: Floats, flows: Floats, discount: Floats) -> Floats:
    realised, dates = np.zeros((2, discount.shape[1])), len(discount)
    whole, stopped, share = realised[0], realised[1], np.float32(1.0 / dates)
    for date in range(len(values)):
        value, flow, factors = values[date], flows[date], discount[date]
        later = np.float32((dates - 1 - date) / dates)
        for path in range(len(whole)):
            whole[path] += flow[path] * factors[path]
            stopped[path] += (share * value[path] + later * flow[path]) * factors[path]
    return realised


def check_martingale(job: Job, realised: Sequence[RealisedValue], report: StageReport) -> None:
    """Each set's gap must be within what chance explains."""
    sampling = job.sampling
    shape = (len(realised), 2, len(sampling.replicate_sizes))
    sums = np.reshape([own.sums for own in realised], shape).swapaxes(0, 1)
    squares = np.reshape([own.squares for own in realised], shape[:2]).T
    mean = sampling.mean(sums)
    pathwise = np.sqrt(np.maximum(squares / sampling.paths - mean**2, 0.0) / sampling.paths)
    quantile = stdtrit(sampling.degrees_of_freedom, 1.0 - _FALSE_ALARMS / 2.0)
    by_replicate = quantile * sampling.standard_error(sums)
    # Defaults are stratified, so by chance every replicate may have as many, and show no error.
    by_replicate[:, [bool(entry.references) for entry in job.sets]] = np.inf
    allowed = np.minimum(by_replicate, _PATHWISE_ERRORS * pathwise)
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
