"""What a worker knows of a run."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from xvacube.data.settings.schema import Settings
from xvacube.pipeline.planning.clocks import Clocks, plan_clocks
from xvacube.pipeline.planning.netting_set import NettingSet
from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.risk.agreement import Agreement
from xvacube.pricing.risk.close_out import RULES, CloseOut
from xvacube.pricing.risk.defaults import DefaultModel, Party
from xvacube.pricing.risk.profile import ProfileBuilder
from xvacube.pricing.risk.settlement import Recovery, Settlement
from xvacube.pricing.risk.spells import PERIOD_DATES
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.hazard_paths import HazardPaths
from xvacube.pricing.simulation.market_paths import simulate
from xvacube.pricing.simulation.paths import Observations, Samples, merge_observations
from xvacube.pricing.simulation.sampling import Sampling
from xvacube.pricing.simulation.timeline import Timeline

_MOST_FACTORS = 6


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

    @cached_property
    def jumping(self) -> Ints:
        """The positions of the sets whose default swaps move at a party's default."""
        return np.flatnonzero([entry.jumps_at_default for entry in self.sets])

    @cached_property
    def unnetted(self) -> Ints:
        """[trade, 2]: the positions of the set and the trade, for each closed out alone."""
        apart = ((s, e.trades) for s, e in enumerate(self.sets) if e.netting == "trade")
        return np.array([(s, trade) for s, own in apart for trade in own], int).reshape(-1, 2)

    @cached_property
    def counterparty_sets(self) -> list[range]:
        """The positions of each counterparty's sets, which follow each other."""
        runs = groupby(range(len(self.sets)), lambda s: self.sets[s].counterparty)
        return [range(own[0], own[-1] + 1) for own in (list(run) for _, run in runs)]

    @cached_property
    def last_days(self) -> Ints:
        """The day of each trade's last flow."""
        return self.portfolio.last_days()

    @property
    def dates(self) -> range:
        """The positions of the grid's dates."""
        return range(len(self.timeline.days))

    @property
    def period_ends(self) -> Ints:
        """The last day of each of the grid's periods."""
        days = self.timeline.days
        return np.union1d(days[PERIOD_DATES - 1 :: PERIOD_DATES], days[-1])

    @cached_property
    def payment_counts(self) -> Floats:
        """[set, period]: the claims that its trades pay then."""
        by_trade = self.portfolio.payment_counts(self.period_ends)
        counts = [by_trade[e.trades.start : e.trades.stop].sum(axis=0) for e in self.sets]
        return np.reshape(counts, (len(self.sets), by_trade.shape[1]))

    @property
    def by_day(self) -> bool:
        """Whether a default may fall on every day, and not only on the dates of a given grid."""
        return self.settings.simulation.grid is None

    @cached_property
    def clocks(self) -> Clocks:
        return plan_clocks(self.sets, self.timeline, self.economy, by_day=self.by_day)

    @cached_property
    def _timings(self) -> list[tuple[Agreement, Ints, bool]]:
        """One agreement of each timing on each clock: its market days, and if it nets by sign."""
        found = {}
        for s, entry in enumerate(self.sets):
            for key in self.clocks.keys_of(s):
                days, signed = self.clocks.by_key[key].market_days, entry.netting == "sign"
                found[entry.agreement.timing, key, signed] = entry.agreement, days, signed
        return list(found.values())

    @cached_property
    def nodes(self) -> Ints:
        """The grid's days, other market days, and those that the margin agreements look at."""
        days = [self.timeline.days]
        for agreement, own, _ in self._timings:
            days += own, agreement.valued_days(own), agreement.disputed_days(own)
        return np.unique(np.concatenate(days))

    @cached_property
    def fixing_days(self) -> Observations:
        flows = [
            own if signed else terms.disputed_days(own) for terms, own, signed in self._timings
        ]
        timelines = [
            self.timeline,
            *(replace(self.timeline, days=own) for own in flows if len(own)),
        ]
        return merge_observations(self.portfolio.observations(t, self.economy) for t in timelines)

    @property
    def allocating(self) -> bool:
        """A real-world simulation gives only exposures."""
        return self.settings.valuation.allocate and not self.economy.drifts

    @property
    def on_cashflows(self) -> bool:
        """Whether the induction takes each path's own later flows for the value."""
        return self.settings.valuation.estimator == "cashflow"

    @cached_property
    def margin_cubes(self) -> list[str]:
        """The cubes of the sets with collateral: those that the figures of any of them need."""
        given, terms = self.settings.valuation, [self.sets[s].agreement for s in self.margined]
        gapped = not all(own.plain for own in terms)
        spreads = any(own.bears_spread for own in terms)
        wanted = {
            "collateral": True,
            "unpaid_flows": any(own.paying != "both" for own in terms),
            "negative_share": gapped and self.by_day,
            "excess_posted excess_held": any(own.reused for own in terms),
            "held posted": spreads or given.last_rank == "zero",
            "borrowed lent": gapped and given.funding_spread,
        }
        return [name for names, needed in wanted.items() if needed for name in names.split()]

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
        daily = not self.by_day and grid[-1] == len(grid) - 1
        return np.array([hazards.cumulative(name, grid, daily=daily) for name in names])

    def party(self, name: str | None, days: Ints) -> Party:
        """A name on today's hazard curve."""
        return Party.on_curve(self.economy.market, name, days)

    def path_range(self, blocks: range) -> range:
        return range(self.sampling.paths)[self.sampling.paths_of(blocks)]

    def regression_factors(self, entry: NettingSet) -> list[str]:
        """The market factors that a set's regressions take."""
        return list(entry.factors[:_MOST_FACTORS]) or self.economy.factors[:1]

    def profile_builder(self, sets: range) -> ProfileBuilder:
        """For the summed exposure of some sets."""
        last_day = max(self.sets[s].exposed_until for s in sets)
        quantile = self.settings.valuation.pfe_quantile
        return ProfileBuilder(self.timeline.days, last_day, self.sampling, quantile)

    def life(self, s: int) -> int:
        """How many of the grid's dates end a bucket in which a set is exposed."""
        return self.clocks.of(s).buckets(self.sets[s].exposed_until)

    def living(self, sets: Iterable[int], dates: range) -> list[int]:
        """Those that are exposed in the bucket of any of some dates."""
        return [s for s in sets if self.life(s) > dates.start]

    def settlement(self, entry: NettingSet) -> Settlement:
        terms, given, today = entry.agreement, self.settings.valuation, self.timeline.days[:1]
        bank, other = (self.party(own, today) for own in (self.settings.bank, entry.counterparty))
        return Settlement(
            Recovery(bank.recovery, terms.bank.reuse_recovery),
            Recovery(other.recovery, terms.counterparty.reuse_recovery),
            terms.segregated,
            given.settlement == "one-way",
            given.joint_recovery,
        )

    def on_net(self, entry: NettingSet) -> bool:
        """Whether a set's loss at a default depends only on its value less its collateral."""
        terms = entry.agreement
        return terms.plain and not terms.reused and self.settings.valuation.last_rank != "zero"

    def traced(self, entry: NettingSet) -> bool:
        """Whether the reverse pass must find a set's shares.

        A lone trade has its set's figures, and one that is closed out alone has its own.
        """
        return self.allocating and len(entry.trades) > 1 and entry.netting != "trade"

    def bucket_positions(self, entry: NettingSet) -> int:
        """How many `BucketPositions` stand for each bucket of a netted set."""
        return (2 if entry.agreement.plain else 3) if self.by_day else 1

    @cached_property
    def slope_rows(self) -> Ints:
        """Where each set's `Marginals` start among the rows of their cube, and where all end."""
        counts = [
            self.bucket_positions(e) * (1 + (e.agreement.collateralised and not self.on_net(e)))
            if self.traced(e) and e.netting == "net" and not e.dependence
            else 0
            for e in self.sets
        ]
        return np.cumsum([0, *counts])
