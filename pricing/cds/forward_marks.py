"""The law of a CDS's risk-free legs at later times, given that the reference is still alive."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import chndtr, gammainc

from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.deal import Deal
from xvacube.pricing.cds.legs import forward_legs
from xvacube.pricing.models.cir import Cir

_EDGES = np.linspace(0.0, 1.0, 201)
_NODES = chebyshev.chebpts1(24)
"""The legs are smooth in the state, so they are valued at these points and interpolated."""
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)).T
_NEARLY_NORMAL = 400.0
"""Above this mean, a noncentral chi-square is slow to sum, and is a shifted gamma to 1e-4."""
_LEAST_VOLATILITY = 1e-7


@dataclass(frozen=True)
class ForwardMarks:
    """All [time, cell]: the state y, its probability, and the legs there."""

    states: Floats
    weights: Floats
    protection: Floats
    annuity: Floats


def forward_marks(deal: Deal, times: Floats) -> ForwardMarks:
    """The legs at `times`, which are positive and before maturity."""
    cir = deal.reference.cir
    if cir is None:
        states: Floats = np.zeros((len(times), 1))
        legs = np.array([forward_legs(deal, time, [0.0]) for time in times])
        return ForwardMarks(states, np.ones_like(states), legs[:, 0], legs[:, 1])
    states, weights = _surviving_states(cir, times)
    legs = np.array([_legs_at(deal, time, row) for time, row in zip(times, states, strict=True)])
    return ForwardMarks(states, weights, legs[:, 0], legs[:, 1])


def _legs_at(deal: Deal, time: float, states: Floats) -> Floats:
    middle, half = 0.5 * (states[-1] + states[0]), max(0.5 * (states[-1] - states[0]), 1e-12)
    at_nodes = np.array(forward_legs(deal, time, middle + half * _NODES))
    basis = chebyshev.chebvander((states - middle) / half, len(_NODES) - 1)
    legs: Floats = at_nodes @ _TO_SERIES @ basis.T
    return legs


def _surviving_states(cir: Cir, times: Floats) -> tuple[Floats, Floats]:
    """Cells of y under its law weighted by survival, with the exact mean.

    They crowd towards zero when the law reaches it, as its density may be infinite there.
    """
    noisy = cir.model_copy(update={"volatility": max(cir.volatility, _LEAST_VOLATILITY)})
    scale, degrees, growth = noisy.forward_law(times[:, None], 0.0)
    centrality = growth * cir.initial
    mean, deviation = degrees + centrality, np.sqrt(2.0 * degrees + 4.0 * centrality)
    low, high = np.maximum(mean - 6.0 * deviation, 0.0), mean + 6.0 * deviation + 24.0
    edges = low + (high - low) * _EDGES ** np.where(low > 0.0, 1.0, 2.0 + 1.0 / (1.0 + mean))
    below = _noncentral_cdf(edges[:, 1:-1], degrees, centrality)
    weights = np.diff(below, prepend=0.0, append=1.0)
    cells = 0.5 * (edges[:, 1:] + edges[:, :-1])
    cells *= mean / (weights * cells).sum(axis=1, keepdims=True)
    return scale * cells, weights


def _noncentral_cdf(x: Floats, degrees: float, centrality: Floats) -> Floats:
    """For `x` [time, edge] and `centrality` [time, 1]. The gamma is Pearson's (1959)."""
    mean = degrees + centrality
    scale = 2.0 * (degrees + 3.0 * centrality) / (degrees + 2.0 * centrality)
    shape = (2.0 * degrees + 4.0 * centrality) / scale**2
    large = mean[:, 0] > _NEARLY_NORMAL
    below = np.empty_like(x)
    below[large] = gammainc(shape[large], np.maximum(shape + (x - mean) / scale, 0.0)[large])
    below[~large] = chndtr(x[~large], degrees, centrality[~large])
    return below
