"""The slopes of claims' inputs in the variables, as sums of terms.

A discounted price is today's price times a martingale. So its log moves one for one with today's
curves and prices. `VolatilityTerms` says how the martingales move.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache, singledispatchmethod
from typing import NamedTuple, cast

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.claims import slopes as inputs
from xvacube.pricing.market.today import domestic_curve
from xvacube.pricing.models.growth import GrowthDays, growth_moments
from xvacube.pricing.models.hull_white import HullWhite
from xvacube.pricing.sensitivity.hazard_tangents import SPREAD, with_hazard_volatilities
from xvacube.pricing.sensitivity.variables import Key, Variables
from xvacube.pricing.sensitivity.volatility_terms import Terms, VolatilityTerms
from xvacube.pricing.simulation.covariances import Covariance
from xvacube.pricing.simulation.economy import Economy, Powers

__all__ = ["ChainRule", "Exchange", "Input", "Motion", "Terms"]


class Exchange(NamedTuple):
    """The input of a foreign currency's bank account, priced in the reporting currency."""

    currency: str


class Motion(NamedTuple):
    """The input of how a sum of bonds has moved, without today's prices.

    Its rows must be the sums of the positions times B to the power `order`: 0, 1 or 2.
    """

    currency: str
    order: Ints


Input = inputs.Input | Exchange | Motion


class ChainRule:
    """Gives an input's `Terms`, for rows that are valued on some market `days`."""

    def __init__(self, variables: Variables) -> None:
        self._variables, self._economy = variables, variables.economy
        self._moves = VolatilityTerms(variables)
        self._price_variances = lru_cache(maxsize=1024)(self._variance_by_factor)

    def _model(self, currency: str) -> HullWhite:
        return cast("HullWhite", self._economy.rates[currency])

    def _on_curve(self, key: Key, days: Ints, sign: Floats | float = 1.0) -> Iterator[Terms]:
        if key in self._variables.today:
            pillars, weights = self._variables.pillar_weights(key, days)
            yield Terms(key, pillars, sign * weights)

    def _prepaid(self, factor: str, expiries: Ints, sizes: Floats | float = 1.0) -> Iterator[Terms]:
        """Of the log of an asset's price today, plus its `log_units` for delivery on `expiries`."""
        asset = self._economy.assets[factor]
        yield Terms(Key("spot", factor), 0, sizes)
        yield Terms(Key("dividend", factor), 0, -sizes * expiries / DAYS_PER_YEAR)
        if (
            not asset.foreign
            and (own := domestic_curve(asset.currency)) in self._economy.market.curves
        ):
            yield from self._on_curve(Key("curve", asset.currency), expiries, sizes)
            yield from self._on_curve(Key("curve", own), expiries, -sizes)

    def fixed_terms(self, own: Input, days: Ints) -> Iterator[Terms]:
        """As `terms`, but a bond's `Motion` is left out."""
        if not isinstance(own, inputs.Bond):
            yield from self.terms(own, days)
            return
        yield from self._on_curve(Key("curve", own.currency), own.maturities)
        yield Terms(Key("spot", f"fx:{own.currency}"), 0, 1.0)

    @singledispatchmethod
    def terms(self, own: Input, days: Ints) -> Iterator[Terms]:
        """Some may be in keys that the economy does not have."""
        raise TypeError(f"{type(own).__name__} is not an input")

    @terms.register
    def _(self, own: inputs.Bond, days: Ints) -> Iterator[Terms]:
        slopes = self._model(own.currency).slopes[own.maturities - days]
        yield from self.fixed_terms(own, days)
        yield from self._moves.of_bonds(own.currency, days, (1.0, slopes, slopes**2))
        yield from self._moves.of_price(f"fx:{own.currency}", days)

    @terms.register
    def _(self, own: Motion, days: Ints) -> Iterator[Terms]:
        ones, slopes, squares = np.eye(3)[:, own.order]
        yield from self._moves.of_bonds(own.currency, days, (ones, slopes, squares))
        yield from self._moves.of_price(f"fx:{own.currency}", days, ones)

    @terms.register
    def _(self, own: Exchange, days: Ints) -> Iterator[Terms]:
        yield Terms(Key("spot", f"fx:{own.currency}"), 0, 1.0)
        yield from self._moves.of_price(f"fx:{own.currency}", days)

    @terms.register
    def _(self, own: inputs.Deposit, days: Ints) -> Iterator[Terms]:
        seen = np.minimum(own.starts, days)
        slopes = self._model(own.currency).slopes[own.starts - seen]
        yield from self._on_curve(Key("curve", own.currency), own.starts)
        yield from self._moves.of_bonds(own.currency, seen, (1.0, slopes, slopes**2))
        yield from self.terms(Exchange(own.currency), days)

    @terms.register
    def _(self, own: inputs.FixedBond, days: Ints) -> Iterator[Terms]:
        yield from self.terms(inputs.Bond(own.currency, own.maturities), own.fixed)

    @terms.register
    def _(self, own: inputs.FixedShare, days: Ints) -> Iterator[Terms]:
        yield from self.terms(inputs.Share(own.factor, own.fixed), own.fixed)

    @terms.register
    def _(self, own: inputs.TodayGrowth, days: Ints) -> Iterator[Terms]:
        yield from self._on_curve(Key("curve", own.currency), own.starts)
        yield from self._on_curve(Key("curve", own.currency), own.ends, -1.0)

    @terms.register
    def _(self, own: inputs.Forward, days: Ints) -> Iterator[Terms]:
        start, end = self._model(own.currency).slopes[
            [own.starts - own.fixed, own.ends - own.fixed]
        ]
        yield from self._on_curve(Key("curve", own.currency), own.starts)
        yield from self._on_curve(Key("curve", own.currency), own.ends, -1.0)
        yield from self._moves.of_bonds(
            own.currency, own.fixed, (0.0, start - end, start**2 - end**2)
        )

    @terms.register
    def _(self, own: inputs.Basis, days: Ints) -> Iterator[Terms]:
        market = self._economy.market
        projection = market.projection(own.curve, own.currency)
        if market.curves[projection] is not market.curves[own.currency]:
            for name, sign in ((projection, 1.0), (own.currency, -1.0)):
                yield from self._on_curve(Key("curve", name), own.starts, sign)
                yield from self._on_curve(Key("curve", name), own.ends, -sign)

    @terms.register
    def _(self, own: inputs.Share, days: Ints) -> Iterator[Terms]:
        asset = self._economy.assets[own.factor]
        yield from self._prepaid(own.factor, own.expiries)
        yield from self._moves.of_price(own.factor, days)
        yield from self.terms(Exchange(asset.currency), days)

    @terms.register
    def _(self, own: inputs.PriceForward, days: Ints) -> Iterator[Terms]:
        economy = self._economy
        for factor, power in own.powers:
            asset, weights = economy.assets[factor], power * own.weights
            yield from self._prepaid(factor, own.expiries, weights)
            yield from self._moves.of_price(factor, own.seen, weights)
            for name, sizes in ((asset.currency, -weights), (asset.foreign, weights)):
                if name is None:
                    continue
                if asset.foreign not in economy.real_rates:  # which are on the nominal curve
                    yield from self._on_curve(Key("curve", name), own.expiries, sizes)
                slopes = economy.short_rate(name).slopes[own.expiries - own.seen]
                sums = sizes, sizes * slopes, sizes * slopes**2
                yield from self._moves.of_bonds(name, own.seen, sums)

    @terms.register
    def _(self, own: inputs.IndexLevel, days: Ints) -> Iterator[Terms]:
        pillars, weights = self._economy.market.inflation[own.name].weights(own.months)
        yield Terms(Key("trend", own.name), pillars, weights * own.weights)
        yield Terms(Key("seasons", own.name), own.months % 12, own.weights)

    @terms.register
    def _(self, own: inputs.Futures, days: Ints) -> Iterator[Terms]:
        expiries = self._economy.market.commodities[own.name].expiries[own.contracts]
        yield Terms(Key("futures", own.name), own.contracts, 1.0)
        yield from self._moves.of_futures(f"commodity:{own.name}", own.seen, expiries)

    @terms.register
    def _(self, own: Covariance, days: Ints) -> Iterator[Terms]:
        involved = {f for *pair, _ in own.parts(self._economy, own.ends) for f in pair}
        for factor in filter(self._variables.scalable, sorted(involved)):
            edges = self._moves.piece_edges(factor, own.seen, own.ends)
            parts = own.parts(self._economy, edges)
            by_piece = np.diff(sum((a, b).count(factor) * part for a, b, part in parts), axis=0)
            yield Terms(Key("volatility", factor), np.arange(len(by_piece))[:, None], by_piece)

    @terms.register
    def _(self, own: inputs.DividendYield, days: Ints) -> Iterator[Terms]:
        yield Terms(Key("dividend", own.factor), 0, 1.0)

    @terms.register
    def _(self, own: inputs.Loss, days: Ints) -> Iterator[Terms]:
        loss = 1.0 - self._economy.market.credit[own.name].recovery
        yield Terms(Key("recovery", own.name), 0, -1.0 / loss if loss else 0.0)

    @terms.register
    def _(self, own: inputs.Recovery, days: Ints) -> Iterator[Terms]:
        yield Terms(Key("recovery", own.name), 0, 1.0 / own.rate(self._economy))

    @terms.register
    def _(self, own: inputs.Survival, days: Ints) -> Iterator[Terms]:
        yield from self._on_curve(Key("hazard", own.name), own.days, -1.0)
        yield from self._on_curve(Key("hazard", own.name), days)
        if model := self._economy.hazards.get(own.name):
            curve = self._economy.market.credit[own.name].hazard
            times, sides = np.array([days, own.days]) / DAYS_PER_YEAR, []
            for other in (economy.hazards[own.name] for economy in self._other_economies):
                level, slope = other.bond_terms(times[1] - times[0])
                sides.append(
                    [level - np.diff(other.integrated_shift(curve, times), axis=0)[0], slope]
                )
            level, slope = np.diff(sides, axis=0)[0] / SPREAD
            key, today = (
                Key("volatility", f"credit:{own.name}"),
                model.bond_terms(times[1] - times[0]),
            )
            yield Terms(key, 0, level)
            yield Terms(key, 0, -slope, ("hazard", own.name), days)
            yield Terms(key, 0, -today[1], ("hazard slope", own.name), days)

    @cached_property
    def _other_economies(self) -> tuple[Economy, Economy]:
        return with_hazard_volatilities(self._economy)

    @terms.register
    def _(self, own: inputs.RateVariance, days: Ints) -> Iterator[Terms]:
        if self._variables.scalable(factor := f"rates:{own.currency}"):
            state = self._model(own.currency).factor
            edges = self._moves.piece_edges(factor, days, own.expiries)
            reached = state.decay ** (2 * (own.expiries - edges)) * state.variance[edges]
            pieces = np.arange(len(edges) - 1)[:, None]
            yield Terms(Key("volatility", factor), pieces, 2.0 * np.diff(reached, axis=0))

    @terms.register
    def _(self, own: inputs.PriceVariance, days: Ints) -> Iterator[Terms]:
        by_row = [self._price_variances(own.powers, expiry) for expiry in own.expiries.tolist()]
        for factor in filter(self._variables.scalable, by_row[0]):
            edges = self._moves.piece_edges(factor, days, own.expiries)
            reached = np.array([sums[factor][at] for sums, at in zip(by_row, edges.T, strict=True)])
            pieces = np.arange(len(edges) - 1)[:, None]
            yield Terms(Key("volatility", factor), pieces, 2.0 * np.diff(reached.T, axis=0))

    @terms.register
    def _(self, own: inputs.GrowthLaw, days: Ints) -> Iterator[Terms]:
        if self._variables.scalable(factor := f"rates:{own.currency}"):
            edges = self._moves.piece_edges(factor, own.seen, own.fixed)
            periods = GrowthDays(own.fixed, own.starts, own.ends, own.pays)
            variance, delay = growth_moments(self._model(own.currency).factor, edges, periods)
            by_piece = -2.0 * np.diff(own.variances * variance + own.delays * delay, axis=0)
            yield Terms(Key("volatility", factor), np.arange(len(by_piece))[:, None], by_piece)

    def _variance_by_factor(self, powers: Powers, expiry: int) -> dict[str, Floats]:
        """Each factor's `variance_shares`, summed up to each day from 0 to the expiry."""
        loadings = self._economy.log_price_volatilities(powers, expiry)
        sums = np.cumsum(np.pad(self._economy.variance_shares(loadings), ((0, 0), (1, 0))), axis=1)
        return dict(zip(loadings, sums, strict=True))
