"""The law of a period's growth G = 1 + rate x year fraction, where the short rate is Gaussian.

A term rate's log G is linear in the state on its fixing day. An overnight rate's is the integral
of the short rate over the period. Either is normal, and so is the log of any bond.
"""

from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.models.gaussian import GaussianFactor


class GrowthDays(NamedTuple):
    """Growth from `starts` to `ends` that is known on `fixed`, and paid on `pays`.

    A term rate is fixed by its start, and an overnight rate at its end.
    """

    fixed: Ints
    starts: Ints
    ends: Ints
    pays: Ints


def growth_moments(
    factor: GaussianFactor, seen: Ints | int, days: GrowthDays
) -> tuple[Floats, Floats]:
    """As seen on some days: the variance of log G, and the log of its convexity C.

    C is the mean of G for payment on `pays`, over its mean for payment on `ends`.
    """
    fixed, starts, ends, pays = days
    v, c, w = factor.variance, factor.covariance, factor.integral_variance
    last = np.minimum(fixed, starts)
    first = np.minimum(seen, last)
    ahead = v[last] - factor.decay ** (2 * (last - first)) * v[first]
    to_start, to_end, to_pay = (factor.slopes(own - last) for own in (starts, ends, pays))
    variance = (to_end - to_start) ** 2 * ahead
    covariance = (to_end - to_start) * (to_pay - to_end) * ahead

    begun = np.where(fixed > starts, np.clip(seen, starts, ends), ends)
    left, decay = factor.slopes(ends - begun), factor.decay ** (ends - begun)
    variance += w[ends] - w[begun] - left * (2.0 * c[begun] + left * v[begun])
    covariance += factor.slopes(pays - ends) * (c[ends] - decay * (c[begun] + left * v[begun]))
    return np.maximum(variance, 0.0), -covariance
