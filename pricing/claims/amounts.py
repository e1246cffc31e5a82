"""Claims that pay one amount on one day. Their values and flows follow from that amount."""

from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import Claims, Instalments, Rows, Rung, Schedule
from xvacube.pricing.claims.kernels import bond_values
from xvacube.pricing.claims.slopes import Bond, Slope, SlopeRows, rows_of
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Paths, Samples, merge_observations
from xvacube.pricing.simulation.timeline import Timeline

Worth = Callable[[Ints, int, Paths], Floats]
"""From some claims, a node and a block of paths to their values, as [claim, path]."""


@dataclass(frozen=True)
class AmountClaims(Claims):
    """Each pays on `pay` an amount that the market has fixed by its `known` day."""

    @abstractmethod
    def fixing_days(self, economy: Economy) -> Observations:
        """What the amounts depend on."""

    @abstractmethod
    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        """What is paid, as [claim, path]."""

    def values(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        """The values of live claims on a node, as [claim, path].

        This holds from the `known` day on, beyond `pay` too. A kind that is live before then
        overrides it.
        """
        worth = bond_values(*self._bonds(which, day, economy, paths))
        worth *= self.amounts(which, economy, paths.fixings)
        return worth

    def amount_slopes(self, which: Ints, economy: Economy, fixings: Samples) -> list[Slope]:
        """Those of `amounts`. A kind that leaves `slopes` as it is must give them."""
        raise NotImplementedError(f"a {self.kind} has no slopes")

    def slopes(self, which: Ints, day: int, economy: Economy, paths: Paths) -> list[Slope]:
        """Those of `values`, each with a row a claim. A kind overrides both, or neither."""
        bonds = bond_values(*self._bonds(which, day, economy, paths))
        found = self.amount_slopes(which, economy, paths.fixings)
        for slope in found:
            slope.rows[:] *= bonds
        bonds *= self.amounts(which, economy, paths.fixings)
        return [Slope.of(bonds, Bond(self.currency, self.pay[which])), *found]

    def _bonds(
        self, which: Ints, day: int, economy: Economy, paths: Paths
    ) -> tuple[Floats, tuple[Floats, float]]:
        """The `bond_arguments` of those that mature on `pay`."""
        return bond_arguments(self.currency, day, self.pay[which], economy, paths.nodes)

    def flows(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        """The payments that fall in the bucket of `day`, discounted to it, as [claim, path].

        An amount that is fixed after `day` is discounted along the path from its fixing, since
        the curve of `day` would miss that the amount and the discounting move together.
        """
        late = self.known[which] > day
        if not late.any():
            return self.values(which, day, economy, paths)
        flows = np.empty((len(which), paths.count), np.float32)
        if not late.all():
            flows[~late] = self.values(which[~late], day, economy, paths)
        which = which[late]
        known, pay, fixings = self.known[which], self.pay[which], paths.fixings
        worth = self.amounts(which, economy, fixings) * economy.deflator(
            fixings, self.currency, known
        )
        if (early := known < pay).any():
            states = fixings.at(f"rates:{self.currency}", known[early])
            worth[early] *= economy.rates[self.currency].bonds(known[early], pay[early], states)
        flows[late] = worth / economy.deflator(paths.nodes, self.currency, day)
        return flows

    def value_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        return lambda which, date, paths: self.values(
            which, int(timeline.days[date]), economy, paths
        )

    def value_slopes(self, held: Ints, economy: Economy, paid: bool) -> SlopeRows:
        return lambda which, day, paths: [*self.slopes(which, day, economy, paths)]

    def flow_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        return lambda which, date, paths: self.flows(
            which, int(timeline.days[date]), economy, paths
        )

    def schedule(self, held: Ints, economy: Economy, paid: bool) -> Schedule:
        """A claim has one instalment. The table is sorted by payment day."""
        last, live = (self.pay[held] - paid).tolist(), self.live
        rungs = self.ladder(economy)
        worth_before = self._worth_before(rungs, economy)

        def worth_live(which: Ints, day: int, paths: Paths) -> Floats:
            return self.values(which, day, economy, paths)

        def instalments(day: int, span: range) -> list[Instalments]:
            due = held[bisect_left(last, span.start) : bisect_left(last, span.stop)]
            if not len(due):
                return []
            dormant = live[due] > day
            phases = (
                (due[dormant], worth_before, partial(self._slopes_before, rungs)),
                (due[~dormant], worth_live, self.slopes),
            )
            return [
                Instalments(
                    which,
                    self.pay[which] - paid,
                    np.ones(len(which)),
                    np.arange(len(which)),
                    partial(worth, which, day),
                    partial(slopes, which, day, economy),
                )
                for which, worth, slopes in phases
                if len(which)
            ]

        return instalments

    def _worth_before(self, rungs: list[Rung], economy: Economy) -> Worth:
        """The values of claims that are not yet live, by their ladders."""
        model = economy.rates[self.currency]

        def worth(which: Ints, day: int, paths: Paths) -> Floats:
            states = paths.nodes.at(f"rates:{self.currency}", day).astype(np.float64)
            values = np.zeros((len(which), paths.count))
            for maturities, amounts, _ in rungs:
                values += amounts[which, None] * model.bonds(day, maturities[which], states)
            return values

        return worth

    def _slopes_before(
        self, rungs: list[Rung], which: Ints, day: int, economy: Economy, paths: Paths
    ) -> list[Slope]:
        """Their slopes."""
        found = []
        for maturities, amounts, bases in rungs:
            ends = maturities[which]
            rows = bond_values(*bond_arguments(self.currency, day, ends, economy, paths.nodes))
            rows *= amounts[which, None].astype(np.float32)
            own = (rows_of(basis, which) for basis in bases)
            found.append(Slope.of(rows, Bond(self.currency, ends), *own))
        return found

    def observations(self, timeline: Timeline, economy: Economy) -> Observations:
        late = self.known > timeline.days[timeline.buckets(self.pay)]
        discounting = dict.fromkeys(economy.deflator_series(self.currency), self.known[late])
        discounting[f"rates:{self.currency}"] = self.known[late & (self.known < self.pay)]
        return merge_observations([self.fixing_days(economy), discounting])


@dataclass(frozen=True)
class LadderClaims(AmountClaims):
    """Amounts that zero-coupon bonds replicate, by default until they are known."""

    @property
    def live(self) -> Ints:
        return self.known

    @abstractmethod
    def ladder(self, economy: Economy) -> list[Rung]:
        """At least one rung."""

    def present_values(self, economy: Economy) -> Floats:
        discounts = economy.rates[self.currency].log_discounts
        rungs = self.ladder(economy)
        return np.sum([own.amounts * np.exp(discounts[own.maturities]) for own in rungs], axis=0)

    def values_in_any_phase(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        """As `values`, also for claims that are not yet live."""
        values, dormant = np.empty((len(which), paths.count), np.float32), self.live[which] > day
        if len(early := self.only(which[dormant])):
            worth = early._worth_before(early.ladder(economy), economy)
            values[dormant] = worth(np.arange(len(early)), day, paths)
        if not dormant.all():
            values[~dormant] = self.values(which[~dormant], day, economy, paths)
        return values

    def slopes_in_any_phase(
        self, which: Ints, day: int, economy: Economy, paths: Paths
    ) -> list[Slope]:
        """Their slopes."""
        found, dormant = [], self.live[which] > day
        if len(early := self.only(which[dormant])):
            rungs, rows = early.ladder(economy), np.arange(len(early))
            found += placed(early._slopes_before(rungs, rows, day, economy, paths), dormant)
        if not dormant.all():
            found += placed(self.slopes(which[~dormant], day, economy, paths), ~dormant)
        return found


def placed(slopes: list[Slope], flagged: Flags) -> list[Slope]:
    """The slopes of the flagged slots alone, as slopes among all the slots."""
    return [own._replace(slots=np.flatnonzero(flagged)[own.slots]) for own in slopes]


def bond_arguments(
    currency: str, day: int, maturities: Ints, economy: Economy, nodes: Samples
) -> tuple[Floats, tuple[Floats, float]]:
    """Some bonds on a node, as the kernels take them: their terms, and the states."""
    terms, states = (
        economy.rates[currency].bond_terms(day, maturities),
        nodes.at(f"rates:{currency}", day),
    )
    return np.array(terms, np.float32), (states, float(np.abs(states).max()))


def option_payoffs(levels: Floats, strikes: Floats, signs: Floats) -> Floats:
    """max(sign (level - strike), 0), written over the float32 `levels` [claim, path]."""
    levels -= strikes[:, None].astype(np.float32)
    levels *= signs[:, None].astype(np.float32)
    return np.asarray(np.maximum(levels, 0.0, out=levels))
