"""A job of only some of another's netting sets."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

from xvacube.pipeline.planning.clocks import Clocks
from xvacube.pipeline.planning.job import Job
from xvacube.pricing.arrays import Ints
from xvacube.pricing.simulation.paths import Observations


@dataclass(frozen=True, kw_only=True)
class _JobPart(Job):
    """It keeps the days of the `whole`, so that the two have their first two stages in common."""

    whole: Job
    positions: Sequence[int]

    @cached_property
    def clocks(self) -> Clocks:
        clocks = self.whole.clocks
        own = [clocks.own[s] for s in self.positions]
        return Clocks({key: clocks.by_key[key] for key in own}, own, [None] * len(own))

    @cached_property
    def nodes(self) -> Ints:
        return self.whole.nodes

    @cached_property
    def fixing_days(self) -> Observations:
        return self.whole.fixing_days


def part_of(job: Job, sets: Sequence[int]) -> Job:
    """The sets at these ascending positions. A counterparty's exposures are not added up."""
    if len(sets) == len(job.sets):
        return job
    shared = {field.name: getattr(job, field.name) for field in fields(Job) if field.name != "sets"}
    return _JobPart(**shared, sets=tuple(job.sets[s] for s in sets), whole=job, positions=sets)
