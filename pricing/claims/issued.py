"""What a bond pays when its issuer is a third name: its flows until a default, and the recovery."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.amounts import LadderClaims
from xvacube.pricing.claims.claim import Claims, Instalments, Rows, Schedule
from xvacube.pricing.claims.credit_period import CreditPeriods, log_survival
from xvacube.pricing.claims.slopes import Input, Recovery, Slope, SlopeRows, Survival
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Paths
from xvacube.pricing.simulation.timeline import Timeline

_Chances = Callable[[Ints, int, Paths], Floats]
"""From some payment days, a node and a block of paths to the weights [payment, path]."""


@dataclass(frozen=True)
class IssuedClaims(Claims):
    """The `inner` claims, each paid if the `issuer` lives to its day.

    A default is valued as independent of the rates.
    """

    kind = "issued"
    inner: LadderClaims
    issuer: str

    @property
    def family(self) -> tuple[Hashable, ...]:
        return (self.kind, self.issuer, *self.inner.family)

    @classmethod
    def distinct(cls, tables: Sequence[Self]) -> tuple[Self, Ints]:
        inner, positions = tables[0].inner.distinct([table.inner for table in tables])
        return replace(tables[0], pay=inner.pay, inner=inner), positions

    @property
    def references(self) -> tuple[str, ...]:
        return (self.issuer,)

    @property
    def known(self) -> Ints:
        return self.inner.known

    @property
    def horizon(self) -> Ints:
        return self.inner.horizon

    @property
    def fixing_deltas(self) -> Floats:
        return self.inner.fixing_deltas

    def prepared(self, economy: Economy) -> Self:
        return replace(self, inner=self.inner.prepared(economy))

    def warnings(self, economy: Economy) -> list[str]:
        return self.inner.warnings(economy)

    def observations(self, timeline: Timeline, economy: Economy) -> Observations:
        return self.inner.observations(timeline, economy)

    def present_values(self, economy: Economy) -> Floats:
        survival = np.exp(log_survival(self.issuer, self.pay, economy))
        return np.asarray(self.inner.present_values(economy) * survival)

    def gross_values(self, economy: Economy) -> Floats:
        return self.inner.gross_values(economy)

    def _survival(self, pays: Ints, day: int, paths: Paths) -> Floats:
        """The chances, on a node, that the issuer lives to some days."""
        later, rows = np.unique(pays, return_inverse=True)
        return paths.references.outlook(self.issuer, day, later).survival.astype(np.float32)[rows]

    def _alive(self, pays: Ints, day: int, paths: Paths) -> Floats:
        """Whether it does, for payments that are all due on one node."""
        return self._survival(pays, int(pays[0]), paths)

    def _rows(self, chances: _Chances, economy: Economy, timeline: Timeline) -> Rows:
        def rows(which: Ints, date: int, paths: Paths) -> Floats:
            day = int(timeline.days[date])
            values = self.inner.values_in_any_phase(which, day, economy, paths)
            values *= chances(self.pay[which], day, paths)
            return values

        return rows

    def value_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        return self._rows(self._survival, economy, timeline)

    def flow_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        """A bucket holds what its flows are worth at its start, as for a default swap."""
        return self._rows(self._survival, economy, timeline)

    def paid_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        return self._rows(self._alive, economy, timeline)

    def value_slopes(self, held: Ints, economy: Economy, paid: bool) -> SlopeRows:
        def slopes(which: Ints, day: int, paths: Paths) -> list[Slope]:
            pays, inner = self.pay[which], self.inner
            survival = self._survival(pays, day, paths)
            values = inner.values_in_any_phase(which, day, economy, paths) * survival
            found = _weighted(inner.slopes_in_any_phase(which, day, economy, paths), survival)
            return [*found, Slope.of(values, Survival(self.issuer, pays))]

        return lambda which, day, paths: [*slopes(which, day, paths)]

    def schedule(self, held: Ints, economy: Economy, paid: bool) -> Schedule:
        schedule = self.inner.schedule(held, economy, paid)
        return lambda day, span: [self._owed(own, day, False) for own in schedule(day, span)]

    def paid_schedule(self, held: Ints, economy: Economy, paid: bool) -> Schedule:
        schedule = self.inner.paid_schedule(held, economy, paid)
        return lambda day, span: [self._owed(own, day, True) for own in schedule(day, span)]

    def _owed(self, unit: Instalments, day: int, as_paid: bool) -> Instalments:
        """The inner claims' instalments, which have a row each, as this issuer pays them."""
        pays = self.pay[unit.claims]
        chances = partial(self._alive if as_paid else self._survival, pays, day)

        def rows(paths: Paths) -> Floats:
            return np.asarray(unit.rows(paths) * chances(paths))

        def slopes(paths: Paths) -> list[Slope]:
            found = _weighted(unit.slopes(paths), chances(paths))
            return (
                found if as_paid else [*found, Slope.of(rows(paths), Survival(self.issuer, pays))]
            )

        return replace(unit, rows=rows, slopes=slopes)


def _weighted(slopes: list[Slope], weights: Floats) -> list[Slope]:
    return [own._replace(rows=own.rows * weights[own.slots]) for own in slopes]


@dataclass(frozen=True)
class Recoveries(CreditPeriods):
    """Pays the recovery rate at a default between `start` and `pay`. Every row `protects`."""

    kind = "recovery"
    contracts = "Bonds of"

    def _payout(self, economy: Economy) -> float:
        return Recovery(self.reference).rate(economy)

    @property
    def _payout_input(self) -> Input:
        return Recovery(self.reference)
