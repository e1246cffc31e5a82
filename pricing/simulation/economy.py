"""Today's market together with the models that move it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.market.today import Market, domestic_curve
from xvacube.pricing.models.credit import StochasticHazard
from xvacube.pricing.models.gaussian import GaussianFactor
from xvacube.pricing.models.prices import PriceModel
from xvacube.pricing.models.short_rate import ShortRate
from xvacube.pricing.models.volatility_table import Pieces
from xvacube.pricing.simulation.dependence import Dependence
from xvacube.pricing.simulation.paths import Samples

Volatilities = dict[str, Floats]
"""How a log price loads on each factor's Brownian motion, day by day."""
Powers = tuple[tuple[str, float], ...]
"""A product of price factors: each one, and its power."""


@dataclass(frozen=True)
class Asset:
    """What a price factor prices, in `currency`.

    A `foreign` currency yields its own rates, and a price index its real rates.
    """

    model: PriceModel
    spot: float
    currency: str
    dividend: float = 0.0
    foreign: str | None = None


@dataclass(frozen=True)
class Economy:
    """The factors in use: `rates` by currency, `assets` by factor and `hazards` by name.

    `drifts`, by factor, replace the risk-neutral ones in a real-world simulation.
    A price index has `real_rates` under its name, and an asset: its level over today's forward.
    `commodities` are by factor. Their series is their model's state, and not a price.
    """

    market: Market
    currency: str
    dependence: Dependence
    rates: Mapping[str, ShortRate]
    assets: Mapping[str, Asset] = field(default_factory=dict)
    hazards: Mapping[str, StochasticHazard] = field(default_factory=dict)
    drifts: Mapping[str, float] = field(default_factory=dict)
    real_rates: Mapping[str, ShortRate] = field(default_factory=dict)
    commodities: Mapping[str, Asset] = field(default_factory=dict)

    @property
    def factors(self) -> list[str]:
        """The market factors in use."""
        rates, real = (map(self.rate_factor, own) for own in (self.rates, self.real_rates))
        return [*rates, *self.assets, *real, *self.commodities]

    def rate_factor(self, name: str) -> str:
        """The factor of a currency's rates, or of a price index's real rates."""
        return f"real:{name}" if name in self.real_rates else f"rates:{name}"

    def short_rate(self, name: str) -> ShortRate:
        """Its model."""
        return self.real_rates.get(name) or self.rates[name]

    def priced(self, factor: str) -> Asset | None:
        """What a factor prices; None for one of rates."""
        return self.assets.get(factor) or self.commodities.get(factor)

    def volatilities(self, factor: str) -> Floats:
        """A market factor's, from each day to the next."""
        if not (asset := self.priced(factor)):
            return self.short_rate(factor.partition(":")[2]).volatilities
        if factor not in self._pieces:
            self._pieces[factor] = asset.model.pieces(self.market.valuation_date)
        return self._pieces[factor].by_day(len(self.rates[self.currency].volatilities))

    def gaussian(self, factor: str) -> GaussianFactor:
        """A short rate's state, or the noise of a log price."""
        if not (asset := self.priced(factor)):
            return self.short_rate(factor.partition(":")[2]).factor
        if factor not in self._noises:
            self._noises[factor] = GaussianFactor(asset.model.reversion, self.volatilities(factor))
        return self._noises[factor]

    def joint_moments(self, one: str, other: str) -> Floats | None:
        """Two factors' `moments_with`, times their correlation. None if these are all 0."""
        if (one, other) not in self._joint_moments:
            moments = None
            if correlation := self.dependence.correlation(one, other):
                moments = correlation * self.gaussian(one).moments_with(self.gaussian(other))
            self._joint_moments[one, other] = moments if np.any(moments) else None
        return self._joint_moments[one, other]

    @cached_property
    def _pieces(self) -> dict[str, Pieces]:
        return {}

    @cached_property
    def _noises(self) -> dict[str, GaussianFactor]:
        return {}

    @cached_property
    def _joint_moments(self) -> dict[tuple[str, str], Floats | None]:
        return {}

    @property
    def numeraire(self) -> str:
        """The series of the reporting currency's discount factor."""
        return f"discount:{self.currency}"

    def spot(self, currency: str) -> float:
        """Today's price of a currency, in the reporting currency."""
        return 1.0 if currency == self.currency else self.assets[f"fx:{currency}"].spot

    def exchange_rate(self, samples: Samples, currency: str, days: Ints | int) -> Floats:
        """A currency's simulated price. The reporting currency's is a scalar 1."""
        return (
            np.ones((), np.float32)
            if currency == self.currency
            else samples.at(f"fx:{currency}", days)
        )

    def noise_series(self, factor: str) -> list[str]:
        """An asset, and the discount factors that tell its own noise from its carry."""
        asset = self.assets[factor]
        return [factor, *(f"discount:{name}" for name in (asset.currency, asset.foreign) if name)]

    def deflator_series(self, currency: str) -> list[str]:
        return [self.numeraire] + [f"fx:{currency}"] * (currency != self.currency)

    def deflator(self, samples: Samples, currency: str, days: Ints | int) -> Floats:
        """What a unit of a currency on these days is worth today along each path."""
        return samples.at(self.numeraire, days) * self.exchange_rate(samples, currency, days)

    def hazard_shift(self, name: str, days: Ints) -> Floats:
        """A name's hazard rate on each day, less its CIR state if it has one."""
        curve, model = self.market.credit[name].hazard, self.hazards.get(name)
        times = np.array([days, days + 1]) / DAYS_PER_YEAR
        integrals = model.integrated_shift(curve, times) if model else curve.cumulative(times)
        return np.asarray((integrals[1] - integrals[0]) * DAYS_PER_YEAR)

    def log_basis(self, index: str, currency: str, starts: Ints, ends: Ints) -> Floats:
        """The log growth on an index's curve, less that on its currency's. It stays as today."""
        if (index := self.market.projection(index, currency)) == currency:
            return np.zeros(np.shape(starts))
        if (index, currency) not in self._log_gaps:
            times, curves = self.rates[currency].times, self.market.curves
            own, discounting = (curves[name].log_discount(times) for name in (index, currency))
            self._log_gaps[index, currency] = own - discounting
        gaps = self._log_gaps[index, currency]
        return gaps[np.maximum(starts, 0)] - gaps[np.maximum(ends, 0)]

    def log_units(self, factor: str, days: Ints | int, deliveries: Ints | int) -> Floats:
        """The log of the shares on `days` that are worth one on `deliveries`; 0 for other assets.

        A share's forward is on its currency's own curve, without any cross-currency basis.
        """
        asset, (first, last) = self.assets[factor], np.broadcast_arrays(days, deliveries)
        if asset.foreign:
            return np.zeros(first.shape)
        basis = self.log_basis(domestic_curve(asset.currency), asset.currency, first, last)
        return np.asarray(basis - asset.dividend * ((last - first) / DAYS_PER_YEAR))

    @cached_property
    def _log_gaps(self) -> dict[tuple[str, str], Floats]:
        """For an index and its currency, the log of the ratio of their curves on each day."""
        return {}

    def log_price_volatilities(self, powers: Powers, expiry: int) -> Volatilities:
        """What a shock on each day before `expiry` does to the log of a product of prices then."""
        lives = (expiry - 0.5 - np.arange(expiry)) / DAYS_PER_YEAR
        loadings: Volatilities = {}
        for factor, power in powers:
            asset = self.assets[factor]
            fading = np.exp(-asset.model.reversion * lives)
            own: Volatilities = {factor: self.volatilities(factor)[:expiry] * fading}
            for name, sign in ((asset.currency, 1.0), (asset.foreign, -1.0)):
                if name and asset.model.earns_carry:
                    bonds = self.short_rate(name).bond_volatilities(expiry)
                    own[self.rate_factor(name)] = sign * bonds
            loadings |= {name: loadings.get(name, 0.0) + power * row for name, row in own.items()}
        return loadings

    def variance_shares(self, loadings: Volatilities) -> Floats:
        """[factor, day]: the covariance of such a log price's move with each factor's part."""
        rows = np.array(list(loadings.values()))
        matrix = [[self.dependence.correlation(a, b) for b in loadings] for a in loadings]
        return np.asarray(np.array(matrix) @ rows * rows / DAYS_PER_YEAR)

    def remaining_variance(self, loadings: Volatilities) -> Floats:
        """The variance still to come of such a log price, on each day up to its expiry."""
        daily = np.maximum(self.variance_shares(loadings).sum(axis=0), 0.0)
        return np.append(np.cumsum(daily[::-1])[::-1], 0.0)

    def exchanges(self, factor: str) -> list[str]:
        """The prices that turn the unit in which a factor is quoted into the reporting currency."""
        kind, _, name = factor.partition(":")
        if kind == "real":
            return [f"inflation:{name}", *self.exchanges(f"inflation:{name}")]
        exchange = f"fx:{asset.currency if (asset := self.priced(factor)) else name}"
        return [exchange] * (exchange in self.assets)

    def quanto_shifts(self, factor: str) -> Floats:
        """The mean of a factor's shock on each day, from its covariance with its `exchanges`."""
        shifts = np.zeros(len(self.rates[self.currency].volatilities))
        for exchange in self.exchanges(factor):
            shifts -= self.dependence.correlation(factor, exchange) * self.volatilities(exchange)
        return np.asarray(shifts / np.sqrt(DAYS_PER_YEAR))
