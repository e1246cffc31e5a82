"""The interest on a deposit that is rolled over at a term rate, and paid once at the end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.growth import GrowthClaims
from xvacube.pricing.claims.kernels import bond_values
from xvacube.pricing.claims.slopes import Bond, Forward, Slope
from xvacube.pricing.models.growth import GrowthDays, growth_moments
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Paths, Samples


@dataclass(frozen=True)
class RolledCoupons(GrowthClaims):
    """Pays G - 1, where G is `growth` times that of each period from `start` to `end`.

    The periods fix on `fixes` and end on `ends`, both [claim, period]. A claim with fewer periods
    than others repeats its last entries, which makes periods of no length.
    """

    kind = "rolled coupon"
    growth: Floats
    fixes: Ints
    ends: Ints

    @classmethod
    def distinct(cls, tables: Sequence[Self]) -> tuple[Self, Ints]:
        most = max(table.ends.shape[1] for table in tables)

        def padded(days: Ints) -> Ints:
            return np.pad(days, ((0, 0), (0, most - days.shape[1])), mode="edge")

        return super().distinct(
            [replace(t, fixes=padded(t.fixes), ends=padded(t.ends)) for t in tables]
        )

    @property
    def known(self) -> Ints:
        return self.fixes[:, -1]

    @property
    def live(self) -> Ints:
        return self.fixes[:, 0]

    def fixing_days(self, economy: Economy) -> Observations:
        return {f"rates:{self.currency}": np.unique(self.fixes)}

    def _log_scales(self, which: Ints | slice, economy: Economy) -> Floats:
        return np.log(self.growth[which]) + super()._log_scales(which, economy)

    def _starts(self, which: Ints | slice) -> Ints:
        return np.column_stack([self.start[which], self.ends[which, :-1]])

    def _moments(self, which: Ints | slice, day: int, economy: Economy) -> tuple[Floats, Floats]:
        """The variance serves no formula here. The convexity is the sum of the periods'."""
        periods = self.fixes[which], self._starts(which), self.ends[which]
        late, on_time = (
            growth_moments(economy.rates[self.currency].factor, day, GrowthDays(*periods, paid))[1]
            for paid in (self.pay[which, None], self.end[which, None])
        )
        return np.zeros(len(late)), (late - on_time).sum(axis=1)

    def _fixed(self, which: Ints, day: int) -> Iterator[tuple[Ints, Forward]]:
        """A period at a time: the positions of the claims whose rate is fixed, and its growth."""
        columns = self.fixes[which].T, self._starts(which).T, self.ends[which].T
        for fixes, starts, ends in zip(*columns, strict=True):
            if len(rows := np.flatnonzero((fixes <= day) & (starts < ends))):
                yield rows, Forward(self.currency, fixes[rows], starts[rows], ends[rows])

    def _reached(self, which: Ints, day: int) -> Ints:
        """The day up to which each claim's rate is fixed."""
        return np.where(self.fixes[which] <= day, self.ends[which], 0).max(axis=1)

    def _log_growths(self, which: Ints, day: int, economy: Economy, fixings: Samples) -> Floats:
        """[claim, path]: that of g, of b and of the periods that have fixed by a day."""
        model, series = economy.rates[self.currency], f"rates:{self.currency}"
        count = fixings.values[series].shape[1]
        levels, moves = self._log_scales(which, economy), np.zeros((len(which), count), np.float32)
        for rows, (_, fixes, starts, ends) in self._fixed(which, day):
            level, slope = np.subtract(
                model.bond_terms(fixes, starts), model.bond_terms(fixes, ends)
            )
            levels[rows] += level
            moves[rows] -= slope.astype(np.float32)[:, None] * fixings.at(series, fixes)
        return moves + levels.astype(np.float32)[:, None]

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        return np.expm1(self._log_growths(which, int(self.known.max()), economy, fixings))

    def values(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        model = economy.rates[self.currency]
        reached, end = (
            np.maximum(own, day) for own in (self._reached(which, day), self.end[which])
        )
        level, slope = np.subtract(model.bond_terms(day, reached), model.bond_terms(day, end))
        level += self._moments(which, day, economy)[1]
        logs = self._log_growths(which, day, economy, paths.fixings)
        logs += level[:, None] - slope[:, None] * paths.nodes.at(f"rates:{self.currency}", day)
        return np.expm1(logs) * bond_values(*self._bonds(which, day, economy, paths))

    def slopes(self, which: Ints, day: int, economy: Economy, paths: Paths) -> list[Slope]:
        values = self.values(which, day, economy, paths)
        grown = values + bond_values(*self._bonds(which, day, economy, paths))
        reached, end = (
            np.maximum(own, day) for own in (self._reached(which, day), self.end[which])
        )
        ahead = Forward(self.currency, np.full(len(which), day), reached, end)
        return [
            Slope.of(values, Bond(self.currency, self.pay[which])),
            Slope.of(grown, ahead, self._basis(which), self._law(which, day, 0.0, 1.0)),
            *(Slope(rows, grown[rows], (fixed,)) for rows, fixed in self._fixed(which, day)),
        ]
