"""Volatilities, drifts and correlations of unevenly spaced series, with standard errors.

Each factor's history is first turned into a walk: a Brownian motion with the model's volatility.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, stdtrit

from xvacube.pricing.arrays import Floats
from xvacube.pricing.market.curves import DiscountCurve

FEWEST_CHANGES = 10
CREDIT_TENOR = 1.0
"""The years over which the hazard rate is averaged."""
_RATE_TENORS = np.array([2.0, 5.0, 10.0])
_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """A value, its standard error, and the number of changes that it rests on."""

    value: float
    error: float
    changes: int

    @property
    def significant(self) -> bool:
        """Whether it differs from zero in a two-sided t test at 95%."""
        return bool(abs(self.value) > stdtrit(self.changes - 1, 0.5 + _CONFIDENCE / 2) * self.error)


@dataclass(frozen=True, eq=False)
class Walk:
    """Levels at ascending times, in years."""

    times: Floats
    levels: Floats

    def volatility(self) -> Estimate:
        """The root of the squared changes' sum, about their trend, over the time that they span.

        Unlike a mean of squared change over step, this holds when weekends are quiet. The error
        is that of normal changes, or the one that the squares' scatter gives if that is larger.
        """
        steps, squares = np.diff(self.times), self._surprises() ** 2
        spans = steps * (1.0 - steps / steps.sum())
        variance = squares.sum() / spans.sum()
        if variance == 0:
            return Estimate(0.0, 0.0, len(steps))
        scatter = max(
            2.0 * variance**2 * (spans @ spans), np.sum((squares - variance * spans) ** 2)
        )
        error = 0.5 * math.sqrt(scatter / variance) / spans.sum()
        return Estimate(math.sqrt(variance), float(error), len(steps))

    def drift(self) -> Estimate:
        """The mean change a year."""
        span, volatility = float(self.times[-1] - self.times[0]), self.volatility()
        trend = float(self.levels[-1] - self.levels[0]) / span
        return Estimate(trend, volatility.value / math.sqrt(span), volatility.changes)

    def growth(self) -> Estimate:
        """The expected dS / S a year of the price whose logarithm this is."""
        drift = self.drift()
        return Estimate(
            drift.value + 0.5 * self.volatility().value ** 2, drift.error, drift.changes
        )

    def correlation(self, other: "Walk") -> Estimate | None:
        """Between the times that both have. None if those are too few, or one does not move."""
        times, own, others = np.intersect1d(self.times, other.times, True, return_indices=True)
        if len(times) <= FEWEST_CHANGES:
            return None
        first = Walk(times, self.levels[own])._surprises()
        second = Walk(times, other.levels[others])._surprises()
        if (scale := math.sqrt((first @ first) * (second @ second))) == 0:
            return None
        value, steps = float(np.clip(first @ second / scale, -1.0, 1.0)), np.diff(times)
        effective = steps.sum() ** 2 / (steps @ steps)
        return Estimate(value, (1.0 - value**2) / math.sqrt(effective), len(steps))

    def _surprises(self) -> Floats:
        steps, changes = np.diff(self.times), np.diff(self.levels)
        return changes - steps * changes.sum() / steps.sum()


def rate_walk(times: Floats, curves: Sequence[DiscountCurve], mean_reversion: float) -> Walk:
    """The Hull-White shocks that best explain the 2, 5 and 10-year zero rates.

    A shock dx moves the zero rate of tenor T by dx (1 - exp(-a T)) / (a T). Each rate is compared
    with the previous curve's forward for it, so the walk's drift is the real world's extra one.
    """
    loadings = exprel(-mean_reversion * _RATE_TENORS)
    shocks = [0.0]
    for step, before, after in zip(np.diff(times), curves[:-1], curves[1:], strict=True):
        forward = before.log_discount(step + _RATE_TENORS) - before.log_discount(step)
        moves = (forward - after.log_discount(_RATE_TENORS)) / _RATE_TENORS
        shocks.append(float(loadings @ moves / (loadings @ loadings)))
    return Walk(times, np.cumsum(shocks))


def hazard_walk(times: Floats, hazards: Floats, mean_reversion: float) -> Walk:
    """The CIR shocks, dy / sqrt(y), of positive hazard rates averaged over `CREDIT_TENOR`."""
    shocks = np.diff(hazards) / np.sqrt(hazards[:-1]) / exprel(-mean_reversion * CREDIT_TENOR)
    return Walk(times, np.concatenate([[0.0], np.cumsum(shocks)]))
