"""The sum of a commodity's prices on some days of one month, paid after the last of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.amounts import AmountClaims
from xvacube.pricing.claims.claim import NEVER
from xvacube.pricing.claims.kernels import bond_values
from xvacube.pricing.claims.price_product import convexity_warnings
from xvacube.pricing.claims.slopes import Bond, Futures, Slope
from xvacube.pricing.simulation.covariances import Covariance
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Paths, Samples

SPAN = 32
"""The days that one claim can cover."""


class _Parts(NamedTuple):
    """Claim `slots[i]` is `sizes[i]` of row `rows[i]` of `futures`, for days around `days[i]`.

    A row is a contract's price as last seen, over its price today. A claim's days that are still to
    come share one row a contract.
    """

    slots: Ints
    rows: Ints
    sizes: Floats
    days: Ints
    futures: Futures


@dataclass(frozen=True)
class FuturesSums(AmountClaims):
    """Pays the price on each day that is i days before `last`, where bit i of `picked` is set.

    A day's price is that of the first contract that still trades.
    """

    kind = "commodity price"
    underlying: str
    last: Ints
    picked: Ints

    @property
    def known(self) -> Ints:
        return self.last

    @property
    def other_factors(self) -> tuple[str, ...]:
        return (self._factor,)

    @property
    def _factor(self) -> str:
        return f"commodity:{self.underlying}"

    def fixing_days(self, economy: Economy) -> Observations:
        return {self._factor: self._days(np.arange(len(self)))[1]}

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        parts = self._parts(which, NEVER, economy)
        states = fixings.at(self._factor, parts.futures.seen)
        return self._sums(parts, self._moves(parts.futures, economy, states))

    def present_values(self, economy: Economy) -> Floats:
        parts = self._parts(np.arange(len(self)), 0, economy)
        discounts = np.exp(economy.rates[self.currency].log_discounts[self.pay])
        return np.asarray(discounts * np.bincount(parts.slots, parts.sizes))

    def values(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        parts = self._parts(which, day, economy)
        states = self._states(parts.futures, day, paths)
        worth = bond_values(*self._bonds(which, day, economy, paths))
        worth *= self._sums(parts, self._moves(parts.futures, economy, states))
        return worth

    def slopes(self, which: Ints, day: int, economy: Economy, paths: Paths) -> list[Slope]:
        slots, rows, sizes, days, futures = self._parts(which, day, economy)
        values = self._moves(futures, economy, self._states(futures, day, paths))[rows]
        values *= sizes[:, None].astype(np.float32)
        values *= bond_values(*self._bonds(which, day, economy, paths))[slots]
        pay, contracts = self.pay[which][slots], futures.contracts[rows]
        prices = Futures(self.underlying, futures.seen[rows], contracts)
        convexity = self._convexity(economy, day, (days, pay), contracts)
        return [Slope(slots, values, (Bond(self.currency, pay), prices, convexity))]

    def warnings(self, economy: Economy) -> list[str]:
        tied = economy.dependence.correlation(self._factor, f"rates:{self.currency}")
        return convexity_warnings(self, economy, self.currencies if tied else ())

    def _days(self, which: Ints) -> tuple[Ints, Ints]:
        """Each day of each claim: the claim's place in `which`, and the day."""
        slots, before = np.nonzero(self.picked[which, None] >> np.arange(SPAN) & 1)
        return slots, self.last[which][slots] - before

    def _convexity(
        self, economy: Economy, seen: int, days: tuple[Ints, Ints], contracts: Ints
    ) -> Covariance:
        """The log of a forward over its futures price, for some days of fixing and of payment."""
        (fixed, paid), expiries = days, economy.market.commodities[self.underlying].expiries
        loadings = economy.gaussian(self._factor).decay ** (expiries[contracts] - fixed)
        state, discount = ((self._factor, 1.0),), ((f"discount:{self.currency}", 1.0),)
        return Covariance(state, fixed, discount, paid, np.full(len(fixed), seen), loadings)

    def _parts(self, which: Ints, day: int, economy: Economy) -> _Parts:
        curve, (slots, days) = economy.market.commodities[self.underlying], self._days(which)
        contracts, count = curve.contracts(days), len(curve.expiries)
        convexity = self._convexity(economy, day, (days, self.pay[which][slots]), contracts)
        sizes = curve.prices[contracts] * np.exp(convexity.total(economy))
        keys, rows = np.unique(np.minimum(days, day) * count + contracts, return_inverse=True)
        pairs, parts = np.unique(slots * len(keys) + rows, return_inverse=True)
        middles = np.bincount(parts, days).astype(np.int64) // np.bincount(parts)
        futures = Futures(self.underlying, *np.divmod(keys, count))
        sums = np.bincount(parts, sizes).astype(float)
        return _Parts(*np.divmod(pairs, len(keys)), sums, middles, futures)

    def _states(self, futures: Futures, day: int, paths: Paths) -> Floats:
        """[row, path]: on the days `seen`, which ascend up to the market's."""
        past = futures.seen[futures.seen < day]
        states = np.empty((len(futures.seen), paths.count), np.float32)
        states[: len(past)] = paths.fixings.at(self._factor, past)
        states[len(past) :] = paths.nodes.at(self._factor, day)
        return states

    def _moves(self, futures: Futures, economy: Economy, states: Floats) -> Floats:
        """[row, path]: the contracts' prices over today's, written over the `states`."""
        model, curve = economy.gaussian(self._factor), economy.market.commodities[self.underlying]
        loadings = model.decay ** (curve.expiries[futures.contracts] - futures.seen)
        states *= loadings[:, None].astype(np.float32)
        states -= (0.5 * loadings**2 * model.variance[futures.seen])[:, None].astype(np.float32)
        return np.asarray(np.exp(states, out=states))

    @staticmethod
    def _sums(parts: _Parts, moves: Floats) -> Floats:
        sizes = csr_array((parts.sizes.astype(np.float32), (parts.slots, parts.rows)))
        return np.asarray(sizes @ moves)
