"""Traces a netting set's adjustments back to its trades: a `PositionWalk`, transposed.

A trade's part is the figure's derivative in the trade's size (Euler allocation). Variation margin
is split between the trades in proportion to their values at the call (Pykhtin and Rosen 2010),
which is the derivative where the thresholds are zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.revaluation.contributions import MEASURES, Contributions, PaidContributions
from xvacube.pricing.revaluation.instalments import HeldInstalments
from xvacube.pricing.risk.agreement import Agreement
from xvacube.pricing.risk.bucket_means import net_exposure
from xvacube.pricing.risk.induction_kernels import InitialMargin, on_every_path, settlement_slopes
from xvacube.pricing.risk.margin_calls import Account
from xvacube.pricing.risk.marginals import Marginals
from xvacube.pricing.risk.netting_modes import BySign
from xvacube.pricing.risk.positions import DayRows, Position, PositionWalk, Scene
from xvacube.pricing.risk.settlement import LossRates
from xvacube.pricing.risk.spells import Clock, Spells
from xvacube.pricing.simulation.sampling import Sampling


@dataclass(frozen=True)
class DefaultLoss:
    """A term of one of MEASURES: `chances` [date, path or 1] times the loss on a risk-free mark."""

    measure: int
    chances: Floats
    rates: LossRates

    @classmethod
    def of(cls, measure: int, chances: Floats, rates: LossRates) -> Self:
        return cls(measure, np.ascontiguousarray(chances, np.float32), rates)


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
        self._transposed = Contributions(scene.portfolio, self._trades, scene.economy, self.valued)
        shape = (self._transposed.entries, MEASURES, len(sampling.replicate_sizes))
        self._sums = np.zeros(shape)
        self._weights: dict[DayRows, Floats] = {}

    @cached_property
    def _transposed_flows(self) -> PaidContributions:
        scene = self.scene
        return PaidContributions(scene.portfolio, self._trades, scene.economy, self.disputed)

    def advance(self, stretch: Ints) -> None:
        self._sum_weights()
        super().advance(stretch)

    def by_trade(self) -> list[Floats]:
        """For each account, [trade, measure, replicate]: the sums of slope times value."""
        self._sum_weights()
        return self._transposed.by_trade(self._sums)

    def _sum_weights(self) -> None:
        scene = self.scene
        for rows, weights in self._weights.items():
            engine, paths = self._transposed, scene.at_default
            if rows is self.flows:
                engine, paths = self._transposed_flows, scene.paths
            elif rows is not self.values:
                paths = scene.at_call
            engine.add(rows.days, weights, paths, self._size, self._sums)
        self._weights = {}

    def _weights_of(self, rows: DayRows) -> Floats:
        """[account, day, measure, path]."""
        if rows not in self._weights:
            accounts, days, paths = rows.cube.shape
            self._weights[rows] = np.zeros((accounts, days, MEASURES, paths), np.float32)
        return self._weights[rows]

    def trace(
        self,
        row: int,
        spells: Spells,
        losses: Sequence[tuple[DefaultLoss, Flags | None]],
        marginals: Marginals | None = None,
    ) -> None:
        """Add an account's slopes on the stretch: of some losses, and of an induction.

        A loss counts only on the rows and paths that are flagged, if flags are given.
        """
        terms, position = self.accounts[row].agreement, self.position(row, spells)
        amounts = position.value, position.collateral, terms.initial_margin
        scales = self.discount(spells.market) * spells.weight.astype(np.float32)[:, None]
        shape = (MEASURES, position.value.shape[1])
        by_value, by_held = (np.zeros((len(own), *shape), np.float32) for own in amounts[:2])
        out = by_value, by_held
        for loss, flags in losses:
            rates, own = (
                np.array(loss.rates, np.float32),
                scales if flags is None else scales * flags,
            )
            _weigh_loss(amounts, (spells.bucket, own), (loss.chances, rates, loss.measure), out)
        if marginals:
            net, slopes = net_exposure(terms, *amounts[:2]), (marginals.value, marginals.collateral)
            by_row = self.clock.by_day and (terms.segregated or terms.reused)
            rules = by_row, np.float32(not terms.segregated)
            _weigh_induction(amounts, (spells.bucket, scales), (net, *slopes), rules, out)
        self._pull_back(self.values, self.instalments, row, by_value, (spells.market, spells.as_of))
        if terms.paying != "both":
            self._pull_back_flows(row, spells, by_value)
        if terms.margined:
            by_held *= self._margin_slopes(row, spells, position)[:, None]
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
        bases, weights = values.days.searchsorted(days[0]), self._weights_of(values)[row]
        if instalments:
            instalments.of(row).pull_back(slopes, bases, *days, (weights, self._sums, self._size))
        else:
            for base, own in zip(bases, slopes, strict=True):
                weights[base] += own

    def _pull_back_flows(self, row: int, spells: Spells, slopes: Floats) -> None:
        weights, today = self._weights_of(self.flows)[row], self.discount(spells.market)
        own = np.zeros_like(weights)
        for window, slope, factor in zip(
            self.margin_periods(spells.market), slopes, today, strict=True
        ):
            own[window] += slope / factor
        factors = self.discount(self.flows.days)
        if self.accounts[row].agreement.paying == "bank":
            factors *= self.flows.cube[row] > 0.0
        weights += own * factors[:, None]

    def _margin_slopes(self, row: int, spells: Spells, position: Position) -> Floats:
        """[row, path]: variation margin as a share of the value that it was called on."""
        terms = self.accounts[row].agreement
        slopes = self.growth(row, spells.market)
        _scale_by_margin(slopes, position.collateral, np.array(_call_terms(terms), np.float32))
        if terms.balance is not None:
            slopes[spells.as_of <= terms.mpor_days] = 0.0
        return slopes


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


@compiled
def _scale_by_margin(growth: Floats, collateral: Floats, terms: Floats) -> None:
    lockup, theirs, their_unit, ours, our_unit = terms[0], terms[1], terms[2], terms[3], terms[4]
    at_zero = np.float32(theirs == 0.0 and ours == 0.0)
    for row in range(len(growth)):
        held, slope = collateral[row], growth[row]
        for path in range(len(slope)):
            margin = held[path] - lockup
            unit = slope[path] * (their_unit if margin >= 0.0 else our_unit)
            whole = abs(margin) + (theirs if margin >= 0.0 else ours) * unit
            slope[path] = unit * (abs(margin) / whole if margin != 0.0 else at_zero)


@compiled
def _weigh_loss(
    position: tuple[Floats, Floats, InitialMargin],
    rows: tuple[Ints, Floats],
    loss: tuple[Floats, Floats, int],
    out: tuple[Floats, Floats],
) -> None:
    (value, collateral, initial), (buckets, scales), (chances, rates, measure) = (
        position,
        rows,
        loss,
    )
    paths, four = value.shape[1], (rates[0], rates[1], rates[2], rates[3])
    nothing, unused = np.zeros(paths, np.float32), np.zeros(paths, np.float32)
    spread = np.empty((1, paths), np.float32)
    for row in range(len(value)):
        on_every_path(chances[None], buckets[row], spread)
        worth, scale, chance, by_value = value[row], scales[row], spread[0], out[0][row, measure]
        held = collateral[row] if len(collateral) else nothing
        by_held = out[1][row, measure] if len(collateral) else unused
        for path in range(paths):
            in_mark, in_held = settlement_slopes(worth[path], held[path], four, initial)
            by_value[path] += chance[path] * scale[path] * in_mark
            by_held[path] -= chance[path] * scale[path] * in_held


@compiled
def _weigh_induction(
    position: tuple[Floats, Floats, InitialMargin],
    rows: tuple[Ints, Floats],
    marginals: tuple[Floats, Floats, Floats],
    rules: tuple[bool, np.float32],
    out: tuple[Floats, Floats],
) -> None:
    """Each row takes the slopes of the one of its bucket's positions that stands for it.

    Where a claim and excess collateral have different loss rates, `rules` says so, and whether
    the excess is at risk. The position's slopes in its value and collateral are then those rates.
    """
    (value, collateral, initial), (buckets, scales) = position, rows
    (net, by_value, by_held), (by_row, excess) = marginals, rules
    owing, covered = min(1, len(by_value) - 1), len(by_value) - 1
    for row in range(len(value)):
        own, scale, bucket = net[row], scales[row], buckets[row]
        for part in range(2 if len(collateral) else 1):
            slopes, target = (by_held if part else by_value)[:, bucket], out[part][row, 0]
            above, below, between = slopes[0], slopes[owing], slopes[covered]
            for path in range(len(own)):
                a, b, c = above[path], below[path], between[path]
                target[path] += scale[path] * (
                    a if own[path] > 0.0 else b if own[path] < 0.0 else c
                )
        for path in range(len(own) if by_row else 0):
            side = int(own[path] < 0.0)
            rate, other = by_value[side, bucket, path], -excess * by_held[side, bucket, path]
            mark, held = value[row, path], collateral[row, path]
            slope = settlement_slopes(mark, held, (rate, other, rate, other), initial)
            out[0][row, 0, path] = scale[path] * slope[0] * (own[path] != 0.0)
            out[1][row, 0, path] = -scale[path] * slope[1] * (own[path] != 0.0)
