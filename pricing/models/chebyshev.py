"""Zero-coupon bonds as Chebyshev series in the short-rate model's state."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebmulx

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.models.short_rate import ShortRate

TOLERANCE = 1e-10
"""The series' error, relative to the bond in the middle of the range."""
_MOST_TERMS, _MOST_POWERS = 64, 256
_TAYLOR_SHARE = 0.01
_STATE_ROUNDING = 1e-7


@cache
def _powers_as_series(powers: int, terms: int) -> Floats:
    """[power, term]: the first Chebyshev coefficients of 1, y, y^2 and so on. None is negative."""
    table = np.zeros((powers, powers + terms))
    table[0, 0] = 1.0
    for power in range(1, powers):
        table[power, : power + 1] = chebmulx(table[power - 1, :power])
    return table[:, :terms].copy()


@compiled
def _taylor(scales: Floats, slopes: Floats, powers: int) -> Floats:
    """[row, power]: the Taylor coefficients in y of scale exp(slope y)."""
    table, inverses = np.empty((len(scales), powers)), 1.0 / np.arange(1, powers + 1)
    for row in range(len(table)):
        term, slope = scales[row], slopes[row]
        for power in range(powers):
            table[row, power] = term
            term *= slope * inverses[power]
    return table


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
        while (
            2 * size * math.exp(min(z * z / (4 * terms + 4), 700.0)) > TOLERANCE
            and terms < _MOST_TERMS
        ):
            terms += 1
            size *= z / (2 * terms)
        return cls(model, day, low + reach, reach, terms)

    def coefficients(self, maturities: Ints) -> Floats:
        """[maturity, term]. They come from a longer Taylor series, at one exponential a bond."""
        levels, slopes = self.model.bond_terms(self.day, maturities)
        z, powers = self.reach * float(np.abs(slopes).max()), 1
        size = z
        while size > _TAYLOR_SHARE * TOLERANCE and powers < _MOST_POWERS:
            powers += 1
            size *= z / powers
        taylor = _taylor(np.exp(levels - slopes * self.centre), -self.reach * slopes, powers)
        return taylor @ _powers_as_series(powers, self.terms)

    def scaled(self, states: Floats) -> Floats:
        """States mapped into [-1, 1]."""
        offsets = states.astype(np.float64) - self.centre
        return np.clip(offsets / (self.reach or 1.0), -1.0, 1.0)

    def outliers(self, states: Floats) -> Ints:
        """The paths beyond the range, which the series must not be used for."""
        return np.flatnonzero(np.abs(states - self.centre) > self.reach + _STATE_ROUNDING)

    def error(self, maturity: int) -> float:
        """The largest error on one bond, relative to its central value."""
        angles = np.linspace(0.0, np.pi, 2 * self.terms + 1)
        maturities = np.array([maturity])
        exact = self.model.bonds(self.day, maturities, self.centre + self.reach * np.cos(angles))[0]
        series = self.coefficients(maturities)[0] @ np.cos(np.outer(np.arange(self.terms), angles))
        return float(np.abs(series - exact).max() / exact[self.terms])
