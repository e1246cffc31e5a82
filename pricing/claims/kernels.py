"""The commonest claims' values on paths, each in one pass. Arrays only."""

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled

_SMALL = np.float32(0.2)
"""Below this exponent the series of `_small_expm1` is good to float32."""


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
def _are_small(level: np.float32, slope: np.float32, states: Floats) -> bool:
    """Whether level + slope x is a small exponent on every path."""
    large = np.int32(0)
    for path in range(len(states)):
        large = np.int32(large | np.int32(abs(level + slope * states[path]) > _SMALL))
    return not large


@compiled
def _bond(level: np.float32, slope: np.float32, states: tuple[Floats, float], out: Floats) -> None:
    """exp(level - slope x), for states x and the largest of their sizes."""
    (state, reach), discount = states, np.exp(level)
    if abs(slope) * reach < _SMALL:
        for path in range(len(out)):
            out[path] = discount + discount * _small_expm1(-slope * state[path])
    else:
        for path in range(len(out)):
            out[path] = discount + discount * _expm1(-slope * state[path])


@compiled
def bond_values(bonds: Floats, states: tuple[Floats, float]) -> Floats:
    """float32 [bond, path], from their terms A and B as [2, bond]. `states` are as in `_bond`."""
    values = np.empty((bonds.shape[1], len(states[0])), np.float32)
    for claim in range(len(values)):
        _bond(bonds[0, claim], bonds[1, claim], states, values[claim])
    return values


@compiled
def coupon_values(
    growths: Floats, fixed: tuple[Floats, Ints], bonds: Floats, states: tuple[Floats, float]
) -> Floats:
    """float32 [coupon, path]: each one's bond times exp(level + slope x) - 1, with x as it fixed.

    `growths` has the levels and slopes, and `fixed` the fixings with each coupon's row in them.
    """
    values = np.empty((bonds.shape[1], len(states[0])), np.float32)
    for claim in range(len(values)):
        fixing, row = fixed[0][fixed[1][claim]], values[claim]
        level, slope = growths[0, claim], growths[1, claim]
        _bond(bonds[0, claim], bonds[1, claim], states, row)
        if _are_small(level, slope, fixing):
            for path in range(len(row)):
                row[path] *= _small_expm1(level + slope * fixing[path])
        else:
            for path in range(len(row)):
                row[path] *= _expm1(level + slope * fixing[path])
    return values


@compiled
def overnight_values(
    scales: Floats,
    discounts: tuple[Floats, Ints, Floats],
    bonds: Floats,
    states: tuple[Floats, float],
) -> Floats:
    """float32 [coupon, path]: a deposit of each one's scale, less its bond.

    `discounts` has the discount factors of some days, the row of each coupon's start among them,
    and those of the day of the values.
    """
    values, current = np.empty((bonds.shape[1], len(states[0])), np.float32), discounts[2]
    for claim in range(len(values)):
        start, row, scale = discounts[0][discounts[1][claim]], values[claim], scales[claim]
        _bond(bonds[0, claim], bonds[1, claim], states, row)
        for path in range(len(row)):
            row[path] = scale * start[path] / current[path] - row[path]
    return values
