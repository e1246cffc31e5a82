"""Swaptions' instalments: the cash that an exercise pays, and the flows of a delivered swap."""

from dataclasses import replace
from functools import partial

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import Instalments
from xvacube.pricing.claims.slopes import Slope
from xvacube.pricing.exercise.exercise_value import ExerciseValue
from xvacube.pricing.exercise.replica import Replica
from xvacube.pricing.exercise.rights import worth_before
from xvacube.pricing.exercise.swaption_rows import ExercisedOptions, HeldOptions
from xvacube.pricing.exercise.underlying import Underlyings
from xvacube.pricing.models.state_grid import NODES, StateGrid
from xvacube.pricing.revaluation.accounts import held_families
from xvacube.pricing.revaluation.instalments import entries_in
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths


class SwaptionSchedule(ExercisedOptions):
    """The `Schedule` of some options.

    A swap's flow counts on the paths that enter a swap which has it. On a market day
    before that exercise, this is the path's own later choice in place of its probability.
    """

    def __init__(
        self, held: HeldOptions, economy: Economy, paid: bool, underlyings: Underlyings
    ) -> None:
        super().__init__(held, economy)
        self._paid, self._underlyings = paid, underlyings
        self._model = economy.rates[held.currency]
        self._swaps = []
        if self._physical:
            positions = self._tranche_positions()
            self._swaps = [
                (positions[:, numbers].tocsc(), family.schedule(own, economy, paid))
                for family, numbers, own in held_families(held.swaps, positions)
            ]

    def __call__(self, day: int, span: range) -> list[Instalments]:
        return [*self._cash_settlements(day, span), *self._swap_flows(day, span)]

    def _cash_settlements(self, day: int, span: range) -> list[Instalments]:
        last = self._days - self._paid
        due = self._held.cash[self._owners] & (span.start <= last) & (last < span.stop)
        found = []
        if not due.any():
            return []
        if len(ahead := np.flatnonzero(due & (self._days > day))):
            tables = np.array([self._worth_ahead(int(number), day) for number in ahead])
            found.append((ahead, partial(self._undecided, ahead, tables, day)))
        if len(behind := np.flatnonzero(due & (self._days <= day))):
            swaps = [
                self._underlyings.value(int(swap), int(own), delay=day - int(own))
                for swap, own in zip(
                    self._held.numbers[self._owners[behind]], self._days[behind], strict=True
                )
            ]
            found.append((behind, partial(self._decided, behind, swaps, day)))
        return [
            Instalments(
                self._held.numbers[self._owners[which]],
                last[which],
                np.ones(len(which)),
                np.arange(len(which)),
                rows,
                partial(self._cash_slopes, which, day),
            )
            for which, rows in found
        ]

    def _worth_ahead(self, number: int, day: int) -> Floats:
        """On the nodes of `day`: what one later exercise pays, unless an earlier one is taken."""
        model, nothing = self._model, np.zeros(NODES)
        exercise = replace(self._exercises[number], continuation=nothing)
        for earlier in self._exercises[self._firsts[self._owners[number]] : number][::-1]:
            if earlier.day > day:
                waiting = worth_before(model, earlier.day, earlier.grid.nodes, [exercise])[0]
                exercise = replace(earlier, value=nothing, continuation=waiting)
        return worth_before(model, day, StateGrid.on(model, day).nodes, [exercise])[0]

    def _undecided(self, which: Ints, tables: Floats, day: int, paths: Paths) -> Floats:
        states = paths.nodes.at(self._factor, day)
        values = np.maximum(StateGrid.on(self._model, day).interpolate(tables, states), 0.0)
        return values * (self._exercised_on(paths)[self._owners[which]] > day)

    def _decided(self, which: Ints, swaps: list[ExerciseValue], day: int, paths: Paths) -> Floats:
        grid, states = StateGrid.on(self._model, day), paths.nodes.at(self._factor, day)
        values = grid.interpolate(np.array([swap(grid.nodes) for swap in swaps]), states)
        return values * (self._exercised_on(paths)[self._owners[which]] == self._days[which, None])

    def _cash_slopes(self, which: Ints, day: int, paths: Paths) -> list[Slope]:
        """Those of `_undecided` and `_decided`."""
        grid, states = StateGrid.on(self._model, day), paths.nodes.at(self._factor, day)
        found = []
        for slot, (number, option) in enumerate(zip(which, self._owners[which], strict=True)):
            swap, own = int(self._held.numbers[option]), int(self._days[number])
            replica = Replica(self._held.policies[option], swap, self._underlyings)
            exercised = self._exercised_on(paths)[option]
            counted = exercised > day if own > day else exercised == own
            tables = replica.settlement(number - self._firsts[option], day)
            found += replica.slopes(grid.interpolate(tables, states) * counted, slot)
        return found

    def _swap_flows(self, day: int, span: range) -> list[Instalments]:
        found = []
        for positions, schedule in self._swaps:
            for unit in schedule(day, span):
                entries, own = entries_in(positions, unit.claims)
                if len(entries):
                    exercises, last = positions.indices[entries], unit.last[own]
                    options = self._owners[exercises]
                    terms = unit, unit.slots[own], options, self._days[exercises]
                    rows = partial(self._delivered, *terms), partial(self._delivered_slopes, *terms)
                    sizes = positions.data[entries] * unit.sizes[own]
                    claims = self._held.numbers[options]
                    found.append(Instalments(claims, last, sizes, np.arange(len(own)), *rows))
        return found

    def _delivered(
        self, unit: Instalments, slots: Ints, options: Ints, last: Ints, paths: Paths
    ) -> Floats:
        rows = unit.rows(paths)[slots]
        rows *= self._entered(options, last, paths)
        return rows

    def _delivered_slopes(
        self, unit: Instalments, slots: Ints, options: Ints, last: Ints, paths: Paths
    ) -> list[Slope]:
        entered = self._entered(options, last, paths)
        return [own.spread(slots, entered) for own in unit.slopes(paths)]

    def _entered(self, options: Ints, last: Ints, paths: Paths) -> Flags:
        """[flow, path]: whether its option is exercised by the `last` day whose swap has it."""
        return np.asarray(self._exercised_on(paths)[options] <= last[:, None].astype(np.int32))
