"""A netting set at its parties' defaults, where those move its default swaps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xvacube.pipeline.planning.job import Job, NettingSet
from xvacube.pipeline.stages.margin_calls import MarginCalls, UnpaidFlows
from xvacube.pipeline.stages.set_measures import Position
from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.joint_defaults import AtDefault, Event, SetDependence
from xvacube.pricing.revaluation.accounts import Revaluation
from xvacube.pricing.risk.defaults import DEFAULTERS, Party
from xvacube.pricing.simulation.brownian import random_stream
from xvacube.pricing.simulation.paths import Paths
from xvacube.pricing.simulation.references import References
from xvacube.pricing.simulation.timeline import Timeline


@dataclass(frozen=True)
class DefaultJumps:
    """A position's value includes the jump in the default swaps. Its collateral was called before.

    `parties` are the bank and the counterparty on the timeline's days.
    """

    job: Job
    entry: NettingSet
    dependence: SetDependence
    blocks: Sequence[Paths]
    timeline: Timeline
    parties: tuple[Party, Party]

    @cached_property
    def first_defaults(self) -> Floats:
        """[DEFAULTERS, date, path or 1]: seen from today, that each is the first in a bucket."""
        return self.dependence.first_defaults(self.parties, self.timeline.days)

    def at_first_default(self, event: Event) -> Position:
        if event not in self._positions:
            self._positions[event] = self._position(self.dependence, event)
        return self._positions[event]

    def at_default_of(self, side: int) -> Position:
        """At the default of one of `parties`, whatever becomes of the other.

        That default is a joint one on its share of the dates and paths.
        """
        event, chances = DEFAULTERS[side], self.first_defaults
        own = self.dependence.unilateral(event)
        alone = (
            self.at_first_default(event) if own == self.dependence else self._position(own, event)
        )
        together = self.at_first_default(DEFAULTERS[2])
        stream = random_stream(self.job.sampling.seed, self.entry.counterparty, "joint")
        both = stream.random(alone[0].shape, np.float32) * (chances[2] + chances[side]) < chances[2]
        return np.where(both, together[0], alone[0]), np.where(both, together[1], alone[1])

    @cached_property
    def _positions(self) -> dict[Event, Position]:
        return {}

    @cached_property
    def _engines(self) -> tuple[Revaluation, MarginCalls]:
        job, entry = self.job, self.entry
        values = Revaluation(job.portfolio, [entry.trades], job.economy, self.timeline)
        return values, MarginCalls(job, [entry], self.timeline)

    @cached_property
    def _unpaid(self) -> Floats:
        flows = UnpaidFlows(self.job, [self.entry], self.timeline)
        return np.concatenate([flows.cube(paths)[0] for paths in self.blocks], axis=1)

    def _position(self, dependence: SetDependence, event: Event) -> Position:
        if not dependence.possible(event):
            return self._unpaid, self._unpaid

        def seen(engine: Revaluation | MarginCalls, lag: int | None) -> Floats:
            cubes = []
            for paths in self.blocks:
                assert isinstance(paths.references, References)
                view = AtDefault(paths.references, dependence, event, lag)
                cubes.append(engine.cube(replace(paths, references=view))[0])
            return np.concatenate(cubes, axis=1)

        values, calls = self._engines
        return seen(values, None) + self._unpaid, seen(calls, self.entry.agreement.mpor_days)
