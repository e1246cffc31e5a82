"""The flows of a swaption's swap under foreign collateral."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.amounts import AmountClaims
from xvacube.pricing.claims.claim import Claims, Instalments, Rows, Rung, Schedule
from xvacube.pricing.claims.slopes import Basis, Slope, SlopeRows
from xvacube.pricing.revaluation.collateral_basis import collateral_basis
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Paths
from xvacube.pricing.simulation.timeline import Timeline


@dataclass(frozen=True)
class ScaledClaims(Claims):
    """The `inner` claims, of which a swap holds 1 / Q(pay) times as many under a `collateral`.

    They differ only in their slopes, which have that factor among their inputs. An account's own
    claims need no such help, as its holdings can be seen from outside.
    """

    inner: AmountClaims
    collateral: str

    @property
    def family(self) -> tuple[Hashable, ...]:
        return (*self.inner.family, self.collateral)

    @classmethod
    def distinct(cls, tables: Sequence[Self]) -> tuple[Self, Ints]:
        inner, positions = tables[0].inner.distinct([table.inner for table in tables])
        return replace(tables[0], pay=inner.pay, inner=inner), positions

    def _scale(self, which: Ints | slice) -> Basis:
        return collateral_basis(self.collateral, self.pay[which], 0)

    def ladder(self, economy: Economy) -> list[Rung]:
        scale = self._scale(slice(None))
        return [own._replace(bases=(*own.bases, scale)) for own in self.inner.ladder(economy)]

    def value_slopes(self, held: Ints, economy: Economy, paid: bool) -> SlopeRows:
        slopes = self.inner.value_slopes(held, economy, paid)
        return lambda which, day, paths: [
            *slopes(which, day, paths),
            Slope.of(self.inner.values(which, day, economy, paths), self._scale(which)),
        ]

    def schedule(self, held: Ints, economy: Economy, paid: bool) -> Schedule:
        def slopes(own: Instalments, paths: Paths) -> list[Slope]:
            return [*own.slopes(paths), Slope.of(own.rows(paths), self._scale(own.claims))]

        schedule = self.inner.schedule(held, economy, paid)
        return lambda day, span: [
            replace(own, slopes=partial(slopes, own)) for own in schedule(day, span)
        ]

    @property
    def known(self) -> Ints:
        return self.inner.known

    @property
    def live(self) -> Ints:
        return self.inner.live

    def prepared(self, economy: Economy) -> Self:
        return replace(self, inner=self.inner.prepared(economy))

    def warnings(self, economy: Economy) -> list[str]:
        return self.inner.warnings(economy)

    def present_values(self, economy: Economy) -> Floats:
        return self.inner.present_values(economy)

    def gross_values(self, economy: Economy) -> Floats:
        return self.inner.gross_values(economy)

    def value_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        return self.inner.value_rows(held, economy, timeline)

    def flow_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        return self.inner.flow_rows(held, economy, timeline)

    def observations(self, timeline: Timeline, economy: Economy) -> Observations:
        return self.inner.observations(timeline, economy)
