"""Claims that pay a product of powers of one price, each taken on its own day.

Under Gaussian rates the amount is lognormal. So its value is the bond, times the same product of
the forwards or of the prices that are fixed, times a convexity that is the same on every path.
"""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.amounts import AmountClaims
from xvacube.pricing.claims.slopes import Bond, Input, PriceForward, Slope
from xvacube.pricing.simulation.covariances import Covariance, summed
from xvacube.pricing.simulation.economy import Economy, Powers
from xvacube.pricing.simulation.paths import Observations, Paths, Samples


class Reading(NamedTuple):
    """For each claim, the price on one of `days`, to the power of its one of `weights`."""

    days: Ints
    weights: Floats


@dataclass(frozen=True)
class PriceProducts(AmountClaims):
    """Pays a scale times its readings of a price in `currency`. The last of them is on `fix`.

    Claims that are not `convex` have a further constant, which takes out their convexity today.
    """

    fix: Ints
    convex: bool = field(default=True, kw_only=True)

    @property
    def known(self) -> Ints:
        return self.fix

    @abstractmethod
    def _powers(self, economy: Economy) -> Powers:
        """The price, as a product of assets."""

    def _readings(self, which: Ints, economy: Economy) -> list[Reading]:
        return [Reading(self.fix[which], np.ones(len(which)))]

    def _log_scales(self, which: Ints, economy: Economy) -> Floats:
        return np.zeros(len(which))

    def _scale_inputs(self, which: Ints, economy: Economy) -> list[Input]:
        """What the log scales are the sum of."""
        return []

    def _taken_out(self, which: Ints, economy: Economy) -> list[Covariance]:
        today = () if self.convex else self._convexity(which, 0, economy)
        return [own._replace(scales=-own.scales) for own in today]

    def _log_constants(self, which: Ints, economy: Economy) -> Floats:
        return self._log_scales(which, economy) + summed(self._taken_out(which, economy), economy)

    def fixing_days(self, economy: Economy) -> Observations:
        days = np.concatenate([own.days for own in self._readings(np.arange(len(self)), economy)])
        assets = (factor for factor, _ in self._powers(economy))
        return {series: days for factor in assets for series in economy.noise_series(factor)}

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        logs: Floats = self._log_constants(which, economy).astype(np.float32)[:, None]
        for days, weights in self._readings(which, economy):
            logs = logs + weights[:, None].astype(np.float32) * self._logs(economy, fixings, days)
        return np.asarray(np.exp(logs, out=logs))

    def present_values(self, economy: Economy) -> Floats:
        levels, slopes, shares = self._terms(np.arange(len(self)), 0, economy)
        levels -= sum(own * economy.short_rate(name).initial for name, own in slopes.items())
        spot = sum(power * np.log(economy.assets[f].spot) for f, power in self._powers(economy))
        return np.asarray(np.exp(levels + shares * spot))

    def values(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        levels, slopes, shares = self._terms(which, day, economy)
        states = [paths.nodes.at(economy.rate_factor(name), day) for name in slopes]
        moves = [np.ones(paths.count, np.float32), self._logs(economy, paths.nodes, day), *states]
        loadings = np.array([levels, shares, *(-own for own in slopes.values())], np.float32)
        logs = loadings.T @ np.array(moves)
        for days, weights in self._readings(which, economy):
            if len(fixed := np.flatnonzero(days < day)):
                past = self._logs(economy, paths.fixings, days[fixed])
                logs[fixed] += weights[fixed, None].astype(np.float32) * past
        return np.asarray(np.exp(logs, out=logs))

    def slopes(self, which: Ints, day: int, economy: Economy, paths: Paths) -> list[Slope]:
        forwards = (
            PriceForward(self._powers(economy), np.minimum(days, day), days, weights)
            for days, weights in self._readings(which, economy)
        )
        inputs = (
            *forwards,
            *self._convexity(which, day, economy),
            *self._scale_inputs(which, economy),
            *self._taken_out(which, economy),
        )
        values = self.values(which, day, economy, paths)
        return [Slope.of(values, Bond(self.currency, self.pay[which]), *inputs)]

    def warnings(self, economy: Economy) -> list[str]:
        return convexity_warnings(self, economy, self.currencies)

    def _logs(self, economy: Economy, samples: Samples, days: Ints | int) -> Floats:
        """The log price, shaped as `Samples.at` gives it. A very volatile one may underflow."""
        least = np.finfo(np.float32).tiny
        parts = (
            p * np.log(np.maximum(samples.at(f, days), least)) for f, p in self._powers(economy)
        )
        return np.asarray(sum(parts))

    def _terms(
        self, which: Ints, day: int, economy: Economy
    ) -> tuple[Floats, dict[str, Floats], Floats]:
        """The log values on a day, but for the readings before it.

        They are a level, less a slope times each short rate's state, plus a share of the log price.
        """
        carry = defaultdict[str, float](float)
        for factor, power in self._powers(economy):
            asset = economy.assets[factor]
            carry[asset.currency] -= power
            if asset.foreign:
                carry[asset.foreign] += power
        level, slope = economy.rates[self.currency].bond_terms(day, self.pay[which])
        levels = level + self._log_constants(which, economy)
        levels += summed(self._convexity(which, day, economy), economy)
        slopes, shares = {self.currency: slope}, np.zeros(len(which))
        for days, weights in self._readings(which, economy):
            ahead, ends = weights * (days >= day), np.maximum(days, day)
            shares += ahead
            for factor, power in self._powers(economy):
                levels += ahead * power * economy.log_units(factor, day, ends)
            for name, power in carry.items():
                level, slope = economy.short_rate(name).bond_terms(day, ends)
                levels += ahead * power * level
                slopes[name] = slopes.get(name, 0.0) + ahead * power * slope
        return levels, slopes, shares

    def _convexity(self, which: Ints, day: int, economy: Economy) -> Iterator[Covariance]:
        """The log of the mean amount for payment on `pay`, over the product of the forwards."""
        price, seen = self._powers(economy), np.full(len(which), day)
        readings = self._readings(which, economy)
        for number, (days, weights) in enumerate(readings):
            yield from payment_delay(price, self.currency, (seen, days, self.pay[which]), weights)
            if (own := 0.5 * weights * (weights - 1.0)).any():
                yield Covariance(price, days, price, days, seen, own)
            for other in readings[:number]:
                yield Covariance(price, days, price, other.days, seen, weights * other.weights)


def payment_delay(
    price: Powers, currency: str, days: tuple[Ints, Ints, Ints], weights: Floats
) -> Iterator[Covariance]:
    """`weights` times the log of a price's mean for a later payment, over its forward.

    `days` are those on which this is seen, the price is fixed and it is paid.
    """
    (seen, fixed, paid), discount = days, ((f"discount:{currency}", 1.0),)
    yield Covariance(price, fixed, discount, paid, seen, weights)
    yield Covariance(price, fixed, discount, fixed, seen, -weights)


def convexity_warnings(
    claims: AmountClaims, economy: Economy, currencies: Iterable[str]
) -> list[str]:
    """For those of some currencies whose rates are not Gaussian."""
    return [
        f"The convexity of each {claims.kind} in {claims.currency} is valued as if "
        f"rates:{currency} were Gaussian, with its model's typical volatility."
        for currency in currencies
        if not economy.rates[currency].gaussian
    ]
