"""A price index's level in a month that is not yet published, alone or over an earlier level.

A month's level is today's forward times the simulated index on the day of its publication. A
constant makes that forward its mean for payment after the delay of the quoted swaps.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.price_product import PriceProducts, Reading, payment_delay
from xvacube.pricing.claims.slopes import IndexLevel, Input
from xvacube.pricing.dates.price_indices import publication_days
from xvacube.pricing.simulation.covariances import Covariance, summed
from xvacube.pricing.simulation.economy import Economy, Powers


@dataclass(frozen=True)
class IndexLevels(PriceProducts):
    """Pays the level of `month`."""

    kind = "index level"
    index: str
    month: Ints

    @property
    def other_factors(self) -> tuple[str, ...]:
        return f"inflation:{self.index}", f"real:{self.index}"

    def _powers(self, economy: Economy) -> Powers:
        return ((f"inflation:{self.index}", 1.0),)

    def _levels(self, which: Ints) -> list[IndexLevel]:
        return [IndexLevel(self.index, self.month[which], np.ones(len(which)))]

    def _readings(self, which: Ints, economy: Economy) -> list[Reading]:
        today = economy.market.valuation_date
        return [
            Reading(np.maximum(publication_days(today, months), 0), weights)
            for _, months, weights in self._levels(which)
        ]

    def _quoted_delays(self, which: Ints, economy: Economy) -> Iterator[Covariance]:
        """Minus the convexity that the curve's forwards already have."""
        delay, price = economy.market.inflation[self.index].delay, self._powers(economy)
        for days, weights in self._readings(which, economy) if self.convex else ():
            span = np.zeros_like(days), days, days + delay
            yield from payment_delay(price, self.currency, span, -weights)

    def _log_scales(self, which: Ints, economy: Economy) -> Floats:
        curve = economy.market.inflation[self.index]
        logs = (own.weights * np.log(curve.levels(own.months)) for own in self._levels(which))
        return sum(logs, summed(self._quoted_delays(which, economy), economy))

    def _scale_inputs(self, which: Ints, economy: Economy) -> list[Input]:
        return [*self._levels(which), *self._quoted_delays(which, economy)]


@dataclass(frozen=True)
class IndexRatios(IndexLevels):
    """Pays that level over the one of the month `base`, with a `weight` of the month after that.

    That mean of two months moves as their geometric mean does. `fix` is when all are published.
    """

    kind = "index ratio"
    base: Ints
    weight: Floats

    def _levels(self, which: Ints) -> list[IndexLevel]:
        base, weight = self.base[which], self.weight[which]
        later = [IndexLevel(self.index, base + (weight > 0), -weight)] * bool(self.weight.any())
        return [*super()._levels(which), IndexLevel(self.index, base, weight - 1.0), *later]

    def _log_scales(self, which: Ints, economy: Economy) -> Floats:
        curve, base, weight = (
            economy.market.inflation[self.index],
            self.base[which],
            self.weight[which],
        )
        step = curve.levels(base + 1) / curve.levels(base)
        excess = np.log1p(weight * (step - 1.0)) - weight * np.log(step)
        return np.asarray(super()._log_scales(which, economy) - excess)
