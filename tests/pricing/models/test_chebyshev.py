"""The bond series against the bond formula, inside its range and beyond."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebval

from tests.pricing.economies import STATE, economy, hull_white
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg, Portfolio
from xvacube.pricing.models.chebyshev import TOLERANCE, BondSeries
from xvacube.pricing.revaluation.accounts import Revaluation
from xvacube.pricing.simulation.paths import Paths, Samples
from xvacube.pricing.simulation.timeline import Timeline


def largest_error(series, maturity):
    points, maturities = np.linspace(-1.0, 1.0, 2001), np.array([maturity])
    exact = series.model.bonds(series.day, maturities, series.centre + series.reach * points)[0]
    return np.abs(chebval(points, series.coefficients(maturities)[0]) - exact).max() / exact[1000]


@given(
    a=st.floats(0.0, 1.0),
    volatility=st.floats(0.0, 0.015),
    day=st.integers(0, 5475),
    life=st.integers(0, 5475),
)
def test_the_series_keeps_its_tolerance_on_every_shorter_bond(a, volatility, day, life):
    series = BondSeries.fit(hull_white(a, volatility), day, day + life)
    # The count of terms bounds the first one left out; those after it add less than as much.
    assert largest_error(series, day + life) < 2 * TOLERANCE
    assert largest_error(series, day + life // 2) < 2 * TOLERANCE


@pytest.mark.parametrize("terms", [2, 4, 8])
def test_a_series_that_is_too_short_knows_its_error(terms):
    series = BondSeries(hull_white(), 1825, 0.0, 0.1, terms)
    assert series.error(7300) == pytest.approx(largest_error(series, 7300), rel=1e-6)


@pytest.mark.parametrize("day", [0, 1825])
def test_paths_beyond_the_range_are_valued_exactly(day):
    model, pay, amounts = hull_white(), np.array([2000, 3650, 9000]), np.array([1.0, -3.0, 5.0])
    first, sizes = np.zeros(3, int), np.array([1e6, -2e6])
    leg = Leg(np.arange(2), first[:2], sizes, Payments("EUR", pay), first, amounts)
    edge = model.state_range(1825)[1]
    states = (edge * np.array([-3.0, -1.001, -0.999, 0.0, 0.4, 1.0, 1.001, 3.0])).astype("float32")
    nodes = Samples({STATE: np.array([day])}, {STATE: states[None]})
    engine = Revaluation(
        Portfolio.from_legs([leg], 2),
        [range(1), range(1, 2)],
        economy(model),
        Timeline(np.array([day]), paid=False),
    )
    found = engine.cube(Paths(len(states), nodes, Samples({}, {}), None))[:, 0]
    exact = np.outer(sizes, amounts @ model.bonds(day, pay, states.astype(float)))
    assert found == pytest.approx(exact, rel=2e-7)
