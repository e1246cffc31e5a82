"""Accounts' values between market days, from their payments alone.

On day s an account is its claims that are still unpaid on s. Their value on a nearby market day e
is the account's value on e, less the instalments that it pays from e to s, or plus those from s
to e. Sorted by day, each such value is its neighbour's and a few rows, so the work follows the
payments and not the days.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.claim import Claims, Instalments, Schedule
from xvacube.pricing.compiled import compiled
from xvacube.pricing.revaluation.accounts import Revaluation, held_families
from xvacube.pricing.revaluation.kernels import first_from
from xvacube.pricing.simulation.paths import Paths

_DAYS = 1 << 20
"""More than any day, so that a market day and another day make one key."""


def entries_in(matrix: csc_array, columns: Ints) -> tuple[Ints, Ints]:
    """Where some columns' entries are in a matrix's data, and each one's place in `columns`."""
    starts = matrix.indptr[columns]
    counts = matrix.indptr[columns + 1] - starts
    places = np.repeat(np.arange(len(columns)), counts)
    return np.arange(len(places)) + (starts - np.cumsum(counts) + counts)[places], places


class AccountInstalments(NamedTuple):
    """Instalments around some market days: an account's ascend by market day and last day.

    Each is `sizes` times its row of `rows` [slot, path], in the reporting currency, and
    `units` times that row for each unit of the holding number `entries`.
    """

    keys: Ints
    last_days: Ints
    slots: Ints
    sizes: Floats
    units: Floats
    entries: Ints
    rows: Floats

    @property
    def market_days(self) -> Ints:
        return self.keys // _DAYS

    def steps(self, kept: tuple[Ints, Ints], market: Ints, as_of: Ints) -> Ints:
        """How to reach each `market` day's value of the claims that are unpaid `as_of` a day.

        `kept` has the days of the whole values, and their rows. The result is [row, 3]: the row of
        the whole value to start from, or -1 for the row before, and then two instalments. A row
        takes off those from the first to the second, or adds those from the second to the first.
        """
        return _steps(self.keys, kept, market, as_of)

    def unpaid_values(self, values: Floats, steps: Ints) -> Floats:
        """[row, path], from the account's whole values and some `steps`."""
        return _unpaid_values(values, steps, self.slots, self.sizes, self.rows)


_NONE = np.zeros(0, np.int64)
NO_INSTALMENTS = AccountInstalments(
    _NONE, _NONE, _NONE, np.zeros(0, np.float32), np.zeros(0), _NONE, np.zeros((0, 0), np.float32)
)


class Due(NamedTuple):
    """Instalments on a market `day`, of the family whose claims start at the number `first`."""

    day: int
    currency: str
    first: int
    instalments: Instalments

    @property
    def slots(self) -> int:
        return int(self.instalments.slots.max()) + 1


class PaymentSchedules:
    """What some of a revaluation's accounts pay on each day.

    `due` has the instalments of the latest call, whose slots are numbered through in that order.
    """

    def __init__(self, engine: Revaluation, accounts: Ints) -> None:
        positions, economy, self._accounts = engine.positions, engine.economy, accounts.tolist()
        self._engine, self._economy, self._holdings = engine, economy, positions.data
        numbers = np.arange(1, positions.nnz + 1)
        own = csr_array((numbers, positions.indices, positions.indptr), positions.shape)[accounts]
        self._entries = own.tocsc()
        self._schedules = [
            (family.currency, numbers.start, self._schedule(family, held, engine.timeline.paid))
            for family, numbers, held in held_families(engine.portfolio, own)
        ]
        self._room = np.zeros(0, np.float32)
        self.due: list[Due] = []

    def _schedule(self, family: Claims, held: Ints, paid: bool) -> Schedule:
        return family.schedule(held, self._economy, paid)

    def _spans(self, days: Ints) -> list[range]:
        edges = np.pad(days, 1, mode="edge").tolist()
        neighbours = zip(edges, edges[1:], edges[2:], strict=False)
        return [
            range(min(before + 1, day), max(after - 1, day)) for before, day, after in neighbours
        ]

    def around(self, market_days: Ints, paths: Paths) -> dict[int, AccountInstalments]:
        """By account, those between each of some ascending market days and its neighbours there.

        The next call writes over their rows.
        """
        self.due = found = [
            Due(day, currency, first, part)
            for day, span in zip(market_days.tolist(), self._spans(market_days), strict=True)
            if span
            for currency, first, schedule in self._schedules
            for part in schedule(day, span)
        ]
        rows, firsts = self._rows(found, paths)
        keys = np.concatenate([_NONE, *(day * _DAYS + part.last for day, *_, part in found)])
        claims = np.concatenate([_NONE, *(first + part.claims for *_, first, part in found)])
        slots = np.concatenate([_NONE, *(firsts[n] + own[3].slots for n, own in enumerate(found))])
        units = np.concatenate([[], *(part.sizes for *_, part in found)])
        order = np.argsort(keys, kind="stable")
        held = self._entries[:, claims[order]].tocsr()
        which, entries = order[held.indices], held.data - 1
        keys, units = keys[which], units[which]
        if self._engine.foreign_collateral:
            holders = np.repeat(self._accounts, np.diff(held.indptr))
            units = units * self._engine.growth(holders, keys // _DAYS)
        sizes = (units * self._holdings[entries]).astype(np.float32)
        columns = keys, keys % _DAYS, slots[which], sizes, units, entries
        spans = map(slice, held.indptr[:-1].tolist(), held.indptr[1:].tolist())
        return {
            account: AccountInstalments._make([*(column[own] for column in columns), rows])
            for account, own in zip(self._accounts, spans, strict=True)
            if own.stop > own.start
        }

    def _rows(self, found: list[Due], paths: Paths) -> tuple[Floats, Ints]:
        """All their rows [slot, path] in the reporting currency, and each one's first slot."""
        counts = [own.slots for own in found]
        firsts = np.cumsum([0, *counts])
        if (size := firsts[-1] * paths.count) > len(self._room):
            self._room = np.empty(2 * size, np.float32)  # fresh memory costs more than the sums
        rows = self._room[:size].reshape(-1, paths.count)
        for n, (day, currency, _, part) in enumerate(found):
            rate = self._economy.exchange_rate(paths.nodes, currency, day)
            np.multiply(part.rows(paths)[: counts[n]], rate, out=rows[firsts[n] : firsts[n + 1]])
        return rows, firsts


class PaidSchedules(PaymentSchedules):
    """What the accounts pay on the market days themselves, as each path pays it."""

    def _schedule(self, family: Claims, held: Ints, paid: bool) -> Schedule:
        return family.paid_schedule(held, self._economy, paid)

    def _spans(self, days: Ints) -> list[range]:
        return [range(day, day + 1) for day in days.tolist()]


@compiled
def _steps(keys: Ints, kept: tuple[Ints, Ints], market: Ints, as_of: Ints) -> Ints:
    steps = np.empty((len(market), 3), np.int64)
    for row in range(len(market)):
        day, ahead = market[row], as_of[row] > market[row]
        if row and day == market[row - 1] and ahead == (as_of[row - 1] > day):
            steps[row, 0], steps[row, 1] = -1, steps[row - 1, 2]
        else:
            steps[row, 0] = kept[1][first_from(kept[0], day)]
            steps[row, 1] = first_from(keys, day * _DAYS + day)
        steps[row, 2] = first_from(keys, day * _DAYS + as_of[row])
    return steps


@compiled
def _unpaid_values(values: Floats, steps: Ints, slots: Ints, sizes: Floats, rows: Floats) -> Floats:
    unpaid = np.empty((len(steps), values.shape[1]), np.float32)
    for row in range(len(steps)):
        base, start, stop = steps[row, 0], steps[row, 1], steps[row, 2]
        source, target = values[base] if base >= 0 else unpaid[row - 1], unpaid[row]
        first, end, sign = min(start, stop), max(start, stop), np.float32(-1 if start < stop else 1)
        if (end - first) % 2:
            a, p = sign * sizes[first], rows[slots[first]]
            for path in range(len(target)):
                target[path] = source[path] + a * p[path]
            first += 1
        else:
            for path in range(len(target)):
                target[path] = source[path]
        for number in range(first, end, 2):
            a, b = sign * sizes[number], sign * sizes[number + 1]
            p, q = rows[slots[number]], rows[slots[number + 1]]
            for path in range(len(target)):
                target[path] += a * p[path] + b * q[path]
    return unpaid
