"""A certain payment: a zero-coupon bond."""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.amounts import LadderClaims, Worth
from xvacube.pricing.claims.claim import NEVER, Rung
from xvacube.pricing.claims.kernels import bond_values
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Samples


@dataclass(frozen=True)
class Payments(LadderClaims):
    """Pays 1. It stays in the ladder until it is paid."""

    kind = "payment"

    @property
    def known(self) -> Ints:
        return np.zeros_like(self.pay)

    @property
    def live(self) -> Ints:
        return np.full_like(self.pay, NEVER)

    def ladder(self, economy: Economy) -> list[Rung]:
        return [Rung(self.pay, np.ones(len(self)))]

    def _worth_before(self, rungs: list[Rung], economy: Economy) -> Worth:
        return lambda which, day, paths: bond_values(*self._bonds(which, day, economy, paths))

    def fixing_days(self, economy: Economy) -> Observations:
        return {}

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        return np.ones((len(which), 1), np.float32)
