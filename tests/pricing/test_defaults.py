"""Bucket losses against the formulas of Lee (2018), and the feasible correlations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xvacube.pricing.defaults import DefaultModel, Party

HAZARDS, SHARES = st.floats(1e-4, 3.0), st.floats(0.0, 1.0)
R_A, R_B = 0.25, 0.4


def party(hazard, recovery):
    return Party(np.array([[0.0], [hazard]]), recovery)


def outcomes(h_a, h_b, rho):
    """The probabilities that neither, only A, only B and both default."""
    s_a, s_b = np.exp(-h_a), np.exp(-h_b)
    q_a, q_b = 1 - s_a, 1 - s_b
    g = rho * np.sqrt(s_a * q_a * s_b * q_b)
    return np.array([s_a * s_b + g, q_a * s_b - g, q_b * s_a - g, q_a * q_b + g])


def feasible(h_a, h_b):
    model = DefaultModel(False, False, 0.0, None)
    low, high = model.feasible_correlations(party(h_a, R_A), party(h_b, R_B))
    return low[1, 0], high[1, 0]


@given(HAZARDS, HAZARDS, SHARES, st.booleans(), st.none() | SHARES)
def test_discrete_losses_are_one_minus_lees_y(h_a, h_b, place, one_way, joint):
    low, high = feasible(h_a, h_b)
    rho, w = low + place * (high - low), 1 - one_way
    model = DefaultModel(False, one_way, rho, joint)
    losses = model.losses(party(h_a, R_A), party(h_b, R_B), risky_close_out=True)
    p = outcomes(h_a, h_b, rho)
    y_b = p @ [1, w, R_B, R_B if joint is None else joint]
    y_a = p @ [1, R_A, w, R_A if joint is None else joint]
    assert losses.survival[:, 0] == pytest.approx([1, p[0]], abs=1e-12)
    assert losses.claim[:, 0] == pytest.approx([0, 1 - y_b], abs=1e-12)
    assert losses.debt[:, 0] == pytest.approx([0, 1 - y_a], abs=1e-12)


@given(HAZARDS, HAZARDS)
def test_the_feasible_range_ends_where_a_probability_reaches_zero(h_a, h_b):
    low, high = feasible(h_a, h_b)
    assert low < 0 < high
    for end in (low, high):
        assert outcomes(h_a, h_b, end).min() == pytest.approx(0, abs=1e-12)
        assert outcomes(h_a, h_b, 1.001 * end).min() < 0


def test_any_correlation_is_feasible_with_a_bank_that_cannot_default():
    assert feasible(0.0, 0.1) == (-1.0, 1.0)


@pytest.mark.parametrize("one_way", [False, True])
@pytest.mark.parametrize("rho", [0.0, 0.3])
@pytest.mark.parametrize("risky", [False, True])
def test_continuous_losses_tend_to_lees_short_spread(one_way, rho, risky):
    h_a, h_b, joint, dt, w = 0.02, 0.05, 0.1, 1e-5, 1 - one_way
    model = DefaultModel(True, one_way, rho, joint)
    losses = model.losses(party(h_a * dt, R_A), party(h_b * dt, R_B), risky_close_out=risky)
    both = rho * np.sqrt(h_a * h_b)
    p_b = (1 - R_B) * h_b + (1 - w) * h_a - (1 - R_B - w + joint) * both
    p_a = (1 - R_A) * h_a + (1 - w) * h_b - (1 - R_A - w + joint) * both
    rates = np.array([losses.claim[1, 0], losses.debt[1, 0], 1 - losses.survival[1, 0]]) / dt
    assert rates == pytest.approx([p_b, p_a, h_a + h_b - both], rel=dt)


def test_expected_losses_add_up_to_the_loss_over_the_whole_life():
    name = Party(np.array([[0.0], [0.1], [0.5]]), 0.4)
    assert name.expected_loss.cumsum() == pytest.approx(0.6 * (1 - np.exp([0, -0.1, -0.5])))
