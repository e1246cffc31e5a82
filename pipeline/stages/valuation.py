"""Stage 5: the adjustments and the risky value, from the cubes and credit. It prices no trade.

The trades' shares come from a reverse pass that follows, in `allocation`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from xvacube.data.problems import name_some
from xvacube.data.results.datasets import Groups, dataset
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.grid_warnings import USE_A_DAILY_GRID
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.allocation import add_up_parts, check_residuals, tracing_tasks
from xvacube.pipeline.stages.martingale import RealisedValue, check_martingale
from xvacube.pipeline.stages.set_cubes import SetCubes
from xvacube.pipeline.stages.set_figures import SetFigures
from xvacube.pipeline.stages.stage import Findings, Stage, Task, run_tasks
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pipeline.stages.workloads import whole_sets
from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.revaluation.contributions import MEASURES
from xvacube.pricing.risk.adjustments import Losses, Means, Relationship, close_out
from xvacube.pricing.risk.bucket_bias import timing_gap, wrong_way_gap
from xvacube.pricing.risk.bucket_means import net_exposure
from xvacube.pricing.risk.marginals import Marginals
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
    realised: RealisedValue
    correlation_feasible: bool
    timing_gap: float
    wrong_way_gap: float


def value_sets(job: Job, inputs: Groups, tile: Tile) -> tuple[Groups, list[ValuedSet]]:
    """The risky value and the adjustments of a run of sets, on all paths, and their marginals."""
    cubes, shape = SetCubes(job, inputs, tile.rows), (len(tile.dates), job.sampling.paths)
    rows = range(*job.slope_rows[[tile.rows[0], tile.rows[-1] + 1]])
    risky, slopes = (np.zeros((len(own), *shape), np.float32) for own in (tile.rows, rows))
    valued = []
    for s, own in zip(tile.rows, risky, strict=True):
        first, stop = job.slope_rows[s : s + 2] - rows.start
        valued.append(_value_set(job, cubes, s, own, slopes[first:stop]))
    found = {"valuation": dataset("valuation", {"risky_value": risky}, netting_set=tile.rows)}
    if rows:
        found["marginals"] = dataset("marginals", {"slope": slopes}, slope_row=rows)
    return found, valued


def _value_set(job: Job, cubes: SetCubes, s: int, risky: Floats, slopes: Floats) -> ValuedSet:
    """`risky` [date, path] and `slopes` [row, date, path] have zeros, and are filled in."""
    values, sampling = cubes.until_maturity(s, "value"), job.sampling
    relationship = cubes.relationship(s)
    realised = RealisedValue.of(
        values, cubes.until_maturity(s, "cashflow"), relationship.flow_discount, sampling
    )
    means = cubes.means(s, values)
    losses, parts = _close_out(job, cubes, s, relationship, means)
    cva, dva = (relationship.standard(means, bank_defaults=ours) for ours in (False, True))
    by_bucket = sampling.sums(cva)
    carried = sampling.sums(relationship.carry(means, job.settings.valuation.funding_spread))
    sums = [sampling.sums(losses.today[0]), by_bucket.sum(axis=0), sampling.sums(dva).sum(axis=0)]
    figures = SetFigures(
        np.array([*sums, *carried]),
        sampling.estimate(by_bucket),
        sampling.sums(losses.today[1:]),
        np.zeros((2, 0, MEASURES)),
    )
    life = len(losses.fitted)
    np.subtract(values[:life], losses.fitted, out=risky[:life])
    risky[life : len(values)] = values[life:]
    if len(slopes) and losses.in_force:
        Marginals.in_rows(slopes, job.bucket_positions(job.sets[s])).fill(*losses.in_force)
    gaps = _timing_gap(job, cubes, s, relationship), _wrong_way_gap(job, relationship, means)
    return ValuedSet(figures, parts, realised, losses.correlation_feasible, *gaps)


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


def _valuing_tasks(runner: StageRunner, _: Findings) -> list[Task]:
    return [(value_sets, tile) for tile in runner.tiles(whole_sets(runner.job))]


def _conclude(job: Job, findings: Sequence[Findings]) -> tuple[Groups, StageReport]:
    in_order = sorted(findings[0], key=lambda finding: finding[0][1].rows[0])
    valued: list[ValuedSet] = [own for _, found in in_order for own in found]
    report, traced = StageReport(), add_up_parts(findings[1])
    if not job.economy.drifts:
        check_martingale(job, [own.realised for own in valued], report)
    report.warnings.extend(_warnings(job, valued))
    for s, own in enumerate(valued):
        figures, totals = own.figures, own.figures.sums[:MEASURES]
        if job.allocating:
            parts = traced.get(s, totals[None] if own.parts is None else own.parts)
            figures = replace(figures, shares=job.sampling.estimate(spread_residual(parts, totals)))
        report.figures.append(figures)
    if job.allocating:
        check_residuals(job, traced, report)
    return {}, report


def figures_alone(runner: StageRunner, sets: Ints) -> StageReport:
    """In place of the stage, for some ascending sets of a job that does not allocate."""
    job = runner.job
    tasks: list[Task] = [(_without_cubes, tile) for tile in runner.tiles(whole_sets(job, sets))]
    findings = run_tasks(runner, tasks)
    return _conclude(replace(job, sets=tuple(job.sets[s] for s in sets)), [findings, ()])[1]


def _without_cubes(job: Job, inputs: Groups, tile: Tile) -> tuple[Groups, list[ValuedSet]]:
    return {}, value_sets(job, inputs, tile)[1]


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


STAGE = Stage(
    lambda job: ["valuation"],
    (_valuing_tasks, tracing_tasks),
    _conclude,
    lambda job: ["marginals"] * bool(job.slope_rows[-1]),
)
