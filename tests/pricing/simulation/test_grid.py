"""The grid against dates counted by hand, and what it must cover."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xvacube.pricing.simulation.grid import grid_days, parse_grid

TODAY = date(2026, 1, 15)


def test_steps_are_counted_from_the_valuation_date():
    months = [(date(2026, month, 15) - TODAY).days for month in (2, 3, 4, 7, 10)]
    assert grid_days(TODAY, "1W:1M, 1M:3M, 3M:1Y", 0, 0).tolist() == [
        *(0, 7, 14, 21, 28),
        *months,
        365,
    ]


def test_the_last_step_goes_on_to_maturity_and_through_the_margin_period():
    assert grid_days(TODAY, "1W:2W", 30, 30).tolist() == [0, 7, 14, 21, 28, 35]
    assert grid_days(TODAY, "1W:2W", 30, 44).tolist() == [0, 7, 14, 21, 28, 35, 42]


def test_only_the_default_grid_stops_with_the_book():
    assert grid_days(TODAY, None, 10, 10).tolist() == [*range(11)]
    assert grid_days(TODAY, "1W:3W", 10, 10).tolist() == [0, 7, 14, 21]


@given(
    today=st.dates(date(2000, 1, 1), date(2060, 1, 1)),
    grid=st.sampled_from([None, "1D:1W, 1M:1Y", "2W:1M, 1Y:2Y", "5M:1Y, 1Y:13M"]),
    maturity=st.integers(0, 15_000),
    longer=st.integers(0, 3000),
)
def test_a_grid_covers_the_book_and_a_longer_trade_only_extends_it(today, grid, maturity, longer):
    days = grid_days(today, grid, maturity, maturity)
    assert days[0] == 0
    assert (np.diff(days) > 0).all()
    assert days[-1] >= maturity
    extended = grid_days(today, grid, maturity + longer, maturity + longer)
    assert extended[: len(days)].tolist() == days.tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [("1M", "step:until"), ("1Y:1M", "within its end"), ("1M:2Y, 3M:1Y", "must end later")],
)
def test_a_bad_grid_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_grid(text)
