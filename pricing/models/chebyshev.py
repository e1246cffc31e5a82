"""Zero-coupon bonds as Chebyshev series in the short-rate model's state."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.models.short_rate import ShortRate

TOLERANCE = 1e-10
"""The series' error, relative to the bond in the middle of the range."""
_MOST_TERMS = 64
_STATE_ROUNDING = 1e-7


@cache
def _nodes_and_transform(terms: int) -> tuple[Floats, Floats]:
    """The interpolation nodes, and the matrix that takes values on them to coefficients."""
    angles = np.pi * (np.arange(terms) + 0.5) / terms
    transform = 2.0 / terms * np.cos(np.outer(angles, np.arange(terms)))
    transform[:, 0] /= 2.0
    return np.cos(angles), transform


@dataclass(frozen=True)
class BondSeries:
    """The series of one currency on one day, over `centre` plus or minus `reach`."""

    model: ShortRate
    day: int
    centre: float
    reach: float
    terms: int

    @classmethod
    def fit(cls, model: ShortRate, day: int, longest: int) -> "BondSeries":
        """Take as many terms as the bond maturing on day `longest` needs."""
        low, high = model.state_range(day)
        reach = (high - low) / 2.0
        z = reach * float(model.bond_terms(day, np.array([longest]))[1][0])
        terms, size = 1, z  # 2 (z / 2)^n / n!, the leading part of the first term left out
        while 2 * size * np.exp(z * z / (4 * terms + 4)) > TOLERANCE and terms < _MOST_TERMS:
            terms += 1
            size *= z / (2 * terms)
        return cls(model, day, low + reach, reach, terms)

    def coefficients(self, maturities: Ints) -> Floats:
        """[maturity, term]."""
        nodes, transform = _nodes_and_transform(self.terms)
        return self.model.bonds(self.day, maturities, self.centre + self.reach * nodes) @ transform

    def scaled(self, states: Floats) -> Floats:
        """States mapped into [-1, 1]."""
        offsets = states.astype(np.float64) - self.centre
        return np.clip(offsets / (self.reach or 1.0), -1.0, 1.0)

    def outliers(self, states: Floats) -> Ints:
        """The paths beyond the range, which the series must not be used for."""
        return np.flatnonzero(np.abs(states - self.centre) > self.reach + _STATE_ROUNDING)

    def error(self, maturity: int) -> float:
        """The largest error on one bond between the nodes, relative to its central value."""
        angles = np.linspace(0.0, np.pi, 2 * self.terms + 1)
        maturities = np.array([maturity])
        exact = self.model.bonds(self.day, maturities, self.centre + self.reach * np.cos(angles))[0]
        series = self.coefficients(maturities)[0] @ np.cos(np.outer(np.arange(self.terms), angles))
        return float(np.abs(series - exact).max() / exact[self.terms])
