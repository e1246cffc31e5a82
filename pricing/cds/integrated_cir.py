"""The law of Y, the integral of a CIR process, for any horizon and starting level."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import comb, ndtri, roots_sh_legendre

from xvacube.pricing.arrays import Floats
from xvacube.pricing.models.cir import Cir

_SCORES = np.linspace(-4.0, 4.75, 26)
WEIGHTS = np.exp(-0.5 * _SCORES**2) / np.exp(-0.5 * _SCORES**2).sum()
"""E[f(Y)] is the sum of these times f at Y's quantiles: the trapezoid rule in the normal score."""

_HORIZONS = np.geomspace(1e-3, 40.0, 54)
_LEVELS = 40
_HIGHEST_LEVEL = 20.0
_NARROW = 0.15
"""Below this deviation of log Y the cdf is too steep to invert, and Y is close to lognormal."""


@dataclass(frozen=True, eq=False)
class IntegratedCir:
    """`ratios` [horizon, level, score] holds the quantiles of Y, divided by its mean."""

    cir: Cir
    ratios: Floats

    def mean(self, times: Floats, levels: Floats) -> Floats:
        """E[Y], as [time, path]."""
        return _mean(self.cir, times[:, None], levels)

    def locate(self, times: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """Fractional indices into `ratios`: of the horizons [time] and the levels [time, path]."""
        times = np.clip(times, _HORIZONS[0], _HORIZONS[-1])
        rows = np.interp(np.log(times), np.log(_HORIZONS), np.arange(len(_HORIZONS)))
        unit = _level_unit(self.cir, times)[:, None]
        share = np.log1p(np.maximum(levels, 0.0) / unit) / np.log1p(_HIGHEST_LEVEL / unit)
        return rows, np.minimum(share, 1.0) * (_LEVELS - 1)


@lru_cache(maxsize=64)
def integrated_cir(cir: Cir) -> IntegratedCir:
    """Tabulate the law, once in a process."""
    return IntegratedCir(cir, np.array([_ratios(cir, horizon) for horizon in _HORIZONS]))


def _level_unit(cir: Cir, times: Floats | float) -> Floats:
    """The starting level below which the pull to the long term shapes the law."""
    return np.asarray(-cir.long_term * np.expm1(-cir.mean_reversion * times))


def _mean(cir: Cir, times: Floats | float, levels: Floats) -> Floats:
    memory = -np.expm1(-cir.mean_reversion * times) / cir.mean_reversion
    return np.asarray(cir.long_term * (times - memory) + levels * memory)


def _variance(cir: Cir, horizon: float, levels: Floats) -> Floats:
    """The integral of E[y] times (volatility times the effect of a shock to y on Y) squared."""
    nodes, weights = roots_sh_legendre(64)
    kappa, times = cir.mean_reversion, horizon * nodes
    expected = cir.long_term + np.outer(levels - cir.long_term, np.exp(-kappa * times))
    effect = cir.volatility * np.expm1(-kappa * (horizon - times)) / kappa
    return np.asarray(horizon * expected @ (weights * effect**2))


def _ratios(cir: Cir, horizon: float) -> Floats:
    unit = _level_unit(cir, horizon)
    levels = unit * np.expm1(np.linspace(0.0, np.log1p(_HIGHEST_LEVEL / unit), _LEVELS))
    means = _mean(cir, horizon, levels)
    widths = np.sqrt(np.log1p(_variance(cir, horizon, levels) / means**2))
    logs = np.outer(widths, _SCORES)
    for row in np.flatnonzero(widths > _NARROW):
        grid = widths[row] * (np.linspace(-5.5, 6.0, 64) - 0.5 * widths[row])
        below = _distribution(cir, horizon, levels[row], means[row] * np.exp(grid))
        scores = np.maximum.accumulate(ndtri(np.clip(below, 1e-7, 1.0 - 1e-7)))
        logs[row] = np.interp(_SCORES, scores, grid)
    ratios = np.exp(logs)
    return np.asarray(ratios / (ratios @ WEIGHTS)[:, None])


def _euler_weights(plain: int = 28, averaged: int = 11) -> Floats:
    """Signed weights that average the last partial sums of an alternating series binomially."""
    tail = np.cumsum(comb(averaged, np.arange(averaged)))[::-1] / 2.0**averaged
    weights = np.concatenate(([0.5], np.ones(plain), tail))
    return np.asarray(weights * (-1.0) ** np.arange(len(weights)))


_EULER = _euler_weights()
_DAMPING = 9.2  # the inversion's error is exp(-2 damping)


def _distribution(cir: Cir, horizon: float, level: float, points: Floats) -> Floats:
    """P(Y <= point), by inverting the Laplace transform (Abate and Whitt 1995)."""
    kappa, variance = cir.mean_reversion, cir.volatility**2
    contour = _DAMPING + 1j * np.pi * np.arange(len(_EULER))
    p = contour / points[:, None]
    h = np.sqrt(kappa**2 + 2.0 * variance * p)
    gap, grown = 2.0 * variance * p / (h + kappa), -np.expm1(-h * horizon)
    rest = 1.0 - gap * grown / (2.0 * h)
    pull = -kappa * cir.long_term / variance * (gap * horizon + 2.0 * np.log(rest))
    transform = np.exp(_DAMPING + pull - level * p * grown / (h * rest))
    return np.asarray((transform / contour).real @ _EULER)
