"""Loadings give back the correlations asked for, and impossible ones are found and repaired."""

import pickle
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xvacube.pricing.simulation.correlation_matrices import nearest_correlation, smallest_conflict
from xvacube.pricing.simulation.dependence import ANY_NAME, Correlations, Dependence

DRIVERS = ("rates:EUR", "fx:USD", "equity:X")
RATES, FX, SHARE = DRIVERS
BANK, A, B, C = (f"credit:{name}" for name in ("BANK", "A", "B", "C"))


def asked(*entries, bank=BANK):
    return Correlations(DRIVERS, bank, {frozenset(pair): value for *pair, value in entries})


def random_entries(factors, vectors):
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    named = zip(factors, vectors, strict=True)
    return [(a, b, float(u @ v)) for (a, u), (b, v) in combinations(named, 2)]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 7))
def test_a_possible_matrix_of_any_rank_is_reproduced(seed, rank):
    factors = (*DRIVERS, BANK, A, B, C)
    entries = random_entries(factors, np.random.default_rng(seed).normal(size=(7, rank)))
    wanted = asked(*entries)
    assert wanted.conflicts() == []
    dependence = pickle.loads(pickle.dumps(wanted.dependence()))
    for first, second, value in entries:
        assert dependence.correlation(first, second) == pytest.approx(value, abs=1e-8)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.floats(-1, 1), min_size=15, max_size=15))
def test_every_move_of_a_repair_is_reported(values):
    pairs = list(combinations((*DRIVERS, BANK, A, B), 2))
    wanted = asked(*((*pair, value) for pair, value in zip(pairs, values, strict=True)))
    repaired = wanted.dependence()
    moved = {frozenset(change[:2]) for change in wanted.changes(repaired)}
    for pair, value in zip(pairs, values, strict=True):
        assert np.linalg.norm([*repaired.loadings(pair[1]).values()]) == pytest.approx(1)
        assert (abs(repaired.correlation(*pair) - value) > 1e-6) == (frozenset(pair) in moved)


def test_a_correlation_of_minus_one_leaves_no_driver_of_its_own():
    assert asked((SHARE, A, -1.0)).dependence().loadings(A) == {SHARE: -1.0}


def test_the_default_entry_serves_names_factor_by_factor():
    entries = (ANY_NAME, SHARE, -0.3), (ANY_NAME, RATES, 0.2), (ANY_NAME, BANK, 0.4), (A, SHARE, 0)
    dependence = asked(*entries).dependence()
    for name, expected in {A: (0, 0.2, 0.4), B: (-0.3, 0.2, 0.4), BANK: (-0.3, 0.2, 1)}.items():
        found = [dependence.correlation(name, factor) for factor in (SHARE, RATES, BANK)]
        assert found == pytest.approx(expected, abs=1e-12)


def test_names_are_independent_given_the_market_unless_linked():
    entries = (A, SHARE, 0.5), (B, SHARE, 0.4), (C, SHARE, -0.6), (A, B, 0.1), (B, C, 0.0)
    dependence = asked(*entries).dependence()
    assert dependence.correlation(A, C) == pytest.approx(0.5 * -0.6)
    assert dependence.correlation(A, B) == pytest.approx(0.1)
    assert dependence.correlation(B, C) == pytest.approx(0, abs=1e-12)
    assert Dependence.independent(DRIVERS).correlation(A, B) == 0


def test_thousands_of_names_stay_sparse():
    names = [f"credit:N{number}" for number in range(2000)]
    dependence = asked(*((name, SHARE, 0.6) for name in names)).dependence()
    for name in names:
        assert dependence.loadings(name) == pytest.approx({SHARE: 0.6, name: 0.8})


def test_highams_example():
    nearest = nearest_correlation(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert nearest[np.triu_indices(3, 1)] == pytest.approx([0.7607, 0.1573, 0.7607], abs=5e-5)


def test_a_conflict_that_needs_four_factors():
    matrix = np.eye(6)
    matrix[1:5, 1:5] = 1.4 * np.eye(4) - 0.4  # n factors allow no less than -1 / (n - 1)
    assert smallest_conflict(matrix) == [1, 2, 3, 4]


def test_a_name_that_asks_too_much_is_shrunk():
    wanted = asked((A, SHARE, 0.9), (A, FX, 0.9))
    assert wanted.conflicts() == [[FX, SHARE, A]]
    assert wanted.dependence().loadings(A) == pytest.approx({FX: 0.5**0.5, SHARE: 0.5**0.5})
