"""The Sobol points are SciPy's, with or without its table."""

import numpy as np
import pytest
from scipy.stats import qmc

from xvacube.pricing.simulation import sobol
from xvacube.pricing.simulation.brownian import random_stream


@pytest.mark.parametrize("count", [1, 2, 128, 4096])
@pytest.mark.parametrize("dimensions", [1, 2, 37, 1500])
def test_the_points_are_scipys(dimensions, count):
    theirs = qmc.Sobol(dimensions, rng=random_stream(3, "key")).random(count)
    assert np.array_equal(sobol.sobol_points(dimensions, count, random_stream(3, "key")), theirs)


def test_scipy_gives_the_same_points_if_its_table_has_moved(monkeypatch, tmp_path):
    with_table = sobol.sobol_points(5, 64, random_stream(1))
    monkeypatch.setattr(sobol, "_TABLE", tmp_path / "gone.npz")
    sobol._table.cache_clear()
    sobol._directions.cache_clear()
    assert np.array_equal(sobol.sobol_points(5, 64, random_stream(1)), with_table)
