"""Discount and hazard curves. Times are years (ACT/365F) from the valuation date."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from xvacube.pricing.arrays import Floats


@dataclass(frozen=True, eq=False)
class DiscountCurve:
    """Log-linear discount factors from 1 at time 0, with the last forward rate beyond the end.

    `times` are the pillars, positive and ascending.
    """

    times: Floats
    log_discounts: Floats

    def __post_init__(self) -> None:
        _check_pillars(self.times, self.log_discounts)

    @classmethod
    def from_zero_rates(cls, times: ArrayLike, rates: ArrayLike) -> Self:
        """The curve through continuously compounded zero rates."""
        pillars = np.asarray(times, dtype=float)
        return cls(pillars, -np.asarray(rates, dtype=float) * pillars)

    def log_discount(self, times: ArrayLike) -> Floats:
        """log P(0, t), in the shape of `times`; 0 up to time 0."""
        return _broken_line(times, self.times, self.log_discounts)

    def discount(self, times: ArrayLike) -> Floats:
        """P(0, t), in the shape of `times`."""
        return np.exp(self.log_discount(times))

    def scaled(self, other: "DiscountCurve") -> "DiscountCurve":
        """This curve times another, on the pillars of both."""
        times = np.union1d(self.times, other.times)
        return DiscountCurve(times, self.log_discount(times) + other.log_discount(times))


@dataclass(frozen=True, eq=False)
class HazardCurve:
    """A default rate a year of `hazards[i]` up to `times[i]`, and the last one beyond."""

    times: Floats
    hazards: Floats

    def __post_init__(self) -> None:
        _check_pillars(self.times, self.hazards)
        if np.min(self.hazards) < 0:
            raise ValueError("a hazard rate cannot be negative")

    @classmethod
    def flat(cls, hazard: float) -> Self:
        """One hazard rate for all times."""
        return cls(np.array([1.0]), np.array([hazard], dtype=float))

    def cumulative(self, times: ArrayLike) -> Floats:
        """The integral of the hazard from 0, in the shape of `times`; 0 up to time 0."""
        at_pillars = np.cumsum(self.hazards * np.diff(self.times, prepend=0.0))
        return _broken_line(times, self.times, at_pillars)

    def survival(self, times: ArrayLike) -> Floats:
        """The probability of no default by each time."""
        return np.exp(-self.cumulative(times))


def _check_pillars(times: Floats, values: Floats) -> None:
    if np.ndim(times) != 1 or len(times) == 0 or np.shape(times) != np.shape(values):
        raise ValueError("a curve needs at least one pillar, and one value for each")
    if not (np.isfinite(times).all() and np.isfinite(values).all()):
        raise ValueError("a curve's times and values must be finite")
    if (np.diff(times, prepend=0.0) <= 0).any():
        raise ValueError("a curve's times must be positive and ascending")


def _broken_line(times: ArrayLike, pillars: Floats, values: Floats) -> Floats:
    """The line through the origin and the pillars, continued with its last slope."""
    at = np.asarray(times, dtype=float)
    x, y = np.concatenate(([0.0], pillars)), np.concatenate(([0.0], values))
    last_slope = (y[-1] - y[-2]) / (x[-1] - x[-2])
    line: Floats = np.interp(at, x, y) + last_slope * np.maximum(at - x[-1], 0.0)
    return line
