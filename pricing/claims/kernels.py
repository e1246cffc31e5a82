"""The commonest claims' values on paths, each in one pass. Arrays only."""

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled, inner

_SMALL = np.float32(0.2)
"""Below this exponent the series of `_small_expm1` is good to float32."""
_MODERATE = np.float32(2.0)
"""The same for `_expm1`."""


@inner
def _small_expm1(x: np.float32) -> np.float32:
    f = np.float32
    return x * (
        f(1) + x * (f(1 / 2) + x * (f(1 / 6) + x * (f(1 / 24) + x * (f(1 / 120) + x * f(1 / 720)))))
    )


@inner
def _expm1(z: np.float32) -> np.float32:
    """A form that vectorises."""
    e = _small_expm1(z * np.float32(1 / 16))
    for _ in range(4):
        e *= np.float32(2) + e
    return e


@inner
def _times_interest(level: np.float32, slope: np.float32, states: Floats, out: Floats) -> None:
    """Multiply by exp(level + slope x) - 1, with the shortest formula that serves every path."""
    sizes = np.int32(0)
    for path in range(len(states)):
        size = abs(level + slope * states[path])
        sizes = np.int32(sizes | np.int32(size > _SMALL) | np.int32(2 * np.int32(size > _MODERATE)))
    if sizes == 0:
        for path in range(len(out)):
            out[path] *= _small_expm1(level + slope * states[path])
    elif sizes == 1:
        for path in range(len(out)):
            out[path] *= _expm1(level + slope * states[path])
    else:
        for path in range(len(out)):
            out[path] *= np.expm1(level + slope * states[path])


@inner
def _bond(level: np.float32, slope: np.float32, states: tuple[Floats, float], out: Floats) -> None:
    """exp(level - slope x), for states x and the largest of their sizes."""
    (state, reach), discount = states, np.exp(level)
    if abs(slope) * reach < _SMALL:
        for path in range(len(out)):
            out[path] = discount + discount * _small_expm1(-slope * state[path])
    elif abs(slope) * reach < _MODERATE:
        for path in range(len(out)):
            out[path] = discount + discount * _expm1(-slope * state[path])
    else:
        for path in range(len(out)):
            out[path] = np.exp(level - slope * state[path])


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
        _bond(bonds[0, claim], bonds[1, claim], states, values[claim])
        _times_interest(
            growths[0, claim], growths[1, claim], fixed[0][fixed[1][claim]], values[claim]
        )
    return values


@compiled
def coupon_amounts(growths: Floats, fixed: tuple[Floats, Ints]) -> Floats:
    """float32 [coupon, path]: the amounts alone, for arguments as in `coupon_values`."""
    amounts = np.ones((growths.shape[1], fixed[0].shape[1]), np.float32)
    for claim in range(len(amounts)):
        _times_interest(
            growths[0, claim], growths[1, claim], fixed[0][fixed[1][claim]], amounts[claim]
        )
    return amounts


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
