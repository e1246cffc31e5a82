"""Textbook Hull-White (Brigo and Mercurio 2006, section 3.3): r = x + phi(t), x(0) = 0.

Days count from the valuation date, and time is days / 365.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import QuantLib as ql
from scipy import integrate


def ql_date(day):
    return ql.DateParser.parseISO(str(day))


class Curve:
    """A QuantLib curve of log-linear discount factors through {tenor: zero rate}."""

    def __init__(self, today, zero_rates):
        self.today = ql_date(today)
        dates = [self.today + ql.Period(tenor) for tenor in zero_rates]
        times = np.array([d - self.today for d in dates]) / 365
        discounts = np.exp(-times * list(zero_rates.values())).tolist()
        curve = ql.DiscountCurve([self.today, *dates], [1.0, *discounts], ql.Actual365Fixed())
        curve.enableExtrapolation()
        self.handle = ql.YieldTermStructureHandle(curve)

    def __call__(self, day):
        return self.handle.discount(float(day) / 365)


def _decayed(rate, time):
    """The integral of exp(-rate s) from 0 to `time`."""
    return -np.expm1(-rate * time) / rate if rate else time


@cache
def _squared_loading(rate, days):
    return integrate.quad(lambda s: _decayed(rate, s) ** 2, 0, days / 365)[0]


@dataclass(frozen=True)
class HullWhite:
    curve: Curve
    mean_reversion: float = 0.03
    volatility: float = 0.008

    def loading(self, days):
        return _decayed(self.mean_reversion, days / 365)

    def state_variance(self, days):
        return self.volatility**2 * _decayed(2 * self.mean_reversion, days / 365)

    def integral_variance(self, days):
        """The variance of the integral of x over so many days, from a known start."""
        return self.volatility**2 * _squared_loading(self.mean_reversion, days)

    def bond(self, day, maturity, state):
        """The price on `day` of one unit paid on `maturity`."""
        variance = self.integral_variance
        convexity = variance(maturity - day) - variance(maturity) + variance(day)
        exponent = convexity / 2 - self.loading(maturity - day) * state
        return self.curve(maturity) / self.curve(day) * np.exp(exponent)

    def forward_mean(self, days, state):
        """The mean of x so many days on, under the forward measure of that later day."""
        decay = np.exp(-self.mean_reversion * days / 365)
        return state * decay - (self.volatility * self.loading(days)) ** 2 / 2
