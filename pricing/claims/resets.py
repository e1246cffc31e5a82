"""Amounts on a notional that is set on a later day, by an exchange rate or a share's price."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.amounts import AmountClaims, LadderClaims, bond_arguments, placed
from xvacube.pricing.claims.claim import Rung, distinct_rows
from xvacube.pricing.claims.kernels import bond_values
from xvacube.pricing.claims.price_option import pair_powers
from xvacube.pricing.claims.slopes import (
    Bond,
    FixedBond,
    FixedShare,
    Input,
    Share,
    Slope,
    TodayGrowth,
)
from xvacube.pricing.simulation.covariances import Covariance
from xvacube.pricing.simulation.economy import Economy, Powers
from xvacube.pricing.simulation.paths import Observations, Paths, Samples, merge_observations


@dataclass(frozen=True)
class Resets(AmountClaims):
    """Row i pays row i of `inner` times a price, as fixed on `fix` for delivery on `settle`.

    Before the fixing it is a multiple of the thing priced: the inner claim's forward value on
    `settle`. That multiple stays at today's mean. This suits the three flows of a floating-rate
    loan, whose sum hardly moves with the rates. `prepared` fills in the `covariances`, of the log
    price with the state of the inner currency.

    After each fixing the exposure grows from nothing as the root of time, which a line between two
    grid dates cannot follow. A share's notional often resets monthly, and needs the shorter step.
    """

    inner: LadderClaims
    fix: Ints
    settle: Ints
    covariances: Floats | None = field(default=None, kw_only=True)

    @abstractmethod
    def _powers(self, economy: Economy) -> Powers:
        """The price in the inner currency, as a product of price factors."""

    @abstractmethod
    def _fixed_prices(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        """[claim, path]."""

    @abstractmethod
    def _fixed_inputs(self, which: Ints) -> tuple[Input, Input]:
        """The log of those prices is the first less the second."""

    @abstractmethod
    def _values_before(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        """The `values` of live claims that have not fixed."""

    @abstractmethod
    def _slopes_of_unfixed(
        self, which: Ints, day: int, economy: Economy, paths: Paths
    ) -> list[Slope]:
        """Their slopes."""

    @property
    def family(self) -> tuple[Hashable, ...]:
        return tuple(self.inner.family if own is self.inner else own for own in super().family)

    @classmethod
    def distinct(cls, tables: Sequence[Self]) -> tuple[Self, Ints]:
        inner, rows = tables[0].inner.distinct([table.inner for table in tables])
        fix, settle = (
            np.concatenate([getattr(t, name) for t in tables]) for name in ("fix", "settle")
        )
        kept, positions = distinct_rows([rows, fix, settle])
        inner = inner.only(rows[kept])
        return replace(
            tables[0], pay=inner.pay, inner=inner, fix=fix[kept], settle=settle[kept]
        ), positions

    def only(self, rows: Ints) -> Self:
        return replace(super().only(rows), inner=self.inner.only(rows))

    @property
    def horizon(self) -> Ints:
        return np.maximum(self.inner.horizon, self.settle)

    def prepared(self, economy: Economy) -> Self:
        today = self._covariance(np.arange(len(self)), 0, economy).total(economy)
        return replace(self, inner=self.inner.prepared(economy), covariances=today)

    def _covariance(self, which: Ints, day: int, economy: Economy) -> Covariance:
        """The one that is still to come on a day."""
        state, fix = ((f"rates:{self.inner.currency}", 1.0),), self.fix[which]
        seen, ones = np.full(len(fix), day), np.ones(len(fix))
        return Covariance(self._powers(economy), fix, state, fix, seen, ones)

    def _multiples(self, economy: Economy) -> list[Rung]:
        """The parts of each claim's multiple, one for each of its inner rungs."""
        assert self.covariances is not None
        model, found = economy.rates[self.inner.currency], []
        for maturities, amounts, bases in self.inner.ladder(economy):
            logs = model.log_discounts[maturities] - model.log_discounts[self.settle]
            logs -= self._forward_slopes(slice(None), maturities, economy) * self.covariances
            growth = TodayGrowth(self.inner.currency, maturities, self.settle)
            found.append(Rung(self.settle, amounts * np.exp(logs), (*bases, growth)))
        return found

    def _forward_slopes(self, which: Ints | slice, maturities: Ints, economy: Economy) -> Floats:
        """Minus the slope of the log of forward bonds, in the state on the fixing day."""
        factor, fix = economy.rates[self.inner.currency].factor, self.fix[which]
        return factor.slopes(maturities - fix) - factor.slopes(self.settle[which] - fix)

    def gross_values(self, economy: Economy) -> Floats:
        own, inner = self.present_values(economy), self.inner.present_values(economy)
        prices = np.divide(own, inner, out=np.zeros(len(self)), where=inner != 0.0)
        return np.abs(prices) * self.inner.gross_values(economy)

    def _conversion(self, economy: Economy, samples: Samples, days: Ints | int) -> Floats:
        """The price of the inner currency in the claims' own."""
        price = economy.exchange_rate(samples, self.inner.currency, days)
        return price / economy.exchange_rate(samples, self.currency, days)

    def _price_days(self, economy: Economy) -> Observations:
        """The series that the fixed prices and their slopes are read from."""
        series = [economy.numeraire, *(factor for factor, _ in self._powers(economy))]
        series += [f"{kind}:{c}" for c in self.currencies for kind in ("rates", "discount")]
        foreign = [f"fx:{c}" for c in self.currencies if c != economy.currency]
        return dict.fromkeys(series, self.fix) | dict.fromkeys(
            foreign, np.append(self.fix, self.pay)
        )

    def fixing_days(self, economy: Economy) -> Observations:
        return merge_observations([self.inner.fixing_days(economy), self._price_days(economy)])

    def amounts(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        prices = self._fixed_prices(which, economy, fixings)
        prices *= self._conversion(economy, fixings, self.pay[which])
        return prices * self.inner.amounts(which, economy, fixings)

    def _notionals(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        """[claim, path]: the value in the claims' currency of each unit of their inner values."""
        prices = self._fixed_prices(which, economy, paths.fixings)
        prices *= self._conversion(economy, paths.nodes, day)
        return prices

    def values(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        values, ahead = np.empty((len(which), paths.count), np.float32), self.fix[which] > day
        if ahead.any():
            values[ahead] = self._values_before(which[ahead], day, economy, paths)
        if len(fixed := which[~ahead]):
            inner = self.inner.values_in_any_phase(fixed, day, economy, paths)
            values[~ahead] = inner * self._notionals(fixed, day, economy, paths)
        return values

    def slopes(self, which: Ints, day: int, economy: Economy, paths: Paths) -> list[Slope]:
        found, ahead = [], self.fix[which] > day
        if ahead.any():
            unfixed = self._slopes_of_unfixed(which[ahead], day, economy, paths)
            found += placed(unfixed, ahead)
        if len(fixed := which[~ahead]):
            notionals = self._notionals(fixed, day, economy, paths)
            values, (first, second) = (
                self.values(fixed, day, economy, paths),
                self._fixed_inputs(fixed),
            )
            inner = self.inner.slopes_in_any_phase(fixed, day, economy, paths)
            slopes = [own._replace(rows=own.rows * notionals[own.slots]) for own in inner]
            slopes += [Slope.of(values, first), Slope.of(-values, second)]
            found += placed(slopes, ~ahead)
        return found


@dataclass(frozen=True)
class FxResets(Resets, LadderClaims):
    """The price is that of `currency` in the inner currency. Values are in `currency`.

    With `moving` the inner claims are plain payments, and their multiples follow the paths' rates.
    They are then live from today, and otherwise a ladder in `currency` until they fix.

    Claims that are not `convex` have no convexity in their value today. That suits plain payments
    that are `rescaled` by a constant to match, and flows whose convexities cancel.
    """

    kind = "fx reset"
    longest_step = 5
    moving: bool
    convex: bool = field(default=True, kw_only=True)
    rescaled: bool = field(default=False, kw_only=True)

    def _log_scales(self, which: Ints | slice, economy: Economy) -> Floats:
        if not self.rescaled:
            return np.zeros(len(self))[which]
        assert self.covariances is not None
        return self._forward_slopes(which, self.pay[which], economy) * self.covariances[which]

    @property
    def live(self) -> Ints:
        return np.zeros_like(self.fix) if self.moving else self.fix

    @property
    def currencies(self) -> tuple[str, ...]:
        return (self.currency, self.inner.currency)

    def ladder(self, economy: Economy) -> list[Rung]:
        claims = self if self.convex else replace(self, covariances=np.zeros(len(self)))
        return claims._multiples(economy)

    def _powers(self, economy: Economy) -> Powers:
        return pair_powers(self.currency, self.inner.currency, economy)

    def _fixed_prices(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        fix, settle = self.fix[which], self.settle[which]
        own, other = (
            economy.rates[c].bonds(fix, settle, fixings.at(f"rates:{c}", fix))
            for c in self.currencies
        )
        if self.rescaled:
            own = own * np.exp(self._log_scales(which, economy)).astype(np.float32)[:, None]
        return own / (other * self._conversion(economy, fixings, fix))

    def _fixed_inputs(self, which: Ints) -> tuple[Input, Input]:
        own, other = (FixedBond(c, self.fix[which], self.settle[which]) for c in self.currencies)
        return own, other

    def _values_before(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        covariances = self._covariance(which, day, economy).total(economy)
        settle, pay, nodes = self.settle[which], self.pay[which], paths.nodes
        terms, states = bond_arguments(self.inner.currency, day, pay, economy, nodes)
        terms -= bond_arguments(self.inner.currency, day, settle, economy, nodes)[0]
        terms[0] -= self._forward_slopes(which, pay, economy) * covariances
        terms[0] += self._log_scales(which, economy)
        values = bond_values(terms, states)
        values *= bond_values(*bond_arguments(self.currency, day, settle, economy, nodes))
        return values

    def _slopes_of_unfixed(
        self, which: Ints, day: int, economy: Economy, paths: Paths
    ) -> list[Slope]:
        values, inner = self._values_before(which, day, economy, paths), self.inner.currency
        settle, pay = self.settle[which], self.pay[which]
        scales = -self._forward_slopes(which, pay, economy)
        convexity = self._covariance(which, day, economy)._replace(scales=scales)
        return [
            Slope.of(values, Bond(self.currency, settle), Bond(inner, pay), convexity),
            Slope.of(-values, Bond(inner, settle)),
        ]


@dataclass(frozen=True)
class ShareResets(Resets):
    """The price is that of a share on `fix`, which is also `settle`."""

    kind = "share reset"
    longest_step = 1
    underlying: str

    @property
    def known(self) -> Ints:
        return np.maximum(self.fix, self.inner.known)

    @property
    def equities(self) -> tuple[str, ...]:
        return (self.underlying,)

    @property
    def _factor(self) -> str:
        return f"equity:{self.underlying}"

    def _powers(self, economy: Economy) -> Powers:
        return ((self._factor, 1.0),)

    def _fixed_prices(self, which: Ints, economy: Economy, fixings: Samples) -> Floats:
        return fixings.at(self._factor, self.fix[which])

    def _fixed_inputs(self, which: Ints) -> tuple[Input, Input]:
        fix = self.fix[which]
        return FixedShare(self._factor, fix), FixedBond(self.currency, fix, fix)

    def _shares(self, which: Ints, day: int, economy: Economy) -> list[tuple[Floats, list[Input]]]:
        """The parts of each claim's worth in shares before it fixes, and what they rest on."""
        held = np.exp(economy.log_units(self._factor, day, self.fix[which]))
        return [(own.amounts * held, [*own.bases]) for own in self.only(which)._multiples(economy)]

    def present_values(self, economy: Economy) -> Floats:
        parts = self._shares(np.arange(len(self)), 0, economy)
        return economy.assets[self._factor].spot * np.sum([own for own, _ in parts], axis=0)

    def _values_before(self, which: Ints, day: int, economy: Economy, paths: Paths) -> Floats:
        shares = np.sum([own for own, _ in self._shares(which, day, economy)], axis=0)
        return shares.astype(np.float32)[:, None] * paths.nodes.at(self._factor, day)

    def _slopes_of_unfixed(
        self, which: Ints, day: int, economy: Economy, paths: Paths
    ) -> list[Slope]:
        prices, share = paths.nodes.at(self._factor, day), Share(self._factor, self.fix[which])
        parts = self._shares(which, day, economy)
        return [Slope.of(own[:, None] * prices, share, *bases) for own, bases in parts]
