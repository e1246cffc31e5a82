"""An option on the interest of a term rate."""

from dataclasses import dataclass, field

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.amounts import Worth, option_payoffs
from xvacube.pricing.claims.claim import Rung, TabulatedClaims
from xvacube.pricing.claims.growth import GrowthClaims
from xvacube.pricing.claims.slopes import Bond, RateVariance, Slope
from xvacube.pricing.claims.term_coupon import TermRateClaims
from xvacube.pricing.models.gaussian import normal_density
from xvacube.pricing.models.state_grid import StateGrid
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths, Samples

LEAST_GROWTH = 1e-100


@dataclass(frozen=True)
class RateOptions(TabulatedClaims, GrowthClaims):
    """Pays max(sign (c - strike), 0) on the coupon c = G - 1: sign 1 is a caplet, -1 a floorlet."""

    strike: Floats = field(kw_only=True)
    sign: Floats = field(kw_only=True)

    def _slopes_before(
        self, rungs: list[Rung], which: Ints, day: int, economy: Economy, paths: Paths
    ) -> list[Slope]:
        grid = StateGrid.on(economy.rates[self.currency], day)
        states = paths.nodes.at(f"rates:{self.currency}", day)
        tables = self.tabulate_slopes(which, day, economy, grid.nodes)
        return [own._replace(rows=grid.interpolate(own.rows, states)) for own in tables]

    def _worth_before(self, rungs: list[Rung], economy: Economy) -> Worth:
        def worth(which: Ints, day: int, paths: Paths) -> Floats:
            grid = StateGrid.on(economy.rates[self.currency], day)
            states = paths.nodes.at(f"rates:{self.currency}", day)
            return grid.interpolate(self.tabulate(which, day, economy, grid.nodes), states)

        return worth


@dataclass(frozen=True)
class TermOptions(RateOptions, TermRateClaims):
    """Those on a term rate, whose amounts are known when it fixes."""

    @property
    def fixing_deltas(self) -> Floats:
        return 0.5 * self.sign * super().fixing_deltas

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        coupons = super().amounts(which, economy, fixings)
        return option_payoffs(coupons, self.strike[which], self.sign[which])

    def amount_slopes(self, which: Ints, economy: Economy, fixings: Samples) -> list[Slope]:
        (slope,) = super().amount_slopes(which, economy, fixings)
        slope.rows[:] *= self.sign[which, None] * (self.amounts(which, economy, fixings) > 0.0)
        return [slope]


@dataclass(frozen=True)
class Caplets(TermOptions):
    """On a term rate that is paid at its end. The formula holds under every model.

    c rises with the state x, and equals the strike at a level x*. With Q(T) the probability of
    ending on the paying side of x*, under the measure of the bond that matures at T, it is worth

        sign (b P(t, start) Q(start) - (1 + strike) P(t, pay) Q(pay)).
    """

    kind = "caplet"

    def _critical_states(self, which: Ints, economy: Economy) -> tuple[Floats, Floats]:
        """x*, and the slope of log(1 + c) in x."""
        model, fix = economy.rates[self.currency], self.fix[which]
        start_level, start_slope = model.bond_terms(fix, self.start[which])
        end_level, end_slope = model.bond_terms(fix, self.pay[which])
        growth = np.log(np.maximum(1.0 + self.strike[which], LEAST_GROWTH))
        gaps = growth - self._log_scales(which, economy) - start_level + end_level
        return gaps / (end_slope - start_slope), end_slope - start_slope

    def _positions(self, which: Ints, day: int, economy: Economy, states: Floats) -> list[Floats]:
        """The formula's two terms, each [claim, state]."""
        model, fix = economy.rates[self.currency], self.fix[which]
        levels, _ = self._critical_states(which, economy)
        received = self.start[which], np.exp(self._log_scales(which, economy))
        found = []
        for maturities, amounts in (received, (self.pay[which], -1.0 - self.strike[which])):
            above = model.exceedance(day, fix, maturities, levels, states)
            signed = above - (self.sign[which, None] < 0)
            found.append(amounts[:, None] * model.bonds(day, maturities, states) * signed)
        return found

    def tabulate(self, which: Ints, day: int, economy: Economy, states: Floats) -> Floats:
        received, paid = self._positions(which, day, economy, states)
        return np.maximum(received + paid, 0.0)

    def tabulate_slopes(
        self, which: Ints, day: int, economy: Economy, states: Floats
    ) -> list[Slope]:
        model, fix, pay = economy.rates[self.currency], self.fix[which], self.pay[which]
        received, paid = self._positions(which, day, economy, states)
        levels, slopes = self._critical_states(which, economy)
        density = normal_density(levels[:, None], *model.forward_moments(day, fix, pay, states))
        kinks = 0.5 * slopes * np.maximum(1.0 + self.strike[which], 0.0)
        by_variance = kinks[:, None] * model.bonds(day, pay, states) * density
        return [
            Slope.of(received, Bond(self.currency, self.start[which]), self._basis(which)),
            Slope.of(paid, Bond(self.currency, pay)),
            Slope.of(by_variance, RateVariance(self.currency, fix)),
        ]

    def present_values(self, economy: Economy) -> Floats:
        """One that fixes today reads its rate off the curve."""
        model, ahead = economy.rates[self.currency], np.flatnonzero(self.fix > 0)
        received = np.exp(self._log_scales(slice(None), economy) + model.log_discounts[self.start])
        paid = (1.0 + self.strike) * np.exp(model.log_discounts[self.pay])
        values = np.maximum(self.sign * (received - paid), 0.0)
        values[ahead] = self.tabulate(ahead, 0, economy, np.array([model.initial]))[:, 0]
        return values
