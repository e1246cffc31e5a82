"""CIR short rates: on their own curve, or shifted onto today's (CIR++)."""

from datetime import date
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import chndtr

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.models.cir import Cir
from xvacube.pricing.models.gaussian import GaussianFactor
from xvacube.pricing.models.short_rate import Law, ShortRate, ShortRateParameters

_BELOW, _ABOVE = 6.0, 10.0
"""In standard deviations: the law leans to the right."""
_TAIL = 16.0
"""In units of the chi-square variable, whose tail is long where the Feller condition fails."""


class ShiftedCirRateParameters(ShortRateParameters, Cir):
    """r = y + a deterministic shift that fits today's curve."""

    volatility: Annotated[float, Field(ge=1e-3, le=1)]

    def fit(self, curve: DiscountCurve, today: date, horizon: int) -> ShortRate:
        return CirRate(curve, self, horizon)


class CirRateParameters(ShiftedCirRateParameters):
    """r = y. The model's own curve takes the place of today's."""

    def fit(self, curve: DiscountCurve, today: date, horizon: int) -> ShortRate:
        times = np.arange(1, horizon + 1) / DAYS_PER_YEAR
        return CirRate(DiscountCurve(times, self.log_bond(times)), self, horizon)


class CirRate(ShortRate):
    """P(t, T) is the CIR bond times the ratio of the curve's forward bond to the process's."""

    gaussian = False

    def __init__(self, curve: DiscountCurve, process: Cir, horizon: int) -> None:
        super().__init__(curve, horizon)
        self._process = process
        self.initial = process.initial
        self._levels, self.slopes = process.bond_terms(self.lives)
        self._offsets = self.log_discounts - process.log_bond(self.times)
        self._means, self._variances = process.moments(self.times)
        self.volatilities = process.volatility * np.sqrt(self._means[:-1])
        self.factor = GaussianFactor(process.mean_reversion, self.volatilities)

    def bond_terms(self, days: Ints | int, maturities: Ints) -> tuple[Floats, Floats]:
        lives = maturities - days
        shift = self._offsets[maturities] - self._offsets[days]
        return self._levels[lives] + shift, self.slopes[lives]

    def state_range(self, day: int) -> tuple[float, float]:
        mean, deviation = self._means[day], np.sqrt(self._variances[day])
        return max(float(mean - _BELOW * deviation), 0.0), float(mean + _ABOVE * deviation)

    def advance(self, carry: Floats, first: int, shocks: Floats) -> tuple[Floats, Floats]:
        return self._process.advance(carry, np.full(len(shocks), 1.0 / DAYS_PER_YEAR), shocks)

    def log_discount_offset(self, days: Ints) -> Floats:
        return self._offsets[days]

    def _law(self, day: int, expiries: Ints, maturities: Ints) -> tuple[Floats, float, Floats]:
        times, slopes = self.times[expiries - day, None], self.slopes[maturities - expiries, None]
        return self._process.forward_law(times, slopes)

    def forward_moments(
        self, day: int, expiries: Ints, maturities: Ints, states: Floats
    ) -> tuple[Floats, Floats]:
        scale, degrees, growth = self._law(day, expiries, maturities)
        centrality = growth * np.maximum(states, 0.0)
        return scale * (degrees + centrality), 2.0 * scale**2 * (degrees + 2.0 * centrality)

    def exceedance(
        self, day: int, expiries: Ints, maturities: Ints, levels: Floats, states: Floats
    ) -> Floats:
        scale, degrees, growth = self._law(day, expiries, maturities)
        reached = np.maximum(levels[:, None], 0.0) / scale
        return 1.0 - chndtr(reached, degrees, growth * np.maximum(states, 0.0))

    def transition(self, day: int, expiries: Ints, states: Floats, points: int) -> Law:
        """Cells weighted by the exact law, stretched so that its mean and variance hold too."""
        means, variances = self.forward_moments(day, expiries, expiries, states)
        scale, degrees, growth = self._law(day, expiries, expiries)
        deviations = np.sqrt(variances)
        low = np.maximum(means - _BELOW * deviations, 0.0)[..., None]
        high = (means + _ABOVE * deviations + _TAIL * scale)[..., None]
        edges = low + (high - low) * np.linspace(0.0, 1.0, points + 1) ** 2
        centrality = (growth * np.maximum(states, 0.0))[..., None]
        weights = np.diff(chndtr(edges / scale[..., None], degrees, centrality))
        weights /= weights.sum(axis=2, keepdims=True)
        offsets = 0.5 * (edges[..., 1:] + edges[..., :-1])
        offsets -= (weights * offsets).sum(axis=2, keepdims=True)
        offsets *= (deviations / np.sqrt((weights * offsets**2).sum(axis=2)))[..., None]
        return Law(means, offsets, weights)
