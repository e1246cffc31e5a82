"""A mean-reverting Gaussian factor, dx = -a x dt + sigma(t) dW, stepped exactly day by day."""

import numpy as np
from scipy.special import exprel

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.compiled import compiled

_DAY = 1.0 / DAYS_PER_YEAR


def normal_density(at: Floats | float, means: Floats, variances: Floats) -> Floats:
    """That of a normal law. With no variance it is 0, and so it is far out in the tails."""
    spreads = np.where(variances > 0.0, variances, np.inf)
    squares = (at - means) ** 2 / spreads
    heights = np.exp(-0.5 * np.where(squares < 100.0, squares, np.inf))  # tiny floats are slow
    return np.asarray(heights / np.sqrt(2.0 * np.pi * spreads))


class GaussianFactor:
    """x starts at 0. Its integral I takes its exact mean given the daily states.

    `variance`, `covariance` and `integral_variance` are Var x, Cov(x, I) and Var I by day.
    """

    def __init__(self, mean_reversion: float, volatilities: Floats) -> None:
        """`volatilities` has one entry for each day."""
        self._mean_reversion = mean_reversion
        self.decay = float(np.exp(-mean_reversion * _DAY))
        self._weight = float(_DAY * exprel(-mean_reversion * _DAY) / (1.0 + self.decay))
        self._deviations = volatilities * np.sqrt(_DAY * exprel(-2.0 * mean_reversion * _DAY))
        self.variance, self.covariance, self.integral_variance = _moments(
            self.decay, self._weight, self._deviations
        )

    def slopes(self, days: Ints) -> Floats:
        """The slope in x of its integral over the next so many days."""
        return days * _DAY * exprel(-self._mean_reversion * days * _DAY)

    def moments_with(self, other: "GaussianFactor") -> Floats:
        """[4, day]: Cov(x, x'), Cov(x, I'), Cov(I, x') and Cov(I, I'), if both have one driver."""
        steps = (self.decay, self._weight), (other.decay, other._weight)
        return _joint_moments(*steps, self._deviations * other._deviations)

    def advance(self, carry: Floats, first: int, shocks: Floats) -> tuple[Floats, Floats]:
        """As `ShortRate.advance`."""
        deviations = self._deviations[first : first + len(shocks)]
        return _advance(carry, self.decay, self._weight, deviations, shocks)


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
def _joint_moments(one: tuple[float, float], other: tuple[float, float], fresh: Floats) -> Floats:
    """Each factor has its decay and weight. `fresh` is the covariance of each day's two shocks."""
    moments = np.zeros((4, len(fresh) + 1))
    (d, w), (e, u) = one, other
    b, c = w * (1.0 + d), u * (1.0 + e)
    for day in range(len(fresh)):
        xx, xi, ix, ii = moments[0, day], moments[1, day], moments[2, day], moments[3, day]
        moments[0, day + 1] = d * e * xx + fresh[day]
        moments[1, day + 1] = d * (xi + c * xx) + u * fresh[day]
        moments[2, day + 1] = e * (ix + b * xx) + w * fresh[day]
        moments[3, day + 1] = ii + b * xi + c * ix + b * c * xx + w * u * fresh[day]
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
