"""Options on an overnight rate, and on a term rate that is not paid at its end: Black's formula."""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.amounts import option_payoffs
from xvacube.pricing.claims.black_formula import black, black_slopes
from xvacube.pricing.claims.caplet import LEAST_GROWTH, RateOptions, TermOptions
from xvacube.pricing.claims.kernels import bond_values
from xvacube.pricing.claims.overnight_coupon import OvernightClaims
from xvacube.pricing.claims.slopes import Bond, Slope
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths, Samples


@dataclass(frozen=True)
class LognormalOptions(RateOptions):
    """Where the short rate is Gaussian, G is lognormal."""

    def _terms(self, which: Ints, day: int, economy: Economy) -> tuple[Floats, Floats, Floats]:
        """[claim, 1]: the cost, sign and deviation in Black's formula."""
        costs = np.maximum(1.0 + self.strike[which], LEAST_GROWTH)
        deviations = np.sqrt(self._moments(which, day, economy)[0])
        return costs[:, None], self.sign[which, None], deviations[:, None]

    def _before(self, which: Ints, day: int, economy: Economy, states: Floats) -> list[Floats]:
        """[claim, state] before the claims are live: the mean of G, and the bond that pays it."""
        first, last, paid = (
            economy.rates[self.currency].bonds(day, days[which], states)
            for days in (self.start, self.end, self.pay)
        )
        scales = np.exp(self._log_scales(which, economy) + self._moments(which, day, economy)[1])
        return [scales[:, None] * first / last, paid]

    def tabulate(self, which: Ints, day: int, economy: Economy, states: Floats) -> Floats:
        forwards, bonds = self._before(which, day, economy, states)
        return bonds * np.maximum(black(forwards, *self._terms(which, day, economy)), 0.0)

    def tabulate_slopes(
        self, which: Ints, day: int, economy: Economy, states: Floats
    ) -> list[Slope]:
        forwards, bonds = self._before(which, day, economy, states)
        received, paid, by_variance = bonds * black_slopes(
            forwards, *self._terms(which, day, economy)
        )
        scales = self._basis(which), self._law(which, day, 0.0, 1.0)
        return [
            Slope.of(received, Bond(self.currency, self.start[which]), *scales),
            Slope.of(-received, Bond(self.currency, self.end[which])),
            Slope.of(received + paid, Bond(self.currency, self.pay[which])),
            Slope.of(by_variance, self._law(which, day, 1.0, 0.0)),
        ]

    def present_values(self, economy: Economy) -> Floats:
        today = np.array([economy.rates[self.currency].initial])
        return self.tabulate(np.arange(len(self)), 0, economy, today)[:, 0]

    def warnings(self, economy: Economy) -> list[str]:
        if economy.rates[self.currency].gaussian:
            return []
        return [
            f"Caps and floors on {self.index} that compound or are paid late are valued as if "
            f"rates:{self.currency} were Gaussian, with its model's typical volatility. Their "
            "values are approximate."
        ]


@dataclass(frozen=True)
class DelayedCaplets(LognormalOptions, TermOptions):
    """On a term rate whose own period does not end on the day of payment."""

    kind = "delayed caplet"


@dataclass(frozen=True)
class OvernightCaplets(LognormalOptions, OvernightClaims):
    """On a compounded rate. Once it runs, its value rests on what each path has accrued."""

    kind = "overnight caplet"

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        growths = self._growths(which, economy, fixings)
        return option_payoffs(growths, 1.0 + self.strike[which], self.sign[which])

    def _running(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        """[3, claim, path]: the `black_slopes` of live claims, times their bonds."""
        forwards = self._forwards(which, day, economy, paths)
        bonds = bond_values(*self._bonds(which, day, economy, paths))
        return bonds * black_slopes(forwards, *self._terms(which, day, economy))

    def values(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        received, paid, _ = self._running(which, day, economy, paths)
        return np.maximum(received + paid, 0.0).astype(np.float32)

    def slopes(self, which: Ints, day: int, economy: Economy, paths: Paths) -> list[Slope]:
        received, paid, by_variance = self._running(which, day, economy, paths)
        found = self._slopes_of(which, day, received + paid, received)
        return [*found, Slope.of(by_variance, self._law(which, day, 1.0, 0.0))]
