"""Black's formula: in float64 for today's values, and as a float32 kernel for those on paths."""

import numpy as np
from scipy.special import ndtr

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled, inner

_LEAST_DEVIATION = 1e-12
_ZERO, _HALF, _ONE, _FAR = np.array([0.0, 0.5, 1.0, 8.0], np.float32)
_C1, _C2, _C3, _C4, _C5, _C6 = np.array(
    [0.0498673470, 0.0211410061, 0.0032776263, 0.0000380036, 0.0000488906, 0.0000053830], np.float32
)


def black(assets: Floats, costs: Floats, signs: Floats, deviations: Floats) -> Floats:
    """The right to swap a cost for an asset (sign 1) or the reverse (-1), from their values.

    `deviations` are the standard deviations of the log of their ratio at expiry.
    """
    upper = np.log(assets / costs) / np.maximum(deviations, _LEAST_DEVIATION) + 0.5 * deviations
    return signs * (assets * ndtr(signs * upper) - costs * ndtr(signs * (upper - deviations)))


def black_slopes(
    assets: Floats, costs: Floats, signs: Floats, deviations: Floats
) -> tuple[Floats, Floats, Floats]:
    """The two terms of `black`, and its slope in the variance, which is 0 where there is none."""
    scales = 1.0 / np.maximum(deviations, _LEAST_DEVIATION)
    with np.errstate(divide="ignore"):  # a very volatile price may underflow to zero
        upper = np.clip(np.log(assets / costs) * scales + 0.5 * deviations, -_FAR, _FAR)
    received = signs * assets * ndtr(signs * upper)
    paid = -signs * costs * ndtr(signs * (upper - deviations))
    peaks = scales * (deviations > 0.0) / np.float32(np.sqrt(8.0 * np.pi))
    return received, paid, assets * peaks * np.exp(-0.5 * upper * upper)


@compiled
def black_rows(
    prices: tuple[Floats, Floats, Floats],
    expiries: Ints,
    strikes: Floats,
    signs: Floats,
    deviations: Floats,
) -> Floats:
    """`black` as float32 [option, path], within 2e-6 of the larger of the asset and the cost.

    `prices` holds the asset, the bond and the log of their ratio, each as [expiry, path].
    `expiries` gives each option's row in them.
    """
    assets, bonds, log_forwards = prices
    values = np.empty((len(expiries), assets.shape[1]), np.float32)
    for option, row in enumerate(expiries):
        asset, bond, log_forward, value = assets[row], bonds[row], log_forwards[row], values[option]
        sign, strike = np.float32(signs[option]), np.float32(strikes[option])
        log_strike = np.float32(np.log(strikes[option]))
        scale = np.float32(sign / max(deviations[option], _LEAST_DEVIATION))
        half = np.float32(0.5 * sign * deviations[option])
        for path in range(len(value)):
            middle = scale * (log_forward[path] - log_strike)
            received = asset[path] * _normal(middle + half)
            worth = sign * (received - strike * bond[path] * _normal(middle - half))
            value[path] = _ZERO if worth < _ZERO else worth
    return values


@inner
def _normal(x: np.float32) -> np.float32:
    """The normal distribution by Abramowitz and Stegun (1964, 26.2.19), which vectorises."""
    z = _FAR if abs(x) > _FAR else abs(x)
    power = _ONE + z * (_C1 + z * (_C2 + z * (_C3 + z * (_C4 + z * (_C5 + z * _C6)))))
    for _ in range(4):
        power *= power
    tail = _HALF / power
    return np.float32(_ONE - tail if x > _ZERO else tail)
