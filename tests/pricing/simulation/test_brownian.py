"""The drivers have the law of independent Brownian motions."""

from itertools import islice

import numpy as np
import pytest
from scipy import stats

from xvacube.pricing.simulation.brownian import SLAB_DAYS, Drivers
from xvacube.pricing.simulation.sampling import Sampling

NAMES = ("rates:EUR", "rates:USD")
PATHS = 2048
PAIRS = PATHS // 2  # neighbouring paths share their daily noise, so errors count pairs
DAYS = np.array([1, 2, 17, 32, 33, 256, 257, 1000, 4096, 4097, 4300])


def shocks(name, days, seed=1, blocks=(0, 1)):
    slabs = -(-days // SLAB_DAYS)
    drivers = [Drivers(NAMES, Sampling(PATHS, seed), block) for block in blocks]
    return np.hstack([np.vstack(list(islice(d.shocks(name), slabs))) for d in drivers])


@pytest.fixture(scope="module")
def daily():
    return shocks(NAMES[0], DAYS[-1]).astype(float)


def test_the_covariance_of_two_days_is_the_earlier_day(daily):
    levels = daily.cumsum(axis=0)[DAYS - 1]
    exact = np.minimum.outer(DAYS, DAYS)
    error = np.sqrt((np.outer(DAYS, DAYS) + exact**2) / PAIRS)
    assert (np.abs(levels @ levels.T / PATHS - exact) < 4.5 * error).all()


def test_levels_are_normal(daily):
    for level in daily.cumsum(axis=0)[DAYS - 1] / np.sqrt(DAYS)[:, None]:
        assert stats.kstest(level[::2], "norm").pvalue > 1e-4


@pytest.mark.parametrize("lag", [0, 1, 31, 32, 256, 4096])
def test_daily_shocks_are_white(daily, lag):
    products = daily[lag:, ::2] * daily[: len(daily) - lag, ::2]
    assert products.mean() == pytest.approx(float(lag == 0), abs=4 * stats.sem(products, axis=None))


def test_sobol_points_beat_chance_on_the_long_moves(daily):
    assert abs(daily[:4096].sum(axis=0).mean()) < 0.2 * np.sqrt(4096 / PATHS)


@pytest.mark.parametrize("other", [{"name": NAMES[1]}, {"seed": 2}, {"blocks": (1, 0)}])
def test_another_name_seed_or_block_has_independent_shocks(daily, other):
    theirs = shocks(**{"name": NAMES[0], "days": SLAB_DAYS} | other)
    products = (daily[:SLAB_DAYS] * theirs)[:, : PATHS // 2 : 2]
    assert abs(products.mean()) < 4 * stats.sem(products, axis=None)
