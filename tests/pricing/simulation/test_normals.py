"""The daily noise is Box and Muller's transform to float32's rounding, far into its tails."""

import numpy as np
import pytest
from scipy import stats

from xvacube.pricing.simulation.brownian import random_stream
from xvacube.pricing.simulation.normals import box_muller, fill_normals


def transformed(firsts, seconds):
    words = np.array([firsts, seconds], np.uint32).reshape(1, -1).view(np.int32)
    out = np.empty(words.shape, np.float32)
    box_muller(words, out)
    return out.reshape(2, -1).astype(float)


@pytest.fixture(scope="module")
def normals():
    out = np.empty((8192, 512), np.float32)
    fill_normals(random_stream(1), out)
    return out.astype(float)


def test_every_size_of_radius_is_the_exact_transform():
    draw = np.random.default_rng(1)
    levels = draw.integers(2**40, size=200_000) >> draw.integers(41, size=200_000)
    sides, steps = draw.integers(2, size=len(levels)), draw.integers(2**23, size=len(levels))
    cosines, sines = transformed(sides << 31 | levels >> 9, steps << 9 | levels & 0x1FF)
    squares = -2.0 * np.log((levels + 0.5) / 2**40)
    assert cosines**2 + sines**2 == pytest.approx(squares, rel=1e-6, abs=3e-7)
    angles = np.pi * ((steps + 2**22) % 2**23 + 0.5) / 2**23 - np.pi / 2
    radii = np.hypot(cosines, sines)
    assert cosines / radii == pytest.approx((1 - 2 * sides) * np.cos(angles), abs=5e-7)
    assert sines / radii == pytest.approx(np.sin(angles), abs=5e-7)


def test_the_extreme_words_give_finite_radii():
    radii = np.hypot(*transformed([0, 2**32 - 1], [0, 2**32 - 1]))
    assert radii == pytest.approx([np.sqrt(82 * np.log(2)), 0.0], abs=1e-5)


def test_the_law_is_normal(normals):
    assert stats.kstest(normals.ravel(), "norm").pvalue > 1e-4


@pytest.mark.parametrize("level", [2.0, 3.0, 4.0, 4.5])
@pytest.mark.parametrize("side", [1, -1])
def test_each_tail_has_its_weight(normals, level, side):
    beyond = int((side * normals > level).sum())
    assert stats.binomtest(beyond, normals.size, stats.norm.sf(level)).pvalue > 1e-4


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("apart", [1, 256])
def test_neighbours_and_the_two_of_a_pair_are_independent(normals, power, apart):
    centred = normals**power - (power - 1)
    products = centred[:, apart:] * centred[:, :-apart]
    assert abs(products.mean()) < 4 * stats.sem(products, axis=None)


def test_a_row_does_not_depend_on_how_many_are_drawn(normals):
    few = np.empty((3, 512), np.float32)
    fill_normals(random_stream(1), few)
    assert np.array_equal(few, normals[:3])
