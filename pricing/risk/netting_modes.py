"""What a netting set is owed, and owes, under each way of netting its trades."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.revaluation.accounts import CashFlows
from xvacube.pricing.risk.bucket_means import BucketMeans, net_exposure
from xvacube.pricing.risk.induction import RegressionState, market_features, pick_features
from xvacube.pricing.risk.positions import PositionWalk
from xvacube.pricing.risk.profile import Exposures
from xvacube.pricing.risk.spells import Spells

_FLOW_BYTES = 64 << 20


class SetExposure(Protocol):
    """One netting set, on the stretch that its walks have reached."""

    @property
    def walks(self) -> Sequence[PositionWalk]:
        """Those that must be moved on to each stretch."""

    def changes(self) -> Ints:
        """The days after which its exposure jumps."""

    def exposures(self, spells: Spells, discount: Floats, means: BucketMeans) -> Exposures:
        """Its exposures on the rows of `spells`, which are also added to `means`.

        `discount` has the discount factors [day, path] of the stretch.
        """


@dataclass(frozen=True)
class Netted:
    """A set that is closed out as a whole: the account `row` of a walk."""

    walk: PositionWalk
    row: int

    @property
    def walks(self) -> Sequence[PositionWalk]:
        return [self.walk]

    def changes(self) -> Ints:
        return self.walk.changes(self.row)

    def exposures(self, spells: Spells, discount: Floats, means: BucketMeans) -> Exposures:
        terms, position = (
            self.walk.accounts[self.row].agreement,
            self.walk.position(self.row, spells),
        )
        amounts = position.value, position.collateral
        net = net_exposure(terms, *amounts)
        means.add(terms, amounts, net, spells, discount)
        means.add_collateral(terms, position, spells, discount)
        return Exposures(net, net, collateralised=amounts if terms.collateralised else None)


@dataclass(frozen=True)
class TradeByTrade:
    """A set whose trades are closed out one by one: each is an account of the walk."""

    walk: PositionWalk

    @property
    def walks(self) -> Sequence[PositionWalk]:
        return [self.walk]

    def _living(self) -> list[int]:
        first = self.walk.stretch[0]
        return [row for row, own in enumerate(self.walk.accounts) if own.last_day >= first]

    def changes(self) -> Ints:
        return np.concatenate([self.walk.stretch[:0], *map(self.walk.changes, self._living())])

    def exposures(self, spells: Spells, discount: Floats, means: BucketMeans) -> Exposures:
        claims, debts = np.zeros((2, len(spells.market), discount.shape[1]), np.float32)
        for row in self._living():
            value = self.walk.position(row, spells).value
            value[spells.as_of > self.walk.accounts[row].last_day] = 0.0
            claims += np.maximum(value, 0.0)
            debts += np.minimum(value, 0.0)
        return _apart(Exposures(claims, debts), spells, discount, means)


@dataclass(frozen=True)
class BySign:
    """A set whose receipts and payments are two portfolios (Lee 2018, equation 29b).

    Neither changes sign, so each path's own later flows give its mean figures without bias. Only
    the quantile needs their conditional mean, a regression on the value and the `factors`. The
    set is the account `row` of a walk, all of whose days are market days.
    """

    walk: PositionWalk
    row: int
    factors: Sequence[str]

    @property
    def walks(self) -> Sequence[PositionWalk]:
        return [self.walk]

    def changes(self) -> Ints:
        return self.walk.stretch

    def discounted_flows(self) -> Iterator[tuple[slice, slice, Floats]]:
        """Some of the set's trades, some market days, and the flows [trade, day, path] there."""
        scene, days = self.walk.scene, self.walk.clock.market_days
        trades, rows = self.walk.accounts[self.row].trades, _FLOW_BYTES // (4 * scene.paths.count)
        timeline, most = replace(self.walk.clock.grid, days=days), max(1, rows // 8)
        for start in range(0, len(trades), most):
            accounts = [range(trade, trade + 1) for trade in trades[start : start + most]]
            engine = CashFlows(scene.portfolio, accounts, scene.economy, timeline)
            step = max(1, rows // len(accounts))
            for first in range(0, len(days), step):
                own = days[first : first + step]
                flows = engine.cube(scene.paths, own) * self.walk.discount(own)
                yield slice(start, start + most), slice(first, first + step), flows

    @cached_property
    def _realised(self) -> Floats:
        """[receipts or payments, market day, path]: the later flows, discounted to today."""
        shape = (2, len(self.walk.clock.market_days), self.walk.scene.paths.count)
        later = np.zeros(shape, np.float32)
        for _, days, flows in self.discounted_flows():
            later[0, days] += np.maximum(flows, 0.0).sum(axis=0)
            later[1, days] += np.minimum(flows, 0.0).sum(axis=0)
        total = np.zeros_like(later[:, 0], float)
        for day in reversed(range(shape[1])):
            total += later[:, day]
            later[:, day] = total
        return later

    def exposures(self, spells: Spells, discount: Floats, means: BucketMeans) -> Exposures:
        days = self.walk.clock.market_days.searchsorted(spells.market)
        claims, debts = np.ascontiguousarray(self._realised[:, days] / discount[spells.places])
        value, nodes = self.walk.position(self.row, spells).value, self.walk.scene.paths.nodes
        market = market_features([nodes.at(factor, spells.market) for factor in self.factors])
        features = pick_features(range(len(self.factors)))
        state = RegressionState(value, value[:0], market[:0], market, features)
        found = Exposures(claims, debts, state.conditional_means(claims))
        return _apart(found, spells, discount, means)


def _apart(found: Exposures, spells: Spells, discount: Floats, means: BucketMeans) -> Exposures:
    means.add_sides(("positive", "negative"), found.claims, spells, discount, 1)
    means.add_sides(("positive", "negative"), found.debts, spells, discount, -1)
    return found
