"""One name's hazard rate on a lattice, from premium date to premium date.

Each date has its own nodes. From a node, the CIR process arrives at the points of the Gauss rule
of its exact transition law, and a cubic spline carries those to the next date's nodes. The
hazard over a period is the trapezoid of its two ends, plus the shift that gives the name's mean
survival exactly. It is floored at 0. A deterministic hazard has one node.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.bernoulli import outcome_factors
from xvacube.pricing.cds.deal import Name
from xvacube.pricing.models.cir import Cir

_GAUSS_POINTS = 8
_DEVIATIONS = 6.0
_LEAST_VOLATILITY = 1e-7
"""Below this a hazard is deterministic to within rounding."""


@dataclass(frozen=True)
class HazardStep:
    """One period. `chances` [node] is the law at its start, given survival until then.

    `defaults` [node] is the probability of default in the period, and `floored` the chance that
    the floor applies. `kernels[order]` [outcome and next node, node] is the transition, weighted
    by `outcome_factors` of that order.
    """

    chances: Floats
    defaults: Floats
    kernels: dict[int, Floats]
    floored: float = 0.0

    @property
    def mean_default(self) -> float:
        return float(np.clip(self.chances @ self.defaults, 0.0, 1.0))

    @property
    def next_nodes(self) -> int:
        return len(self.kernels[0]) // 2


def hazard_steps(name: Name, ends: Floats, nodes: int) -> list[HazardStep]:
    """A step for each period, on `nodes` hazard rates a date if the hazard is random."""
    times, cir = np.append(0.0, ends), name.cir
    hazards = np.maximum(np.diff(-name.log_survival(times)), 0.0)
    if cir is None or cir.volatility < _LEAST_VOLATILITY:
        return [_certain_step(default) for default in -np.expm1(-hazards)]
    steps, chances, starts = [], np.ones(1), np.array([cir.initial])
    for end, length, hazard in zip(ends, np.diff(times), hazards, strict=True):
        arrivals, weights = _transition(cir, starts, length)
        trapezoid = math.tanh(0.5 * cir.mean_reversion * length) / cir.mean_reversion
        mass = chances[:, None] * weights
        integrals = _shifted(trapezoid * (starts[:, None] + arrivals), mass, hazard)
        defaults = -np.expm1(-np.maximum(integrals, 0.0))
        starts = _nodes(cir, end, nodes)
        spline = CubicSpline(starts, np.eye(nodes))(np.clip(arrivals, starts[0], starts[-1]))
        kernels = {
            order: np.einsum(
                "oig,igk->oki", outcome_factors(defaults, order) * weights, spline
            ).reshape(2 * nodes, -1)
            for order in (0, 2, 3)
        }
        floored = float(mass[integrals < 0.0].sum())
        steps.append(HazardStep(chances, (weights * defaults).sum(axis=1), kernels, floored))
        chances = kernels[0][:nodes] @ chances
        chances = chances / chances.sum()
    return steps


def _certain_step(default: float) -> HazardStep:
    kernels = {order: outcome_factors([default], order) for order in (0, 2, 3)}
    return HazardStep(np.ones(1), np.array([default]), kernels)


def _shifted(integrals: Floats, mass: Floats, hazard: float) -> Floats:
    """`integrals` plus the constant that makes the mean survival exp(-hazard), after the floor."""

    def excess(shift: float) -> float:
        defaults = -np.expm1(-np.maximum(integrals + shift, 0.0))
        return float((mass * defaults).sum()) + math.expm1(-hazard)

    return integrals + float(brentq(excess, -integrals.max(), hazard + 1.0, xtol=1e-15))


def _nodes(cir: Cir, time: float, count: int) -> Floats:
    """Even in the square root, and long enough for the law's exponential tail."""
    mean, variance = (float(moment) for moment in cir.moments(time))
    reach = _DEVIATIONS * math.sqrt(variance)
    low, high = max(mean - reach, 0.0), mean + reach + _DEVIATIONS * variance / mean
    return np.linspace(math.sqrt(low), math.sqrt(high), count) ** 2


def _transition(cir: Cir, starts: Floats, length: float) -> tuple[Floats, Floats]:
    """Points and weights [start, point] of the Gauss rule (Golub and Welsch 1969).

    The n-th cumulant is (n - 1)! scale^(n - 1) (pulled + n kept).
    """
    grown = -math.expm1(-cir.mean_reversion * length)
    scale = 0.5 * cir.volatility**2 * grown / cir.mean_reversion
    pulled, kept = cir.long_term * grown, starts * (1.0 - grown)
    deviation = np.sqrt(scale * (pulled + 2.0 * kept))
    cumulants = {
        n: math.factorial(n - 1) * (scale / deviation) ** (n - 1) * (pulled + n * kept) / deviation
        for n in range(2, 2 * _GAUSS_POINTS)
    }
    moments = np.zeros((2 * _GAUSS_POINTS, len(starts)))
    moments[0] = 1.0
    for n in cumulants:
        for k in range(2, n + 1):
            moments[n] += math.comb(n - 1, k - 1) * cumulants[k] * moments[n - k]
    powers = np.add.outer(np.arange(_GAUSS_POINTS), np.arange(_GAUSS_POINTS))
    inverse = np.linalg.inv(np.linalg.cholesky(moments.T[:, powers]))
    points, vectors = np.linalg.eigh(inverse @ moments.T[:, powers + 1] @ inverse.swapaxes(1, 2))
    arrivals = (pulled + kept)[:, None] + deviation[:, None] * points
    return np.maximum(arrivals, 0.0), vectors[:, 0] ** 2
