"""Replicates, and the standard error that they give."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from xvacube.pricing.simulation.sampling import BLOCK_PATHS, Sampling


@given(st.integers(16, 40_000))
def test_at_least_eight_replicates_share_out_the_paths_block_by_block(paths):
    sampling = Sampling(paths, seed=1)
    assert sampling.degrees_of_freedom >= 7
    assert BLOCK_PATHS % sampling.replicate_paths == 0
    values = np.arange(float(paths))
    blocks = [values[sampling.paths_of(range(b, b + 1))] for b in range(sampling.blocks)]
    sums = np.concatenate([sampling.sums(block) for block in blocks])
    assert sums.tolist() == sampling.sums(values).tolist()
    assert sampling.sums(np.ones(paths)).tolist() == sampling.replicate_sizes.tolist()
    assert sampling.mean(sums) == (paths - 1) / 2


@pytest.mark.parametrize(("paths", "replicates"), [(16, 8), (4096, 8), (16_384, 16)])
def test_the_error_is_that_of_the_replicates_means(paths, replicates):
    sampling = Sampling(paths, seed=1)
    values = np.random.default_rng(0).lognormal(size=paths)
    expected = stats.sem(values.reshape(replicates, -1).mean(axis=1))
    assert sampling.standard_error(sampling.sums(values)) == pytest.approx(expected)


def test_a_constant_has_no_error_though_the_last_replicate_is_short():
    sampling = Sampling(1025, seed=1)
    assert sampling.standard_error(sampling.sums(np.full(1025, 3.0))) == 0.0


def test_students_interval_covers_95_percent():
    sampling, trials = Sampling(64, seed=1), 20_000
    sums = sampling.sums(np.random.default_rng(0).standard_normal((trials, 64)))
    reach = stats.t.ppf(0.975, sampling.degrees_of_freedom) * sampling.standard_error(sums)
    covered = (np.abs(sampling.mean(sums)) <= reach).mean()
    assert covered == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / trials))
