"""Stage 5: backward induction and exposure statistics, a run of sets with all paths to a task."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xvacube.data.cubes import CubeStore
from xvacube.pipeline.cashflows import read_paths
from xvacube.pipeline.job import Job, NettingSet
from xvacube.pipeline.scenarios import read_nodes
from xvacube.pipeline.set_figures import SetFigures, SetValuer
from xvacube.pipeline.tasks import StageRunner, span
from xvacube.pricing.arrays import Floats
from xvacube.pricing.induction import RegressionState, market_features
from xvacube.pricing.paths import Paths
from xvacube.pricing.revaluation import CashFlows, Revaluation

_ALL = slice(None)
_BATCH_BYTES = 64 << 20


def run(runner: StageRunner) -> list[SetFigures]:
    runner.create_set_cubes(range(len(runner.job.sets)), risky_value="risky value, by regression")
    return [figures for run in runner.map(_value_run, runner.set_runs()) for figures in run]


def _value_run(job: Job, store: CubeStore, rows: range) -> list[SetFigures]:
    region = (span(rows), _ALL, _ALL)
    values = store.read("netting/value", region)
    on_flows = job.settings.valuation.estimator == "cashflow"
    cashflows = store.read("netting/cashflow", region) if on_flows else None
    margined = slice(*job.margined.searchsorted([rows.start, rows.stop]))
    held = store.read("margin/collateral", (margined, _ALL, _ALL))
    collateral = dict(zip(job.margined[margined], held, strict=True))
    nodes, days = read_nodes(job, store, _ALL), job.timeline.days
    discount = nodes.at(job.economy.numeraire, days)
    market = market_features(nodes.at(f"rates:{job.economy.currency}", days))
    trades = _TradeValues(job, store)
    results = []
    for row, s in enumerate(rows):
        entry = job.sets[s]
        life = max(1, int(days.searchsorted(entry.exposed_until, "right")))
        value = values[row, :life]
        state = RegressionState(value, collateral.get(s, value[:0])[:life], market, np.arange(2))
        valuer = SetValuer(job, entry, days[:life], discount[:life], state)
        if entry.netting == "net":
            figures, risky = valuer.netted(None if cashflows is None else cashflows[row, :life])
        elif entry.netting == "trade":
            worth = trades.each(entry, Revaluation, life)
            flows = trades.each(entry, CashFlows, life) if on_flows else None
            figures, risky = valuer.trade_by_trade(
                (v, next(flows) if flows else None) for v in worth
            )
        else:
            figures, risky = valuer.by_sign(trades.each(entry, CashFlows, life))
        value[:] = risky
        results.append(figures)
    store.write("valuation/risky_value", region, values)
    return results


@dataclass(frozen=True)
class _TradeValues:
    """Single trades, for sets that do not net. They are valued a few at a time and never stored."""

    job: Job
    store: CubeStore

    @cached_property
    def _blocks(self) -> list[Paths]:
        return [read_paths(self.job, self.store, b) for b in range(self.job.sampling.blocks)]

    def each(self, entry: NettingSet, measure: type[Revaluation], dates: int) -> Iterator[Floats]:
        job = self.job
        batch = max(1, _BATCH_BYTES // (4 * len(job.timeline.days) * job.sampling.paths))
        for first in range(0, len(entry.trades), batch):
            accounts = [range(t, t + 1) for t in entry.trades[first : first + batch]]
            engine = measure(job.portfolio, accounts, job.economy, job.timeline)
            for cube in np.concatenate([engine.cube(paths) for paths in self._blocks], axis=2):
                yield cube[:dates]
