"""The netting-set method: accounts are valued on paths without pricing any trade.

On each date, value[account, path] = loadings @ basis + live holdings @ live rows. The basis is
the Chebyshev series of each currency's bonds times its exchange rate, and there is one live row
for each distinct claim that the ladders cannot stand for, such as a coupon that is fixed but not
yet paid. Options on one rate are added up for each account as a table over that rate's state.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import NEVER, Claims, Rows, TabulatedClaims
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.models.chebyshev import BondSeries
from xvacube.pricing.revaluation import kernels
from xvacube.pricing.revaluation.ladders import Ladders, LadderSeries, OptionTables
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths
from xvacube.pricing.simulation.timeline import Timeline


@dataclass(frozen=True)
class _Date:
    """All that one date's values need which does not depend on the path."""

    day: int
    ladders: list[LadderSeries]
    loadings: Floats
    tables: list[OptionTables]
    live: list[tuple[str, Rows, Ints]]
    holdings: kernels.Holdings


class Revaluation:
    """The value of some accounts, each a run of trades, on each date of a timeline."""

    _offsets_kept = False

    def __init__(
        self, portfolio: Portfolio, accounts: Sequence[range], economy: Economy, timeline: Timeline
    ) -> None:
        positions = portfolio.positions(accounts, offsets_kept=self._offsets_kept)
        self._economy, self._timeline, self._accounts = economy, timeline, len(accounts)
        self._holdings = kernels.holdings_of(positions)
        self._held = np.bincount(positions.indices, minlength=positions.shape[1]) > 0
        self._families = [
            (family, numbers, self._rows(family, np.flatnonzero(self._held[numbers])))
            for family, numbers in portfolio.numbered()
            if self._held[numbers].any()
        ]
        self._first = timeline.last_exposed(portfolio.by_claim(lambda family: family.first_pay))
        self._last = timeline.last_exposed(portfolio.by_claim(lambda family: family.pay))
        self._live = portfolio.by_claim(lambda family: family.live)
        self._ladders = list(Ladders.collect(portfolio, self._held, economy))
        self._portfolio, self._trades = portfolio, accounts

    def _rows(self, family: Claims, held: Ints) -> Rows:
        return family.value_rows(held, self._economy, self._timeline)

    def _phases(self, date: int) -> tuple[Flags, Flags]:
        """The claims that a ladder or table stands for on a date, and those that are live."""
        day = self._timeline.days[date]
        unpaid = day <= self._last
        return unpaid & (day < self._live), unpaid & (self._live <= day)

    def _select(self, claims: Flags) -> kernels.Holdings:
        return kernels.select(
            self._holdings, np.where(claims, np.cumsum(claims) - 1, -1).astype(np.int32)
        )

    def _prepare(self, date: int) -> _Date:
        day, economy = int(self._timeline.days[date]), self._economy
        dormant, live = (phase & self._held for phase in self._phases(date))
        ladders = [
            LadderSeries(ladders, dormant, self._holdings, economy, day)
            for ladders in self._ladders
            if dormant[ladders.claims].any()
        ]
        tables = []
        rows: list[tuple[str, Rows, Ints]] = []
        for family, numbers, family_rows in self._families:
            if isinstance(family, TabulatedClaims) and dormant[numbers].any():
                own = np.zeros_like(dormant)
                own[numbers] = dormant[numbers]
                which = np.flatnonzero(dormant[numbers])
                tables.append(OptionTables(family, which, self._select(own), economy, day))
            if live[numbers].any():
                rows.append((family.currency, family_rows, np.flatnonzero(live[numbers])))
        loadings = np.hstack([np.zeros((self._accounts, 0)), *(part.loadings for part in ladders)])
        return _Date(day, ladders, loadings, tables, rows, self._select(live))

    def cube(self, paths: Paths, days: Ints | None = None) -> Floats:
        """float32 [account, date, path] in the reporting currency, on some or all of the days."""
        days = self._timeline.days if days is None else days
        cube = np.zeros((self._accounts, len(days), paths.count), np.float32)
        self.fill(paths, days, cube, np.arange(len(days)))
        return cube

    def fill(self, paths: Paths, days: Ints, cube: Floats, rows: Ints) -> None:
        """Write some days into `cube[:, rows]`, which must hold zeros."""
        for date, row in zip(self._timeline.days.searchsorted(days), rows, strict=True):
            self._fill(int(date), paths, cube, int(row))

    def series_error(self) -> float:
        """The largest relative error of a series, measured on each date's longest bond."""
        errors = [0.0]
        for ladders in self._ladders:
            model, ends = self._economy.rates[ladders.currency], ladders.maturities.max(axis=0)
            for date, day in enumerate(self._timeline.days.tolist()):
                if longest := int(ends[self._phases(date)[0][ladders.claims]].max(initial=0)):
                    errors.append(BondSeries.fit(model, day, longest).error(longest))
        return max(errors)

    def _fill(self, position: int, paths: Paths, cube: Floats, target: int) -> None:
        date, nodes = self._prepare(position), paths.nodes
        if not (date.ladders or date.tables or date.live):
            return
        values = self._ladder_values(date, paths)
        for table in date.tables:
            worth = table.values(nodes.at(f"rates:{table.currency}", date.day))
            values[table.accounts] += worth * self._economy.exchange_rate(
                nodes, table.currency, date.day
            )
        rows = self._live_rows(date.live, position, paths)
        kernels.add_live_claims(values, date.holdings, rows, cube, target)

    def _live_rows(self, live: Sequence[tuple[str, Rows, Ints]], date: int, paths: Paths) -> Floats:
        """float32 [claim, path], in the reporting currency."""
        if len(live) == 1 and live[0][0] == self._economy.currency:  # nothing to join or convert
            return np.ascontiguousarray(live[0][1](live[0][2], date, paths), np.float32)
        rows = np.empty((sum(len(which) for *_, which in live), paths.count), np.float32)
        first, day = 0, int(self._timeline.days[date])
        for currency, family_rows, which in live:
            rate = self._economy.exchange_rate(paths.nodes, currency, day)
            np.multiply(family_rows(which, date, paths), rate, out=rows[first : first + len(which)])
            first += len(which)
        return rows

    def _ladder_values(self, date: _Date, paths: Paths) -> Floats:
        basis = np.empty((date.loadings.shape[1], paths.count))
        exact, first = [], 0
        for part in date.ladders:
            currency, series = part.ladders.currency, part.series
            states = paths.nodes.at(f"rates:{currency}", date.day)
            rate = np.full(
                paths.count, self._economy.exchange_rate(paths.nodes, currency, date.day), float
            )
            if len(outliers := series.outliers(states)):
                exact.append((outliers, part.exact(states[outliers]) * rate[outliers]))
                rate[outliers] = 0.0
            kernels.chebyshev_basis(
                series.scaled(states), rate, basis[first : first + series.terms]
            )
            first += series.terms
        values = date.loadings @ basis
        for outliers, worth in exact:
            values[:, outliers] += worth
        return values


class CashFlows(Revaluation):
    """The same sums over only the flows in each date's bucket, discounted to that date."""

    def _rows(self, family: Claims, held: Ints) -> Rows:
        return family.flow_rows(held, self._economy, self._timeline)

    def _phases(self, date: int) -> tuple[Flags, Flags]:
        days = self._timeline.days
        following = days[date + 1] if date + 1 < len(days) else NEVER
        due = (days[date] <= self._last) & (self._first < following)
        return due & (self._live == NEVER), due & (self._live != NEVER)


class PaidFlows(CashFlows):
    """The flows of one-day buckets, as each path pays them."""

    def _rows(self, family: Claims, held: Ints) -> Rows:
        return family.paid_rows(held, self._economy, self._timeline)
