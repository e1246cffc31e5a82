"""How the paths move with the pieces of each volatility, as sums of terms.

Under Hull-White, with I the integral of the state x, a discounted bond is

    P(0, T) exp(-M - Var M / 2),    M = I(t) + B(t, T) x(t).

Scaling the volatility up to a day s moves its log by -M(s) - Var M(s). A price's own martingale
behaves alike. Scaling all volatility so far is booked to the piece in force. Scaling that up to an
earlier knot is booked to the difference between the pieces on its two sides, which sets that right.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.sensitivity.moves import Series
from xvacube.pricing.sensitivity.variables import Key, Variables


class Terms(NamedTuple):
    """A row's slope in variable `places` of `key` is `sizes`, times a `series` of moves on `days`.

    The arrays broadcast to [..., row]. With no series a term is the same on every path.
    """

    key: Key
    places: Ints | int
    sizes: Floats | float
    series: Series | None = None
    days: Ints | int = 0


Sizes = Floats | float
BondSums = tuple[Sizes, Sizes, Sizes]
"""Of some log bonds with signs: the sums of 1, of B and of B squared."""


class VolatilityTerms:
    """Each method gives those of something as it stood on the days `seen`, one for each row."""

    def __init__(self, variables: Variables) -> None:
        self._variables, self._economy = variables, variables.economy

    def of_bonds(self, name: str, seen: Ints, sums: BondSums) -> Iterator[Terms]:
        """Log bonds of a currency or a real economy, discounted along the path."""
        factor, model = self._economy.rate_factor(name), self._economy.short_rate(name)
        yield from self._of_drift(factor, seen, -sums[1], -sums[0])
        key, state = Key("volatility", factor), model.factor
        for places, until, counted in self._stretches(factor, seen):
            ones, slopes, squares = sums
            if until is not seen:
                gaps = np.maximum(seen - until, 0)
                lead, decay = counted * model.slopes[gaps], counted * state.decay**gaps
                squares = lead * (lead * ones + 2.0 * decay * slopes) + decay**2 * squares
                ones, slopes = counted * ones, lead * ones + decay * slopes
            spread = ones * state.integral_variance[until] + 2.0 * slopes * state.covariance[until]
            yield Terms(key, places, -spread - squares * state.variance[until])
            yield Terms(key, places, -slopes, ("state", factor), until)
            yield Terms(key, places, -ones, ("integral", name), until)

    def of_price(self, factor: str, seen: Ints, sizes: Sizes = 1.0) -> Iterator[Terms]:
        """The log of an asset's own martingale, times `sizes`. The reporting currency has none."""
        if factor not in self._economy.assets:
            return
        yield from self._of_drift(factor, seen, sizes, 0.0)
        key, variance = Key("volatility", factor), self._economy.gaussian(factor).variance
        for places, until, counted in self._stretches(factor, seen):
            yield Terms(key, places, -0.5 * variance[until] * counted * sizes)
            yield Terms(key, places, counted * sizes, ("noise", factor), until)

    def of_futures(self, factor: str, seen: Ints, expiries: Ints) -> Iterator[Terms]:
        """The log prices of a commodity's contracts."""
        key, state = Key("volatility", factor), self._economy.gaussian(factor)
        yield from self._of_drift(factor, seen, state.decay ** (expiries - seen), 0.0)
        for places, until, counted in self._stretches(factor, seen):
            loadings = counted * state.decay ** np.maximum(expiries - until, 0)
            yield Terms(key, places, -(loadings**2) * state.variance[until])
            yield Terms(key, places, loadings, ("state", factor), until)

    def piece_edges(self, factor: str, seen: Ints, expiries: Ints) -> Ints:
        """[piece + 1, row]: where a volatility's pieces cut the time left to each expiry."""
        starts, knots = np.minimum(seen, expiries), self._variables.volatilities[factor].knots
        return np.vstack([starts, np.clip(knots[:, None], starts, expiries), expiries])

    def _of_drift(
        self, factor: str, seen: Ints, states: Sizes, integrals: Sizes
    ) -> Iterator[Terms]:
        """Multiples of a foreign factor's state and integral, in its exchanges' volatilities."""
        for exchange in self._economy.exchanges(factor):
            if (moments := self._economy.joint_moments(factor, exchange)) is None:
                continue
            own = self._economy.gaussian(factor)
            for places, until, counted in self._stretches(exchange, seen):
                earlier = states
                if until is not seen:
                    gaps = np.maximum(seen - until, 0)
                    earlier = states * own.decay**gaps + integrals * own.slopes(gaps)
                means = earlier * moments[0, until] + integrals * moments[2, until]
                yield Terms(Key("volatility", exchange), places, -counted * means)

    def _stretches(self, factor: str, seen: Ints) -> Iterator[tuple[Ints, Ints, Sizes]]:
        """The variables that scale a volatility up to some days, those days, and if they count."""
        if not self._variables.scalable(factor):
            return
        knots = self._variables.volatilities[factor].knots
        yield knots.searchsorted(seen), seen, 1.0
        if len(passed := knots[knots < seen.max(), None]):
            yield len(knots) + 1 + np.arange(len(passed))[:, None], passed, 1.0 * (passed < seen)
