"""Tables over a state: cubics are read exactly, and every way of reading agrees."""

import numpy as np
import pytest

from xvacube.pricing.exercise.kernels import read_where
from xvacube.pricing.models.state_grid import NODES, StateGrid

GRID = StateGrid(-0.064, 0.001)
STATES = np.random.default_rng(1).uniform(-0.07, 0.07, 500)
TABLES = np.random.default_rng(2).normal(size=(3, NODES))


def test_a_cubic_is_exact_between_the_nodes():
    cubic, inside = np.polynomial.Polynomial([1, 20, -300, 4000]), STATES[np.abs(STATES) < 0.064]
    assert GRID.interpolate(cubic(GRID.nodes)[None], inside)[0] == pytest.approx(cubic(inside))


def test_an_exercise_reads_a_table_in_the_same_way_beyond_the_nodes_too():
    positions = np.tile((STATES - GRID.low) / GRID.step, (len(TABLES), 1))
    found = read_where(TABLES, positions, np.ones(positions.shape, bool))
    assert found == pytest.approx(GRID.interpolate(TABLES, STATES), abs=1e-10)


def test_spreading_is_the_transpose_of_reading():
    weights = np.random.default_rng(3).normal(size=(3, 2, len(STATES))).astype(np.float32)
    products = weights * GRID.interpolate(TABLES, STATES)[:, None]
    found = np.einsum("tnmr,tn->tmr", GRID.spread(weights, STATES, 200), TABLES)
    assert found == pytest.approx(np.add.reduceat(products, [0, 200, 400], axis=2))
