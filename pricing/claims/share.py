"""A share that is delivered on a later day, and the dividends that it earns."""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.claims.amounts import AmountClaims
from xvacube.pricing.claims.slopes import DividendYield, Share, Slope
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Paths, Samples


@dataclass(frozen=True)
class ShareClaims(AmountClaims):
    """Amounts that depend on the price, on `pay`, of a share that trades in `currency`."""

    underlying: str

    @property
    def equities(self) -> tuple[str, ...]:
        return (self.underlying,)

    @property
    def _factor(self) -> str:
        return f"equity:{self.underlying}"

    def fixing_days(self, economy: Economy) -> Observations:
        return {self._factor: self.pay}


@dataclass(frozen=True)
class Shares(ShareClaims):
    """Pays the price S(pay). With the dividend yield q it is worth S(t) exp(-q (pay - t))."""

    kind = "share"

    def _delivered(self, which: Ints, dividend: float) -> Floats:
        """How many shares each claim pays."""
        return np.ones(len(which))

    def _held(self, which: Ints, days: Ints | int, economy: Economy) -> Floats:
        """The shares that grow into those delivered, with their dividends reinvested."""
        dividend = economy.assets[self._factor].dividend
        units = np.exp(economy.log_units(self._factor, days, self.pay[which]))
        return self._delivered(which, dividend) * units

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        shares = self._held(which, self.pay[which], economy).astype(np.float32)
        return shares[:, None] * fixings.at(self._factor, self.pay[which])

    def present_values(self, economy: Economy) -> Floats:
        return economy.assets[self._factor].spot * self._held(np.arange(len(self)), 0, economy)

    def values(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        shares = self._held(which, day, economy).astype(np.float32)
        return shares[:, None] * paths.nodes.at(self._factor, day)

    def slopes(self, which: Ints, day: int, economy: Economy, paths: Paths) -> list[Slope]:
        values = self.values(which, day, economy, paths)
        return [Slope.of(values, Share(self._factor, self.pay[which]))]


@dataclass(frozen=True)
class Dividends(Shares):
    """Pays one share's dividends over `days`, reinvested: S(pay) (exp(q days / 365) - 1)."""

    kind = "dividend"
    days: Ints

    def _delivered(self, which: Ints, dividend: float) -> Floats:
        return np.expm1(dividend * self.days[which] / DAYS_PER_YEAR)

    def slopes(self, which: Ints, day: int, economy: Economy, paths: Paths) -> list[Slope]:
        years = self.days[which] / DAYS_PER_YEAR
        units = economy.log_units(self._factor, day, self.pay[which])
        shares = years * np.exp(economy.assets[self._factor].dividend * years + units)
        more = shares[:, None].astype(np.float32) * paths.nodes.at(self._factor, day)
        by_price = super().slopes(which, day, economy, paths)
        return [*by_price, Slope.of(more, DividendYield(self._factor))]
