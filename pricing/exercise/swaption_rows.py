"""Swaptions' values and cash flows on the paths of one timeline."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, eye_array

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import NEVER
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.exercise.close_calls import close_calls
from xvacube.pricing.exercise.kernels import add_where_exercised, exercise_days, read_where
from xvacube.pricing.exercise.rights import Exercise, Policy, worth_before
from xvacube.pricing.exercise.underlying import Underlyings
from xvacube.pricing.models.state_grid import StateGrid
from xvacube.pricing.revaluation.accounts import CashFlows, Revaluation
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths
from xvacube.pricing.simulation.timeline import Timeline


@dataclass(frozen=True)
class HeldOptions:
    """The options `numbers` of a family. `swaps` are those that the family may deliver.

    `tranches` are the trades there of all their exercises, an option after another, and `cutoffs`
    the last day on which the tranches before each pay.
    With `flipped`, each path takes the other choice at its one of the `CloseCalls`.
    """

    currency: str
    numbers: Ints
    cash: Flags
    policies: list[Policy]
    tranches: Ints
    cutoffs: Ints
    swaps: Portfolio
    flipped: bool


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
        self._sides = np.array([e.side for e in self._exercises])
        self._boundaries = np.array([e.boundary for e in self._exercises])
        self._physical = not held.cash.all()
        self._block: tuple[Paths, Ints] | None = None

    def _exercised_on(self, paths: Paths) -> Ints:
        """[option, path]: the day of exercise, or NEVER. That of the latest block is kept."""
        if self._block is None or self._block[0] is not paths:
            states = paths.fixings.located(self._factor, self._days)
            rules = self._days, self._sides, self._boundaries, self._owners
            days = exercise_days(rules, states, NEVER)
            if self._held.flipped:
                for own, policy in zip(days, self._held.policies, strict=False):
                    calls = close_calls(policy, self._economy, self._held.currency, paths)
                    own[:] = calls.other_days
            self._block = paths, days
        return self._block[1]

    def _tranche_positions(self) -> csr_array:
        """[exercise, claim]: what is delivered by each exercise, and not by the next."""
        return self._held.swaps.positions([range(n, n + 1) for n in self._held.tranches.tolist()])


class _Rows(ExercisedOptions):
    """What values and flows on a timeline share: the swaps that an exercise delivers."""

    def __init__(
        self, held: HeldOptions, economy: Economy, timeline: Timeline, measure: type[Revaluation]
    ) -> None:
        super().__init__(held, economy)
        self._timeline = timeline
        spans = zip(held.tranches[self._firsts], held.tranches[self._ends - 1] + 1, strict=True)
        accounts = [range(first, stop) for first, stop in spans]
        self._swaps = measure(held.swaps, accounts, economy, timeline) if self._physical else None
        self._noticed = np.flatnonzero(held.cutoffs > self._days)
        accounts = [range(row, row + 1) for row in range(len(self._noticed))]
        self._forgone = (
            measure(self._forgone_flows(), accounts, economy, timeline) if accounts else None
        )

    def _forgone_flows(self) -> Portfolio:
        """A trade for each `_noticed` exercise: minus the unpaid flows of earlier periods."""
        swaps, numbers, tranches = self._held.swaps, self._noticed, self._held.tranches
        spans = zip(tranches[self._firsts[self._owners[numbers]]], tranches[numbers], strict=True)
        held = swaps.positions([range(first, stop) for first, stop in spans]).tocoo()
        pay = swaps.by_claim(lambda family: family.pay)[held.col]
        held.data *= -1.0 * (self._days[numbers][held.row] < pay)
        held.eliminate_zeros()
        return replace(swaps, holdings=eye_array(len(numbers), format="csr"), patterns=held.tocsr())

    def _take_off_forgone(self, rows: Floats, options: Ints, day: int, paths: Paths) -> None:
        """From the `rows` of some options' swaps, on the paths whose exercise left them out."""
        days, owners = self._days[self._noticed], self._owners[self._noticed]
        waiting = (days < day) & (day <= self._held.cutoffs[self._noticed])
        if self._forgone and len(own := np.flatnonzero(waiting & np.isin(owners, options))):
            flows = np.zeros((len(days), 1, paths.count), np.float32)
            for part in self._forgone.parts(day, paths, own):
                part.add_to((flows, 0))
            chosen = self._exercised_on(paths)[owners[own]] == days[own, None]
            np.add.at(rows, options.searchsorted(owners[own]), flows[own, 0] * chosen)

    def _delivered(self, options: Ints, day: int, paths: Paths) -> Floats:
        """[option, path]: the swaps that were entered before a day, in their own currency."""
        rows = np.zeros((len(options), paths.count), np.float32)
        open_ = np.flatnonzero(
            ~self._held.cash[options] & (self._days[self._firsts[options]] < day)
        )
        if self._swaps and len(open_):
            swaps, own = np.zeros((len(self._firsts), 1, paths.count), np.float32), options[open_]
            for part in self._swaps.parts(day, paths, own):
                part.add_to((swaps, 0))
            amounts, exercised = swaps.reshape(-1, paths.count), self._exercised_on(paths)
            add_where_exercised((amounts, own), (exercised, own), (0, day - 1), (rows, open_))
            self._take_off_forgone(rows, options, day, paths)
            if self._held.currency != self._economy.currency:
                rows /= self._economy.exchange_rate(paths.nodes, self._held.currency, day)
        return rows


class SwaptionValues(_Rows):
    """The swap where it has been delivered, and the option where it is still undecided."""

    def __init__(self, held: HeldOptions, economy: Economy, timeline: Timeline) -> None:
        super().__init__(held, economy, timeline, Revaluation)

    def __call__(self, which: Ints, date: int, paths: Paths) -> Floats:
        day, options = int(self._timeline.days[date]), self._held.numbers.searchsorted(which)
        rows, model = self._delivered(options, day, paths), self._economy.rates[self._held.currency]
        passed = np.add.reduceat(self._days < day, self._firsts, dtype=np.int64)
        upcoming = (self._firsts + passed)[options]
        running = np.flatnonzero(upcoming < self._ends[options])
        due = running[self._days[upcoming[running]] == day]
        ahead, grid = np.setdiff1d(running, due, assume_unique=True), StateGrid.on(model, day)

        def add(own: Ints, tables: Floats, span: tuple[int, int]) -> None:
            values = grid.interpolate(tables, paths.nodes.at(self._factor, day))
            amounts = np.maximum(values, 0.0, out=values), np.arange(len(own))
            add_where_exercised(
                amounts, (self._exercised_on(paths), options[own]), span, (rows, own)
            )

        if len(ahead):
            exercises = [self._exercises[number] for number in upcoming[ahead]]
            add(ahead, worth_before(model, day, grid.nodes, exercises), (day + 1, NEVER))
        if len(due):
            waiting = [self._exercises[number].continuation for number in upcoming[due]]
            add(due, np.array(waiting), (day + 1, NEVER))
        if len(due := due[~(self._held.cash[options[due]] & self._timeline.paid)]):
            add(due, np.array([self._exercises[n].value for n in upcoming[due]]), (day, day))
        return rows


class SwaptionFlows(_Rows):
    """The flows of delivered swaps, and of an exercise that falls in the bucket.

    For the latter, the flows in the rest of the bucket count at their value on exercise.
    """

    def __init__(
        self, held: HeldOptions, economy: Economy, timeline: Timeline, underlyings: Underlyings
    ) -> None:
        super().__init__(held, economy, timeline, CashFlows)
        self._underlyings, self._cash = underlyings, held.cash[self._owners]
        self._buckets = timeline.buckets(
            np.where(self._cash, self._days, self._days + timeline.paid)
        )
        self._bucket_ends = np.append(timeline.days[1:] + timeline.paid, NEVER)

    def _settled(self, number: int, date: int) -> Floats:
        """On its nodes: what an exercise pays inside its bucket."""
        exercise: Exercise = self._exercises[number]
        if self._cash[number]:
            return exercise.value
        swap, end = self._held.numbers[self._owners[number]], self._bucket_ends[date]
        return self._underlyings.value(swap, exercise.day, end)(exercise.grid.nodes)

    def __call__(self, which: Ints, date: int, paths: Paths) -> Floats:
        day, options = int(self._timeline.days[date]), self._held.numbers.searchsorted(which)
        rows, economy, currency = (
            self._delivered(options, day, paths),
            self._economy,
            self._held.currency,
        )
        inside = np.flatnonzero((self._buckets == date) & np.isin(self._owners, options))
        tables = np.array([self._settled(number, date) for number in inside.tolist()])
        if tables.any():
            days, owners = self._days[inside], self._owners[inside]
            grids = [self._exercises[number].grid for number in inside]
            lows, steps = np.array([[[own.low], [own.step]] for own in grids]).swapaxes(0, 1)
            flows = read_where(
                tables,
                (paths.fixings.at(self._factor, days) - lows) / steps,
                self._exercised_on(paths)[owners] == days[:, None],
            )
            flows *= economy.deflator(paths.fixings, currency, days)
            flows /= economy.deflator(paths.nodes, currency, day)
            paying, firsts = np.unique(owners, return_index=True)
            rows[options.searchsorted(paying)] += np.add.reduceat(flows, firsts, axis=0)
        return rows
