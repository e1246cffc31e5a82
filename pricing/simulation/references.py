"""Reference names on one block of paths: who has defaulted, and the others' survival curves."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.models.short_rate import LONGEST_DELAY
from xvacube.pricing.simulation.brownian import random_stream
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.hazard_paths import HazardPaths
from xvacube.pricing.simulation.paths import Outlook
from xvacube.pricing.simulation.sampling import Sampling

_LONGEST_LAG = 366


class References:
    """A name has defaulted once its path's survival falls below a uniform draw of its own."""

    def __init__(
        self,
        economy: Economy,
        sampling: Sampling,
        block: int,
        nodes: Ints,
        last_days: Mapping[str, int],
    ) -> None:
        """`last_days` says how far each reference is needed."""
        self.economy, self.sampling, self.block = economy, sampling, block
        self._nodes, self._last_days = nodes, last_days
        self._on_nodes: dict[str, tuple[Floats, Floats]] = {}
        paths = sampling.paths_of(range(block, block + 1))
        self.paths = paths.stop - paths.start
        self._draws: dict[str, Floats] = {}

    def under(self, economy: Economy) -> "References":
        """The same random numbers, under other models."""
        return References(economy, self.sampling, self.block, self._nodes, self._last_days)

    @cached_property
    def hazards(self) -> HazardPaths:
        return HazardPaths(
            self.economy, self.sampling, self.block, int(self._nodes[-1]) + _LONGEST_LAG
        )

    def draw(self, name: str) -> Floats:
        """[path], stratified within each replicate."""
        if name not in self._draws:
            size = self.sampling.replicate_paths
            stream = random_stream(self.sampling.seed, self.block, name, "default")
            strata = [
                (stream.permutation(size) + stream.random(size)) / size
                for _ in range(0, self.paths, size)
            ]
            self._draws[name] = np.concatenate(strata)[: self.paths]
        return self._draws[name]

    def party(self, name: str | None, day: int) -> tuple[Floats, Floats]:
        """A party's CIR state, or zero, and its integrated hazard, each as [path]."""
        zeros = np.zeros(self.paths)
        if name and name in self.economy.hazards:
            states = self.hazards.states(name)[0]
            state = states[self.hazards.lattice.searchsorted(day, "right") - 1]
            return state, self.hazards.cumulative(name, np.array([day]))[0] + zeros
        return zeros, zeros if name is None else zeros + self.shift_ahead(name, 0, np.array([day]))

    def reference(self, name: str, day: int) -> tuple[Floats, Floats]:
        """The same for a reference on a node. It steps daily, as its moves drive margin calls."""
        if name not in self.economy.hazards:
            return self.party(name, day)
        if name not in self._on_nodes:
            days = self._nodes[self._nodes <= self._last_days[name] + LONGEST_DELAY]
            self._on_nodes[name] = self.hazards.daily(name, days)
        state, integral = (
            rows[self._nodes.searchsorted(day)].astype(float) for rows in self._on_nodes[name]
        )
        return state, integral + self.shift_ahead(name, 0, np.array([day]))

    def shift_ahead(self, name: str, day: int, later: Ints) -> Floats:
        """The deterministic part of the hazard, integrated from a day to later ones."""
        curve, times = (
            self.economy.market.credit[name].hazard,
            np.append(day, later) / DAYS_PER_YEAR,
        )
        model = self.economy.hazards.get(name)
        integrals = model.integrated_shift(curve, times) if model else curve.cumulative(times)
        return integrals[1:] - integrals[0]

    def survival_ahead(self, name: str, day: int, later: Ints) -> Floats:
        """[later day, path or 1], given that the name is alive."""
        exponent = -self.shift_ahead(name, day, later)[:, None]
        if model := self.economy.hazards.get(name):
            level, slope = model.bond_terms((later - day) / DAYS_PER_YEAR)
            exponent = exponent + level[:, None] - slope[:, None] * self.reference(name, day)[0]
        return np.exp(exponent)

    def outlook(self, name: str, day: int, later: Ints) -> Outlook:
        alive = self.draw(name) < np.exp(-self.reference(name, day)[1])
        return Outlook(alive * self.survival_ahead(name, day, later))
