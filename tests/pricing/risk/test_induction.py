"""The regression against NumPy's least squares, and the induction against closed forms."""

import numpy as np
import pytest

from xvacube.pricing.risk.bucket_positions import BucketPositions
from xvacube.pricing.risk.induction import (
    Induction,
    RegressionState,
    market_features,
    realised_values,
)

PATHS = 1500
FACTOR, OTHER, NOISE = np.random.default_rng(0).standard_normal((3, 1, PATHS))


def state(value, factor, collateral=None):
    value = value.astype(np.float32)
    held = value[:0] if collateral is None else collateral.astype(np.float32)
    hazards = np.zeros((0, *value.shape), np.float32)
    market = market_features([factor.astype(np.float32)])
    return RegressionState(value, held, hazards, market, np.arange(2))


def fit(known, targets):
    return known.conditional_means(targets.astype(np.float32))[0].astype(float)


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e12])
def test_the_regression_is_least_squares_at_any_scale(scale):
    held, target = np.maximum(OTHER + FACTOR, 0), np.maximum(OTHER, 0) + FACTOR**2 + NOISE
    u, x = ((row[0] - row.mean()) / row.std() for row in (OTHER, FACTOR))
    bent = np.hypot(1, u)
    design = np.array([np.ones(PATHS), u, bent, u / bent, held[0], x, np.hypot(1, x)]).T
    expected = design @ np.linalg.lstsq(design, target[0], rcond=None)[0]
    found = fit(state(scale * (3 + OTHER), FACTOR, scale * held), scale * target) / scale
    # The ridge of 1e-5 shrinks a direction of variance v by 1e-5 / v.
    shrinkage = 1e-5 / np.linalg.eigvalsh(np.cov(design[:, 1:].T))[0]
    assert np.sqrt(np.mean((found - expected) ** 2)) < shrinkage * expected.std()


def test_regressors_that_repeat_each_other_do_no_harm():
    target = 2 + 3 * FACTOR
    assert fit(state(FACTOR, FACTOR, FACTOR), target) == pytest.approx(target[0], abs=1e-2)


def test_a_state_that_does_not_vary_gives_the_mean():
    flat = np.full((1, PATHS), 7.0)
    assert fit(state(flat, 0 * flat, flat), NOISE) == pytest.approx(NOISE.mean(), abs=1e-6)


@pytest.mark.parametrize(("amount", "loss"), [(100.0, 0.03), (-100.0, 0.01)])
@pytest.mark.parametrize("risky", [False, True])
def test_a_single_payment_loses_a_geometric_share(amount, loss, risky):
    discount = np.repeat(0.97 ** np.arange(6, dtype=np.float32)[:, None], 16, axis=1)
    flows = np.zeros_like(discount)
    flows[-1] = amount
    value = realised_values(flows, discount)
    weights = np.tile(np.array([0.06, 0.03, 0.03, 0.01, 0.01])[:, None, None], (1, 1, 6, 1))
    induction = Induction(
        state(value, 0 * value), BucketPositions.at_ends(value, value[:0]), discount
    )
    found = induction.roll_back(weights, own_mark=risky).today
    lost = 1 - (1 - loss) ** 5 if risky else loss * (1 - 0.94**5) / (1 - 0.94)
    assert found == pytest.approx(amount * 0.97**5 * lost, rel=1e-6)
