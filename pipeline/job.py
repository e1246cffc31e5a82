"""What a worker knows of a run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xvacube.data.settings import Netting, Settings
from xvacube.pricing.arrays import DAYS_PER_YEAR, Ints
from xvacube.pricing.collateral import Agreement
from xvacube.pricing.defaults import DefaultModel, Party
from xvacube.pricing.economy import Economy
from xvacube.pricing.grid import margin_step
from xvacube.pricing.paths import Observations, merge_observations
from xvacube.pricing.portfolio import Portfolio
from xvacube.pricing.sampling import Sampling
from xvacube.pricing.timeline import Timeline


@dataclass(frozen=True)
class NettingSet:
    """`trades` are positions in the portfolio, and `maturity` the day of their last flow."""

    name: str
    counterparty: str
    trades: range
    netting: Netting
    agreement: Agreement
    factors: tuple[str, ...]
    maturity: int
    value: float
    gross_value: float

    @property
    def exposed_until(self) -> int:
        """The last day on which anything, collateral included, may be outstanding."""
        return self.maturity + self.agreement.mpor_days if self.maturity else 0


@dataclass(frozen=True)
class Job:
    """The inputs of all five stages."""

    settings: Settings
    economy: Economy
    portfolio: Portfolio
    sets: tuple[NettingSet, ...]
    timeline: Timeline

    @cached_property
    def sampling(self) -> Sampling:
        return Sampling(self.settings.simulation.paths, self.settings.simulation.seed)

    @cached_property
    def margined(self) -> Ints:
        """The positions of the sets that have a margin agreement."""
        return np.flatnonzero([entry.agreement.margined for entry in self.sets])

    def step_of(self, entry: NettingSet) -> int | None:
        """The step of a set's own grid: a margined set has one unless the user gave a grid."""
        period = entry.agreement.mpor_days
        if self.settings.simulation.grid or not (period and entry.maturity):
            return None
        return margin_step(period, entry.maturity)

    @cached_property
    def timelines(self) -> dict[int | None, Timeline]:
        """The grids by step. The run's, on which the cubes are stored, is under None."""
        ends: dict[int, int] = {}
        for entry in self.sets:
            if step := self.step_of(entry):
                ends[step] = max(ends.get(step, 0), entry.exposed_until)
        paid = self.timeline.paid
        timelines: dict[int | None, Timeline] = {None: self.timeline}
        for step, end in ends.items():
            timelines[step] = Timeline(np.arange(0, end + 1, step), paid)
        return timelines

    def timeline_of(self, entry: NettingSet) -> Timeline:
        """The dates on which a set may default."""
        return self.timelines[self.step_of(entry)]

    @cached_property
    def nodes(self) -> Ints:
        """The grids' days and the margin calls before them."""
        days = [timeline.days for timeline in self.timelines.values()]
        margined = (self.sets[s] for s in self.margined)
        for entry in {(e.agreement.mpor_days, self.step_of(e)): e for e in margined}.values():
            days += map(entry.agreement.call_days, (days[0], self.timeline_of(entry).days))
        return np.unique(np.concatenate(days))

    @cached_property
    def fixing_days(self) -> Observations:
        return merge_observations(
            self.portfolio.observations(timeline, self.economy)
            for timeline in self.timelines.values()
        )

    @cached_property
    def default_model(self) -> DefaultModel:
        valuation = self.settings.valuation
        return DefaultModel(
            continuous=valuation.default_model == "continuous",
            one_way=valuation.settlement == "one-way",
            correlation=valuation.default_correlation,
            joint_recovery=valuation.joint_recovery,
        )

    def party(self, name: str | None, days: Ints) -> Party:
        """A name on today's hazard curve. No name is a party that cannot default."""
        if name is None:
            return Party(np.zeros((len(days), 1)), 0.0)
        credit = self.economy.market.credit[name]
        return Party(credit.hazard.cumulative(days / DAYS_PER_YEAR)[:, None], credit.recovery)
