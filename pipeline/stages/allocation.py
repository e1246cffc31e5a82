"""Each trade's Euler share of its netting set's bilateral CVA, CVA and DVA."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from xvacube.pipeline.planning.job import Job, NettingSet
from xvacube.pricing.arrays import Floats
from xvacube.pricing.revaluation.contributions import MEASURES, Contributions
from xvacube.pricing.risk.agreement import Agreement
from xvacube.pricing.risk.marginals import Marginals
from xvacube.pricing.simulation.paths import Paths
from xvacube.pricing.simulation.timeline import Timeline

_WAITING_BYTES = 384 << 20


class Allocator:
    """Gathers sets' weights, since sets that are allocated together share their live rows.

    Variation margin is split between the trades in proportion to their values at the call
    (Pykhtin and Rosen 2010), which is the derivative where the thresholds are zero.
    """

    def __init__(self, job: Job, blocks: Callable[[], Sequence[Paths]]) -> None:
        self._job, self._blocks = job, blocks
        self._waiting: dict[Hashable, tuple[Timeline, list[tuple[NettingSet, Floats]]]] = {}
        self._bytes = 0
        self._parts: dict[str, Floats] = {}

    def add(self, entry: NettingSet, marginals: Marginals, collateral: Floats | None) -> None:
        job, terms = self._job, entry.agreement
        timeline, step = job.timeline_of(entry), job.step_of(entry)
        self._wait(step, timeline, entry, marginals.value)
        if terms.margined and collateral is not None:
            calls = replace(timeline, days=terms.call_days(timeline.days))
            weights = marginals.collateral
            life, numeraire = len(weights), job.economy.numeraire
            called, now = (
                np.hstack([paths.nodes.at(numeraire, days[:life]) for paths in self._blocks()])
                for days in (calls.days, timeline.days)
            )
            marginals.trace_margin(collateral, called / now, _call_terms(terms))
            self._wait((step, terms.timing), calls, entry, weights)
        if self._bytes > _WAITING_BYTES:
            self._flush()

    def _wait(self, key: Hashable, timeline: Timeline, entry: NettingSet, weights: Floats) -> None:
        self._waiting.setdefault(key, (timeline, []))[1].append((entry, weights))
        self._bytes += weights.nbytes

    def _flush(self) -> None:
        job = self._job
        for timeline, waiting in self._waiting.values():
            entries, weights = zip(*waiting, strict=True)
            engine = Contributions(
                job.portfolio, [e.trades for e in entries], job.economy, timeline
            )
            for entry, parts in zip(entries, engine.by_trade(weights, self._blocks()), strict=True):
                self._parts[entry.name] = (
                    self._parts.get(entry.name, 0.0) + parts / job.sampling.paths
                )
        self._waiting, self._bytes = {}, 0

    def parts(self) -> dict[str, Floats]:
        """By netting set, [trade, measure]."""
        self._flush()
        return self._parts


def _call_terms(terms: Agreement) -> tuple[float, ...]:
    """The lock-up margin, and each party's lowest threshold and its collateral a unit of credit."""
    found = [terms.lockup]
    for posting in (terms.counterparty, terms.bank):
        threshold = min([posting.threshold, *(amount for _, amount in posting.hazard_thresholds)])
        found += threshold + posting.mta * (terms.rule == "threshold"), 1.0 + posting.haircut
    return tuple(map(float, found))


def shares(parts: Floats | None, totals: Floats, trades: int) -> Floats:
    """[trade, measure], adding up to the set's figures.

    What no trade's value explains, such as the effect of lock-up margin, is spread in proportion
    to the size of the trades' parts.
    """
    parts = np.zeros((trades, MEASURES)) if parts is None else parts
    sizes = np.abs(parts) + 1e-200
    return parts + (totals - parts.sum(axis=0)) * (sizes / sizes.sum(axis=0))
