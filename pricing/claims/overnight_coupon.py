"""The interest on an overnight rate, compounded or averaged, that is paid in arrears."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.claims.amounts import bond_arguments
from xvacube.pricing.claims.claim import Rung
from xvacube.pricing.claims.growth import GrowthClaims
from xvacube.pricing.claims.kernels import bond_values, overnight_values
from xvacube.pricing.claims.slopes import Bond, Deposit, Slope, TodayGrowth
from xvacube.pricing.dates.daily_accrual import AccrualDays, DailyAccrual
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Paths, Samples

_ROUNDED_PRINCIPAL = 0.25
_SLOPE_DAYS = 30
"""A bond's slope in its maturity is taken between bonds up to so many days to either side."""


@dataclass(frozen=True)
class OvernightClaims(GrowthClaims):
    """On G = g b D(start) / D(end), with D the currency's discount factor along the path.

    `start` is the first day that has not fixed, and `growth` g is what 1 has grown to by then.

    Under a lookback, a lockout or an average the daily rates do not multiply out to that ratio.
    Such claims have an `accrual`, by which `weight` of one stands for the fixings from the day
    `unfixed` on, of the period from `period_start` to `period_end`. `prepared` sums those days on
    today's curve, and scales g so that the two agree there.
    """

    growth: Floats
    accrual: DailyAccrual | None = field(default=None, kw_only=True)
    unfixed: int = field(default=0, kw_only=True)
    period_start: Ints | None = field(default=None, kw_only=True)
    period_end: Ints | None = field(default=None, kw_only=True)
    weight: Floats | None = field(default=None, kw_only=True)

    @property
    def known(self) -> Ints:
        return self.end

    @property
    def live(self) -> Ints:
        return self.start

    @property
    def _series(self) -> str:
        return f"discount:{self.currency}"

    def standing_for(
        self, accrual: DailyAccrual, unfixed: int, periods: tuple[Ints, Ints], weights: Floats
    ) -> Self:
        """With the fields that `prepared` reads."""
        starts, ends = periods
        dated = replace(self, period_start=starts, period_end=ends, weight=weights)
        return replace(dated, accrual=accrual, unfixed=unfixed)

    def prepared(self, economy: Economy) -> Self:
        accrual, starts, ends, weight = (
            self.accrual,
            self.period_start,
            self.period_end,
            self.weight,
        )
        if accrual is None or starts is None or ends is None or weight is None or not len(self):
            return self
        market = economy.market
        curve = market.curves[market.projection(self.index, self.currency)]
        daily = AccrualDays(accrual, market.valuation_date, starts, ends)
        ahead = np.maximum(daily.days, 0)
        growths = -np.diff(curve.log_discount(ahead / DAYS_PER_YEAR))
        growths *= np.diff(daily.days) / np.maximum(np.diff(ahead), 1)  # the curve starts today
        rates = accrual.rates(growths, daily.fractions) * (daily.days[:-1] >= self.unfixed)
        earned = daily.earned(rates)
        wanted = earned / weight if accrual.averaged else np.log1p(np.expm1(earned) / weight)
        first, last = curve.log_discount(np.array([self.start, self.end]) / DAYS_PER_YEAR)
        return replace(self, growth=self.growth * np.exp(wanted - first + last), accrual=None)

    def _log_scales(self, which: Ints | slice, economy: Economy) -> Floats:
        return np.log(self.growth[which]) + super()._log_scales(which, economy)

    def gross_values(self, economy: Economy) -> Floats:
        """The interest is a ratio of float32 discount factors less 1, however small it is."""
        principal = np.exp(economy.rates[self.currency].log_discounts[self.pay])
        return super().gross_values(economy) + _ROUNDED_PRINCIPAL * principal

    def fixing_days(self, economy: Economy) -> Observations:
        return {self._series: np.union1d(self.start, self.end)}

    def _growths(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        """G, as float32 [claim, path]."""
        grown = fixings.at(self._series, self.start[which])
        grown *= np.exp(self._log_scales(which, economy)).astype(np.float32)[:, None]
        grown /= fixings.at(self._series, self.end[which])
        return grown

    def _forwards(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        """The mean of G for payment on `pay`, as float32 [claim, path], from the start on."""
        ends, fixings = self.end[which], paths.fixings
        terms, states = bond_arguments(
            self.currency, day, np.maximum(ends, day), economy, paths.nodes
        )
        terms[0] -= self._log_scales(which, economy) + self._moments(which, day, economy)[1]
        forwards = fixings.at(self._series, self.start[which])
        divisors = bond_values(terms, states)
        over = ends < day
        np.multiply(divisors, paths.nodes.at(self._series, day), out=divisors, where=~over[:, None])
        if over.any():
            divisors[over] *= fixings.at(self._series, ends[over])
        forwards /= divisors
        return forwards

    def _slopes_of(self, which: Ints, day: int, values: Floats, by_growth: Floats) -> list[Slope]:
        """Those of some `values`, whose slopes in the log of `_forwards` are `by_growth`."""
        received = Deposit(self.currency, self.start[which]), self._basis(which)
        return [
            Slope.of(values, Bond(self.currency, self.pay[which])),
            Slope.of(by_growth, *received, self._law(which, day, 0.0, 1.0)),
            Slope.of(-by_growth, Deposit(self.currency, self.end[which])),
        ]


@dataclass(frozen=True)
class OvernightCoupons(OvernightClaims):
    """Pays G - 1. If that is at its end, it is worth g b D(start) / D(t) - P(t, pay) on day t."""

    kind = "overnight coupon"

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        grown = self._growths(which, economy, fixings)
        grown -= 1.0
        return grown

    def values(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        bonds = self._bonds(which, day, economy, paths)
        if self.pays_at_end:
            starts = paths.fixings.located(self._series, self.start[which])
            discounts = (*starts, paths.nodes.at(self._series, day))
            scales = np.exp(self._log_scales(which, economy)).astype(np.float32)
            return overnight_values(scales, discounts, *bonds)
        values = self._forwards(which, day, economy, paths)
        values -= 1.0
        values *= bond_values(*bonds)
        return values

    def slopes(self, which: Ints, day: int, economy: Economy, paths: Paths) -> list[Slope]:
        values = self.values(which, day, economy, paths)
        bonds = bond_values(*self._bonds(which, day, economy, paths))
        if not self.pays_at_end:
            return self._slopes_of(which, day, values, values + bonds)
        values += bonds
        return [
            Slope.of(values, Deposit(self.currency, self.start[which]), self._basis(which)),
            Slope.of(np.negative(bonds, out=bonds), Bond(self.currency, self.pay[which])),
        ]


@dataclass(frozen=True)
class OvernightAverages(OvernightClaims):
    """Pays log G: the sum of the days' interest, with no interest on interest."""

    kind = "averaged coupon"

    @property
    def horizon(self) -> Ints:
        return self.pay + _SLOPE_DAYS

    def _convexity(self, which: Ints | slice, economy: Economy) -> Floats:
        variance, delay = self._moments(which, 0, economy)
        return delay - 0.5 * variance

    def ladder(self, economy: Economy) -> list[Rung]:
        """Its value is a bond times a line in the state, as is a bond's slope in its maturity."""
        model, every, pay = economy.rates[self.currency], slice(None), self.pay
        maturities = pay + np.minimum(pay - self.start, _SLOPE_DAYS) * np.array([[-1], [1]])
        below, above = model.slopes[maturities - self.start] - model.slopes[pay - self.start]
        weights = np.array([above / below, -below / above]) / (above - below)
        weights *= -model.slopes[self.end - self.start]
        mean = self._log_forwards_today(economy) - 0.5 * self._moments(every, 0, economy)[0]
        growth = TodayGrowth(self.currency, self.start, self.end)
        bases = self._basis(every), growth, self._law(every, 0, -0.5, 1.0)
        sides = (
            Rung(
                days,
                own * np.exp(model.log_discounts[pay] - model.log_discounts[days]),
                (TodayGrowth(self.currency, pay, days),),
            )
            for days, own in zip(maturities, weights, strict=True)
        )
        # The mean moves one for one with its bases, as a rung of 1 does.
        moving = Rung(pay, np.ones(len(self)), bases)
        return [moving, Rung(pay, mean - 1.0 - weights.sum(axis=0)), *sides]

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        return np.log(self._growths(which, economy, fixings))

    def values(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        values = np.log(self._forwards(which, day, economy, paths))
        values -= 0.5 * self._moments(which, day, economy)[0].astype(np.float32)[:, None]
        values *= bond_values(*self._bonds(which, day, economy, paths))
        return values

    def slopes(self, which: Ints, day: int, economy: Economy, paths: Paths) -> list[Slope]:
        bonds = bond_values(*self._bonds(which, day, economy, paths))
        found = self._slopes_of(which, day, self.values(which, day, economy, paths), bonds)
        return [*found, Slope.of(bonds, self._law(which, day, -0.5, 0.0))]
