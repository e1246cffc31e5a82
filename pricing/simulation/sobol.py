"""Scrambled Sobol points, equal to those of `scipy.stats.qmc.Sobol`.

Importing `scipy.stats` takes a sixth of a small run. So the points are made here from SciPy's
table of Joe and Kuo's direction numbers, and SciPy is asked for them only if that table has moved.
"""

from functools import cache
from pathlib import Path

import numpy as np
import scipy
from numpy.typing import NDArray

from xvacube.pricing.arrays import Floats

_BITS = 30
_TABLE = Path(scipy.__file__).parent / "stats" / "_sobol_direction_numbers.npz"

_Words = NDArray[np.uint32]


def sobol_points(dimensions: int, count: int, stream: np.random.Generator) -> Floats:
    """[point, dimension] in [0, 1), on a grid of 2**-30. `count` is a power of two.

    The scramble is a random lower-triangular matrix of bits, and then a digital shift.
    """
    digits = count.bit_length() - 1
    try:
        directions = _directions(dimensions, digits)
    except (OSError, KeyError):
        from scipy.stats import qmc

        return np.asarray(qmc.Sobol(dimensions, rng=stream).random(count))
    (own,) = stream.spawn(1)
    powers = np.uint32(1) << np.arange(_BITS, dtype=np.uint32)
    points = np.empty((count, dimensions), np.uint32)
    points[0] = own.integers(2, size=(dimensions, _BITS), dtype=np.uint32) @ powers
    matrices = own.integers(2, size=(dimensions, _BITS, _BITS), dtype=np.uint32)
    leading = powers[::-1][:digits]  # a direction has no bit beyond its own place
    columns = (powers[::-1] @ matrices[:, :, :digits]) & (leading - 1) | leading
    for digit, direction in enumerate(directions):
        step = np.bitwise_xor.reduce(columns * (direction[:, None] & leading > 0), axis=1)
        done = 1 << digit
        points[done : 2 * done] = points[done - 1 :: -1] ^ step  # in Gray code's order
    return points * 0.5**_BITS


@cache
def _directions(dimensions: int, digits: int) -> _Words:
    """[digit, dimension], by the recurrence of Bratley and Fox (1988)."""
    polynomials, initial = (column[:dimensions] for column in _table())
    degrees = np.frexp(polynomials)[1] - 1
    numbers = np.ones((digits, dimensions), np.int64)
    for digit in range(digits):
        found = np.zeros(dimensions, np.int64)
        for lag in range(1, digit + 1):
            earlier = numbers[digit - lag]
            taps = (lag <= degrees) * (polynomials >> np.maximum(degrees - lag, 0) & 1)
            found ^= taps * (earlier << lag) ^ (lag == degrees) * earlier
        numbers[digit, 1:] = np.where(digit < degrees, initial[:, digit], found)[1:]
    return (numbers << _BITS - 1 - np.arange(digits)[:, None]).astype(np.uint32)


@cache
def _table() -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each dimension's primitive polynomial, and its first numbers as [dimension, digit]."""
    with np.load(_TABLE) as table:
        return table["poly"], table["vinit"]
