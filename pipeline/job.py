"""What a worker knows of a run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xvacube.data.settings import Netting, Settings
from xvacube.pricing.arrays import DAYS_PER_YEAR, Ints
from xvacube.pricing.collateral import Agreement
from xvacube.pricing.defaults import DefaultModel, Party
from xvacube.pricing.economy import Economy
from xvacube.pricing.paths import Observations
from xvacube.pricing.portfolio import Portfolio
from xvacube.pricing.revaluation import Timeline, fixing_observations
from xvacube.pricing.sampling import Sampling


@dataclass(frozen=True)
class NettingSet:
    """`trades` are positions in the portfolio, and `maturity` the day of their last flow."""

    name: str
    counterparty: str
    trades: range
    netting: Netting
    agreement: Agreement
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

    @cached_property
    def nodes(self) -> Ints:
        """The grid's days and the margin calls before them."""
        days = self.timeline.days
        periods = {self.sets[s].agreement.mpor_days: self.sets[s].agreement for s in self.margined}
        return np.unique(np.concatenate([days, *(a.call_days(days) for a in periods.values())]))

    @cached_property
    def fixing_days(self) -> Observations:
        return fixing_observations(self.portfolio, self.economy, self.timeline)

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
