"""The interest on an overnight rate that compounds daily and is paid in arrears."""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.amounts import LadderClaims
from xvacube.pricing.claims.claim import Rung
from xvacube.pricing.claims.kernels import bond_values, overnight_values
from xvacube.pricing.claims.slopes import Basis, Bond, Deposit, Slope
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Paths, Samples

_ROUNDED_PRINCIPAL = 0.25


@dataclass(frozen=True)
class OvernightCoupons(LadderClaims):
    """Pays g b D(start) / D(pay) - 1, with D the currency's discount factor along the path.

    `start` is the first day that has not fixed, and `growth` g is what 1 has grown to by then.
    b is today's growth on the projection curve over that on the discount curve, and stays so.
    From `start` on, the value on day t is g b D(start) / D(t) - P(t, pay).
    """

    kind = "overnight coupon"
    index: str
    start: Ints
    growth: Floats

    @property
    def live(self) -> Ints:
        return self.start

    @property
    def _series(self) -> str:
        return f"discount:{self.currency}"

    def _basis(self, which: Ints | slice) -> Basis:
        return Basis(self.index, self.currency, self.start[which], self.pay[which])

    def _scales(self, which: Ints | slice, economy: Economy) -> Floats:
        """g b."""
        return self.growth[which] * np.exp(economy.log_basis(*self._basis(which)))

    def ladder(self, economy: Economy) -> list[Rung]:
        received = Rung(self.start, self._scales(slice(None), economy), (self._basis(slice(None)),))
        return [received, Rung(self.pay, np.full(len(self), -1.0))]

    def gross_values(self, economy: Economy) -> Floats:
        """The interest is a ratio of float32 discount factors less 1, however small it is."""
        principal = np.exp(economy.rates[self.currency].log_discounts[self.pay])
        return super().gross_values(economy) + _ROUNDED_PRINCIPAL * principal

    def fixing_days(self, economy: Economy) -> Observations:
        return {self._series: np.union1d(self.start, self.pay)}

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        grown = fixings.at(self._series, self.start[which])
        grown *= self._scales(which, economy).astype(np.float32)[:, None]
        grown /= fixings.at(self._series, self.pay[which])
        grown -= 1.0
        return grown

    def values(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        starts = paths.fixings.located(self._series, self.start[which])
        discounts = (*starts, paths.nodes.at(self._series, day))
        scales = self._scales(which, economy).astype(np.float32)
        return overnight_values(scales, discounts, *self._bonds(which, day, economy, paths))

    def slopes(self, which: Ints, day: int, economy: Economy, paths: Paths) -> list[Slope]:
        deposits = self.values(which, day, economy, paths)
        bonds = bond_values(*self._bonds(which, day, economy, paths))
        deposits += bonds
        return [
            Slope.of(deposits, Deposit(self.currency, self.start[which]), self._basis(which)),
            Slope.of(np.negative(bonds, out=bonds), Bond(self.currency, self.pay[which])),
        ]
