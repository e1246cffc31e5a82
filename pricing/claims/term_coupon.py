"""The interest on a term rate that is fixed in advance and paid in arrears."""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.claim import Claims, Rung
from xvacube.pricing.economy import Economy
from xvacube.pricing.paths import Observations, Samples


@dataclass(frozen=True)
class TermCoupons(Claims):
    """Pays b P(fix, start) / P(fix, pay) - 1: the rate times the index's year fraction.

    b is today's growth on the projection curve over that on the discount curve, and stays so.
    """

    kind = "term coupon"
    index: str
    fix: Ints
    start: Ints

    @property
    def known(self) -> Ints:
        return self.fix

    def _log_basis(self, which: Ints | slice, economy: Economy) -> Floats:
        return economy.log_basis(self.index, self.currency, self.start[which], self.pay[which])

    def ladder(self, economy: Economy) -> list[Rung]:
        basis = np.exp(self._log_basis(slice(None), economy))
        return [(self.start, basis), (self.pay, np.full(len(self), -1.0))]

    def fixing_days(self, economy: Economy) -> Observations:
        return {f"rates:{self.currency}": self.fix}

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        model, fix = economy.rates[self.currency], self.fix[which]
        start_level, start_slope = model.bond_terms(fix, self.start[which])
        end_level, end_slope = model.bond_terms(fix, self.pay[which])
        level = self._log_basis(which, economy) + start_level - end_level
        growth = fixings.at(f"rates:{self.currency}", fix)
        growth *= (end_slope - start_slope).astype(np.float32)[:, None]
        growth += level.astype(np.float32)[:, None]
        return np.asarray(np.expm1(growth, out=growth))
