from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xvacube.pricing.cds.bernoulli import comrelation, feasible_range, joint_probabilities


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(2, 5), st.integers(0, 10**6))
def test_the_marginals_and_comrelations_of_a_sample_give_back_its_frequencies(names, seed):
    rng = np.random.default_rng(seed)
    sample = (rng.normal(size=(400, names)) + rng.normal(size=(400, 1)) > 0.5).astype(int)
    groups = [g for size in range(2, names + 1) for g in combinations(range(names), size)]
    law = joint_probabilities(sample.mean(axis=0), {g: comrelation(sample[:, g]) for g in groups})
    counts = np.zeros((2,) * names)
    np.add.at(counts, tuple(sample.T), 1)
    np.testing.assert_allclose(law, counts / 400, atol=1e-14)


def test_the_eight_probabilities_return_the_moments_put_in():
    q = np.array([0.1, 0.25, 0.4])
    p = 1 - q
    law = joint_probabilities(q, {(0, 1): 0.3, (1, 2): -0.6, (0, 1, 2): 0.2})
    a, b, c = np.indices((2, 2, 2)) - q[:, None, None, None]
    found = [(law * x).sum() for x in (1, a, b, c, a * b, b * c, a * c, a * b * c)]
    sd, theta = np.sqrt(p * q), 0.2 * np.cbrt(np.prod(p * q * (p**2 + q**2)))
    expected = [1, 0, 0, 0, 0.3 * sd[0] * sd[1], -0.6 * sd[1] * sd[2], 0, theta]
    np.testing.assert_allclose(found, expected, atol=1e-15)


def test_two_names_have_the_frechet_bounds():
    scale = np.sqrt(0.1 * 0.9 * 0.3 * 0.7)
    assert feasible_range([0.1, 0.3], {}, (0, 1)) == pytest.approx((-0.03 / scale, 0.07 / scale))


def test_the_comrelation_of_two_series_is_pearsons():
    sample = np.random.default_rng(1).lognormal(size=(50, 2)).cumsum(axis=1)
    assert comrelation(sample) == pytest.approx(np.corrcoef(sample.T)[0, 1])


@pytest.mark.parametrize(
    ("samples", "cause"),
    [([1, 2, 3], "shape"), ([[1, 2], [1, 3]], "column 0"), ([[1, 2], [np.nan, 3]], "finite")],
)
def test_bad_samples_are_refused(samples, cause):
    with pytest.raises(ValueError, match=cause):
        comrelation(samples)


@pytest.mark.parametrize("group", [(0,), (0, 0), (0, 2)])
def test_bad_groups_are_refused(group):
    with pytest.raises(ValueError, match="not a group"):
        joint_probabilities([0.1, 0.2], {group: 0.1})
