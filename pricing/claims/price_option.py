"""European options on a share or a currency, by Black's formula on the forward price."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.amounts import AmountClaims, bond_arguments, option_payoffs
from xvacube.pricing.claims.black_formula import black, black_rows, black_slopes
from xvacube.pricing.claims.claim import Rows, distinct_rows
from xvacube.pricing.claims.kernels import bond_values
from xvacube.pricing.claims.share import ShareClaims
from xvacube.pricing.claims.slopes import Bond, Input, PriceVariance, Share, Slope
from xvacube.pricing.simulation.economy import Economy, Powers
from xvacube.pricing.simulation.paths import Observations, Paths, Samples
from xvacube.pricing.simulation.timeline import Timeline


@dataclass(frozen=True)
class PriceOptions(AmountClaims):
    """The right, on `expiry`, to sign (S(pay) - strike). S is the price of `underlying`.

    The forward's variance includes that of the bonds which carry the price to its delivery.
    """

    underlying: str
    strike: Floats
    sign: Floats
    expiry: Ints

    @abstractmethod
    def _prices(self, economy: Economy, samples: Samples, days: Ints | int) -> Floats:
        """S, shaped as `Samples.at` gives it."""

    @abstractmethod
    def _yield_discounts(
        self, economy: Economy, nodes: Samples, day: int, expiries: Ints
    ) -> Floats:
        """[expiry, path or 1]: the units of the underlying that grow into one by each expiry."""

    @abstractmethod
    def _prepaid_forwards(self, economy: Economy) -> Floats:
        """Today's value of the underlying delivered on each claim's expiry."""

    @abstractmethod
    def _powers(self, economy: Economy) -> Powers:
        """S, as a product of price factors."""

    @abstractmethod
    def _delivery(self, expiries: Ints) -> Input:
        """The price of the underlying, delivered on each of some days."""

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        prices = self._prices(economy, fixings, self.pay[which])
        prices -= self.strike[which, None].astype(np.float32)
        prices *= self.sign[which, None] * self._exercised(which, economy, fixings)
        return prices

    def _exercised(self, which: Ints, economy: Economy, fixings: Samples) -> Flags:
        """[claim, path]: whether the forward is in the money on the day of expiry."""
        forwards = self._forwards_at_expiry(which, economy, fixings)
        return option_payoffs(forwards, self.strike[which], self.sign[which]) > 0.0

    def _forwards_at_expiry(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        """[claim, path]. A kind that may be delivered after its expiry must override it."""
        return self._prices(economy, fixings, self.expiry[which])

    def present_values(self, economy: Economy) -> Floats:
        deviations = self._deviations(economy, np.arange(len(self)), np.zeros(1, np.int64))[:, 0]
        costs = self.strike * np.exp(economy.rates[self.currency].log_discounts[self.pay])
        return black(self._prepaid_forwards(economy), costs, self.sign, deviations)

    def values(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        """Beyond its expiry, an option is the exchange that its holder chose then."""
        values = np.empty((len(which), paths.count), np.float32)
        over = self.expiry[which] < day
        if len(running := which[~over]):
            values[~over] = self._rows(running, economy, np.array([day]))(running, 0, paths)
        if len(expired := which[over]):
            assets, bonds = self._exchanged(self.pay[expired], day, economy, paths.nodes)
            exercised = self._exercised(expired, economy, paths.fixings)
            gains = self.sign[expired, None] * (assets - self.strike[expired, None] * bonds)
            values[over] = exercised * gains
        return values

    def slopes(self, which: Ints, day: int, economy: Economy, paths: Paths) -> list[Slope]:
        deliveries, signs = self.pay[which], self.sign[which, None].astype(np.float32)
        ends, own = np.unique(deliveries, return_inverse=True)
        assets, bonds = (rows[own] for rows in self._exchanged(ends, day, economy, paths.nodes))
        costs = self.strike[which, None].astype(np.float32) * bonds
        deviations = self._deviations(economy, which, np.array([day])).astype(np.float32)
        received, paid, by_variance = black_slopes(assets, costs, signs, deviations)
        if len(over := np.flatnonzero(self.expiry[which] < day)):
            exercised = signs[over] * self._exercised(which[over], economy, paths.fixings)
            received[over], paid[over] = exercised * assets[over], -exercised * costs[over]
        return [
            Slope.of(received, self._delivery(deliveries)),
            Slope.of(paid, Bond(self.currency, deliveries)),
            Slope.of(by_variance, PriceVariance(self._powers(economy), self.expiry[which])),
        ]

    def _exchanged(
        self, expiries: Ints, day: int, economy: Economy, nodes: Samples
    ) -> tuple[Floats, Floats]:
        """[expiry, path]: the values of the underlying and of cash, each delivered on expiry."""
        units = self._yield_discounts(economy, nodes, day, expiries)
        bonds = bond_values(*bond_arguments(self.currency, day, expiries, economy, nodes))
        return units * self._prices(economy, nodes, day), bonds

    def value_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        return self._rows(held, economy, timeline.days)

    def warnings(self, economy: Economy) -> list[str]:
        loadings = economy.log_price_volatilities(self._powers(economy), int(self.pay.max()))
        return [
            f"Options on {self.underlying} in {self.currency} are valued as if rates:{currency} "
            "were Gaussian, with its model's typical volatility. Their values are approximate, "
            "the more so the longer they run."
            for currency, model in economy.rates.items()
            if not model.gaussian and np.any(loadings.get(f"rates:{currency}", 0.0))
        ]

    def _deviations(self, economy: Economy, which: Ints, days: Ints) -> Floats:
        """[claim, day]: the standard deviation of the log forward at expiry, from each day."""
        kept, rows = distinct_rows([self.pay[which], self.expiry[which]])
        pay, expiry = self.pay[which[kept]], self.expiry[which[kept]]
        variances = np.zeros((len(kept), len(days)))
        for row in np.flatnonzero(expiry > days[0]):
            loadings = economy.log_price_volatilities(self._powers(economy), int(pay[row]))
            remaining = economy.remaining_variance(loadings)
            variances[row] = remaining[np.minimum(days, expiry[row])] - remaining[expiry[row]]
        return np.sqrt(variances)[rows]

    def _rows(self, held: Ints, economy: Economy, days: Ints) -> Rows:
        deviations, places = self._deviations(economy, held, days), np.zeros(len(self), np.int64)
        places[held] = np.arange(len(held))

        def rows(which: Ints, date: int, paths: Paths) -> Floats:
            ends, own = np.unique(self.pay[which], return_inverse=True)
            assets, bonds = self._exchanged(ends, int(days[date]), economy, paths.nodes)
            with np.errstate(divide="ignore"):  # a very volatile price may underflow to zero
                prices = assets, bonds, np.log(assets / bonds)
            terms = self.strike[which], self.sign[which], deviations[places[which], date]
            values = black_rows(prices, own, *terms)
            if (over := self.expiry[which] < days[date]).any():
                values[over] = self.values(which[over], int(days[date]), economy, paths)
            return values

        return rows


@dataclass(frozen=True)
class EquityOptions(PriceOptions, ShareClaims):
    """`underlying` is a share that trades in `currency`."""

    kind = "equity option"

    @property
    def carried_prices(self) -> tuple[str, ...]:
        return (self._factor,)

    def _prices(self, economy: Economy, samples: Samples, days: Ints | int) -> Floats:
        return samples.at(self._factor, days)

    def _yield_discounts(
        self, economy: Economy, nodes: Samples, day: int, expiries: Ints
    ) -> Floats:
        return np.exp(economy.log_units(self._factor, day, expiries[:, None])).astype(np.float32)

    def _prepaid_forwards(self, economy: Economy) -> Floats:
        units = np.exp(economy.log_units(self._factor, 0, self.pay))
        return economy.assets[self._factor].spot * units

    def _powers(self, economy: Economy) -> Powers:
        return ((self._factor, 1.0),)

    def _delivery(self, expiries: Ints) -> Input:
        return Share(self._factor, expiries)


@dataclass(frozen=True)
class FxOptions(PriceOptions):
    """`underlying` is another currency. Either of the two, or neither, may be the reporting one."""

    kind = "fx option"

    @property
    def currencies(self) -> tuple[str, ...]:
        return (self.currency, self.underlying)

    @property
    def carried_prices(self) -> tuple[str, ...]:
        return tuple(f"fx:{currency}" for currency in self.currencies)

    def fixing_days(self, economy: Economy) -> Observations:
        days, early = np.append(self.expiry, self.pay), self.expiry[self.expiry < self.pay]
        prices = {f"fx:{c}": days for c in self.currencies if c != economy.currency}
        return prices | {f"rates:{c}": early for c in self.currencies}

    def _forwards_at_expiry(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        forwards = super()._forwards_at_expiry(which, economy, fixings)
        if (early := self.expiry[which] < self.pay[which]).any():
            expiry, pay = self.expiry[which[early]], self.pay[which[early]]
            cash, units = (
                economy.rates[c].bonds(expiry, pay, fixings.at(f"rates:{c}", expiry))
                for c in self.currencies
            )
            forwards[early] *= units / cash
        return forwards

    def _prices(self, economy: Economy, samples: Samples, days: Ints | int) -> Floats:
        price = economy.exchange_rate(samples, self.underlying, days)
        return price / economy.exchange_rate(samples, self.currency, days)

    def _yield_discounts(
        self, economy: Economy, nodes: Samples, day: int, expiries: Ints
    ) -> Floats:
        return bond_values(*bond_arguments(self.underlying, day, expiries, economy, nodes))

    def _prepaid_forwards(self, economy: Economy) -> Floats:
        spot = economy.spot(self.underlying) / economy.spot(self.currency)
        return spot * np.exp(economy.rates[self.underlying].log_discounts[self.pay])

    def _powers(self, economy: Economy) -> Powers:
        return pair_powers(self.underlying, self.currency, economy)

    def _delivery(self, expiries: Ints) -> Input:
        return Bond(self.underlying, expiries)


def pair_powers(base: str, quote: str, economy: Economy) -> Powers:
    """The price of one currency in another, as a product of price factors."""
    sides = (base, 1.0), (quote, -1.0)
    return tuple((f"fx:{own}", power) for own, power in sides if own != economy.currency)
