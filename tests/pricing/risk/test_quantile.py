"""The PFE, found by counting, against NumPy's quantile of the sorted paths."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xvacube.pricing.compiled import compiled
from xvacube.pricing.risk.quantile_kernels import may_exceed, potential_future_exposure
from xvacube.pricing.simulation.sampling import Sampling

LAWS = {
    "normal": lambda draw, n: draw.normal(size=n),
    "heavy": lambda draw, n: draw.standard_cauchy(n) ** 3,
    "rarely positive": lambda draw, n: draw.normal(-1.7, size=n),
    "capped": lambda draw, n: np.minimum(draw.normal(size=n), 1.6),
    "few values": lambda draw, n: draw.integers(-1, 3, n),
    "constant": lambda draw, n: np.full(n, draw.normal()),
}
CASES = {
    "law": st.sampled_from(list(LAWS)),
    "seed": st.integers(0, 1000),
    "paths": st.sampled_from([16, 100, 1024, 5000]),
    "quantile": st.sampled_from([0.5, 0.9, 0.95, 0.99, 0.9999]),
    "scale": st.sampled_from([1e-12, 1.0, 1e9]),
}


@compiled
def measured(exposure, quantile, sizes):
    scratch = np.empty(len(exposure) + 1, np.float32)
    found, error = potential_future_exposure(exposure, quantile, sizes, scratch)
    return found, error, may_exceed(exposure, 0.999 * found, quantile)


@given(**CASES)
def test_the_quantile_and_its_error(law, seed, paths, quantile, scale):
    exposure = (scale * LAWS[law](np.random.default_rng(seed), paths)).astype(np.float32)
    sampling, ordered = Sampling(paths, 0), np.sort(np.maximum(exposure.astype(float), 0.0))
    found, error, screened = measured(exposure, quantile, sampling.replicate_sizes)
    assert found == pytest.approx(np.quantile(ordered, quantile), rel=1e-9, abs=0)
    assert screened or found == 0

    rank = int(quantile * (paths - 1))
    reach = max(round(np.sqrt(paths * quantile * (1 - quantile))), 1)
    first, last = max(rank - reach, 0), min(rank + 1 + reach, paths - 1)
    above = sampling.standard_error(sampling.sums(1.0 * (exposure > ordered[rank]))) * paths
    slope = (ordered[last] - ordered[first]) / (last - first)
    assert error == pytest.approx(slope * max(above, 0.5), rel=1e-9, abs=0)
