"""What the engine needs from a one-factor affine short-rate model."""

from abc import ABC, abstractmethod

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.curves import DiscountCurve
from xvacube.pricing.models.parameters import Parameters


class ShortRate(ABC):
    """A short rate r(t) = x(t) + shift(t) whose bonds are P(t, T) = exp(A(t, T) - B(t, T) x(t)).

    The shift fits the model to `curve`. Days run from 0 to `horizon`.
    """

    initial = 0.0
    """x(0)."""

    def __init__(self, curve: DiscountCurve, horizon: int) -> None:
        self.curve = curve
        self.times = np.arange(horizon + 1) / DAYS_PER_YEAR
        self.log_discounts = curve.log_discount(self.times)

    @abstractmethod
    def bond_terms(self, days: Ints | int, maturities: Ints) -> tuple[Floats, Floats]:
        """A and B."""

    @abstractmethod
    def state_range(self, day: int) -> tuple[float, float]:
        """An interval that holds x on all but a very few paths."""

    @abstractmethod
    def advance(self, carry: Floats, first: int, shocks: Floats) -> tuple[Floats, Floats]:
        """Step from day `first` with daily standard normal shocks [day, path].

        `carry` [2, path] holds x and its integral, and is updated. Returns both after each step.
        """

    @abstractmethod
    def log_discount_offset(self, days: Ints) -> Floats:
        """Minus the shift's integral: a path's discount factor is exp(this - integral of x)."""

    def bonds(self, days: Ints | int, maturities: Ints, states: Floats) -> Floats:
        """P(day, maturity) as [maturity, path], in the precision of `states`."""
        level, slope = self.bond_terms(days, maturities)
        exponent = slope.astype(states.dtype)[:, None] * states
        np.subtract(level.astype(states.dtype)[:, None], exponent, out=exponent)
        return np.asarray(np.exp(exponent, out=exponent))


class ShortRateParameters(Parameters):
    """The settings of a short-rate model."""

    @abstractmethod
    def fit(self, curve: DiscountCurve, horizon: int) -> ShortRate:
        """The model on today's curve."""
