"""Spells stand for every day of a life once, however the clock is cut."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xvacube.pricing.risk.spells import Clock, Spells
from xvacube.pricing.simulation.timeline import Timeline


@given(
    steps=st.lists(st.integers(1, 70), min_size=1, max_size=12),
    daily=st.integers(0, 100),
    changes=st.lists(st.integers(-5, 900), max_size=40),
    life=st.floats(0, 1),
    most=st.integers(0, 20),
)
def test_each_day_has_its_own_claims_between_its_two_market_days(steps, daily, changes, life, most):
    grid, changes = np.cumsum([0, *steps]), np.sort(np.array(changes, np.int64))
    market_days, last = np.union1d(grid, np.arange(min(daily, grid[-1]))), int(life * grid[-1])
    clock, days, weights = Clock(Timeline(grid, False), market_days, True), [], np.zeros(len(grid))
    for stretch in clock.stretches(most):
        if clock.first_counted(stretch) > last:
            break
        own = Spells.of(clock, stretch, changes, last)
        early, late = own.market[own.early], own.market[own.late]
        assert early + own.lateness * (late - early) == pytest.approx(own.days)
        assert (late == market_days[market_days.searchsorted(own.days)]).all()
        assert (stretch[own.places] == own.market).all()
        for rows in (own.early, own.late):
            assert (changes.searchsorted(own.as_of[rows]) == changes.searchsorted(own.days)).all()
        assert own.as_of[own.closing].tolist() == np.intersect1d(own.days, grid).tolist()
        days += own.days.tolist()
        weights += np.bincount(own.bucket, own.weight, len(grid))
    assert days == list(range(last + 1))
    counts = np.bincount(grid.searchsorted(days), minlength=len(grid))
    assert weights == pytest.approx(counts / clock.bucket_days)
