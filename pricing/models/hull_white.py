"""The Hull-White model, dx = -a x dt + sigma(t) dW, and deterministic rates as its limit."""

from datetime import date
from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator
from scipy.special import exprel, ndtr

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.models.gaussian import GaussianFactor
from xvacube.pricing.models.short_rate import Law, ShortRate, ShortRateParameters
from xvacube.pricing.models.volatility_table import GivenVolatility, Pieces, checked_volatility

_RANGE_DEVIATIONS = 5.5
_QUADRATURE_DEVIATIONS = 6.0
HIGHEST_VOLATILITY = 0.1


class HullWhiteParameters(ShortRateParameters):
    """`volatility` is absolute: 0.008 is 80 basis points a year.

    "calibrate" stands for the table that fits the snapshot's swaptions.
    """

    mean_reversion: Annotated[float, Field(ge=-0.1, le=10)] = 0.03
    volatility: GivenVolatility = "calibrate"

    @field_validator("volatility", mode="before")
    @classmethod
    def _check_volatility(cls, given: Any) -> Any:
        example = '0.008 for 80 basis points, a table like { "1Y" = 0.008, "5Y" = 0.007 }'
        return checked_volatility(given, HIGHEST_VOLATILITY, example)

    @property
    def normal_volatilities(self) -> tuple[float, ...]:
        given = self.volatility
        if isinstance(given, str):
            return ()
        return tuple(given.values()) if isinstance(given, dict) else (given,)

    def pieces(self, today: date) -> Pieces:
        return Pieces.of(self.volatility, today)

    def fit(self, curve: DiscountCurve, today: date, horizon: int) -> ShortRate:
        return HullWhite(curve, self.mean_reversion, self.pieces(today).by_day(horizon))


class DeterministicParameters(ShortRateParameters):
    """Rates follow today's forwards."""

    def fit(self, curve: DiscountCurve, today: date, horizon: int) -> ShortRate:
        return HullWhite(curve, 0.0, np.zeros(horizon))


class HullWhite(ShortRate):
    """With I the integral of x, v = Var x, c = Cov(x, I) and B = (1 - exp(-a (T - t))) / a,

        P(t, T) = P(0, T) / P(0, t) exp(-B x - B^2 v / 2 - B c)
        D(t)    = P(0, t) exp(-I - Var I / 2).

    x takes its exact transition every day. I is its exact mean given the daily states, so D is
    the expected discount factor given those states, and D(t) P(t, T) is a martingale.
    """

    def __init__(self, curve: DiscountCurve, mean_reversion: float, volatilities: Floats) -> None:
        """`volatilities` has one entry for each day."""
        super().__init__(curve, len(volatilities))
        self.volatilities = volatilities
        self.slopes = self.lives * exprel(-mean_reversion * self.lives)
        self.factor = GaussianFactor(mean_reversion, volatilities)

    def bond_terms(self, days: Ints | int, maturities: Ints) -> tuple[Floats, Floats]:
        slope, factor = self.slopes[maturities - days], self.factor
        convexity = slope * (0.5 * slope * factor.variance[days] + factor.covariance[days])
        return self.log_discounts[maturities] - self.log_discounts[days] - convexity, slope

    def state_range(self, day: int) -> tuple[float, float]:
        reach = _RANGE_DEVIATIONS * float(np.sqrt(self.factor.variance[day]))
        return -reach, reach

    def advance(self, carry: Floats, first: int, shocks: Floats) -> tuple[Floats, Floats]:
        return self.factor.advance(carry, first, shocks)

    def log_discount_offset(self, days: Ints) -> Floats:
        return self.log_discounts[days] - 0.5 * self.factor.integral_variance[days]

    def forward_moments(
        self, day: int, expiries: Ints, maturities: Ints, states: Floats
    ) -> tuple[Floats, Floats]:
        v, c = self.factor.variance, self.factor.covariance
        decay = self.factor.decay ** (expiries - day)
        variance = np.maximum(v[expiries] - decay**2 * v[day], 0.0)
        with_integral = c[expiries] - decay * (c[day] + self.slopes[expiries - day] * v[day])
        drift = with_integral + self.slopes[maturities - expiries] * variance
        return decay[:, None] * states - drift[:, None], variance[:, None]

    def exceedance(
        self, day: int, expiries: Ints, maturities: Ints, levels: Floats, states: Floats
    ) -> Floats:
        mean, variance = self.forward_moments(day, expiries, maturities, states)
        return ndtr((mean - levels[:, None]) / np.sqrt(variance + 1e-200))

    def transition(self, day: int, expiries: Ints, states: Floats, points: int) -> Law:
        means, variances = self.forward_moments(day, expiries, expiries, states)
        normals, weights = _normal_quadrature(points)
        return Law(means, np.sqrt(variances)[:, :, None] * normals, weights)


@cache
def _normal_quadrature(points: int) -> tuple[Floats, Floats]:
    """Even points, and their weights as [1, 1, point]."""
    normals = np.linspace(-_QUADRATURE_DEVIATIONS, _QUADRATURE_DEVIATIONS, points)
    weights = np.exp(-0.5 * normals**2)
    return normals, (weights / weights.sum())[None, None]
