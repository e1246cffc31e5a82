"""The compiled bonds and coupons against NumPy's exponential, on each of their formulas."""

import numpy as np
import pytest

from xvacube.pricing.claims import kernels

STATES = np.linspace(-1.0, 1.0, 1001, dtype=np.float32)
SLOPES = np.array([0.0, 1e-3, 0.19, 0.21, 1.0, 1.99, 2.01, 12.0], np.float32)
TERMS = np.array([np.full_like(SLOPES, -0.05), SLOPES])
ON_STATES = STATES, 1.0
BONDS = np.exp(TERMS[0, :, None].astype(float) - SLOPES[:, None].astype(float) * STATES)
FIXED = STATES[None, ::-1].copy(), np.zeros(len(SLOPES), np.int64)
GROWTHS = np.array([np.zeros_like(SLOPES), SLOPES])
AMOUNTS = np.expm1(SLOPES[:, None].astype(float) * FIXED[0])
FLOAT32 = 2e-6


def test_bonds():
    assert kernels.bond_values(TERMS, ON_STATES) == pytest.approx(BONDS, rel=FLOAT32)


def test_term_coupons_keep_their_digits_however_small_they_are():
    assert kernels.coupon_amounts(GROWTHS, FIXED) == pytest.approx(AMOUNTS, rel=FLOAT32)
    values = kernels.coupon_values(GROWTHS, FIXED, TERMS, ON_STATES)
    assert values == pytest.approx(AMOUNTS * BONDS, rel=2 * FLOAT32)


def test_an_overnight_coupon_is_a_deposit_less_a_bond():
    starts, current = np.exp(FIXED[0] / 9), np.exp(STATES / 7)
    scales = np.linspace(1.0, 1.1, len(SLOPES), dtype=np.float32)
    values = kernels.overnight_values(scales, (starts, FIXED[1], current), TERMS, ON_STATES)
    deposits = scales[:, None].astype(float) * starts / current
    assert (np.abs(values - (deposits - BONDS)) <= FLOAT32 * (deposits + BONDS)).all()
