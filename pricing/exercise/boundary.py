"""Exercise boundaries by the regression of Longstaff and Schwartz (2001).

The training paths are those of one currency's state on one option's exercise days. They depend
on neither the run's paths nor the other trades, so the run's figures have no foresight.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy.special import gammaincinv, ndtr, ndtri

from xvacube.pricing.arrays import Floats
from xvacube.pricing.models.short_rate import ShortRate
from xvacube.pricing.models.state_grid import StateGrid
from xvacube.pricing.simulation.brownian import random_stream
from xvacube.pricing.simulation.sobol import sobol_points

_PATHS = 4096
_DEGREE = 4
_FEWEST_PATHS = 16


def fit_boundaries(
    model: ShortRate, days: Sequence[int], side: float, values: Floats, roots: Floats
) -> Floats:
    """The state beyond which to exercise on each day: above it for a `side` of 1, else below.

    `values` [day, node] are those of exercising, which are zero on `roots`. The last boundary is
    its root, and no other lies out of the money.
    """
    boundaries = roots.copy()
    if len(days) == 1:
        return boundaries
    paths, realised = _training_paths(model, days), np.zeros(_PATHS)
    for k in reversed(range(len(days))):
        states = paths[k]
        value = StateGrid.on(model, days[k]).interpolate(values[k, None], states)[0]
        if k + 1 < len(days):
            realised *= model.bonds(days[k], np.array([days[k + 1]]), states)[0]
            boundaries[k] = side * _threshold(side * states, value - realised, side * roots[k])
        realised = np.where(side * states > side * boundaries[k], value, realised)
    return boundaries


def _threshold(states: Floats, gains: Floats, root: float) -> float:
    """The level, from `root` up, above which the regressed gains of exercising add up to most."""
    in_the_money = np.flatnonzero(states > root)
    if len(in_the_money) < _FEWEST_PATHS:
        return np.inf
    order = in_the_money[np.argsort(-states[in_the_money])]
    states = states[order]
    basis = polyvander((states - states.mean()) / (states.std() + 1e-12), _DEGREE)
    fitted = basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ gains[order], rcond=1e-12)[0]
    totals = np.cumsum(fitted)
    last = int(totals.argmax())
    if totals[last] <= 0.0:
        return np.inf
    return root if last + 1 == len(states) else float(states[last : last + 2].mean())


def _training_paths(model: ShortRate, days: Sequence[int]) -> Floats:
    """[day, path], each step under the measure of the bond that matures at its end.

    A step has its exact mean and variance. Its law is a gamma for a state that stays positive.
    """
    paths = np.empty((len(days), _PATHS))
    states, before = np.full(_PATHS, model.initial), 0
    for k, (day, normals) in enumerate(zip(days, _normals(len(days)), strict=True)):
        if day > before:
            end = np.array([day])
            (mean,), (variance,) = model.forward_moments(before, end, end, states)
            if model.gaussian:
                states = mean + np.sqrt(variance) * normals
            else:
                states = variance / mean * gammaincinv(mean**2 / variance, ndtr(normals))
        paths[k], before = states, day
    return paths


@lru_cache(maxsize=32)
def _normals(steps: int) -> Floats:
    points = sobol_points(steps, _PATHS, random_stream(0, "exercise"))
    return np.ascontiguousarray(ndtri(points.T + 2.0**-31))
