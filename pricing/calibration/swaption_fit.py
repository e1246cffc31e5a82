"""A piecewise Hull-White volatility that fits at-the-money swaptions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Self

import numpy as np
from scipy.special import exprel, ndtr

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.conventions import ConventionTables, overrides_for, resolve_convention
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.market.rate_quotes import IndexQuotes
from xvacube.pricing.market.today import Market, domestic_curve
from xvacube.pricing.models.hull_white import HIGHEST_VOLATILITY

VOLATILITY_BOUNDS = (1e-4, HIGHEST_VOLATILITY)
_REACH = 10.0
"""In standard deviations: how far from the money the exercise boundary is looked for."""


@dataclass(frozen=True, eq=False)
class AtmSwaption:
    """An option on a payer swap of unit notional, struck at its forward rate.

    The swap is a sum of zero-coupon bonds that mature `lives` years after the `expiry` (years)
    and are worth `values` today. The projection curve keeps its ratio to the discount curve.
    """

    expiry: float
    lives: Floats
    values: Floats
    annuity: float
    forward_rate: float

    @classmethod
    def on(
        cls,
        market: Market,
        currency: str,
        term: tuple[Tenor, Tenor],
        tables: ConventionTables,
        index_name: str = "",
    ) -> Self:
        """From an expiry and a tenor: the swap that is quoted on that day.

        It is on the usual index, unless one is named. An expiry on a holiday is exercised on the
        next business day. Collateral is in `currency`.
        """
        overrides, today = overrides_for(tables, currency, index_name), market.valuation_date
        index = resolve_convention(currency, index_name, overrides).index
        discount = market.curves.get(domestic_curve(currency), market.curves[currency])
        projection = market.curves.get(index.name, discount)
        days = term[0].days_from(today)
        exercise = int(advance_days(today, np.array([days]), index.calendar, 0)[0])
        swap = IndexQuotes.on(today + timedelta(exercise), index, overrides).swap(term[1], 1.0)
        expiry = days / DAYS_PER_YEAR
        starts, ends, paid, pay = (
            expiry + (exercise - days + own) / DAYS_PER_YEAR
            for own in (swap.starts, swap.ends, swap.paid, swap.pay)
        )
        repaid = swap.weights * discount.discount(paid)
        lent = repaid * projection.discount(starts) / projection.discount(ends)
        coupons = swap.amounts * discount.discount(pay)
        strike = (lent - repaid).sum() / coupons.sum()
        values = np.concatenate([lent, -repaid, -strike * coupons])
        lives = np.concatenate([starts + (paid - ends), paid, pay]) - expiry
        return cls(expiry, lives, values, float(coupons.sum()), float(strike))

    def normal_volatility(self, mean_reversion: float, variance: float) -> float:
        """The Bachelier volatility of the Hull-White price, given Var x at the expiry.

        Jamshidian (1989): with b the deviation of each bond's logarithm, and z the standard
        normal state at which the swap is worth nothing, the price is sum(values N(-z - b)).
        """
        from scipy.optimize import brentq  # slow to import, and many books need no root

        deviations = math.sqrt(variance) * self.lives * exprel(-mean_reversion * self.lives)

        def scaled_swap(state: float) -> float:
            exponents = -deviations * (state + 0.5 * deviations)
            return float(self.values @ np.exp(exponents - exponents.max()))

        boundary = brentq(scaled_swap, -_REACH - deviations.max(), _REACH)
        price = float(self.values @ ndtr(-boundary - deviations))
        return price / (self.annuity * math.sqrt(self.expiry / (2.0 * math.pi)))


def fit_volatilities(
    swaptions: Sequence[AtmSwaption], quotes: Floats, mean_reversion: float
) -> tuple[Floats, Floats]:
    """For each swaption, the short rate's volatility up to its expiry, and its normal volatility.

    A price depends on the volatility only through Var x at its expiry. So the pieces are fitted
    one by one from the shortest, each by least squares on the normal volatilities `quotes`.
    """
    expiries = np.array([swaption.expiry for swaption in swaptions])
    pieces, fitted = np.empty(len(quotes)), np.empty(len(quotes))
    variance, knots = 0.0, np.unique(expiries)
    for knot, step in zip(knots, np.diff(knots, prepend=0.0), strict=True):
        rows = np.flatnonzero(expiries == knot).tolist()
        carried = variance * math.exp(-2.0 * mean_reversion * step)
        weight = step * exprel(-2.0 * mean_reversion * step)
        piece = _Piece([swaptions[row] for row in rows], mean_reversion, carried, weight)
        pieces[rows] = volatility = piece.closest_to(quotes[rows])
        fitted[rows] = piece.normal_volatilities(volatility)
        variance = piece.variance(volatility)
    return pieces, fitted


@dataclass(frozen=True)
class _Piece:
    """The swaptions of one expiry, and the variance `carried` to it from the earlier pieces."""

    swaptions: Sequence[AtmSwaption]
    mean_reversion: float
    carried: float
    weight: float

    def variance(self, volatility: float) -> float:
        return self.carried + self.weight * volatility**2

    def normal_volatilities(self, volatility: float) -> Floats:
        variance = self.variance(volatility)
        return np.array(
            [s.normal_volatility(self.mean_reversion, variance) for s in self.swaptions]
        )

    def closest_to(self, quotes: Floats) -> float:
        from scipy.optimize import minimize_scalar

        def misfit(volatility: float) -> float:
            return float(np.sum((self.normal_volatilities(volatility) - quotes) ** 2))

        inside = minimize_scalar(misfit, bounds=VOLATILITY_BOUNDS, options={"xatol": 1e-12}).x
        return min(*VOLATILITY_BOUNDS, round(float(inside), 10), key=misfit)
