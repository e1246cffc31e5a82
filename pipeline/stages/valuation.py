"""Stage 5: backward induction and exposure statistics, a run of sets with all paths to a task."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xvacube.data.problems import name_some
from xvacube.data.results.cube_store import CubeStore
from xvacube.pipeline.cluster.tasks import StageRunner, span
from xvacube.pipeline.planning.job import Job, NettingSet
from xvacube.pipeline.stages.allocation import Allocator, shares
from xvacube.pipeline.stages.cashflows import read_paths
from xvacube.pipeline.stages.default_jumps import DefaultJumps
from xvacube.pipeline.stages.joint_exposure import JointExposure
from xvacube.pipeline.stages.margin_calls import MarginCalls, UnpaidFlows
from xvacube.pipeline.stages.scenarios import StoredCredit, read_nodes
from xvacube.pipeline.stages.set_figures import SetFigures
from xvacube.pipeline.stages.set_measures import SetMeasures, net_exposure
from xvacube.pipeline.stages.set_valuer import SetValuer, ValuedSet
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.arrays import Floats
from xvacube.pricing.revaluation.accounts import CashFlows, Revaluation
from xvacube.pricing.revaluation.contributions import MEASURES
from xvacube.pricing.risk.defaults import Party
from xvacube.pricing.risk.induction import (
    Induction,
    RegressionState,
    market_features,
    pick_features,
    realised_values,
)
from xvacube.pricing.simulation.paths import Paths
from xvacube.pricing.simulation.timeline import Timeline

_ALL = slice(None)
_MOST_FACTORS = 6
_BATCH_BYTES = 128 << 20


def run(runner: StageRunner) -> StageReport:
    runner.create_set_cubes(range(len(runner.job.sets)), risky_value="risky value, by regression")
    figures = [own for run in runner.map(_value_run, runner.set_runs()) for own in run]
    report = StageReport(figures=figures)
    pairs = zip(runner.job.sets, figures, strict=True)
    if capped := [entry.name for entry, own in pairs if not own.correlation_feasible]:
        report.warnings.append(
            f"On some paths of {name_some(capped)} the hazards do not admit the default "
            "correlation. There, a joint default has the nearest probability that is feasible."
        )
    if runner.job.allocating and (
        linked := [e.name for e in runner.job.sets if e.dependence and len(e.trades) > 1]
    ):
        report.warnings.append(
            f"The trades' shares in {name_some(linked)} add up, but the part that joint defaults "
            "add is spread over all of a set's trades, and not traced to its default swaps."
        )
    return report


def _value_run(job: Job, store: CubeStore, rows: range) -> list[SetFigures]:
    task = _Task(job, store, rows)
    region = (span(rows), _ALL, _ALL)
    cube = store.read("netting/value", region)
    allocator, joint = Allocator(job, lambda: task.blocks), JointExposure(job, rows)
    figures, parts = {}, {}
    for s, cubes in task.cubes(rows, cube):
        entry = job.sets[s]
        valued = task.value(entry, cubes)
        figures[s], adjustments = valued.figures, valued.adjustments
        if valued.marginals:
            allocator.add(entry, valued.marginals, cubes.collateral)
        elif valued.parts is not None and len(valued.parts):
            parts[entry.name] = valued.parts
        if joint.wants(entry):
            joint.add(entry, task.claims_on_grid(s, valued))
        days = job.timeline.days[: _life(entry, job.timeline)]
        if job.step_of(entry):  # the adjustment on the set's last own date
            adjustments = adjustments[job.timeline_of(entry).days.searchsorted(days, "right") - 1]
        cube[s - rows.start, : len(days)] -= adjustments
    store.write("valuation/risky_value", region, cube)
    for s in joint.later_sets:
        joint.add(job.sets[s], _Task(job, store, range(s, s + 1)).claims_on_grid(s))
    parts |= allocator.parts()
    for s, own in figures.items():
        entry, totals = job.sets[s], job.sampling.mean(own.sums[:MEASURES])
        split = shares(parts.get(entry.name), totals, len(entry.trades) * job.allocating)
        figures[s] = joint.added_to(replace(own, shares=split), s)
    return [figures[s] for s in rows]


def netted_inductions(
    job: Job, store: CubeStore, rows: range, wanted: Collection[int]
) -> Iterator[tuple[int, SetMeasures, Induction]]:
    """The wanted sets of a run, each ready to be closed out as a whole."""
    if not wanted:
        return
    task = _Task(job, store, rows)
    for s, cubes in task.cubes(rows, store.read("netting/value", (span(rows), _ALL, _ALL))):
        if s in wanted:
            measures, state, realised = task.prepare(job.sets[s], cubes)
            amounts = state.value if realised is None else realised
            yield s, measures, Induction(state, amounts, measures.discount)


def _life(entry: NettingSet, timeline: Timeline) -> int:
    """How many dates the set is exposed on."""
    return int(timeline.days.searchsorted(entry.exposed_until, "right"))


@dataclass(frozen=True)
class _SetCubes:
    """One set's [date, path] on its own timeline. Only the paper's estimator needs the flows."""

    value: Floats
    collateral: Floats | None
    cashflows: Floats | None
    unpaid: Floats | None


class _Task:
    """What the sets of one task share.

    Sets with a grid of their own, and the trades of sets that do not net, are valued here a few
    at a time, and never stored.
    """

    def __init__(self, job: Job, store: CubeStore, rows: range) -> None:
        self._job, self._store = job, store
        self._nodes = read_nodes(job, store, _ALL)
        self._on_flows = job.settings.valuation.estimator == "cashflow"
        self._markets: dict[int | None, tuple[Floats, Floats, Party]] = {}
        self._credit = StoredCredit(job, store)
        used = {f for s in rows for f in job.sets[s].factors[:_MOST_FACTORS]}
        self._factors = sorted(used or job.economy.factors[:1])

    @cached_property
    def blocks(self) -> list[Paths]:
        return [read_paths(self._job, self._store, b) for b in range(self._job.sampling.blocks)]

    def _on_all_paths(self, engine: Revaluation | MarginCalls | UnpaidFlows) -> Floats:
        return np.concatenate([engine.cube(paths) for paths in self.blocks], axis=2)

    def _batches(self, items: Sequence[int], timeline: Timeline) -> Iterator[Sequence[int]]:
        size = max(1, _BATCH_BYTES // (4 * len(timeline.days) * self._job.sampling.paths))
        return (items[first : first + size] for first in range(0, len(items), size))

    def cubes(self, rows: range, values: Floats) -> Iterator[tuple[int, _SetCubes]]:
        job, store = self._job, self._store
        flows = store.read("netting/cashflow", (span(rows), _ALL, _ALL)) if self._on_flows else None
        margined = slice(*job.margined.searchsorted([rows.start, rows.stop]))
        held = store.read("margin/collateral", (margined, _ALL, _ALL))
        collateral = dict(zip(job.margined[margined], held, strict=True))
        unpaid = {}
        if job.withholding:
            due = store.read("margin/unpaid_flows", (margined, _ALL, _ALL))
            unpaid = dict(zip(job.margined[margined], due, strict=True))
        for row, s in enumerate(rows):
            if job.step_of(job.sets[s]) is None:
                yield s, _SetCubes(values[row], collateral.get(s), _row(flows, row), unpaid.get(s))
        for step, timeline in job.timelines.items():
            own = [s for s in rows if step and job.step_of(job.sets[s]) == step]
            for batch in self._batches(own, timeline):
                yield from zip(batch, self._revalue(batch, timeline), strict=True)

    def _revalue(self, batch: Sequence[int], timeline: Timeline) -> list[_SetCubes]:
        job = self._job
        sets = [job.sets[s] for s in batch]
        accounts = (job.portfolio, [entry.trades for entry in sets], job.economy, timeline)
        values = self._on_all_paths(Revaluation(*accounts))
        held = self._on_all_paths(MarginCalls(job, sets, timeline))
        flows = self._on_all_paths(CashFlows(*accounts)) if self._on_flows else None
        due = self._on_all_paths(UnpaidFlows(job, sets, timeline)) if job.withholding else None
        return [
            _SetCubes(values[r], held[r], _row(flows, r), _row(due, r)) for r in range(len(sets))
        ]

    def _trades(self, entry: NettingSet, measure: type[Revaluation]) -> Iterator[Floats]:
        job = self._job
        for batch in self._batches(entry.trades, job.timeline):
            accounts = [range(trade, trade + 1) for trade in batch]
            cubes = self._on_all_paths(measure(job.portfolio, accounts, job.economy, job.timeline))
            yield from cubes

    def _market(self, entry: NettingSet) -> tuple[Floats, Floats, Party]:
        """On a set's timeline: discount factors, the market's features and the bank's credit."""
        job, step = self._job, self._job.step_of(entry)
        if step not in self._markets:
            days = job.timelines[step].days
            self._markets[step] = (
                self._nodes.at(job.economy.numeraire, days),
                market_features([self._nodes.at(factor, days) for factor in self._factors]),
                self._credit.party(job.settings.bank, days),
            )
        return self._markets[step]

    def claims_on_grid(self, s: int, valued: ValuedSet | None = None) -> Floats:
        """What a set is owed where positive, as [date, path] on the run's grid."""
        job, entry, rows = self._job, self._job.sets[s], (slice(s, s + 1), _ALL, _ALL)
        if valued and not job.step_of(entry):
            return valued.claims
        if jumps := self._jumps(entry, job.timeline):
            return net_exposure(entry, *jumps.at_default_of(1))
        value = self._store.read("netting/value", rows)
        if entry.netting != "net":
            return self.value(entry, next(self.cubes(range(s, s + 1), value))[1]).claims
        own = (slice(*job.margined.searchsorted([s, s + 1])), _ALL, _ALL)
        if job.withholding:
            value += self._store.read("margin/unpaid_flows", own).sum(axis=0)
        held = self._store.read("margin/collateral", own).reshape(-1, value.shape[2])
        return net_exposure(entry, value[0], held)[: _life(entry, job.timeline)]

    def prepare(
        self, entry: NettingSet, cubes: _SetCubes
    ) -> tuple[SetMeasures, RegressionState, Floats | None]:
        """A set over its life, with its realised values if the estimator reads them."""
        timeline = self._job.timeline_of(entry)
        life = _life(entry, timeline)
        discount, market, bank = self._market(entry)
        parties = (bank.until(life), self._credit.party(entry.counterparty, timeline.days[:life]))
        unpaid = 0.0 if cubes.unpaid is None else cubes.unpaid[:life]
        value = cubes.value[:life] if cubes.unpaid is None else cubes.value[:life] + unpaid
        held = value[:0] if cubes.collateral is None else cubes.collateral[:life]
        hazards = [party.bucket_hazard for party in parties if party.stochastic]
        state = RegressionState(
            value,
            held,
            np.array(hazards, np.float32).reshape(-1, *value.shape),
            market,
            pick_features([self._factors.index(f) for f in entry.factors[:_MOST_FACTORS]]),
            entry.agreement.initial_margin,
        )
        measures = SetMeasures(self._job, entry, timeline.days[:life], discount[:life], parties)
        return measures, state, self._realised(entry, cubes, cubes.cashflows)

    def _realised(self, entry: NettingSet, cubes: _SetCubes, flows: Floats | None) -> Floats | None:
        if flows is None:
            return None
        life = _life(entry, self._job.timeline_of(entry))
        unpaid = 0.0 if cubes.unpaid is None else cubes.unpaid[:life]
        return realised_values(flows, self._market(entry)[0])[:life] + unpaid

    def _jumps(self, entry: NettingSet, timeline: Timeline) -> DefaultJumps | None:
        if entry.dependence is None:
            return None
        job, timeline = self._job, replace(timeline, days=timeline.days[: _life(entry, timeline)])
        bank, counterparty = (
            self._credit.party(name, timeline.days)
            for name in (job.settings.bank, entry.counterparty)
        )
        return DefaultJumps(
            job, entry, entry.dependence, self.blocks, timeline, (bank, counterparty)
        )

    def value(self, entry: NettingSet, cubes: _SetCubes) -> ValuedSet:
        measures, state, realised = self.prepare(entry, cubes)
        valuer, life = SetValuer(measures, state), len(measures.days)
        if jumps := self._jumps(entry, self._job.timeline_of(entry)):
            return valuer.with_jumps(jumps)
        if entry.netting == "net":
            return valuer.netted(realised)
        if entry.netting == "sign":
            return valuer.by_sign(lambda: self._trades(entry, CashFlows), self._market(entry)[0])
        flows = self._trades(entry, CashFlows)
        return valuer.trade_by_trade(
            (values[:life], self._realised(entry, cubes, next(flows) if self._on_flows else None))
            for values in self._trades(entry, Revaluation)
        )


def _row(cube: Floats | None, row: int) -> Floats | None:
    return None if cube is None else cube[row]
