"""The netting-set method: accounts are valued on paths without pricing any trade.

On each date, value[account, path] = loadings @ basis + live holdings @ live rows. The basis is
the Chebyshev series of each currency's bonds times its exchange rate, and there is one live row
for each distinct claim that the ladders cannot stand for, such as a coupon that is fixed but not
yet paid. Options on one rate are added up for each account as a table over that rate's state.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import NEVER, Claims, Rows, TabulatedClaims
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.models.chebyshev import BondSeries
from xvacube.pricing.revaluation import kernels
from xvacube.pricing.revaluation.bases import NodeBasis, SeriesBasis
from xvacube.pricing.revaluation.collateral_basis import basis_growth
from xvacube.pricing.revaluation.ladders import Ladders
from xvacube.pricing.revaluation.parts import Held, LadderSeries, LiveRows, OptionTables, Part
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths
from xvacube.pricing.simulation.timeline import Timeline


def held_families(
    portfolio: Portfolio, positions: csr_array
) -> Iterator[tuple[Claims, slice, Ints]]:
    """Each family that is held, with the numbers of its claims and the rows that are held."""
    held = np.bincount(positions.indices, minlength=positions.shape[1]) > 0
    for family, numbers in portfolio.numbered():
        if held[numbers].any():
            yield family, numbers, np.flatnonzero(held[numbers])


class DayHoldings(NamedTuple):
    """Claims by how they are valued on a day. A family comes with the number of its first claim."""

    ladders: list[tuple[Ladders, Held]]
    tables: list[tuple[TabulatedClaims, int, Held]]
    live: list[tuple[Claims, int, Held]]


class Revaluation:
    """The value of some accounts, each a run of trades, on each date of a timeline.

    `positions` [account, claim] are their holdings. With `offsets_kept`, a claim has an entry there
    even where an account's trades cancel it. `collateral` has each one's `collateral_of`.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        accounts: Sequence[range],
        economy: Economy,
        timeline: Timeline,
        *,
        offsets_kept: bool = False,
    ) -> None:
        self.portfolio, self.accounts, self.economy = portfolio, accounts, economy
        self.timeline, since = timeline, int(timeline.days[0])
        self.positions = portfolio.positions(accounts, since, offsets_kept=offsets_kept)
        self.holdings = kernels.holdings_of(self.positions)
        self.collateral = np.array([portfolio.collateral_of(own) for own in accounts], object)
        self.foreign_collateral = sorted(set(self.collateral) - {""})
        self._everyone = np.arange(len(accounts))
        self._held_by: dict[bytes, Flags] = {}
        self._first = timeline.last_exposed(portfolio.by_claim(lambda family: family.first_pay))
        self._last = timeline.last_exposed(portfolio.by_claim(lambda family: family.pay))
        self._live = portfolio.by_claim(lambda family: family.live)
        self.families = list(held_families(portfolio, self.positions))
        self._live_rows = {own.start: self._rows(f, which) for f, own, which in self.families}
        self.ladders = list(Ladders.collect(portfolio, self._held(self._everyone), economy))
        self._longest: list[tuple[BondSeries, int]] = []

    def _rows(self, family: Claims, held: Ints) -> Rows:
        return family.value_rows(held, self.economy, self.timeline)

    def growth(self, accounts: Ints, days: Ints | int) -> Floats:
        """What each account's holdings count for on its day: Q of its collateral, or else 1."""
        factors, on = np.ones(len(accounts)), np.broadcast_to(days, len(accounts))
        for currency in self.foreign_collateral:
            own = (self.collateral == currency)[accounts]
            factors[own] = basis_growth(self.economy, currency, 0, on[own])
        return factors

    def _phases(self, date: int) -> tuple[Flags, Flags]:
        """The claims that a ladder or table stands for on a date, and those that are live."""
        day = self.timeline.days[date]
        unpaid, live = day <= self._last, self._live <= day
        return unpaid & ~live, unpaid & live

    def _held(self, accounts: Ints) -> Flags:
        """The claims that any of some accounts holds."""
        if (key := accounts.tobytes()) not in self._held_by:
            self._held_by[key] = np.zeros(self.positions.shape[1], bool)
            self._held_by[key][self.positions[accounts].indices] = True
        return self._held_by[key]

    def held_on(self, day: int, accounts: Ints) -> DayHoldings:
        """What some of the accounts hold on one day."""
        date = int(self.timeline.days.searchsorted(day))
        dormant, live = (phase & self._held(accounts) for phase in self._phases(date))
        starts, _, sizes = self.holdings
        if self.foreign_collateral:
            sizes = sizes * np.repeat(self.growth(self._everyone, day), np.diff(starts))

        def held(claims: Ints) -> Held:
            return Held(claims, *kernels.select(self.holdings, accounts, claims), sizes)

        found = DayHoldings([], [], [])
        for ladders in self.ladders:
            if len(claims := ladders.claims[dormant[ladders.claims]]):
                found.ladders.append((ladders, held(claims)))
        for family, numbers, _ in self.families:
            first = numbers.start
            if isinstance(family, TabulatedClaims) and len(which := dormant[numbers].nonzero()[0]):
                found.tables.append((family, first, held(first + which)))
            if len(which := live[numbers].nonzero()[0]):
                found.live.append((family, first, held(first + which)))
        return found

    def parts(self, day: int, paths: Paths, accounts: Ints | None = None) -> Iterator[Part]:
        """What the values of all or some of the accounts are the sum of, on one day."""
        holdings = self.held_on(day, self._everyone if accounts is None else accounts)
        date, economy = int(self.timeline.days.searchsorted(day)), self.economy
        for ladders, held in holdings.ladders:
            longest = ladders.longest(held.claims)
            series = SeriesBasis(economy, ladders.currency, day, paths, longest)
            self._longest.append((series.series, longest))
            yield LadderSeries(ladders, held, series)
        for options, first, held in holdings.tables:
            nodes = NodeBasis(economy, options.currency, day, paths)
            yield OptionTables((options, first), held, economy, day, nodes)
        for family, first, held in holdings.live:
            rows = self._live_rows[first](held.claims - first, date, paths)
            rows = np.ascontiguousarray(rows, np.float32)
            if family.currency != economy.currency:
                rows *= economy.exchange_rate(paths.nodes, family.currency, day)
            yield LiveRows(held, rows)

    def cube(self, paths: Paths, days: Ints | None = None) -> Floats:
        """float32 [account, date, path] in the reporting currency, on some or all of the days."""
        days = self.timeline.days if days is None else days
        cube = np.zeros((len(self.accounts), len(days), paths.count), np.float32)
        for row, day in enumerate(days.tolist()):
            for part in self.parts(day, paths):
                part.add_to((cube, row))
        return cube

    def series_error(self) -> float:
        """The largest relative error of a series so far, measured on its longest bond."""
        return max((series.error(longest) for series, longest in self._longest), default=0.0)


class CashFlows(Revaluation):
    """The same sums over only the flows in each date's bucket, discounted to that date."""

    def _rows(self, family: Claims, held: Ints) -> Rows:
        return family.flow_rows(held, self.economy, self.timeline)

    def _phases(self, date: int) -> tuple[Flags, Flags]:
        days = self.timeline.days
        following = days[date + 1] if date + 1 < len(days) else NEVER
        due, live = (days[date] <= self._last) & (self._first < following), self._live != NEVER
        return due & ~live, due & live


class PaidFlows(CashFlows):
    """The flows of one-day buckets, as each path pays them."""

    def _rows(self, family: Claims, held: Ints) -> Rows:
        return family.paid_rows(held, self.economy, self.timeline)
