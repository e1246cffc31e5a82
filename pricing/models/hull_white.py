"""The Hull-White model, dx = -a x dt + sigma dW, and deterministic rates as its limit."""

from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import exprel

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.curves import DiscountCurve
from xvacube.pricing.models.short_rate import ShortRate, ShortRateParameters

_DAY = 1.0 / DAYS_PER_YEAR
_RANGE_DEVIATIONS = 5.5


class HullWhiteParameters(ShortRateParameters):
    """`volatility` is absolute: 0.008 is 80 basis points a year."""

    mean_reversion: Annotated[float, Field(ge=-0.1, le=10)] = 0.03
    volatility: Annotated[float, Field(ge=0, le=0.1)]

    def fit(self, curve: DiscountCurve, horizon: int) -> ShortRate:
        return HullWhite(curve, self.mean_reversion, np.full(horizon, self.volatility))


class DeterministicParameters(ShortRateParameters):
    """Rates follow today's forwards."""

    def fit(self, curve: DiscountCurve, horizon: int) -> ShortRate:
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
        self._slopes = self.times * exprel(-mean_reversion * self.times)
        self._decay = float(np.exp(-mean_reversion * _DAY))
        self._weight = float(self._slopes[1] / (1.0 + self._decay))
        self._deviations = volatilities * np.sqrt(_DAY * exprel(-2.0 * mean_reversion * _DAY))
        self._variance, self._covariance, self._integral_variance = _moments(
            self._decay, self._weight, self._deviations
        )

    def bond_terms(self, days: Ints | int, maturities: Ints) -> tuple[Floats, Floats]:
        slope = self._slopes[maturities - days]
        convexity = slope * (0.5 * slope * self._variance[days] + self._covariance[days])
        return self.log_discounts[maturities] - self.log_discounts[days] - convexity, slope

    def state_range(self, day: int) -> tuple[float, float]:
        reach = _RANGE_DEVIATIONS * float(np.sqrt(self._variance[day]))
        return -reach, reach

    def advance(self, carry: Floats, first: int, shocks: Floats) -> tuple[Floats, Floats]:
        deviations = self._deviations[first : first + len(shocks)]
        return _advance(carry, self._decay, self._weight, deviations, shocks)

    def log_discount_offset(self, days: Ints) -> Floats:
        return self.log_discounts[days] - 0.5 * self._integral_variance[days]


@compiled
def _moments(decay: float, weight: float, deviations: Floats) -> Floats:
    """Var x, Cov(x, I) and Var I on each day, for the steps that `_advance` takes."""
    moments = np.zeros((3, len(deviations) + 1))
    carried = weight * (1.0 + decay)
    for day in range(len(deviations)):
        v, c, total = moments[0, day], moments[1, day], moments[2, day]
        fresh = deviations[day] ** 2
        moments[0, day + 1] = decay**2 * v + fresh
        moments[1, day + 1] = decay * (c + carried * v) + weight * fresh
        moments[2, day + 1] = total + carried * (2.0 * c + carried * v) + weight**2 * fresh
    return moments


@compiled
def _advance(
    carry: Floats, decay: float, weight: float, deviations: Floats, shocks: Floats
) -> tuple[Floats, Floats]:
    days, paths = shocks.shape
    states = np.empty((days, paths), np.float32)
    integrals = np.empty((days, paths), np.float32)
    state, integral = carry[0], carry[1]
    for day in range(days):
        deviation = deviations[day]
        for path in range(paths):
            moved = decay * state[path] + deviation * shocks[day, path]
            integral[path] += weight * (state[path] + moved)
            state[path] = moved
            states[day, path] = moved
            integrals[day, path] = integral[path]
    return states, integrals
