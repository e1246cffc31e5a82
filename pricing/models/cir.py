"""The square-root process of Cox, Ingersoll and Ross, for rates and for hazards."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import exprel

from xvacube.pricing.arrays import Floats
from xvacube.pricing.compiled import compiled
from xvacube.pricing.models.parameters import Parameters

_QUADRATIC_LIMIT = 1.5


class Cir(Parameters):
    """dy = mean_reversion (long_term - y) dt + volatility sqrt(y) dW, from `initial`.

    The Feller condition need not hold. Times are years.
    """

    initial: Annotated[float, Field(ge=0, le=10)]
    mean_reversion: Annotated[float, Field(gt=0, le=50)]
    long_term: Annotated[float, Field(gt=0, le=10)]
    volatility: Annotated[float, Field(ge=0, le=5)]

    def bond_terms(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """A and B in E[exp(-integral of y)] = exp(A - B y), stable as the volatility vanishes."""
        kappa, sigma, t = self.mean_reversion, self.volatility, np.asarray(times, float)
        h = math.sqrt(kappa**2 + 2.0 * sigma**2)
        gap = 2.0 * sigma**2 / (h + kappa)
        grown = -np.expm1(-h * t)
        z = gap * grown / (2.0 * h)
        stretch = 1.0 / exprel(np.log1p(-z))  # -log(1 - z) / z
        level = 2.0 * kappa * self.long_term / (h + kappa) * (stretch * grown / h - t)
        return level, grown / (h * (1.0 - z))

    def log_bond(self, times: ArrayLike) -> Floats:
        """log E[exp(-integral of y)] from time 0."""
        level, slope = self.bond_terms(times)
        return level - slope * self.initial

    def moments(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """The mean and variance of y."""
        decay = np.exp(-self.mean_reversion * np.asarray(times, float))
        spread = self.volatility**2 * (1.0 - decay) / self.mean_reversion
        pulled = self.long_term * (1.0 - decay)
        return self.initial * decay + pulled, spread * (self.initial * decay + 0.5 * pulled)

    def forward_law(self, times: ArrayLike, slopes: ArrayLike) -> tuple[Floats, float, Floats]:
        """The law of y after `times`, weighted by exp(-integral of y - slope y).

        Returns (scale, degrees, growth): y / scale is noncentral chi-square, with noncentrality
        growth times the starting y. Needs a positive volatility and positive times.
        """
        kappa, sigma, t = self.mean_reversion, self.volatility, np.asarray(times, float)
        h = math.sqrt(kappa**2 + 2.0 * sigma**2)
        ahead = 2.0 * h / (sigma**2 * -np.expm1(-h * t))
        behind = ahead * np.exp(-h * t)
        total = behind + (kappa + h) / sigma**2 + np.asarray(slopes, float)
        return 0.5 / total, 4.0 * kappa * self.long_term / sigma**2, 2.0 * behind * ahead / total

    def advance(self, carry: Floats, steps: Floats, shocks: Floats) -> tuple[Floats, Floats]:
        """Take `steps` (years) with standard normal shocks [step, path].

        `carry` [2, path] holds y and its integral, and is updated. Returns both after each step.
        Andersen's (2008) quadratic-exponential scheme matches each step's mean and variance,
        never goes negative, and follows the shock, so that correlations carry over.
        """
        terms = (self.mean_reversion, self.long_term, self.volatility)
        return _advance(carry, terms, steps, shocks)


@compiled
def _advance(
    carry: Floats, terms: tuple[float, float, float], steps: Floats, shocks: Floats
) -> tuple[Floats, Floats]:
    kappa, theta, sigma = terms
    count, paths = shocks.shape
    states = np.empty((count, paths), np.float32)
    integrals = np.empty((count, paths), np.float32)
    state, integral = carry[0], carry[1]
    means, ratios = np.empty(paths), np.empty(paths, np.float32)
    one, half = np.float32(1.0), np.float32(0.5)
    for step in range(count):
        decay = np.exp(-kappa * steps[step])
        pulled, spread = theta * (1.0 - decay), sigma * sigma * (1.0 - decay) / kappa
        weight = np.tanh(0.5 * kappa * steps[step]) / kappa  # keeps the integral's mean exact
        moved, shock = states[step], shocks[step]
        for path in range(paths):
            mean = state[path] * decay + pulled
            ratio = np.float32(spread * (mean - 0.5 * pulled)) / np.float32(mean * mean)
            root = np.sqrt(max(one - half * ratio, np.float32(0.0)))
            square, z = half * ratio / (one + root), shock[path]
            # The move relative to the mean, so that rounding cannot add up to a drift.
            moved[path] = (z + z) * np.sqrt(root * square) + square * (z * z - one)
            means[path], ratios[path] = mean, ratio
        for path in range(paths):
            if ratios[path] > _QUADRATIC_LIMIT:  # near zero: an atom there, and an exponential
                above = 2.0 / (ratios[path] + 1.0)
                tail = 0.5 * math.erfc(shock[path] / math.sqrt(2.0))
                moved[path] = math.log(above / tail) / above - 1.0 if tail < above else -1.0
        for path in range(paths):
            arrival = means[path] * max(1.0 + moved[path], 0.0)
            integral[path] += weight * (state[path] + arrival - 2.0 * theta) + theta * steps[step]
            state[path] = arrival
            moved[path] = arrival
            integrals[step, path] = integral[path]
    return states, integrals
