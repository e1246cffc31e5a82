"""Stochastic hazard rates on one block of paths, drawn conditionally on the market and the bank."""

from collections.abc import Callable
from functools import lru_cache
from itertools import islice

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.simulation.brownian import PIN_DAYS, SLAB_DAYS, Drivers
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.sampling import Sampling

_FINE_STEP, _FINE_DAYS = 8, 512


class HazardPaths:
    """Hazards step on a fixed lattice: every 8 days at first, then on the drivers' pins.

    No name's path depends on the other names, or on the days that are asked for.
    """

    def __init__(self, economy: Economy, sampling: Sampling, block: int, horizon: int) -> None:
        self._economy = economy
        self._drivers = Drivers(economy.dependence.drivers, sampling, block)
        coarse = np.arange(_FINE_DAYS, max(horizon, _FINE_DAYS) + PIN_DAYS + 1, PIN_DAYS)
        self.lattice = np.append(np.arange(0, _FINE_DAYS, _FINE_STEP), coarse)
        self._market_shocks: dict[str, Floats] = {}
        self._daily_market_shocks: dict[str, Floats] = {}
        self._own_shocks = lru_cache(maxsize=4)(self._drivers.own_shocks)  # the bank's recur
        self.states = lru_cache(maxsize=4)(self._states)

    def _shocks(self, driver: str) -> Floats:
        if driver not in self._economy.dependence.drivers:
            return self._own_shocks(driver, len(self.lattice) - 1)
        if driver not in self._market_shocks:
            self._market_shocks[driver] = self._drivers.shocks_between(driver, self.lattice)
        return self._market_shocks[driver]

    def _states(self, name: str) -> tuple[Floats, Floats]:
        """A name's CIR state and its integral, as [lattice day, path]."""
        model, paths = self._economy.hazards[name], self._drivers.paths
        loadings = self._economy.dependence.loadings(f"credit:{name}")
        shocks = _mix(loadings, self._shocks)
        today = np.tile([[model.initial], [0.0]], paths)
        moved = model.advance(today.copy(), np.diff(self.lattice) / DAYS_PER_YEAR, shocks)
        state, integral = (
            np.vstack([a, b], dtype=np.float32) for a, b in zip(today, moved, strict=True)
        )
        return state, integral

    def _daily_shocks(self, driver: str, days: int) -> Floats:
        """At least so many daily shocks, which add up to those on the lattice."""
        if driver in self._economy.dependence.drivers:
            if len(self._daily_market_shocks.get(driver, ())) < days:
                slabs = islice(self._drivers.shocks(driver), days // SLAB_DAYS + 1)
                self._daily_market_shocks[driver] = np.concatenate(list(slabs))
            return self._daily_market_shocks[driver]
        lattice = self.lattice[: self.lattice.searchsorted(days) + 1]
        lengths = np.diff(lattice)[:, None].astype(np.float32)
        noise = self._drivers.own_shocks(f"{driver} daily", int(lattice[-1]))
        totals = self._shocks(driver)[: len(lengths)] * np.sqrt(lengths)
        gaps = (totals - np.add.reduceat(noise, lattice[:-1], axis=0)) / lengths
        return noise + np.repeat(gaps, np.diff(lattice), axis=0)

    def daily(self, name: str, days: Ints) -> tuple[Floats, Floats]:
        """A name's CIR state and its integral on `days`, from the same drivers stepped daily."""
        model, last = self._economy.hazards[name], max(int(days[-1]), 1)
        loadings = self._economy.dependence.loadings(f"credit:{name}")
        shocks = _mix(loadings, lambda driver: self._daily_shocks(driver, last)[:last])
        today = np.tile([[model.initial], [0.0]], self._drivers.paths)
        moved = model.advance(today.copy(), np.full(last, 1.0 / DAYS_PER_YEAR), shocks)
        state, integral = (
            np.where(days[:, None] > 0, later[days - 1], first.astype(np.float32))
            for first, later in zip(today, moved, strict=True)
        )
        return state, integral

    def cumulative(self, name: str, days: Ints, *, daily: bool = False) -> Floats:
        """The integrated hazard as [day, path]. The state is linear between lattice days.

        With `daily`, a hazard that moves with the market steps every day. The lattice would blur
        how it moves with a margined exposure.
        """
        economy, curve = self._economy, self._economy.market.credit[name].hazard
        shift = economy.hazards[name].integrated_shift(curve, days / DAYS_PER_YEAR)[:, None]
        drivers = economy.dependence.loadings(f"credit:{name}")
        if daily and any(drivers.get(driver) for driver in economy.dependence.drivers):
            return (self.daily(name, days)[1] + shift).astype(np.float32)
        state, integral = self.states(name)
        before = self.lattice.searchsorted(days, "right") - 1
        steps = np.diff(self.lattice)[before]
        share = ((days - self.lattice[before]) / steps).astype(np.float32)[:, None]
        bend = (steps[:, None] / (2.0 * DAYS_PER_YEAR) * share * (1.0 - share)).astype(np.float32)
        cumulative = integral[before]
        cumulative += share * (integral[before + 1] - cumulative)
        cumulative += bend * (state[before] - state[before + 1])
        cumulative += shift
        return cumulative


def _mix(loadings: dict[str, float], draw: Callable[[str], Floats]) -> Floats:
    """[step, path]: a name's shocks, from those of each independent driver."""
    first, *others = (np.float32(weight) * draw(driver) for driver, weight in loadings.items())
    return sum(others, first)
