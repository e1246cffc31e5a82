"""What the engine needs from a one-factor affine short-rate model."""

from abc import ABC, abstractmethod
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.models.gaussian import GaussianFactor
from xvacube.pricing.models.parameters import Parameters

LONGEST_DELAY = 100
"""The days for which a bond's formula goes on beyond its maturity, as if it were paid late."""


class Law(NamedTuple):
    """Arrivals at `means` [expiry, state] plus `offsets` [expiry, state, point], with `weights`.

    The last two have a length of 1 along a dimension that they do not depend on.
    """

    means: Floats
    offsets: Floats
    weights: Floats


class ShortRate(ABC):
    """A short rate r(t) = x(t) + shift(t) whose bonds are P(t, T) = exp(A(t, T) - B(t, T) x(t)).

    The shift fits the model to `curve`. Days run from 0 to `horizon`.
    """

    initial = 0.0
    """x(0)."""
    gaussian = True
    """Whether bonds are lognormal, which makes Black's formula exact for options on prices."""
    slopes: Floats
    """B by `lives`."""
    volatilities: Floats
    """The absolute volatility of x on each day, or its typical size where it depends on x."""
    factor: GaussianFactor
    """x itself, or else the Gaussian state with its reversion and those volatilities."""

    def __init__(self, curve: DiscountCurve, horizon: int) -> None:
        self.curve = curve
        self.times = np.arange(horizon + 1) / DAYS_PER_YEAR
        self.log_discounts = curve.log_discount(self.times)
        self.lives = np.append(self.times, np.arange(-LONGEST_DELAY, 0) / DAYS_PER_YEAR)
        """The years from t to T, indexed by the days from t to T, which may be negative."""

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

    @abstractmethod
    def forward_moments(
        self, day: int, expiries: Ints, maturities: Ints, states: Floats
    ) -> tuple[Floats, Floats]:
        """The mean and variance of x on each later expiry, given `states` on `day`.

        They broadcast to [expiry, state], and are under the measure of the bond that matures
        on the matching one of `maturities`.
        """

    @abstractmethod
    def exceedance(
        self, day: int, expiries: Ints, maturities: Ints, levels: Floats, states: Floats
    ) -> Floats:
        """[expiry, state]: under those measures, the probability that x ends above its level."""

    @abstractmethod
    def transition(self, day: int, expiries: Ints, states: Floats, points: int) -> Law:
        """A quadrature over x on each of some later expiries, given `states` on `day`.

        A payoff f is worth P(day, expiry) times the weighted sum of f on the arrivals.
        """

    def bond_volatilities(self, maturity: int) -> Floats:
        """On each day before its maturity, the volatility of minus a bond's logarithm."""
        slopes = self.slopes[: maturity + 1]
        return self.volatilities[:maturity] * 0.5 * (slopes[:0:-1] + slopes[-2::-1])

    def bonds(self, days: Ints | int, maturities: Ints, states: Floats) -> Floats:
        """P(day, maturity) as [maturity, path], in the precision of `states`."""
        level, slope = self.bond_terms(days, maturities)
        exponent = slope.astype(states.dtype)[:, None] * states
        np.subtract(level.astype(states.dtype)[:, None], exponent, out=exponent)
        return np.asarray(np.exp(exponent, out=exponent))


class ShortRateParameters(Parameters):
    """The settings of a short-rate model. In the real world x drifts by `drift` more a year."""

    drift: Annotated[float, Field(ge=-0.1, le=0.1)] | None = None

    @abstractmethod
    def fit(self, curve: DiscountCurve, today: date, horizon: int) -> ShortRate:
        """The model on today's curve."""
