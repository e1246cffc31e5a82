"""Standard normal numbers in float32, by the transform of Box and Muller (1958).

NumPy's own generator branches on every number. Here the logarithm and the sine are series that
are exact to float32's rounding, so the loop vectorises.
"""

import numpy as np
from numpy.typing import NDArray

from xvacube.pricing.arrays import Floats
from xvacube.pricing.compiled import compiled, inner

_ROOT_HALF_BITS = int(np.float32(0.5**0.5).view(np.int32))
# Coefficients of powers of x squared, the highest first: of atanh(x) / x, sin(x) / x and cos(x).
_ATANH = tuple(np.float32(1 / n) for n in (9, 7, 5, 3, 1))
_SINE = tuple(np.float32(1 / n) for n in (6227020800, -39916800, 362880, -5040, 120, -6, 1))
_COSINE = tuple(np.float32(1 / n) for n in (479001600, -3628800, 40320, -720, 24, -2, 1))


def fill_normals(stream: np.random.Generator, out: Floats) -> None:
    """Fill [row, column], of even width. A row's numbers do not depend on the rows after it."""
    words = stream.bit_generator.random_raw((len(out), out.shape[1] // 2))
    box_muller(words.view(np.int32), out)


@compiled
def box_muller(words: NDArray[np.int32], out: Floats) -> None:
    """Turn random `words` [row, column] into `out`, pairing the two halves of each row.

    Of a pair's 64 bits, 40 give the radius, which so reaches 7.5 deviations. One picks a half of
    the circle, and 23 the angle within it.
    """
    half = words.shape[1] // 2
    for row in range(len(words)):
        firsts, seconds = words[row, :half], words[row, half:]
        cosines, sines = out[row, :half], out[row, half:]
        for pair in range(half):
            first, second = firsts[pair], seconds[pair]
            coarse = np.float32(np.int32(first & 0x7FFFFFFF)) * np.float32(2.0**-31)
            fine = np.float32(np.int32((second & 0x1FF) << 1 | 1)) * np.float32(2.0**-41)
            radius = np.sqrt(np.float32(-2.0) * _log(coarse + fine))
            angle = np.float32(np.int32(second >> 8 | 1)) * np.float32(np.pi * 2.0**-24)
            cosines[pair] = (-radius if first < 0 else radius) * _series(_COSINE, angle * angle)
            sines[pair] = radius * angle * _series(_SINE, angle * angle)


@inner
def _log(x: np.float32) -> np.float32:
    """x is a power of two times a number within a factor of root two of 1."""
    bits = np.float32(x).view(np.int32)
    power = np.int32((bits - _ROOT_HALF_BITS) >> 23)
    rest = np.int32(bits - (power << 23)).view(np.float32)
    ratio = (rest - np.float32(1.0)) / (rest + np.float32(1.0))
    of_rest = np.float32(2.0) * ratio * _series(_ATANH, ratio * ratio)
    return np.float32(power) * np.float32(np.log(2.0)) + of_rest


@inner
def _series(coefficients: tuple[np.float32, ...], square: np.float32) -> np.float32:
    total = np.float32(0.0)
    for coefficient in coefficients:
        total = total * square + coefficient
    return total
