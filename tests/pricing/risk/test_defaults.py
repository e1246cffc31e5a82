"""Bucket losses against the formulas of Lee (2018), and the feasible correlations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xvacube.pricing.risk.bucket_positions import BucketPositions
from xvacube.pricing.risk.close_out import CloseOut, Contract
from xvacube.pricing.risk.defaults import DefaultModel, Party
from xvacube.pricing.risk.induction import Induction, RegressionState
from xvacube.pricing.risk.settlement import Recovery, Settlement

HAZARDS, SHARES = st.floats(1e-4, 3.0), st.floats(0.0, 1.0)
R_A, R_B = 0.25, 0.4
ROUNDING = 3e-7  # a few float32 roundings of a probability


def party(hazard, recovery):
    return Party(np.array([[0.0], [hazard]]), recovery)


def outcomes(h_a, h_b, rho):
    """The probabilities that neither, only A, only B and both default."""
    s_a, s_b = np.exp(-h_a), np.exp(-h_b)
    q_a, q_b = 1 - s_a, 1 - s_b
    g = rho * np.sqrt(s_a * q_a * s_b * q_b)
    return np.array([s_a * s_b + g, q_a * s_b - g, q_b * s_a - g, q_a * q_b + g])


def bucket_losses(model, h_a, h_b, rule, **terms):
    """The chance of a default in one bucket, and the shares of a claim and a debt that are lost."""
    value = np.array([[1, -1], [1, -1]], np.float32)
    none = np.zeros((0, 2, 2), np.float32)
    state = RegressionState(value, value[:0], none, none, np.arange(0))
    parties = party(h_a, R_A), party(h_b, R_B)
    settlement = Settlement(Recovery(R_A), Recovery(R_B), **terms)
    induction = Induction(state, BucketPositions.at_ends(value, value[:0]), abs(value))
    contract = Contract(induction, parties, parties, model, settlement)
    claim, debt = contract.adjustment(CloseOut(rule, 1, "risk-free", 1.0)).today
    return model.probabilities(*parties)[:, 1, 0].sum(), claim, -debt


def feasible(h_a, h_b):
    model = DefaultModel(False, 0.0)
    low, high = model.feasible_correlations(party(h_a, R_A), party(h_b, R_B))
    return low[1, 0], high[1, 0]


@given(HAZARDS, HAZARDS, SHARES, st.booleans(), st.none() | SHARES)
def test_discrete_losses_are_one_minus_lees_y(h_a, h_b, place, one_way, joint):
    low, high = feasible(h_a, h_b)
    rho, w = low + place * (high - low), 1 - one_way
    model = DefaultModel(False, rho)
    losses = bucket_losses(model, h_a, h_b, "risky", one_way=one_way, joint_recovery=joint)
    p = outcomes(h_a, h_b, rho)
    y_b = p @ [1, w, R_B, R_B if joint is None else joint]
    y_a = p @ [1, R_A, w, R_A if joint is None else joint]
    assert losses == pytest.approx([1 - p[0], 1 - y_b, 1 - y_a], abs=ROUNDING)
    chances = model.probabilities(party(h_a, R_A), party(h_b, R_B))[..., 0]
    assert chances[:, 1] == pytest.approx(p[1:], abs=ROUNDING)
    assert not chances[:, 0].any()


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
@pytest.mark.parametrize("rule", ["risk-free", "risky"])
def test_continuous_losses_tend_to_lees_short_spread(one_way, rho, rule):
    h_a, h_b, joint, dt, w = 0.02, 0.05, 0.1, 1e-5, 1 - one_way
    model = DefaultModel(True, rho)
    losses = bucket_losses(model, h_a * dt, h_b * dt, rule, one_way=one_way, joint_recovery=joint)
    both = rho * np.sqrt(h_a * h_b)
    p_b = (1 - R_B) * h_b + (1 - w) * h_a - (1 - R_B - w + joint) * both
    p_a = (1 - R_A) * h_a + (1 - w) * h_b - (1 - R_A - w + joint) * both
    assert np.array(losses) / dt == pytest.approx([h_a + h_b - both, p_b, p_a], rel=dt)


def test_expected_losses_add_up_to_the_loss_over_the_whole_life():
    name = Party(np.array([[0.0], [0.1], [0.5]]), 0.4)
    assert name.expected_loss.cumsum() == pytest.approx(0.6 * (1 - np.exp([0, -0.1, -0.5])))
