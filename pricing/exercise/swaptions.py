"""The right to enter a swap, or to be paid its value, on one of some days."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtr

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import NEVER, Claims, Rows, Schedule
from xvacube.pricing.claims.portfolio import Leg, Portfolio
from xvacube.pricing.claims.slopes import SlopeRows
from xvacube.pricing.exercise.boundary import fit_boundaries
from xvacube.pricing.exercise.exercise_value import PAR_PARTS, CashAnnuity
from xvacube.pricing.exercise.replica import Replica
from xvacube.pricing.exercise.rights import Policy
from xvacube.pricing.exercise.swaption_rows import HeldOptions, SwaptionFlows, SwaptionValues
from xvacube.pricing.exercise.swaption_schedule import SwaptionSchedule
from xvacube.pricing.exercise.swaption_slopes import SwaptionSlopes
from xvacube.pricing.exercise.underlying import Underlyings
from xvacube.pricing.models.gaussian import normal_density
from xvacube.pricing.models.short_rate import ShortRate
from xvacube.pricing.models.state_grid import StateGrid
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, merge_observations
from xvacube.pricing.simulation.timeline import Timeline

_LARGEST_SHORTFALL = 0.005
_FURTHEST_DRIFT = 0.32
"""Of a table's width: it leaves two standard deviations of a Gaussian state inside."""
_NEGLIGIBLE = 1e-6
"""Of the notional: a shortfall that is not worth a warning, however small the option's value."""


@dataclass(frozen=True)
class Swaptions(Claims):
    """A row is a bought option on a swap of unit notional.

    `sides` is 1 where the holder would pay fixed, and -1 otherwise. The trades of `legs` are the
    `tranches` of the swaps: one for each of a row's `exercise_days`, a row after another. An option
    that is settled at par yield has one exercise, one of `annuities`, and the `PAR_PARTS` as
    further tranches. A leg is of cash options only, or of physical ones only. `prepared` fills in
    the `policies`. `flipped` is as in `HeldOptions`.
    """

    kind = "swaption"
    names: tuple[str, ...]
    sides: Floats
    cash: Flags
    exercise_days: tuple[Ints, ...]
    annuities: tuple[CashAnnuity | None, ...]
    legs: tuple[Leg, ...]
    policies: tuple[Policy, ...] = ()
    flipped: bool = False

    @property
    def family(self) -> tuple[Hashable, ...]:
        return (self.kind, self.currency)

    @classmethod
    def distinct(cls, tables: Sequence[Self]) -> tuple[Self, Ints]:
        """Every option keeps a row of its own."""
        firsts = np.cumsum([0, *(table._first_tranches[-1] for table in tables)])
        merged = cls(
            tables[0].currency,
            np.concatenate([table.pay for table in tables]),
            tuple(name for table in tables for name in table.names),
            np.concatenate([table.sides for table in tables]),
            np.concatenate([table.cash for table in tables]),
            tuple(days for table in tables for days in table.exercise_days),
            tuple(annuity for table in tables for annuity in table.annuities),
            tuple(
                replace(leg, trades=leg.trades + first)
                for table, first in zip(tables, firsts, strict=False)
                for leg in table.legs
            ),
        )
        return merged, np.arange(len(merged))

    @cached_property
    def _first_tranches(self) -> Ints:
        """That of each row, and then their number."""
        pairs = zip(self.exercise_days, self.annuities, strict=True)
        return np.cumsum([0, *(len(days) + PAR_PARTS * bool(annuity) for days, annuity in pairs)])

    @cached_property
    def owners(self) -> Ints:
        """The row of each tranche."""
        return np.repeat(np.arange(len(self)), np.diff(self._first_tranches))

    @cached_property
    def _swaps(self) -> Portfolio:
        return Portfolio.from_legs(self.legs, len(self.owners))

    @cached_property
    def _deliverable(self) -> Portfolio:
        physical = [leg for leg in self.legs if not self.cash[self.owners[leg.trades]].any()]
        return Portfolio.from_legs(physical, len(self.owners))

    @cached_property
    def _cutoffs(self) -> Ints:
        """For each tranche, the last day on which those before it in a delivered swap pay."""
        floors = self.owners * NEVER
        so_far = np.maximum.accumulate(floors + self._deliverable.last_days())
        return np.maximum(np.append(0, so_far[:-1]) - floors, 0)

    @property
    def known(self) -> Ints:
        return np.array([days[-1] for days in self.exercise_days])

    @property
    def first_pay(self) -> Ints:
        return np.array([days[0] for days in self.exercise_days])

    @property
    def horizon(self) -> Ints:
        return np.maximum.reduceat(self._swaps.last_days(), self._first_tranches[:-1])

    def observations(self, timeline: Timeline, economy: Economy) -> Observations:
        series = [f"rates:{self.currency}", *economy.deflator_series(self.currency)]
        decisions = dict.fromkeys(series, np.unique(np.concatenate(self.exercise_days)))
        return merge_observations([decisions, self._deliverable.observations(timeline, economy)])

    def prepared(self, economy: Economy) -> Self:
        legs = tuple(replace(leg, claims=leg.claims.prepared(economy)) for leg in self.legs)
        ready, model = replace(self, legs=legs), economy.rates[self.currency]
        underlyings = ready._underlyings(economy)
        policies = (self._policy(row, model, underlyings) for row in range(len(self)))
        return replace(ready, policies=tuple(policies))

    def _underlyings(self, economy: Economy) -> Underlyings:
        options = self._first_tranches, self.exercise_days, self.annuities
        return Underlyings(self._swaps, economy, self.currency, options)

    def _policy(self, row: int, model: ShortRate, underlyings: Underlyings) -> Policy:
        days, side = self.exercise_days[row].tolist(), float(self.sides[row])
        swaps = [(underlyings.value(row, day), StateGrid.on(model, day)) for day in days]
        values = np.array([value(grid.nodes) for value, grid in swaps])
        roots = np.array([value.root(grid, side) for value, grid in swaps])
        boundaries = fit_boundaries(model, days, side, values, roots)
        return Policy.following(model, days, side, values, boundaries)

    def present_values(self, economy: Economy) -> Floats:
        return np.array([policy.value for policy in self.policies])

    def gross_values(self, economy: Economy) -> Floats:
        values = self._swaps.gross_values(economy) / economy.spot(self.currency)
        at_par = np.array([bool(annuity) for annuity in self.annuities])
        firsts = self._first_tranches[:-1]
        return np.where(at_par, values[firsts], np.add.reduceat(values, firsts))

    def follows_drift(self, economy: Economy) -> bool:
        """The tables span the risk-neutral states, and go on in a line beyond them."""
        model, last = economy.rates[self.currency], int(self.known.max())
        low, high = model.state_range(last)
        moved = economy.drifts.get(f"rates:{self.currency}", 0.0) * model.slopes[last]
        return bool(abs(moved) <= _FURTHEST_DRIFT * (high - low))

    def warnings(self, economy: Economy) -> list[str]:
        warnings = [w for family in self._swaps.families for w in family.warnings(economy)]
        shortfalls = [
            (1.0 - policy.value / policy.best, name)
            for name, policy in zip(self.names, self.policies, strict=True)
            if policy.best - policy.value > max(_LARGEST_SHORTFALL * policy.best, _NEGLIGIBLE)
        ]
        if shortfalls:
            share, name = max(shortfalls)
            warnings.append(
                f"The fitted exercise rule is worth over {_LARGEST_SHORTFALL:.1%} less than the "
                f"best one for {len(shortfalls)} of the {self.currency} swaptions, so their "
                f"values are too small. The largest gap is {share:.1%}, for {name}."
            )
        underlyings = self._underlyings(economy)
        losses = [(self._blind_loss(row, underlyings), name) for row, name in enumerate(self.names)]
        if blind := [(share, name) for share, name in losses if share]:
            share, name = max(blind)
            warnings.append(
                f"For {len(blind)} of the {self.currency} swaptions the first rate fixes before "
                "the decision, and is taken at its mean. That makes their values over "
                f"{_LARGEST_SHORTFALL:.1%} too small: about {share:.1%} for {name}. If the "
                "decision is due by the fixing, set notice_days or an earlier exercise date."
            )
        pairs = zip(self.names, self.policies, strict=True)
        if turning := [name for name, own in pairs if not all(e.one_sided for e in own.exercises)]:
            warnings.append(
                f"The swaps of {len(turning)} of the {self.currency} swaptions, such as "
                f"{turning[0]}, are not in the money on one side of one level of the rates. The "
                "exercise rule takes them to be, so their values may be too small."
            )
        return warnings

    def _blind_loss(self, row: int, underlyings: Underlyings) -> float:
        """The share of its value that an option loses as it decides on a known fixing's mean.

        It is by Bachelier's formula on the first exercise, and 0 if that is too small to matter.
        """
        policy, model = self.policies[row], underlyings.model
        first, end = policy.exercises[0], self.exercise_days[row][:1]
        if not (unseen := underlyings.unseen_deviation(row, first.day)):
            return 0.0
        mean, variance = model.forward_moments(0, end, end, np.array([model.initial]))
        states = mean[0, 0] + np.sqrt(variance[0, 0]) * np.array([-1.0, 0.0, 1.0])
        low, middle, high = first.grid.interpolate(first.value[None], states)[0]
        deviations = np.hypot(0.5 * (high - low), [0.0, unseen]) + 1e-100
        blind, seeing = middle * ndtr(middle / deviations) + deviations**2 * normal_density(
            0.0, middle, deviations**2
        )
        loss = float(seeing - blind) * np.exp(model.log_discounts[first.day])
        matters = loss > max(_LARGEST_SHORTFALL * policy.value, _NEGLIGIBLE)
        return float(loss / (policy.value + loss)) if matters else 0.0

    def _held(self, held: Ints) -> HeldOptions:
        policies = [self.policies[row] for row in held]
        tranches = np.concatenate(
            [self._first_tranches[row] + np.arange(len(self.exercise_days[row])) for row in held]
        )
        swaps = tranches, self._cutoffs[tranches], self._deliverable
        terms = self.cash[held], policies, *swaps, self.flipped
        return HeldOptions(self.currency, held, *terms)

    def value_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        return SwaptionValues(self._held(held), economy, timeline)

    def replicas(self, held: Ints, economy: Economy) -> list[Replica]:
        underlyings = self._underlyings(economy)
        return [Replica(self.policies[row], row, underlyings) for row in held.tolist()]

    def value_slopes(self, held: Ints, economy: Economy, paid: bool) -> SlopeRows:
        return SwaptionSlopes(self._held(held), economy, paid, self.replicas(held, economy))

    def flow_rows(self, held: Ints, economy: Economy, timeline: Timeline) -> Rows:
        underlyings = self._underlyings(economy)
        return SwaptionFlows(self._held(held), economy, timeline, underlyings)

    def schedule(self, held: Ints, economy: Economy, paid: bool) -> Schedule:
        underlyings = self._underlyings(economy)
        return SwaptionSchedule(self._held(held), economy, paid, underlyings)
