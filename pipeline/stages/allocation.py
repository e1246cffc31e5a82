"""The reverse pass: each trade's Euler share of its netting set's bilateral CVA, CVA and DVA."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from xvacube.data.problems import name_some
from xvacube.data.results.datasets import Groups
from xvacube.pipeline.cluster.tasks import Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.set_cubes import SetCubes
from xvacube.pipeline.stages.set_walks import SetWalks
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.default_jumps import trace_jumps
from xvacube.pricing.revaluation.contributions import MEASURES
from xvacube.pricing.risk.adjustments import Relationship
from xvacube.pricing.risk.close_out import Contract
from xvacube.pricing.risk.marginals import Marginals
from xvacube.pricing.risk.netting_modes import BySign
from xvacube.pricing.risk.positions import PositionWalk
from xvacube.pricing.risk.spells import Spells
from xvacube.pricing.risk.sweep import stretches
from xvacube.pricing.risk.tracing import DefaultLoss, DefaultLosses, TracingWalk, trace_by_sign

_LARGEST_RESIDUAL = 0.01
"""Of the sum of the trades' parts without their signs."""


def needs_tracing(job: Job, s: int) -> bool:
    """A lone trade has its set's figures, and one that is closed out alone has its own."""
    return job.allocating and len(job.sets[s].trades) > 1 and job.sets[s].netting != "trade"


def trace_sets(job: Job, inputs: Groups, tile: Tile) -> tuple[Groups, list[tuple[int, Floats]]]:
    """For the sets of a run that need it, their trades' sums as [trade, measure, replicate]."""
    cubes, walker = SetCubes(job, inputs, tile.rows), SetWalks(job, inputs, tile.rows)
    by_clock, found = defaultdict[int, list[int]](list), []
    for s in filter(partial(needs_tracing, job), tile.rows):
        if job.sets[s].netting == "sign":
            found.append((s, _trace_by_sign(job, cubes, walker, s)))
        elif job.sets[s].jumps_at_default:
            found.append((s, _trace_jumps(job, cubes.relationship(s), walker, s)))
        else:
            by_clock[job.clocks.own[s]].append(s)
    for key, sets in by_clock.items():
        walks = walker.netted(sets, key, _tracing(job))
        slopes = {s: _slopes(job, cubes, s) for s in sets}
        clock = job.clocks.by_key[key]
        for stretch in stretches([walk for walk, _ in walks.values()]):
            for s, (walk, row) in walks.items():
                if (last := job.sets[s].exposed_until) >= clock.counted_days(stretch)[0]:
                    spells = Spells.of(clock, stretch, walk.changes(row), last)
                    walk.trace(row, spells, *slopes[s])
        parts = {walk: walk.by_trade() for walk in {walk for walk, _ in walks.values()}}
        found += [(s, parts[walk][row]) for s, (walk, row) in walks.items()]
    return {}, found


def _tracing(job: Job) -> Callable[..., TracingWalk]:
    return partial(TracingWalk, sampling=job.sampling)


def _standard_losses(relationship: Relationship) -> list[DefaultLoss]:
    """Those of the CVA and the DVA."""
    return [
        DefaultLoss(
            measure,
            relationship.parties[not ours].default_probability,
            relationship.standard_rates(bank_defaults=ours),
        )
        for measure, ours in ((1, False), (2, True))
    ]


def _first_default_losses(job: Job, relationship: Relationship, s: int) -> list[DefaultLoss]:
    """Those of the bilateral CVA under joint defaults, for each of DEFAULTERS."""
    dependence = job.sets[s].dependence
    assert dependence
    chances = dependence.first_defaults(relationship.parties, relationship.days)
    return list(map(partial(DefaultLoss, 0), chances, relationship.event_rates()))


def _marginals(job: Job, contract: Contract) -> Marginals:
    return Marginals.of(contract.induction, contract.adjustment(job.close_outs[0]))


def _slopes(job: Job, cubes: SetCubes, s: int) -> tuple[DefaultLosses, Marginals | None]:
    relationship = cubes.relationship(s)
    losses = _standard_losses(relationship)
    if job.sets[s].dependence:
        return DefaultLosses(losses + _first_default_losses(job, relationship, s)), None
    return DefaultLosses(losses), _marginals(job, cubes.netted(s, relationship, cubes.means(s)))


def _trace_jumps(job: Job, relationship: Relationship, walker: SetWalks, s: int) -> Floats:
    jumps = walker.jumps(s, job.clocks.own[s], _tracing(job))
    cva, dva = _standard_losses(relationship)
    return trace_jumps(jumps, _first_default_losses(job, relationship, s), (dva, cva))


def _trace_by_sign(job: Job, cubes: SetCubes, walker: SetWalks, s: int) -> Floats:
    relationship, entry = cubes.relationship(s), job.sets[s]
    contracts, (cva, dva) = relationship.by_sign(cubes.means(s)), _standard_losses(relationship)
    slopes = np.zeros((2, MEASURES, *relationship.discount.shape), np.float32)
    slopes[:, 0] = [_marginals(job, contract).value[0] for contract in contracts]
    slopes[0, 1], slopes[1, 2] = cva.chances * cva.rates.claim, dva.chances * dva.rates.debt
    slopes[:, :, 0] = 0.0
    walk, row = walker.netted([s], job.clocks.own[s], PositionWalk)[s]
    return trace_by_sign(BySign(walk, row, job.regression_factors(entry)), slopes, job.sampling)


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
