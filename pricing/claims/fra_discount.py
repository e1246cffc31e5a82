"""The discount factor at a term rate, with which a forward rate agreement is settled."""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.claims.amounts import LadderClaims
from xvacube.pricing.claims.claim import Rung
from xvacube.pricing.claims.slopes import Basis, Forward, Slope
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Samples


@dataclass(frozen=True)
class FraDiscounts(LadderClaims):
    """Pays 1 / (1 + rate x year fraction) = P(fix, end) / (b P(fix, pay)) as its period starts.

    b is today's growth on the projection curve over that on the discount curve, and stays so.
    """

    kind = "FRA discount"
    index: str
    fix: Ints
    end: Ints

    @property
    def known(self) -> Ints:
        return self.fix

    @property
    def horizon(self) -> Ints:
        return self.end

    @property
    def fixing_deltas(self) -> Floats:
        return (self.pay - self.end) / DAYS_PER_YEAR

    def _basis(self, which: Ints | slice) -> Basis:
        """Of 1 / b."""
        return Basis(self.index, self.currency, self.end[which], self.pay[which])

    def ladder(self, economy: Economy) -> list[Rung]:
        basis = self._basis(slice(None))
        return [Rung(self.end, np.exp(economy.log_basis(*basis)), (basis,))]

    def fixing_days(self, economy: Economy) -> Observations:
        return {f"rates:{self.currency}": self.fix}

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        model, fix = economy.rates[self.currency], self.fix[which]
        states = fixings.at(f"rates:{self.currency}", fix)
        discounts = model.bonds(fix, self.end[which], states)
        discounts /= model.bonds(fix, self.pay[which], states)
        discounts *= np.exp(economy.log_basis(*self._basis(which))).astype(np.float32)[:, None]
        return discounts

    def amount_slopes(self, which: Ints, economy: Economy, fixings: Samples) -> list[Slope]:
        forward = Forward(self.currency, self.fix[which], self.end[which], self.pay[which])
        return [Slope.of(self.amounts(which, economy, fixings), forward, self._basis(which))]


@dataclass(frozen=True)
class StretchedDiscounts(FraDiscounts):
    """The same rate's discount factor over `stretch` times its own year fraction.

    With D the rate's own factor, that is D / (stretch + (1 - stretch) D). The claim pays its
    tangent at today's forward D, so it has no convexity. That is exact for a stretch of 1.
    """

    kind = "stretched FRA discount"
    stretch: Floats

    def _tangents(self, which: Ints | slice, economy: Economy) -> tuple[Floats, Floats]:
        """Their levels at 0, and their slopes."""
        logs, stretch = economy.rates[self.currency].log_discounts, self.stretch[which]
        basis = economy.log_basis(*self._basis(which))
        forward = np.exp(basis + logs[self.end[which]] - logs[self.pay[which]])
        divisor = stretch + (1.0 - stretch) * forward
        return (1.0 - stretch) * (forward / divisor) ** 2, stretch / divisor**2

    def ladder(self, economy: Economy) -> list[Rung]:
        (own,), (levels, slopes) = super().ladder(economy), self._tangents(slice(None), economy)
        return [own._replace(amounts=own.amounts * slopes), Rung(self.pay, levels)]

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        levels, slopes = np.array(self._tangents(which, economy), np.float32)[:, :, None]
        return np.asarray(levels + slopes * super().amounts(which, economy, fixings))

    def amount_slopes(self, which: Ints, economy: Economy, fixings: Samples) -> list[Slope]:
        slopes = self._tangents(which, economy)[1].astype(np.float32)[:, None]
        forward = Forward(self.currency, self.fix[which], self.end[which], self.pay[which])
        moving = slopes * super().amounts(which, economy, fixings)
        return [Slope.of(moving, forward, self._basis(which))]
