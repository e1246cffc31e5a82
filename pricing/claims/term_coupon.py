"""The interest on a term rate that is fixed in advance."""

from dataclasses import dataclass
from typing import final

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.claims.claim import Rows
from xvacube.pricing.claims.growth import GrowthClaims
from xvacube.pricing.claims.kernels import coupon_amounts, coupon_values
from xvacube.pricing.claims.slopes import Forward, Slope
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Paths, Samples
from xvacube.pricing.simulation.timeline import Timeline


@dataclass(frozen=True)
class TermRateClaims(GrowthClaims):
    """On the coupon G - 1, where G = b P(fix, start) / P(fix, end)."""

    fix: Ints

    @property
    def known(self) -> Ints:
        return self.fix

    @property
    def fixing_deltas(self) -> Floats:
        return (self.end - self.start) / DAYS_PER_YEAR

    def fixing_days(self, economy: Economy) -> Observations:
        return {f"rates:{self.currency}": self.fix}

    def _growth_terms(self, which: Ints, economy: Economy) -> Floats:
        """[2, claim]: the log of 1 + the amount is the first plus the second times x(fix)."""
        model, fix = economy.rates[self.currency], self.fix[which]
        start_level, start_slope = model.bond_terms(fix, self.start[which])
        end_level, end_slope = model.bond_terms(fix, self.end[which])
        level = self._log_scales(which, economy) + start_level - end_level
        return np.array([level, end_slope - start_slope], np.float32)

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        fixed = fixings.located(f"rates:{self.currency}", self.fix[which])
        return coupon_amounts(self._growth_terms(which, economy), fixed)

    def amount_slopes(self, which: Ints, economy: Economy, fixings: Samples) -> list[Slope]:
        growths = TermRateClaims.amounts(self, which, economy, fixings)
        growths += 1.0
        forward = Forward(self.currency, self.fix[which], self.start[which], self.end[which])
        return [Slope.of(growths, forward, self._basis(which))]


@final
@dataclass(frozen=True)
class TermCoupons(TermRateClaims):
    """The coupon itself. These are most of a swap book's live rows, so one pass makes them."""

    kind = "term coupon"

    def values(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        return self._values(which, self._growth_terms(which, economy), day, economy, paths)

    def value_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        growths = np.zeros((2, len(self)), np.float32)
        growths[:, held] = self._growth_terms(held, economy)
        return lambda which, date, paths: self._values(
            which, growths.take(which, axis=1), int(timeline.days[date]), economy, paths
        )

    def _values(
        self, which: Ints, growths: Floats, day: int, economy: Economy, paths: Paths
    ) -> Floats:
        series = f"rates:{self.currency}"
        fixed = paths.fixings.located(series, self.fix[which])
        return coupon_values(growths, fixed, *self._bonds(which, day, economy, paths))
