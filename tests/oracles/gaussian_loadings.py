"""Covariances of Gaussian quantities by quadrature, from their loadings on Brownian motions.

A quantity is a dict from a factor to a function of time in years.
"""

from itertools import product

import numpy as np

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def decayed(rate, time):
    """The integral of exp(-rate s) from 0 to `time`, or 0 before then."""
    time = np.maximum(time, 0.0)
    return -np.expm1(-rate * time) / rate if rate else time


def integrated(model, end):
    """The loading of a Hull-White state's integral up to `end`. `model` is (reversion, sigma)."""
    return lambda u: model[1] * decayed(model[0], end - u)


def covariance(first, second, correlations, breaks):
    """From the first of `breaks` to the last. The loadings are smooth between them."""
    edges = np.unique(breaks)
    widths = np.diff(edges)[:, None] / 2
    times, total = edges[:-1, None] + widths * (_NODES + 1), 0.0
    for (a, one), (b, other) in product(first.items(), second.items()):
        rho = 1.0 if a == b else correlations.get((a, b), correlations.get((b, a), 0.0))
        total += rho * (one(times) * other(times) * widths * _WEIGHTS).sum()
    return total


def combined(*parts):
    """The sum of some quantities, each given with its multiple."""
    factors = {factor for _, quantity in parts for factor in quantity}
    return {
        f: lambda u, f=f: sum(size * own[f](u) for size, own in parts if f in own) for f in factors
    }
