"""Traces a netting set's adjustments back to its trades: a `PositionWalk`, transposed.

A trade's part is the figure's derivative in the trade's size (Euler allocation). Variation margin
is split between the trades in proportion to their values at the call (Pykhtin and Rosen 2010),
which is the derivative where the thresholds are zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.revaluation.contributions import MEASURES, Contributions, PaidContributions
from xvacube.pricing.revaluation.instalments import HeldInstalments
from xvacube.pricing.risk.agreement import Agreement
from xvacube.pricing.risk.day_rows import DayRows
from xvacube.pricing.risk.margin_calls import Account
from xvacube.pricing.risk.marginals import Marginals
from xvacube.pricing.risk.netting_modes import BySign
from xvacube.pricing.risk.positions import PositionWalk, Scene
from xvacube.pricing.risk.settlement import LossRates
from xvacube.pricing.risk.spells import Clock, Spells
from xvacube.pricing.risk.tracing_kernels import weigh_rows
from xvacube.pricing.simulation.sampling import Sampling


@dataclass(frozen=True)
class DefaultLoss:
    """A term of one of MEASURES: `chances` [date, path or 1] times the loss on a risk-free mark."""

    measure: int
    chances: Floats
    rates: LossRates


class DefaultLosses:
    """Some of those, as `arrays`: their measures, their chances and their rates."""

    def __init__(self, losses: Sequence[DefaultLoss]) -> None:
        self.arrays = (
            np.array([loss.measure for loss in losses]),
            np.array(np.broadcast_arrays(*(loss.chances for loss in losses)), np.float32),
            np.array([loss.rates for loss in losses], np.float32),
        )


class TracingWalk(PositionWalk):
    """A walk that gathers the slopes of MEASURES in its positions, and sums them by trade."""

    offsets_kept = True

    def __init__(
        self,
        scene: Scene,
        accounts: Sequence[Account],
        clock: Clock,
        stored: Sequence[Floats] = (),
        *,
        sampling: Sampling,
    ) -> None:
        super().__init__(scene, accounts, clock, stored)
        self._size = sampling.replicate_paths
        self._transposed = Contributions(
            scene.portfolio, self.values.trades, scene.economy, self.values.timeline
        )
        shape = (self._transposed.entries, MEASURES, len(sampling.replicate_sizes))
        self._sums = np.zeros(shape)
        self._weights: dict[DayRows, Floats] = {}

    @cached_property
    def _transposed_flows(self) -> PaidContributions:
        scene = self.scene
        return PaidContributions(
            scene.portfolio, self.flows.trades, scene.economy, self.flows.timeline
        )

    def advance(self, stretch: Ints) -> None:
        self._sum_weights()
        super().advance(stretch)

    def by_trade(self) -> list[Floats]:
        """For each account, [trade, measure, replicate]: the sums of slope times value."""
        self._sum_weights()
        return self._transposed.by_trade(self._sums)

    def _sum_weights(self) -> None:
        for rows, weights in self._weights.items():
            engine = self._transposed_flows if rows is self.flows else self._transposed
            engine.add(rows.days, weights, rows.paths, self._size, self._sums)
        self._weights = {}

    def _weights_of(self, rows: DayRows) -> Floats:
        """[day, account, measure, path]."""
        if rows not in self._weights:
            accounts, days, paths = rows.cube.shape
            self._weights[rows] = np.zeros((days, accounts, MEASURES, paths), np.float32)
        return self._weights[rows]

    def trace(
        self,
        row: int,
        spells: Spells,
        losses: DefaultLosses,
        marginals: Marginals | None = None,
        flags: Flags | None = None,
    ) -> None:
        """Add an account's slopes on the stretch: of some losses, and of an induction.

        With `flags` [loss, row, path], a loss counts only where it is flagged.
        """
        terms, position = self.accounts[row].agreement, self.position(row, spells)
        none, places = position.value[None][:0], self.stretch.searchsorted(spells.market)
        held = position.collateral if terms.margined else position.value[:0]
        shape = (MEASURES, position.value.shape[1])
        by_value, by_held = (
            np.empty((len(own), *shape), np.float32) for own in (position.value, held)
        )
        growth = self.growth(row, spells.market)[0] if terms.margined else held
        by_row = self.clock.by_day and (terms.segregated or terms.reused)
        weigh_rows(
            (position.value, position.collateral, np.array(terms.initial_margin, np.float32)),
            (spells.bucket, spells.weight.astype(np.float32), places, self.discount(self.stretch)),
            (*losses.arrays, np.zeros((0, 0, 0), bool) if flags is None else flags),
            (marginals.value, marginals.collateral) if marginals else (none, none),
            (growth, np.array(_call_terms(terms), np.float32), by_row, not terms.segregated),
            (by_value, by_held),
        )
        self._pull_back(self.values, self.instalments, row, by_value, (spells.market, spells.as_of))
        if terms.paying != "both":
            self._pull_back_flows(row, spells, by_value)
        if terms.margined:
            if terms.balance is not None:  # today's balance does not move with the trades
                by_held[spells.as_of <= terms.mpor_days] = 0.0
            days = terms.call_days(spells.market), terms.call_days(spells.as_of)
            self._pull_back(self.call_values, self.call_instalments, row, by_held, days)

    def _pull_back(
        self,
        values: DayRows,
        instalments: HeldInstalments | None,
        row: int,
        slopes: Floats,
        days: tuple[Ints, Ints],
    ) -> None:
        bases, weights = values.days.searchsorted(days[0]), self._weights_of(values)
        if instalments:
            instalments.of(row).pull_back(
                slopes, bases, *days, (weights, row, self._sums, self._size)
            )
        else:
            for base, own in zip(bases, slopes, strict=True):
                weights[base, row] += own

    def _pull_back_flows(self, row: int, spells: Spells, slopes: Floats) -> None:
        weights, today = self._weights_of(self.flows)[:, row], self.discount(spells.market)
        own = np.zeros_like(weights)
        for window, slope, factor in zip(
            self.margin_periods(spells.market), slopes, today, strict=True
        ):
            own[window] += slope / factor
        factors = self.discount(self.flows.days)
        if self.accounts[row].agreement.paying == "bank":
            factors *= self.flows.cube[row] > 0.0
        weights += own * factors[:, None]


def _call_terms(terms: Agreement) -> list[float]:
    """The lock-up margin, and each party's lowest threshold and its collateral a unit of credit."""
    found = [terms.lockup]
    for posting in (terms.counterparty, terms.bank):
        threshold = min([posting.threshold, *(amount for _, amount in posting.hazard_thresholds)])
        found += threshold + posting.mta * (terms.rule == "threshold"), 1.0 + posting.haircut
    return found


def trace_by_sign(flows: BySign, slopes: Floats, sampling: Sampling) -> Floats:
    """The sums [trade, measure, replicate] of a set whose receipts and payments are kept apart.

    `slopes` [receipts or payments, measure, date, path] are those in each one's bucket means. A
    flow counts in the means of every day up to its own.
    """
    clock, account = flows.walk.clock, flows.walk.accounts[flows.row]
    last = account.last_day if clock.by_day else clock.grid.days[slopes.shape[2] - 1]
    days = np.minimum(clock.market_days, last)
    buckets = clock.grid.days.searchsorted(days)
    ahead = (clock.grid.days[buckets] - days) / clock.bucket_days[buckets]
    through = np.cumsum(slopes, axis=2)
    parts = np.zeros((len(account.trades), MEASURES, len(sampling.replicate_sizes)))
    for trades, own, paid in flows.discounted_flows():
        at, rest = buckets[own], ahead[own, None].astype(np.float32)
        for side, amounts in enumerate((np.maximum(paid, 0.0), np.minimum(paid, 0.0))):
            weights = through[side][:, at] - rest * slopes[side][:, at]
            parts[trades] += sampling.sums(np.einsum("tdp,mdp->tmp", amounts, weights))
    return parts


def spread_residual(parts: Floats, totals: Floats) -> Floats:
    """Sums [trade, measure, replicate] that add up to the set's `totals` [measure, replicate].

    What no trade's value explains, such as the effect of lock-up margin, is spread in proportion
    to the size of the trades' parts.
    """
    sizes = np.abs(parts.sum(axis=2, keepdims=True)) + 1e-200
    return parts + (totals - parts.sum(axis=0)) * (sizes / sizes.sum(axis=0))
