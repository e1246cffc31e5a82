"""Stage 5: the adjustments and the risky value, from the cubes and credit. It prices no trade.

The trades' shares come from a reverse pass of their own, in `allocation`.
"""

from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from xvacube.data.problems import name_some
from xvacube.data.results.datasets import Groups, dataset
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.grid_warnings import USE_A_DAILY_GRID
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.allocation import check_residuals, needs_tracing, trace_sets
from xvacube.pipeline.stages.set_cubes import SetCubes
from xvacube.pipeline.stages.set_figures import SetFigures
from xvacube.pipeline.stages.stage import Findings, Stage, Task
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.arrays import Floats
from xvacube.pricing.revaluation.contributions import MEASURES
from xvacube.pricing.risk.adjustments import Losses, Means, Relationship, close_out
from xvacube.pricing.risk.bucket_bias import timing_gap, wrong_way_gap
from xvacube.pricing.risk.bucket_means import net_exposure
from xvacube.pricing.risk.tracing import spread_residual

_LARGEST_GAP = 0.01
"""Of a CVA or DVA, to that of a daily grid."""


@dataclass(frozen=True)
class ValuedSet:
    """A set's `figures` without shares, and `parts` [trade, measure, replicate] if it does not net.

    The gaps are those of `bucket_bias`, for the worse of its CVA and DVA.
    """

    figures: SetFigures
    parts: Floats | None
    correlation_feasible: bool
    timing_gap: float
    wrong_way_gap: float


def value_sets(job: Job, inputs: Groups, tile: Tile) -> tuple[Groups, list[ValuedSet]]:
    """The risky value and the adjustments of a run of sets, on all paths."""
    cubes, sampling, valued = SetCubes(job, inputs, tile.rows), job.sampling, []
    for row, s in enumerate(tile.rows):
        relationship, means = cubes.relationship(s), cubes.means(s)
        losses, parts = _close_out(job, cubes, s, relationship, means)
        cva, dva = (relationship.standard(means, bank_defaults=ours) for ours in (False, True))
        carried = relationship.carry(means, job.settings.valuation.funding_spread)
        by_path = [losses.today[0], cva.sum(axis=0, dtype=float), dva.sum(axis=0, dtype=float)]
        figures = SetFigures(
            sampling.sums(np.array([*by_path, *carried])),
            sampling.estimate(sampling.sums(cva)),
            sampling.sums(losses.today[1:]),
            np.zeros((2, 0, MEASURES)),
        )
        gaps = _timing_gap(job, cubes, s, relationship), _wrong_way_gap(job, relationship, means)
        valued.append(ValuedSet(figures, parts, losses.correlation_feasible, *gaps))
        cubes.values[row, : len(losses.fitted)] -= losses.fitted
    risky = dataset("valuation", {"risky_value": cubes.values}, netting_set=tile.rows)
    return {"valuation": risky}, valued


def _close_out(
    job: Job, cubes: SetCubes, s: int, relationship: Relationship, means: Means
) -> tuple[Losses, Floats | None]:
    """The bilateral CVA, in the way that the set's netting agreement prescribes."""
    entry, rules = job.sets[s], job.close_outs
    if entry.dependence:
        chances = entry.dependence.first_defaults(relationship.parties, relationship.days)
        return relationship.at_first_defaults(means, cubes.by_event(s, means), chances), None
    if entry.netting == "net":
        return close_out(cubes.netted(s, relationship, means), rules), None
    if entry.netting == "sign":
        return reduce(add, (close_out(own, rules) for own in relationship.by_sign(means))), None
    total, parts = Losses(np.zeros(1), np.zeros(1)), []
    for own, contract in cubes.trades(s, relationship):
        losses = close_out(contract, rules)
        sides = [relationship.standard(own, bank_defaults=ours) for ours in (False, True)]
        by_path = [losses.today[0], *(side.sum(axis=0, dtype=float) for side in sides)]
        parts.append(job.sampling.sums(np.array(by_path)))
        total += losses
    return total, np.array(parts)


def _timing_gap(job: Job, cubes: SetCubes, s: int, relationship: Relationship) -> float:
    if not job.by_day or len(days := relationship.days) < 2:
        return 0.0
    every_day, names = np.arange(days[-1] + 1), (job.sets[s].counterparty, job.settings.bank)
    sides = zip(cubes.daily_means(s), names, strict=True)
    gaps = (timing_gap(own[every_day], job.party(name, every_day), days) for own, name in sides)
    return max(gaps, key=abs)


def _wrong_way_gap(job: Job, relationship: Relationship, means: Means) -> float:
    gaps, terms, share = [0.0], relationship.terms, 0.5 if job.by_day else 1.0
    sides = zip(relationship.parties, ("negative", "positive"), (-1, 1), strict=True)
    for party, cube, sign in sides:
        if party.stochastic and terms.margined:
            state = relationship.state(means)
            net = net_exposure(terms, state.value, state.collateral)
            at_ends = np.maximum(sign * net, 0.0) * relationship.discount
            gaps.append(wrong_way_gap(at_ends, means[cube], party, relationship.days, share))
    return max(gaps, key=abs)


def _tasks(runner: StageRunner) -> list[Task]:
    job, tiles = runner.job, runner.set_runs()
    traced = [tile for tile in tiles if any(needs_tracing(job, s) for s in tile.rows)]
    return [*((trace_sets, tile) for tile in traced), *((value_sets, tile) for tile in tiles)]


def _conclude(job: Job, findings: Findings) -> tuple[Groups, StageReport]:
    valued: list[ValuedSet] = [
        own for (work, _), found in findings if work is value_sets for own in found
    ]
    report = StageReport(warnings=_warnings(job, valued))
    traced = {s: own for (work, _), found in findings if work is trace_sets for s, own in found}
    for s, own in enumerate(valued):
        figures, totals = own.figures, own.figures.sums[:MEASURES]
        if job.allocating:
            parts = traced.get(s, totals[None] if own.parts is None else own.parts)
            figures = replace(figures, shares=job.sampling.estimate(spread_residual(parts, totals)))
        report.figures.append(figures)
    if job.allocating:
        check_residuals(job, traced, report)
    return {}, report


def _warnings(job: Job, valued: list[ValuedSet]) -> list[str]:
    pairs, warnings = list(zip(job.sets, valued, strict=True)), []
    if capped := [entry.name for entry, own in pairs if not own.correlation_feasible]:
        warnings.append(
            f"On some paths of {name_some(capped)} the hazards do not admit the default "
            "correlation. There, a joint default has the nearest probability that is feasible."
        )
    causes = {
        "timing_gap": "a party's default is much likelier in one part of a bucket than in another",
        "wrong_way_gap": "a party's hazard moves with the exposure inside a bucket",
    }
    for name, cause in causes.items():
        gaps = sorted(((getattr(own, name), e.name) for e, own in pairs), key=lambda p: -abs(p[0]))
        if off := [f"{own} (by about {gap:+.1%})" for gap, own in gaps if abs(gap) > _LARGEST_GAP]:
            warnings.append(
                f"The CVA or DVA is off in {name_some(off)}, since {cause}. {USE_A_DAILY_GRID}"
            )
    return warnings


STAGE = Stage(lambda job: ["valuation"], _tasks, _conclude)
