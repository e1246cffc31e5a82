"""What a worker knows of a run."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xvacube.data.settings.schema import Netting, Settings
from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.cds.joint_defaults import SetDependence
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.risk.agreement import Agreement, Posting
from xvacube.pricing.risk.close_out import RULES, CloseOut
from xvacube.pricing.risk.defaults import DefaultModel, Party
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.grid import margin_step
from xvacube.pricing.simulation.hazard_paths import HazardPaths
from xvacube.pricing.simulation.market_paths import simulate
from xvacube.pricing.simulation.paths import Observations, Samples, merge_observations
from xvacube.pricing.simulation.sampling import Sampling
from xvacube.pricing.simulation.timeline import Timeline

_MOST_MISSED = 0.02


@dataclass(frozen=True)
class NettingSet:
    """`trades` are positions in the portfolio, and `maturity` the day of their last flow."""

    name: str
    counterparty: str
    trades: range
    netting: Netting
    agreement: Agreement
    factors: tuple[str, ...]
    dependence: SetDependence | None
    maturity: int
    value: float
    gross_value: float

    @property
    def exposed_until(self) -> int:
        """The last day on which anything, collateral included, may be outstanding."""
        return self.agreement.exposed_until(self.maturity)

    def share_missed(self, timeline: Timeline) -> float:
        """The share of its life that follows its last date on a grid, where no default counts."""
        life = min(self.maturity, self.exposed_until)
        if not life:
            return 0.0
        last = min(self.maturity - timeline.paid, life)
        return 1.0 - int(timeline.days[timeline.days.searchsorted(last, "right") - 1]) / life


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
        """The positions of the sets that have collateral."""
        return np.flatnonzero([entry.agreement.collateralised for entry in self.sets])

    def step_of(self, entry: NettingSet) -> int | None:
        """The step of a set's own grid: a margined set has one unless the user gave a grid.

        So has a netted set that a break cuts short, and the break is then one of its dates.
        A netted set whose last days the run's grid would miss is stepped daily.
        """
        period, end = entry.agreement.spike_days, entry.agreement.break_day
        if entry.netting == "net" and end == entry.exposed_until:
            period = math.gcd(period, end)
        if entry.netting == "net" and not period:
            period = int(entry.share_missed(self.timeline) > _MOST_MISSED)
        if self.settings.simulation.grid or not (period and entry.exposed_until):
            return None
        return margin_step(period, min(entry.maturity, entry.exposed_until))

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
    def _timings(self) -> list[tuple[Agreement, Timeline]]:
        """One agreement of each timing, with each timeline that it is followed on."""
        found = {
            (entry.agreement.timing, step): (entry.agreement, self.timelines[step])
            for entry in self.sets
            if entry.agreement.margined
            for step in (None, self.step_of(entry))
        }
        return list(found.values())

    @cached_property
    def nodes(self) -> Ints:
        """The grids' days, and those that the margin agreements look at."""
        days = [timeline.days for timeline in self.timelines.values()]
        for agreement, timeline in self._timings:
            days += agreement.valued_days(timeline.days), agreement.disputed_days(timeline.days)
        return np.unique(np.concatenate(days))

    @cached_property
    def fixing_days(self) -> Observations:
        disputed = (replace(t, days=a.disputed_days(t.days)) for a, t in self._timings)
        timelines = [*self.timelines.values(), *(t for t in disputed if len(t.days))]
        return merge_observations(self.portfolio.observations(t, self.economy) for t in timelines)

    @property
    def allocating(self) -> bool:
        """A real-world simulation gives only exposures."""
        return self.settings.valuation.allocate and not self.economy.drifts

    @cached_property
    def withholding(self) -> bool:
        """Whether any set leaves flows unpaid inside its margin period."""
        return any(entry.agreement.paying != "both" for entry in self.sets)

    @cached_property
    def close_outs(self) -> list[CloseOut]:
        """The rule in force, and then those to compare it with."""
        given = self.settings.valuation
        rules = [given.close_out, *(RULES if given.compare_close_outs else ())]
        return [CloseOut(r, given.rank, given.last_rank, given.contagion_factor) for r in rules]

    @cached_property
    def default_model(self) -> DefaultModel:
        valuation = self.settings.valuation
        return DefaultModel(valuation.default_model == "continuous", valuation.default_correlation)

    def simulate(self, block: int, wanted: Observations) -> Samples:
        """The market on one block of paths."""
        return simulate(self.economy, self.sampling, block, wanted)

    def cumulative_hazards(self, block: int, names: list[str]) -> Floats:
        """[name, date, path] on the run's grid, for names with a stochastic hazard."""
        grid = self.timeline.days
        hazards = HazardPaths(self.economy, self.sampling, block, int(grid[-1]))
        return np.array([hazards.cumulative(name, grid) for name in names])

    def party(self, name: str | None, days: Ints) -> Party:
        """A name on today's hazard curve. No name is a party that cannot default."""
        if name is None:
            return Party(np.zeros((len(days), 1)), 0.0)
        credit = self.economy.market.credit[name]
        return Party(credit.hazard.cumulative(days / DAYS_PER_YEAR)[:, None], credit.recovery)

    def hazard_shift(self, name: str, days: Ints) -> Floats:
        """A name's hazard rate on each day, less its CIR state if it has one."""
        curve, times = (
            self.economy.market.credit[name].hazard,
            np.array([days, days + 1]) / DAYS_PER_YEAR,
        )
        model = self.economy.hazards.get(name)
        integrals = model.integrated_shift(curve, times) if model else curve.cumulative(times)
        return np.asarray((integrals[1] - integrals[0]) * DAYS_PER_YEAR)

    def threshold_today(self, posting: Posting, name: str | None) -> float:
        if not posting.hazard_thresholds or name is None:
            return posting.threshold
        model = self.economy.hazards.get(name)
        rate = self.hazard_shift(name, np.zeros(1, int)) + (model.initial if model else 0.0)
        return float(posting.threshold_at(rate)[0])
