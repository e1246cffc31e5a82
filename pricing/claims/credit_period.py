"""One period of a credit default swap: its premium, or its protection."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Flags, Floats, Ints
from xvacube.pricing.claims.claim import NEVER, Claims, Instalments, Rows, Schedule
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Paths
from xvacube.pricing.simulation.timeline import Timeline


@dataclass(frozen=True)
class CreditPeriods(Claims):
    """A premium pays 1 at `pay`, or the share accrued when the reference defaults.

    Protection pays the loss given a default between `start` and `pay`. A default is valued as if
    in the middle of what is left of its period, and as independent of the rates.
    """

    kind = "credit period"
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

    def _on_default(self, which: Ints, days: Floats | Ints | float, economy: Economy) -> Floats:
        """What a default on these days pays."""
        start = self.start[which]
        accrued = (days - start) / np.maximum(self.pay[which] - start, 1)
        loss = 1.0 - economy.market.credit[self.reference].recovery
        return np.where(self.protects[which], loss, accrued)

    def present_values(self, economy: Economy) -> Floats:
        credit, model = economy.market.credit[self.reference], economy.rates[self.currency]
        times = np.array([self.first_pay, self.pay]) / DAYS_PER_YEAR
        process = economy.hazards.get(self.reference)
        if process is None:
            first, last = credit.hazard.survival(times)
        else:
            first, last = np.exp(
                process.log_bond(times) - process.integrated_shift(credit.hazard, times)
            )
        paid = self._on_default(np.arange(len(self)), 0.5 * (self.first_pay + self.pay), economy)
        start, end = np.exp(model.log_discounts[[self.first_pay, self.pay]])
        return (first - last) * paid * 0.5 * (start + end) + ~self.protects * last * end

    def _worth(
        self, which: Ints, days: tuple[int, int], due: Flags, economy: Economy, paths: Paths
    ) -> tuple[Floats, Floats]:
        """On the first of `days`: defaults up to the second, and the premiums that are `due`.

        With it come the paths on which the reference is failing on that very day.
        """
        day, until = days
        starts = np.clip(self.start[which], day, until)
        ends = np.minimum(self.pay[which], until)
        later, rows = np.unique([starts, ends], return_inverse=True)
        first, last = rows.reshape(2, -1)
        outlook = paths.references.outlook(self.reference, day, later)
        survival = outlook.survival.astype(np.float32)
        bonds = economy.rates[self.currency].bonds(
            day, later, paths.nodes.at(f"rates:{self.currency}", day)
        )
        paid = (0.5 * self._on_default(which, 0.5 * (starts + ends), economy)).astype(np.float32)
        worth = (survival[first] - survival[last]) * (bonds[first] + bonds[last]) * paid[:, None]
        premiums = due & ~self.protects[which]
        worth[premiums] += (survival * bonds)[last[premiums]]
        return worth, np.asarray(outlook.failing)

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

    def paid_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        def rows(which: Ints, date: int, paths: Paths) -> Floats:
            day = int(timeline.days[date])
            before, after = (
                paths.references.outlook(self.reference, own, np.array([own])).survival[0]
                for own in (day, day + 1)
            )
            running = (self.start[which] <= day) & (day < self.pay[which])
            lost = running * self._on_default(which, day + 0.5, economy)
            due = (timeline.last_exposed(self.pay[which]) == day) & ~self.protects[which]
            alive = after if timeline.paid else before
            return lost[:, None] * (before - after) + due[:, None] * alive

        return rows

    def schedule(self, held: Ints, economy: Economy, paid: bool) -> Schedule:
        """A period has an instalment for a default on each of its days, and its premium."""

        def instalments(day: int, span: range) -> list[Instalments]:
            near = held[(self.pay[held] >= span.start) & (self.start[held] < span.stop)]
            days = np.arange(span.start, span.stop)
            periods, offsets = np.nonzero(
                (self.start[near, None] <= days) & (days < self.pay[near, None])
            )
            last = self.pay[near] - paid
            due = near[(span.start <= last) & (last < span.stop) & ~self.protects[near]]
            on_default = self._on_default(near[periods], days[offsets] + 0.5, economy)
            found = Instalments(
                np.append(near[periods], due),
                np.append(days[offsets], self.pay[due] - paid),
                np.append(on_default, np.ones(len(due))),
                np.append(offsets, len(days) + np.arange(len(due))),
                partial(self._daily_rows, day, span, self.pay[due], economy),
            )
            return [found] if len(found.claims) else []

        return instalments

    def _daily_rows(
        self, day: int, span: range, premiums: Ints, economy: Economy, paths: Paths
    ) -> Floats:
        """On `day`: 1 at a default after each day of `span`, then 1 on each of `premiums`."""
        ends = np.arange(span.start, span.stop + 1)
        survival = paths.references.outlook(self.reference, day, ends).survival
        states = paths.nodes.at(f"rates:{self.currency}", day)
        bonds = economy.rates[self.currency].bonds(day, ends, states)
        rows = premiums - span.start
        return np.vstack([-np.diff(survival, axis=0) * bonds[1:], survival[rows] * bonds[rows]])

    def warnings(self, economy: Economy) -> list[str]:
        name = self.reference
        if name not in economy.hazards:
            return [
                f"Default swaps on {name} are valued on a spread that never moves, so their "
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
            f"Default swaps on {name} are valued as if its hazard were independent of "
            f"{self.currency} rates and of that exchange rate. The paths keep the correlation."
        ]
