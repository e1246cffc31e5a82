"""An option on the interest of a term rate."""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.amounts import Worth, option_payoffs
from xvacube.pricing.claims.claim import TabulatedClaims
from xvacube.pricing.claims.term_coupon import TermRateClaims
from xvacube.pricing.models.state_grid import StateGrid
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths, Samples

_LEAST_GROWTH = 1e-100


@dataclass(frozen=True)
class Caplets(TabulatedClaims, TermRateClaims):
    """Pays max(sign (c - strike), 0) on the term coupon c: sign 1 is a caplet, -1 a floorlet.

    c rises with the state x, and equals the strike at a level x*. With Q(T) the probability of
    ending on the paying side of x*, under the measure of the bond that matures at T, it is worth

        sign (b P(t, start) Q(start) - (1 + strike) P(t, pay) Q(pay)).
    """

    kind = "caplet"
    strike: Floats
    sign: Floats

    @property
    def fixing_deltas(self) -> Floats:
        return 0.5 * self.sign * super().fixing_deltas

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        coupons = super().amounts(which, economy, fixings)
        return option_payoffs(coupons, self.strike[which], self.sign[which])

    def tabulate(self, which: Ints, day: int, economy: Economy, states: Floats) -> Floats:
        model = economy.rates[self.currency]
        fix, start, pay = self.fix[which], self.start[which], self.pay[which]
        basis, growth = self._log_basis(which, economy), 1.0 + self.strike[which]
        start_level, start_slope = model.bond_terms(fix, start)
        end_level, end_slope = model.bond_terms(fix, pay)
        gaps = np.log(np.maximum(growth, _LEAST_GROWTH)) - basis - start_level + end_level
        levels = gaps / (end_slope - start_slope)
        values = np.zeros((len(which), len(states)))
        for maturities, amounts in ((start, np.exp(basis)), (pay, -growth)):
            above = model.exceedance(day, fix, maturities, levels, states)
            signed = above - (self.sign[which, None] < 0)
            values += amounts[:, None] * model.bonds(day, maturities, states) * signed
        return np.maximum(values, 0.0)

    def _worth_before(self, economy: Economy) -> Worth:
        def worth(which: Ints, day: int, paths: Paths) -> Floats:
            grid = StateGrid.on(economy.rates[self.currency], day)
            states = paths.nodes.at(f"rates:{self.currency}", day)
            return grid.interpolate(self.tabulate(which, day, economy, grid.nodes), states)

        return worth

    def present_values(self, economy: Economy) -> Floats:
        """One that fixes today reads its rate off the curve."""
        model, ahead = economy.rates[self.currency], np.flatnonzero(self.fix > 0)
        received = np.exp(self._log_basis(slice(None), economy) + model.log_discounts[self.start])
        paid = (1.0 + self.strike) * np.exp(model.log_discounts[self.pay])
        values = np.maximum(self.sign * (received - paid), 0.0)
        values[ahead] = self.tabulate(ahead, 0, economy, np.array([model.initial]))[:, 0]
        return values
