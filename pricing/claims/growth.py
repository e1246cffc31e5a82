"""Amounts that rest on an index's growth over a period, and are paid on a day of their own."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.amounts import LadderClaims
from xvacube.pricing.claims.claim import Rung
from xvacube.pricing.claims.slopes import Basis, GrowthLaw, TodayGrowth
from xvacube.pricing.models.growth import GrowthDays, growth_moments
from xvacube.pricing.simulation.economy import Economy


@dataclass(frozen=True)
class GrowthClaims(LadderClaims):
    """On G = 1 + rate x year fraction, from `start` to `end`. The ladder is that of G - 1.

    G is that of the currency's discount curve times b, which is today's growth on the index's
    curve over that on the discount curve, and stays so. Claims that are not `convex` have a further
    constant in b, which takes the convexity out of their value today.
    """

    index: str
    start: Ints
    end: Ints
    convex: bool = field(default=True, kw_only=True)

    @property
    def horizon(self) -> Ints:
        return np.maximum(self.pay, self.end)

    @property
    def family(self) -> tuple[Hashable, ...]:
        """Those that pay at their end stay apart, as they have shorter formulas."""
        return (*super().family, self.pays_at_end, bool((self.pay < self.end).any()))

    @property
    def pays_at_end(self) -> bool:
        return np.array_equal(self.pay, self.end)

    def _basis(self, which: Ints | slice) -> Basis:
        return Basis(self.index, self.currency, self.start[which], self.end[which])

    def _log_scales(self, which: Ints | slice, economy: Economy) -> Floats:
        """The log of G over the discount curve's growth."""
        basis = economy.log_basis(*self._basis(which))
        return basis if self.convex else basis - self._convexity(which, economy)

    def _convexity(self, which: Ints | slice, economy: Economy) -> Floats:
        """What the model adds to the log of G in today's value."""
        return self._moments(which, 0, economy)[1]

    def _days(self, which: Ints | slice) -> GrowthDays:
        return GrowthDays(self.known[which], self.start[which], self.end[which], self.pay[which])

    def _moments(self, which: Ints | slice, day: int, economy: Economy) -> tuple[Floats, Floats]:
        """The `growth_moments` on a day."""
        return growth_moments(economy.rates[self.currency].factor, day, self._days(which))

    def _law(self, which: Ints | slice, day: int, variance: float, delay: float) -> GrowthLaw:
        """The input of a sum of multiples of those."""
        days = self._days(which)
        seen, variances, delays = (np.full(len(days.ends), own) for own in (day, variance, delay))
        return GrowthLaw(self.currency, seen, *days, variances, delays)

    def _log_forwards_today(self, economy: Economy) -> Floats:
        """The log of G's mean, for payment on `pay`."""
        every, logs = slice(None), economy.rates[self.currency].log_discounts
        on_curve = self._log_scales(every, economy) + logs[self.start] - logs[self.end]
        return on_curve + self._moments(every, 0, economy)[1]

    def ladder(self, economy: Economy) -> list[Rung]:
        every, repaid = slice(None), Rung(self.pay, np.full(len(self), -1.0))
        if self.pays_at_end:
            scales = np.exp(self._log_scales(every, economy))
            return [Rung(self.start, scales, (self._basis(every),)), repaid]
        logs, forwards = (
            economy.rates[self.currency].log_discounts,
            self._log_forwards_today(economy),
        )
        growth = TodayGrowth(self.currency, self.start, self.end)
        bases = self._basis(every), growth, self._law(every, 0, 0.0, 1.0)
        received = [
            Rung(
                maturities,
                weights * np.exp(forwards + logs[self.pay] - logs[maturities]),
                (*bases, TodayGrowth(self.currency, self.pay, maturities)),
            )
            for maturities, weights in zip(*self._like_bonds(economy), strict=True)
        ]
        return [*received, repaid]

    def _like_bonds(self, economy: Economy) -> tuple[Ints, Floats]:
        """[rung, claim]: maturities, and the weights in which their bonds move as G paid on `pay`.

        That value is P(start) P(pay) / P(end) up to a constant. Under Hull-White it is a multiple
        of one bond, whose maturity lies between two days. For a payment before the end that
        maturity is before the start, where no bond lives long enough, so three later ones serve.
        """
        model = economy.rates[self.currency]
        wanted = model.slopes[self.pay - self.start] - model.slopes[self.end - self.start]
        slopes = model.slopes[: len(model.times)]  # without those of past maturities
        nearest = np.maximum(slopes.searchsorted(wanted, "right") - 1, 0)
        spacing = np.maximum((self.end - self.pay + 1) // 2, 1)
        lives = nearest + spacing * np.arange(3 if (wanted < 0.0).any() else 2)[:, None]
        return self.start + lives, _lagrange_weights(slopes[lives], wanted)


def _lagrange_weights(nodes: Floats, at: Floats) -> Floats:
    """[node, row]: the weights of a polynomial through each row's nodes, read off at one point."""
    weights = np.ones(nodes.shape)
    for own, node in enumerate(nodes):
        for other in np.delete(nodes, own, axis=0):
            weights[own] *= (at - other) / (node - other)
    return weights
