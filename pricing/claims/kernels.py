"""The commonest claims' values on paths, each in one pass. Arrays only."""

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled

_SHORT = 0.2
"""In years. For a bond of less duration the series of `_small_expm1` is good to float32."""


@compiled
def _small_expm1(x: np.float32) -> np.float32:
    f = np.float32
    return x * (
        f(1) + x * (f(1 / 2) + x * (f(1 / 6) + x * (f(1 / 24) + x * (f(1 / 120) + x * f(1 / 720)))))
    )


@compiled
def _expm1(z: np.float32) -> np.float32:
    """A form that vectorises. It is good to float32 for |z| < 3, and to 1e-5 for |z| < 6."""
    e = _small_expm1(z * np.float32(1 / 16))
    for _ in range(4):
        e *= np.float32(2) + e
    return e


@compiled
def _bond(level: np.float32, slope: np.float32, state: Floats, out: Floats) -> None:
    """exp(level - slope x). No path's rounding depends on the other paths."""
    discount = np.exp(level)
    if abs(slope) < _SHORT:
        for path in range(len(out)):
            out[path] = discount + discount * _small_expm1(-slope * state[path])
    else:
        for path in range(len(out)):
            out[path] = discount + discount * _expm1(-slope * state[path])


@compiled
def bond_values(bonds: Floats, states: Floats) -> Floats:
    """float32 [bond, path], from their terms A and B as [2, bond]."""
    values = np.empty((bonds.shape[1], len(states)), np.float32)
    for claim in range(len(values)):
        _bond(bonds[0, claim], bonds[1, claim], states, values[claim])
    return values


@compiled
def coupon_values(
    growths: Floats, fixed: tuple[Floats, Ints], bonds: Floats, states: Floats
) -> Floats:
    """float32 [coupon, path]: each one's bond times exp(level + slope x) - 1, with x as it fixed.

    `growths` has the levels and slopes, and `fixed` the fixings with each coupon's row in them.
    """
    values = np.empty((bonds.shape[1], len(states)), np.float32)
    for claim in range(len(values)):
        fixing, row = fixed[0][fixed[1][claim]], values[claim]
        level, slope = growths[0, claim], growths[1, claim]
        _bond(bonds[0, claim], bonds[1, claim], states, row)
        for path in range(len(row)):
            row[path] *= _expm1(level + slope * fixing[path])
    return values
