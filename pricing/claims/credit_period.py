"""One period of a credit default swap: its premium, or its protection."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Flags, Floats, Ints
from xvacube.pricing.claims.claim import NEVER, Claims, Instalments, Rows, Schedule
from xvacube.pricing.claims.slopes import (
    Bond,
    Input,
    Loss,
    Slope,
    SlopeRows,
    Survival,
    TabledSlopes,
)
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Paths
from xvacube.pricing.simulation.timeline import Timeline


def log_survival(name: str, days: Ints, economy: Economy) -> Floats:
    """As seen today, under the name's model."""
    curve, times = economy.market.credit[name].hazard, days / DAYS_PER_YEAR
    if (process := economy.hazards.get(name)) is None:
        return -curve.cumulative(times)
    return process.log_bond(times) - process.integrated_shift(curve, times)


class _Periods(NamedTuple):
    """Some periods' first and last days [2, claim], with survival and bonds [2, claim, path].

    `half` [claim, 1] is half of what a default pays. `failing` is as in `Outlook`.
    """

    ends: Ints
    survival: Floats
    bonds: Floats
    half: Floats
    failing: Floats


@dataclass(frozen=True)
class CreditPeriods(Claims):
    """A premium pays 1 at `pay`, or the share accrued when the reference defaults.

    Protection pays the loss given a default between `start` and `pay`. A default is valued as if
    in the middle of what is left of its period, and as independent of the rates.
    """

    kind = "credit period"
    contracts: ClassVar[str] = "Default swaps on"
    """How a warning speaks of the trades, before the name."""
    reference: str
    start: Ints
    protects: Flags

    @property
    def first_pay(self) -> Ints:
        return np.maximum(self.start, 0)

    @property
    def references(self) -> tuple[str, ...]:
        return (self.reference,)

    def observations(self, timeline: Timeline, economy: Economy) -> Observations:
        return {}

    def _accrued(self, which: Ints, days: Floats | Ints | float) -> Floats:
        """The share of the premium that a default on these days pays."""
        start = self.start[which]
        return (days - start) / np.maximum(self.pay[which] - start, 1)

    def _payout(self, economy: Economy) -> float:
        """What protection pays."""
        return 1.0 - economy.market.credit[self.reference].recovery

    @property
    def _payout_input(self) -> Input:
        return Loss(self.reference)

    def _on_default(self, which: Ints, days: Floats | Ints | float, economy: Economy) -> Floats:
        """What a default on these days pays."""
        return np.where(self.protects[which], self._payout(economy), self._accrued(which, days))

    def _on_default_between(self, which: Ints, ends: Ints, economy: Economy) -> Floats:
        """The same between `ends` [2, claim], to be discounted by the mean of their two bonds."""
        return self._on_default(which, ends.mean(axis=0), economy)

    def present_values(self, economy: Economy) -> Floats:
        ends = np.array([self.first_pay, self.pay])
        first, last = np.exp(log_survival(self.reference, ends, economy))
        paid = self._on_default_between(np.arange(len(self)), ends, economy)
        start, end = np.exp(economy.rates[self.currency].log_discounts[ends])
        return (first - last) * paid * 0.5 * (start + end) + ~self.protects * last * end

    def _periods(
        self, which: Ints, days: tuple[int, int], economy: Economy, paths: Paths
    ) -> "_Periods":
        """On the first of `days`: what is left of some periods up to the second."""
        day, until = days
        ends = np.array(
            [np.clip(self.start[which], day, until), np.minimum(self.pay[which], until)]
        )
        later, rows = np.unique(ends, return_inverse=True)
        outlook = paths.references.outlook(self.reference, day, later)
        states = paths.nodes.at(f"rates:{self.currency}", day)
        paid = 0.5 * self._on_default_between(which, ends, economy)
        return _Periods(
            ends,
            outlook.survival.astype(np.float32)[rows.reshape(2, -1)],
            economy.rates[self.currency].bonds(day, later, states)[rows.reshape(2, -1)],
            paid[:, None].astype(np.float32),
            np.asarray(outlook.failing),
        )

    def _worth(
        self, which: Ints, days: tuple[int, int], due: Flags, economy: Economy, paths: Paths
    ) -> tuple[Floats, Floats]:
        """On the first of `days`: defaults up to the second, and the premiums that are `due`.

        With it come the paths on which the reference is failing on that very day.
        """
        _, survival, bonds, paid, failing = self._periods(which, days, economy, paths)
        worth = (survival[0] - survival[1]) * (bonds[0] + bonds[1]) * paid
        premiums = due & ~self.protects[which]
        worth[premiums] += survival[1, premiums] * bonds[1, premiums]
        return worth, failing

    def value_slopes(self, held: Ints, economy: Economy, paid: bool) -> SlopeRows:
        def slopes(which: Ints, day: int, paths: Paths) -> list[Slope | TabledSlopes]:
            ends, survival, bonds, half, _ = self._periods(which, (day, NEVER), economy, paths)
            protects = self.protects[which, None]
            premiums = ~protects * survival[1] * bonds[1]
            by_bond = (survival[0] - survival[1]) * half * bonds
            by_survival = survival * (bonds[0] + bonds[1]) * half
            return [
                Slope.of(by_bond[0], Bond(self.currency, ends[0])),
                Slope.of(premiums + by_bond[1], Bond(self.currency, ends[1])),
                Slope.of(by_survival[0], Survival(self.reference, ends[0])),
                Slope.of(premiums - by_survival[1], Survival(self.reference, ends[1])),
                Slope.of(protects * (by_bond[0] + by_bond[1]), self._payout_input),
            ]

        return slopes

    def value_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        def rows(which: Ints, date: int, paths: Paths) -> Floats:
            day, due = int(timeline.days[date]), np.ones(len(which), bool)
            worth, failing = self._worth(which, (day, NEVER), due, economy, paths)
            # A period takes over on the day after the last on which the one before it counts.
            running = timeline.last_exposed(self.start[which]) < day
            worth[running] += self._on_default(which[running], day, economy)[:, None] * failing
            return worth

        return rows

    def flow_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        """A bucket holds what its flows are worth at its start, which has less noise."""
        ends = np.append(timeline.days[1:], NEVER)

        def rows(which: Ints, date: int, paths: Paths) -> Floats:
            due = timeline.buckets(self.pay[which]) == date
            days = int(timeline.days[date]), int(ends[date])
            return self._worth(which, days, due, economy, paths)[0]

        return rows

    def _paid(self, which: Ints, day: int, economy: Economy, paid: bool, paths: Paths) -> Floats:
        before, after = (
            paths.references.outlook(self.reference, own, np.array([own])).survival[0]
            for own in (day, day + 1)
        )
        running = (self.start[which] <= day) & (day < self.pay[which])
        lost = running * self._on_default(which, day + 0.5, economy)
        due = (self.pay[which] - paid == day) & ~self.protects[which]
        return lost[:, None] * (before - after) + due[:, None] * (after if paid else before)

    def paid_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        return lambda which, date, paths: self._paid(
            which, int(timeline.days[date]), economy, timeline.paid, paths
        )

    def _legs(self, claims: Ints) -> list[tuple[Ints, tuple[Input, ...]]]:
        """The premiums among some claims, and the protection with the loss that it pays."""
        protects = self.protects[claims]
        legs = (claims[~protects], ()), (claims[protects], (self._payout_input,))
        return [leg for leg in legs if len(leg[0])]

    def paid_schedule(self, held: Ints, economy: Economy, paid: bool) -> Schedule:
        def of_leg(which: Ints, inputs: tuple[Input, ...], day: int) -> Instalments:
            rows, days = partial(self._paid, which, day, economy, paid), np.full(len(which), day)
            cash = Bond(self.currency, days)
            return Instalments(
                which,
                days,
                np.ones(len(which)),
                np.arange(len(which)),
                rows,
                lambda paths: [Slope.of(rows(paths), cash, *inputs)],
            )

        return lambda day, span: [
            of_leg(*leg, day)
            for leg in self._legs(held[(self.pay[held] >= day) & (self.start[held] <= day)])
        ]

    def schedule(self, held: Ints, economy: Economy, paid: bool) -> Schedule:
        """A period has an instalment for a default on each of its days, and its premium."""

        def of_leg(near: Ints, inputs: tuple[Input, ...], day: int, span: range) -> Instalments:
            days = np.arange(span.start, span.stop)
            periods, offsets = np.nonzero(
                (self.start[near, None] <= days) & (days < self.pay[near, None])
            )
            last = self.pay[near] - paid
            due = near[(span.start <= last) & (last < span.stop) & ~self.protects[near]]
            on_default = self._on_default(near[periods], days[offsets] + 0.5, economy)
            return Instalments(
                np.append(near[periods], due),
                np.append(days[offsets], self.pay[due] - paid),
                np.append(on_default, np.ones(len(due))),
                np.append(offsets, len(days) + np.arange(len(due))),
                partial(self._daily_rows, day, span, self.pay[due], economy),
                partial(self._daily_slopes, day, span, (self.pay[due], inputs), economy),
            )

        def instalments(day: int, span: range) -> list[Instalments]:
            near = held[(self.pay[held] >= span.start) & (self.start[held] < span.stop)]
            found = (of_leg(*leg, day, span) for leg in self._legs(near))
            return [own for own in found if len(own.claims)]

        return instalments

    def _daily_prices(
        self, day: int, span: range, economy: Economy, paths: Paths
    ) -> tuple[Floats, Floats]:
        """On `day`: survival and bonds [end, path], to each day of `span` and the one after it."""
        ends = np.arange(span.start, span.stop + 1)
        states = paths.nodes.at(f"rates:{self.currency}", day)
        survival = paths.references.outlook(self.reference, day, ends).survival
        return survival, economy.rates[self.currency].bonds(day, ends, states)

    def _daily_rows(
        self, day: int, span: range, premiums: Ints, economy: Economy, paths: Paths
    ) -> Floats:
        """On `day`: 1 at a default after each day of `span`, then 1 on each of `premiums`."""
        survival, bonds = self._daily_prices(day, span, economy, paths)
        rows = premiums - span.start
        return np.vstack([-np.diff(survival, axis=0) * bonds[1:], survival[rows] * bonds[rows]])

    def _daily_slopes(
        self,
        day: int,
        span: range,
        leg: tuple[Ints, tuple[Input, ...]],
        economy: Economy,
        paths: Paths,
    ) -> list[Slope]:
        """Those of `_daily_rows`. `leg` has its premiums, and what else its rows rest on."""
        (premiums, inputs), days = leg, np.arange(span.start, span.stop)
        survival, bonds = self._daily_prices(day, span, economy, paths)
        rows, ends = (
            self._daily_rows(day, span, premiums, economy, paths),
            np.append(days + 1, premiums),
        )
        by_survival = np.vstack([-survival[1:] * bonds[1:], rows[len(days) :]])
        return [
            Slope.of(rows, Bond(self.currency, ends), *inputs),
            Slope.of(by_survival, Survival(self.reference, ends)),
            Slope.of(survival[:-1] * bonds[1:], Survival(self.reference, days)),
        ]

    def warnings(self, economy: Economy) -> list[str]:
        name = self.reference
        if name not in economy.hazards:
            return [
                f"{self.contracts} {name} are valued on a spread that never moves, so their "
                "exposure, CVA and DVA may be far too low. "
                f"Give {name} a model under [models.credit]."
            ]
        if not any(
            economy.dependence.correlation(f"credit:{name}", f"{kind}:{self.currency}")
            for kind in ("rates", "fx")
            if f"{kind}:{self.currency}" in economy.factors
        ):
            return []
        return [
            f"{self.contracts} {name} are valued as if its hazard were independent of "
            f"{self.currency} rates and of that exchange rate. The paths keep the correlation."
        ]
