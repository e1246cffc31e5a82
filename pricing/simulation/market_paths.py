"""Steps the market day by day over one block of paths, and keeps the days that are asked for.

Everything is under the reporting currency's bank-account measure. A factor quoted in a foreign
currency has its shocks shifted by its covariance with that exchange rate, which gives any model
the right foreign drift.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.models.gaussian import GaussianFactor
from xvacube.pricing.simulation.brownian import SLAB_DAYS, DailyShocks, Drivers
from xvacube.pricing.simulation.economy import Asset, Economy
from xvacube.pricing.simulation.paths import Observations, Samples
from xvacube.pricing.simulation.sampling import Sampling

_Slab = dict[str, tuple[Floats, Floats]]
"""By factor, its state and the state's integral as [day, path]."""
_Advance = Callable[[Floats, int, Floats], tuple[Floats, Floats]]


def simulate(economy: Economy, sampling: Sampling, block: int, wanted: Observations) -> Samples:
    """The wanted series on one block. The models must reach a slab beyond the last day."""
    drivers = Drivers(economy.dependence.drivers, sampling, block)
    market = _Market(economy, wanted)
    values = {s: np.empty((len(days), drivers.paths), np.float32) for s, days in wanted.items()}
    for first, last, slab in market.slabs(drivers):
        for series, days in wanted.items():
            start, stop = days.searchsorted([first, last + 1])
            if stop > start:
                values[series][start:stop] = market.observe(series, slab, days[start:stop], first)
    return Samples(wanted, values)


class _Market:
    """The factors behind some series, each followed only as far as it is needed."""

    def __init__(self, economy: Economy, wanted: Observations) -> None:
        self._economy = economy
        self._until: dict[str, int] = {}
        for series, days in wanted.items():
            for factor in self._factors_behind(series):
                self._until[factor] = max(self._until.get(factor, 0), int(days[-1]))
        self._horizon = max(self._until.values(), default=0)
        self._noises = {
            factor: GaussianFactor(asset.model.reversion, economy.volatilities(factor))
            for factor in self._until
            if (asset := economy.priced(factor))
        }

    def _factors_behind(self, series: str) -> list[str]:
        economy = self._economy
        if asset := economy.assets.get(series):
            return [series, *(economy.rate_factor(c) for c in (asset.currency, asset.foreign) if c)]
        kind, _, name = series.partition(":")
        return [economy.rate_factor(name) if kind == "discount" else series]

    def _dynamics(self, factor: str) -> tuple[_Advance, float, Floats]:
        """A factor's step, its first state, and the foreign shift of its shock on each day."""
        economy, shifts = self._economy, self._economy.quanto_shifts(factor)
        if factor in self._noises:
            return self._noises[factor].advance, 0.0, shifts * (factor not in economy.drifts)
        model = economy.short_rate(factor.partition(":")[2])
        return model.advance, model.initial, shifts

    def slabs(self, drivers: Drivers) -> Iterator[tuple[int, int, _Slab]]:
        """Yield the first and last day of each slab with its states, starting with today alone."""
        dynamics = {factor: self._dynamics(factor) for factor in self._until}
        loadings = {factor: self._economy.dependence.loadings(factor) for factor in self._until}
        daily = DailyShocks(drivers, sorted({name for row in loadings.values() for name in row}))
        carries = {f: np.tile([[d[1]], [0.0]], drivers.paths) for f, d in dynamics.items()}
        yield 0, 0, {factor: (carry[:1], carry[1:]) for factor, carry in carries.items()}
        for first in range(0, self._horizon, SLAB_DAYS):
            active = [factor for factor, until in self._until.items() if until > first]
            slab = {}
            daily.draw({name for factor in active for name in loadings[factor]})
            for factor in active:
                advance, _, shifts = dynamics[factor]
                shocks = daily.mixed(loadings[factor], float(shifts[first]))
                if (steps := shifts[first : first + SLAB_DAYS] - shifts[first]).any():
                    shocks += steps[:, None].astype(np.float32)
                slab[factor] = advance(carries[factor], first, shocks)
            yield first + 1, first + SLAB_DAYS, slab

    def observe(self, series: str, slab: _Slab, days: Ints, first: int) -> Floats:
        kind, _, name = series.partition(":")
        if kind == "discount":
            return np.exp(self._log_discounts(name, slab, days, first))
        states = slab[series][0][days - first]
        if series in self._economy.assets:
            return np.exp(states + self._log_levels(series, slab, days, first))
        if drift := self._economy.drifts.get(series):
            return states + drift * self._economy.rates[name].slopes[days, None]
        return states

    def _log_discounts(self, name: str, slab: _Slab, days: Ints, first: int) -> Floats:
        model, factor = self._economy.short_rate(name), self._economy.rate_factor(name)
        offsets = model.log_discount_offset(days)
        if drift := self._economy.drifts.get(factor):
            offsets = offsets - drift * np.cumsum(model.slopes)[days] / DAYS_PER_YEAR
        return offsets[:, None] - slab[factor][1][days - first]

    def _log_levels(self, factor: str, slab: _Slab, days: Ints, first: int) -> Floats:
        """An asset's log price less its own noise."""
        asset, times = self._economy.assets[factor], days[:, None] / DAYS_PER_YEAR
        level = np.log(asset.spot) - 0.5 * self._noises[factor].variance[days, None]
        if factor in self._economy.drifts:
            return level + self._economy.drifts[factor] * times
        if not asset.model.earns_carry:
            return level + self._forward_fits[factor][days, None]
        level = level + self._economy.log_units(factor, 0, days)[:, None]
        level = level - self._log_discounts(asset.currency, slab, days, first)
        return (
            level + self._log_discounts(asset.foreign, slab, days, first)
            if asset.foreign
            else level
        )

    @cached_property
    def _forward_fits(self) -> dict[str, Floats]:
        assets = self._economy.assets
        return {
            f: self._forward_fit(f, assets[f])
            for f in self._noises.keys() & assets.keys()
            if not assets[f].model.earns_carry
        }

    def _forward_fit(self, factor: str, asset: Asset) -> Floats:
        """By day, the log growth that makes the discounted price average to today's forward."""
        economy, days = self._economy, self._horizon + 1
        home = economy.rates[asset.currency]
        growth = -home.log_discounts[:days]
        if asset.foreign:
            growth += economy.rates[asset.foreign].log_discounts[:days]
        response = home.slopes[:days] * np.exp(-asset.model.reversion * home.times[:days])
        covariance = np.convolve(home.volatilities[:days], response)[:days] / DAYS_PER_YEAR
        correlation = economy.dependence.correlation(factor, f"rates:{asset.currency}")
        return growth + correlation * float(economy.volatilities(factor)[0]) * covariance
