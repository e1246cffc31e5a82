"""Accounts' values between market days, from their payments alone.

On day s an account is its claims that are still unpaid on s. Their value on a nearby market day e
is the account's value on e, less the instalments that it pays from e to s, or plus those from s
to e. Sorted by day, each such value is its neighbour's and a few rows, so the work follows the
payments and not the days.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.claim import Claims, Instalments
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.compiled import compiled
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths

_DAYS = 1 << 20
"""More than any day, so that a market day and another day make one key."""


def held_families(
    portfolio: Portfolio, positions: csr_array
) -> Iterator[tuple[Claims, slice, Ints]]:
    """Each family that is held, with the numbers of its claims and the rows that are held."""
    held = np.bincount(positions.indices, minlength=positions.shape[1]) > 0
    for family, numbers in portfolio.numbered():
        if held[numbers].any():
            yield family, numbers, np.flatnonzero(held[numbers])


@dataclass(frozen=True)
class AccountInstalments:
    """One account's instalments around some market days, ascending by market day and last day.

    Each is `sizes` times its row of `rows` [slot, path], in the reporting currency, and
    `units` times that row for each unit of the account's holding number `entries`.
    """

    keys: Ints
    slots: Ints
    sizes: Floats
    units: Floats
    entries: Ints
    rows: Floats

    @property
    def last_days(self) -> Ints:
        """The days after which the account has paid something."""
        return self.keys % _DAYS

    def unpaid_values(self, values: Floats, bases: Ints, market: Ints, as_of: Ints) -> Floats:
        """[row, path]: the value on each `market` day of the claims that are unpaid `as_of` a day.

        `values[bases]` are the account's whole values on those market days.
        """
        steps = self._steps(market, as_of)
        return _unpaid_values(values, bases, steps, (self.slots, self.sizes, self.rows))

    def pull_back(
        self,
        weights: Floats,
        bases: Ints,
        market: Ints,
        as_of: Ints,
        out: tuple[Floats, int, Floats, int],
    ) -> None:
        """The transpose of `unpaid_values`, for `weights` [row, measure, path].

        `out` has the weights of whole values, [base, account, measure, path], and this account's
        place in them; then the sums of weight times value for a unit of each holding,
        [entry, measure, replicate], and the size of a replicate. Both are added to.
        """
        terms = self.slots, self.units, self.entries, self.rows
        _pull_back(weights, bases, self._steps(market, as_of), terms, out)

    def _steps(self, market: Ints, as_of: Ints) -> Ints:
        """[row, 3]: whether a row starts from the whole value, and the instalments that it moves.

        Else it starts from the row before. It takes off those from the first to the second, or
        adds those from the second to the first.
        """
        steps = np.ones((len(market), 3), np.int64)
        steps[1:, 0] = market[1:] != market[:-1]
        steps[:, 1] = self.keys.searchsorted(market * (_DAYS + 1))
        steps[:, 2] = self.keys.searchsorted(market * _DAYS + as_of)
        np.copyto(steps[1:, 1], steps[:-1, 2], where=steps[1:, 0] == 0)
        return steps


@dataclass(frozen=True)
class HeldInstalments:
    """The instalments of several accounts. `held` [account, instalment] has holding numbers + 1."""

    held: csr_array
    holdings: Floats
    keys: Ints
    slots: Ints
    units: Floats
    rows: Floats

    def of(self, account: int) -> AccountInstalments:
        own = slice(*self.held.indptr[account : account + 2])
        which, entries = self.held.indices[own], self.held.data[own] - 1
        units = self.units[which]
        sizes = (units * self.holdings[entries]).astype(np.float32)
        return AccountInstalments(
            self.keys[which], self.slots[which], sizes, units, entries, self.rows
        )


class PaymentSchedules:
    """What some accounts, each a run of trades, pay on each day."""

    def __init__(
        self, portfolio: Portfolio, positions: csr_array, economy: Economy, paid: bool
    ) -> None:
        """`positions` [account, claim] are the accounts' holdings, and `paid` is the timeline's."""
        self._economy, self._holdings = economy, positions.data
        numbers = np.arange(1, positions.nnz + 1)
        self._entries = csr_array(
            (numbers, positions.indices, positions.indptr), positions.shape
        ).tocsc()
        self._schedules = [
            (family.currency, own.start, family.schedule(held, economy, paid))
            for family, own, held in held_families(portfolio, positions)
        ]

    def around(self, market_days: Ints, paths: Paths) -> HeldInstalments:
        """Those between each of some ascending market days and its neighbours among them."""
        found: list[tuple[int, str, int, Instalments]] = []
        edges = np.pad(market_days, 1, mode="edge").tolist()
        for before, day, after in zip(edges, edges[1:], edges[2:], strict=False):
            if span := range(min(before + 1, day), max(after - 1, day)):
                for currency, first, schedule in self._schedules:
                    found += [(day, currency, first, part) for part in schedule(day, span)]
        counts = [int(part.slots.max()) + 1 for *_, part in found]
        firsts, none = np.cumsum([0, *counts]), np.zeros(0, np.int64)
        keys = np.concatenate([none, *(day * _DAYS + part.last for day, *_, part in found)])
        claims = np.concatenate([none, *(first + part.claims for *_, first, part in found)])
        slots = np.concatenate([none, *(firsts[n] + own[3].slots for n, own in enumerate(found))])
        units = np.concatenate([[], *(part.sizes for *_, part in found)])
        rows = np.empty((firsts[-1], paths.count), np.float32)
        for n, (day, currency, _, part) in enumerate(found):
            rate = self._economy.exchange_rate(paths.nodes, currency, day)
            np.multiply(part.rows(paths)[: counts[n]], rate, out=rows[firsts[n] : firsts[n + 1]])
        order = np.argsort(keys, kind="stable")
        held = self._entries[:, claims[order]].tocsr()
        return HeldInstalments(held, self._holdings, keys[order], slots[order], units[order], rows)


@compiled
def _unpaid_values(
    values: Floats, bases: Ints, steps: Ints, instalments: tuple[Ints, Floats, Floats]
) -> Floats:
    slots, sizes, rows = instalments
    unpaid = np.empty((len(bases), values.shape[1]), np.float32)
    for row in range(len(bases)):
        fresh, start, stop = steps[row]
        source, target = values[bases[row]] if fresh else unpaid[row - 1], unpaid[row]
        for path in range(len(target)):
            target[path] = source[path]
        for number in range(min(start, stop), max(start, stop)):
            size, worth = -sizes[number] if start < stop else sizes[number], rows[slots[number]]
            for path in range(len(target)):
                target[path] += size * worth[path]
    return unpaid


@compiled
def _pull_back(
    weights: Floats,
    bases: Ints,
    steps: Ints,
    instalments: tuple[Ints, Floats, Ints, Floats],
    out: tuple[Floats, int, Floats, int],
) -> None:
    (slots, units, entries, rows), (whole, account, sums, size) = instalments, out
    measures, paths = weights.shape[1:]
    later = np.zeros((measures, paths), np.float32)
    for row in range(len(bases) - 1, -1, -1):
        fresh, start, stop = steps[row]
        for measure in range(measures):
            total, own = later[measure], weights[row, measure]
            for path in range(paths):
                total[path] += own[path]
            for number in range(min(start, stop), max(start, stop)):
                unit = -units[number] if start < stop else units[number]
                for replicate in range(sums.shape[2]):
                    part = slice(replicate * size, (replicate + 1) * size)
                    left, right, product = total[part], rows[slots[number], part], np.float32(0.0)
                    for path in range(len(left)):
                        product += left[path] * right[path]
                    sums[entries[number], measure, replicate] += unit * product
            if fresh:
                target = whole[bases[row], account, measure]
                for path in range(paths):
                    target[path] += total[path]
                    total[path] = 0.0
