"""What the random numbers have done to each price, read off the simulated paths.

A Gaussian state is linear in its volatility, so these moves are also the slopes in it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.sensitivity.hazard_tangents import SPREAD, with_hazard_volatilities
from xvacube.pricing.sensitivity.variables import Variables
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import (
    JoinedReferences,
    Observations,
    Paths,
    Samples,
    merge_observations,
)
from xvacube.pricing.simulation.references import References

Series = tuple[Literal["state", "integral", "noise", "hazard", "hazard slope"], str]
"""By factor, its state. By currency or price index, the integral of its rates' state. By asset, the
log of its own martingale. By reference name, its CIR state and that state's slope in its
volatility."""


def knot_days(variables: Variables, last: int) -> Observations:
    """What the moves need besides a run's own days up to `last`: those where a volatility steps."""
    economy, found = variables.economy, []
    for factor in filter(variables.scalable, economy.factors):
        knots = variables.volatilities[factor].knots
        if factor in economy.assets:
            series = economy.noise_series(factor)
        else:
            series = [factor] + [f"discount:{factor.partition(':')[2]}"] * (
                not economy.priced(factor)
            )
        found.append(dict.fromkeys(series, knots[knots < last]))
    return merge_observations(found)


class Moves:
    """Those of some paths. `knots` has them on the `knot_days`."""

    def __init__(self, economy: Economy, paths: Paths, knots: Samples) -> None:
        self._economy, self.paths, self._knots = economy, paths, knots

    def rows(self, series: Series, days: Ints) -> Floats:
        """[day, path]."""
        (kind, name), economy = series, self._economy
        if kind == "state":
            return self._observed(name, days)
        if kind == "integral":
            offsets = economy.short_rate(name).log_discount_offset(days).astype(np.float32)
            return offsets[:, None] - np.log(self._observed(f"discount:{name}", days))
        if kind == "noise":
            return self._noise(name, days)
        if kind == "hazard":
            return _states(self._references, name, days)
        lower, higher = (_states(own, name, days) for own in self._other_references)
        return (higher - lower) / SPREAD

    def _observed(self, series: str, days: Ints) -> Floats:
        rows, left = np.empty((len(days), self.paths.count), np.float32), np.ones(len(days), bool)
        for source in (self._knots, self.paths.nodes, self.paths.fixings):
            if series in source.days and left.any():
                stored = source.days[series]
                found = left & (stored.take(stored.searchsorted(days), mode="clip") == days)
                rows[found], left = source.at(series, days[found]), left & ~found
        if left.any():
            raise KeyError(f"{series} was not simulated on every day that is needed")
        return rows

    def _noise(self, factor: str, days: Ints) -> Floats:
        asset = self._economy.assets[factor]
        carried = self._observed(factor, days) * self._observed(f"discount:{asset.currency}", days)
        if asset.foreign:
            carried /= self._observed(f"discount:{asset.foreign}", days)
        growth = -self._economy.log_units(factor, 0, days)[:, None] - np.log(asset.spot)
        return np.asarray(np.log(np.maximum(carried, np.finfo(np.float32).tiny)) + growth)

    @cached_property
    def _references(self) -> list[References]:
        joined = self.paths.references
        assert isinstance(joined, JoinedReferences)
        return [own for own in joined.blocks if isinstance(own, References)]

    @cached_property
    def _other_references(self) -> list[list[References]]:
        economies = with_hazard_volatilities(self._economy)
        return [[own.under(economy) for own in self._references] for economy in economies]


def _states(blocks: Sequence[References], name: str, days: Ints) -> Floats:
    return np.hstack([[own.reference(name, day)[0] for day in days.tolist()] for own in blocks])
