"""Swaptions' values and cash flows on the paths of one timeline."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import NEVER
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.exercise.kernels import read_where
from xvacube.pricing.exercise.rights import Exercise, Law, Policy, transition
from xvacube.pricing.exercise.underlying import Underlyings
from xvacube.pricing.models.state_grid import NODES, StateGrid
from xvacube.pricing.revaluation.accounts import CashFlows, Revaluation
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths
from xvacube.pricing.simulation.timeline import Timeline


@dataclass(frozen=True)
class HeldOptions:
    """The options `numbers` of a family. `swaps` are those that the family may deliver."""

    currency: str
    numbers: Ints
    cash: Flags
    policies: Sequence[Policy]
    swaps: Portfolio


class ExercisedOptions:
    """Some options, and the day on which each is exercised on each path.

    The exercises of all the options are numbered through, an option after another.
    """

    def __init__(self, held: HeldOptions, economy: Economy) -> None:
        self._held, self._economy = held, economy
        self._factor = f"rates:{held.currency}"
        self._exercises = [e for policy in held.policies for e in policy.exercises]
        counts = [len(policy.exercises) for policy in held.policies]
        self._owners = np.repeat(np.arange(len(counts)), counts)
        self._ends = np.cumsum(counts)
        self._firsts = self._ends - counts
        self._days = np.array([e.day for e in self._exercises])
        self._sides = np.array([[e.side] for e in self._exercises])
        self._boundaries = np.array([[e.boundary] for e in self._exercises])
        self._physical = np.flatnonzero(~held.cash)
        self._deliverable = [range(n, n + 1) for n in held.numbers[self._physical]]
        self._block: tuple[Paths, Ints] | None = None

    def _exercised_on(self, paths: Paths) -> Ints:
        """[option, path]: the day of exercise, or NEVER. That of the latest block is kept."""
        if self._block is None or self._block[0] is not paths:
            states = paths.fixings.at(self._factor, self._days)
            beyond = self._sides * states > self._sides * self._boundaries
            days = np.where(beyond, self._days.astype(np.int32)[:, None], np.int32(NEVER))
            self._block = paths, np.minimum.reduceat(days, self._firsts, axis=0)
        return self._block[1]


class _Rows(ExercisedOptions):
    """What values and flows on a timeline share: the swaps that an exercise delivers."""

    def __init__(
        self, held: HeldOptions, economy: Economy, timeline: Timeline, measure: type[Revaluation]
    ) -> None:
        super().__init__(held, economy)
        self._timeline, accounts = timeline, self._deliverable
        self._swaps = measure(held.swaps, accounts, economy, timeline) if accounts else None

    def _delivered(self, date: int, paths: Paths) -> Floats:
        """[option, path]: the swaps that were entered before a date, in their own currency."""
        rows = np.zeros((len(self._firsts), paths.count), np.float32)
        day = int(self._timeline.days[date])
        if self._swaps and (entered := self._exercised_on(paths)[self._physical] < day).any():
            rate = self._economy.exchange_rate(paths.nodes, self._held.currency, day)
            rows[self._physical] = self._swaps.cube(paths, np.array([day]))[:, 0] * entered / rate
        return rows


@dataclass(frozen=True)
class _Tables:
    """On one day: what waiting is worth to `options`, and exercising to the options `due`."""

    grid: StateGrid
    options: Ints
    waiting: Floats
    due: Ints
    exercising: Floats


class SwaptionValues(_Rows):
    """The swap where it has been delivered, and the option where it is still undecided."""

    def __init__(self, held: HeldOptions, economy: Economy, timeline: Timeline) -> None:
        super().__init__(held, economy, timeline, Revaluation)

    def _tabulate(self, day: int) -> _Tables:
        model = self._economy.rates[self._held.currency]
        grid = StateGrid.on(model, day)
        nodes = grid.nodes
        upcoming = self._firsts + np.add.reduceat(self._days < day, self._firsts, dtype=np.int64)
        options = np.flatnonzero(upcoming < self._ends)
        upcoming = upcoming[options]
        waiting = np.empty((len(options), NODES))
        law: tuple[int, Law] | None = None
        for row in np.argsort(self._days[upcoming]):
            exercise = self._exercises[upcoming[row]]
            if exercise.day == day:
                waiting[row] = exercise.continuation
                continue
            if law is None or law[0] != exercise.day:
                law = exercise.day, transition(model, day, exercise.day, nodes)
            waiting[row] = exercise.worth_before(model, day, nodes, law[1])
        settled = self._held.cash[options] & self._timeline.paid
        due = upcoming[(self._days[upcoming] == day) & ~settled]
        exercising = np.array([self._exercises[e].value for e in due]).reshape(-1, NODES)
        return _Tables(grid, options, waiting, self._owners[due], exercising)

    def __call__(self, which: Ints, date: int, paths: Paths) -> Floats:
        day = int(self._timeline.days[date])
        rows, tables = self._delivered(date, paths), self._tabulate(day)
        exercised, states = self._exercised_on(paths), paths.nodes.at(self._factor, day)
        for options, table, counts in (
            (tables.options, tables.waiting, np.greater),
            (tables.due, tables.exercising, np.equal),
        ):
            if len(options):
                values = tables.grid.interpolate(table, states).astype(np.float32)
                rows[options] += np.maximum(values, 0.0) * counts(exercised[options], day)
        return rows[self._held.numbers.searchsorted(which)]


class SwaptionFlows(_Rows):
    """The flows of delivered swaps, and of an exercise that falls in the bucket.

    For the latter, the flows in the rest of the bucket count at their value on exercise.
    """

    def __init__(
        self, held: HeldOptions, economy: Economy, timeline: Timeline, underlyings: Underlyings
    ) -> None:
        super().__init__(held, economy, timeline, CashFlows)
        cash = held.cash[self._owners]
        first_flows = np.where(cash, self._days, self._days + timeline.paid)
        self._buckets = timeline.buckets(first_flows)
        ends = np.append(timeline.days[1:] + timeline.paid, NEVER)[self._buckets]

        def settled(number: int, exercise: Exercise) -> Floats:
            if cash[number]:
                return exercise.value
            swap = held.numbers[self._owners[number]]
            return underlyings.value(swap, exercise.day, ends[number])(exercise.grid.nodes)

        self._tables = np.array([settled(*entry) for entry in enumerate(self._exercises)])
        self._buckets[~self._tables.any(axis=1)] = -1
        self._lows = np.array([[e.grid.low] for e in self._exercises])
        self._steps = np.array([[e.grid.step] for e in self._exercises])

    def __call__(self, which: Ints, date: int, paths: Paths) -> Floats:
        rows = self._delivered(date, paths)
        if len(inside := np.flatnonzero(self._buckets == date)):
            economy, currency = self._economy, self._held.currency
            days, owners = self._days[inside], self._owners[inside]
            states = paths.fixings.at(self._factor, days)
            flows = read_where(
                self._tables[inside],
                (states - self._lows[inside]) / self._steps[inside],
                self._exercised_on(paths)[owners] == days[:, None],
            )
            flows *= economy.deflator(paths.fixings, currency, days)
            flows /= economy.deflator(paths.nodes, currency, int(self._timeline.days[date]))
            options, firsts = np.unique(owners, return_index=True)
            rows[options] += np.add.reduceat(flows, firsts, axis=0)
        return rows[self._held.numbers.searchsorted(which)]
