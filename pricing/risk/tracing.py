"""Traces a netting set's adjustments back to its trades: a `PositionWalk`, transposed.

A trade's part is the figure's derivative in the trade's size (Euler allocation). Variation margin
is split between the trades in proportion to their values at the call (Pykhtin and Rosen 2010),
which is the derivative where the thresholds are zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.revaluation.contributions import MEASURES, Contributions
from xvacube.pricing.revaluation.instalments import NO_INSTALMENTS
from xvacube.pricing.risk.agreement import Agreement
from xvacube.pricing.risk.day_rows import DayRows, StoredValues
from xvacube.pricing.risk.day_weights import DayWeights
from xvacube.pricing.risk.margin_calls import Account
from xvacube.pricing.risk.marginals import Marginals
from xvacube.pricing.risk.netting_modes import BySign
from xvacube.pricing.risk.positions import PositionWalk, Scene
from xvacube.pricing.risk.settlement import LossRates
from xvacube.pricing.risk.spells import Clock, Spells
from xvacube.pricing.risk.tracing_kernels import trace_rows
from xvacube.pricing.simulation.sampling import Sampling

_NO_FLAGS = np.zeros((0, 0, 0), bool)
_NO_SLOPES = np.zeros((0, 0, 0), np.float32)
_NO_STEPS: Ints = np.zeros((0, 3), np.int64)


@dataclass(frozen=True)
class DefaultLoss:
    """A term of one of MEASURES: `chances` [date, path or 1] times the loss on a risk-free mark."""

    measure: int
    chances: Floats
    rates: LossRates


class Slopes:
    """What an account's MEASURES are made of: some losses, and perhaps an induction.

    Their arrays start on the grid's date `first`.
    """

    def __init__(
        self, losses: Sequence[DefaultLoss], marginals: Marginals | None = None, first: int = 0
    ) -> None:
        self.first = first
        self.losses = (
            np.array([loss.measure for loss in losses]),
            np.array(np.broadcast_arrays(*(loss.chances for loss in losses)), np.float32),
            np.array([loss.rates for loss in losses], np.float32),
        )
        self.marginals = (marginals.value, marginals.collateral) if marginals else (_NO_SLOPES,) * 2


class TracingWalk(PositionWalk):
    """A walk that gathers the slopes of MEASURES in its positions, and sums them by trade."""

    offsets_kept = True
    spare_bytes = 128 << 20

    def __init__(
        self,
        scene: Scene,
        accounts: Sequence[Account],
        clock: Clock,
        stored: StoredValues | None = None,
        *,
        sampling: Sampling,
    ) -> None:
        super().__init__(scene, accounts, clock, stored)
        self._size, self._sampling = sampling.replicate_paths, sampling
        self._transposed = Contributions(self.values.engine, sampling)
        self._weights: dict[DayRows, DayWeights] = {}
        self._sums = {self.values.engine: self._transposed}

    def advance(self, stretch: Ints) -> None:
        super().advance(stretch)
        self._discount = self.discount(stretch)

    def _keep(self, rows: DayRows, days: Ints) -> None:
        if rows not in self._weights:
            if rows.engine not in self._sums:
                self._sums[rows.engine] = Contributions(rows.engine, self._sampling)
            sums = self._sums[rows.engine]
            self._weights[rows] = DayWeights(
                rows, lambda day, own: sums.add(day, rows.parts(day), own)
            )
        self._weights[rows].keep(days)

    def by_trade(self) -> list[Floats]:
        """For each account, [trade, measure, replicate]: the sums of slope times value."""
        for weights in self._weights.values():
            weights.keep(self.stretch[:0])
        found = [own.by_trade() for own in self._sums.values()]
        return [np.sum(parts, axis=0) for parts in zip(*found, strict=True)]

    def trace(self, row: int, spells: Spells, slopes: Slopes, flags: Flags = _NO_FLAGS) -> None:
        """Add an account's slopes on the stretch.

        With `flags` [loss, row, path], a loss counts only where it is flagged.
        """
        terms, position = self.accounts[row].agreement, self.position(row, spells)
        by_value, by_call = self._weights[self.values], self._weights[self.call_values]
        instalments, steps = self.valued(row, spells)
        call_instalments, call_steps, growth = NO_INSTALMENTS, _NO_STEPS, position.value[:0]
        if terms.margined:
            (call_instalments, call_steps), growth = self.called(row, spells), self.growth(row)
        # Unpaid flows take the slopes of the value, so those must be seen apart from the calls'.
        apart = None if terms.paying == "both" else np.zeros_like(by_value.cube[:, :1])
        target = (by_value.cube, row) if apart is None else (apart, 0)
        moved = ~terms.given_balance_stands(spells.as_of)
        trace_rows(
            (position.value, position.collateral, np.array(terms.initial_margin, np.float32)),
            (spells.bucket - slopes.first, spells.weight, spells.places, self._discount),
            ((*slopes.losses, flags), slopes.marginals, self._form(terms, slopes, flags)),
            (growth, np.array(_call_terms(terms), np.float32), moved),
            ((instalments, steps, *target), (call_instalments, call_steps, by_call.cube, row)),
            (self._transposed.sums, self._size),
        )
        by_value.used[steps[steps[:, 0] >= 0, 0]] = True
        by_call.used[call_steps[call_steps[:, 0] >= 0, 0]] = True
        if apart is not None:
            by_value.cube[:, row] += apart[:, 0]
            self._weights[self.flows].add(row, self.flow_slopes(row, spells, apart[steps[:, 0], 0]))

    def _form(self, terms: Agreement, slopes: Slopes, flags: Flags) -> tuple[bool, bool, bool]:
        """As `trace_rows` takes it."""
        by_row = self.clock.by_day and (terms.segregated or terms.reused)
        net = terms.plain and not (terms.reused or len(slopes.marginals[1]) or len(flags))
        return net, by_row, not terms.segregated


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
