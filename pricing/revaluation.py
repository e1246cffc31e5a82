"""The netting-set method: accounts are valued on paths without pricing any trade.

On each date, value[account, path] = loadings @ basis + live holdings @ live rows. The basis is
the Chebyshev series of each currency's bonds, and there is one live row for each distinct claim
that the ladders cannot stand for, such as a coupon that is fixed but not yet paid.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from xvacube.pricing import revaluation_kernels as kernels
from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.chebyshev import BondSeries
from xvacube.pricing.claims.claim import NEVER, Claims
from xvacube.pricing.economy import Economy
from xvacube.pricing.paths import Observations, Paths, merge_observations
from xvacube.pricing.portfolio import Portfolio


@dataclass(frozen=True)
class Timeline:
    """Ascending days. With `paid`, a flow that is due on one of them is gone by then."""

    days: Ints
    paid: bool

    def last_exposed(self, pay: Ints) -> Ints:
        """The last day on which a flow still counts in the value."""
        return pay - self.paid

    def buckets(self, pay: Ints) -> Ints:
        """The position of the last date on which a flow still counts: its time bucket."""
        return self.days.searchsorted(self.last_exposed(pay), "right") - 1


def fixing_observations(portfolio: Portfolio, economy: Economy, timeline: Timeline) -> Observations:
    """What values and cash flows on a timeline need besides its own dates."""
    return merge_observations(
        family.observations(timeline.days[timeline.buckets(family.pay)], economy)
        for family in portfolio.families
    )


@dataclass(frozen=True)
class _Ladders:
    """The bonds behind one currency's claims: rung r of `claims[i]` is at [r, i]."""

    currency: str
    claims: Ints
    maturities: Ints
    amounts: Floats


@dataclass(frozen=True)
class _Date:
    """All that one date's values need which does not depend on the path."""

    day: int
    series: list[tuple[_Ladders, BondSeries]]
    loadings: Floats
    live: list[tuple[Claims, Ints]]
    holdings: kernels.Holdings


class Revaluation:
    """The value of some accounts, each a run of trades, on each date of a timeline."""

    def __init__(
        self, portfolio: Portfolio, accounts: Sequence[range], economy: Economy, timeline: Timeline
    ) -> None:
        positions = portfolio.positions(accounts)
        self._portfolio, self._economy, self._timeline = portfolio, economy, timeline
        self._accounts = len(accounts)
        self._holdings = (
            positions.indptr.astype(np.int64),
            positions.indices.astype(np.int32),
            positions.data,
        )
        self._held = np.bincount(positions.indices, minlength=positions.shape[1]) > 0
        empty = np.zeros(0, np.int64)
        self._pay = np.concatenate([empty, *(family.pay for family in portfolio.families)])
        self._live = np.concatenate([empty, *(family.live for family in portfolio.families)])
        self._ladders = self._collect_ladders()
        self._dates = [self._prepare(date) for date in range(len(timeline.days))]

    def _in_ladder(self, date: int, claims: Ints | slice) -> Flags:
        day = self._timeline.days[date]
        return (day < self._live[claims]) & (day <= self._timeline.last_exposed(self._pay[claims]))

    def _is_live(self, date: int) -> Flags:
        day = self._timeline.days[date]
        return (self._live <= day) & (day <= self._timeline.last_exposed(self._pay))

    def _rows(self, family: Claims, which: Ints, date: int, paths: Paths) -> Floats:
        return family.values(which, int(self._timeline.days[date]), self._economy, paths)

    def _collect_ladders(self) -> list[_Ladders]:
        found: dict[str, list[tuple[Ints, list[tuple[Ints, Floats]]]]] = {}
        for family, numbers in self._portfolio.numbered():
            held = np.flatnonzero(self._held[numbers])
            rungs = [(day[held], size[held]) for day, size in family.ladder(self._economy)]
            if len(held) and rungs:
                found.setdefault(family.currency, []).append((held + numbers.start, rungs))
        ladders = []
        for currency, parts in sorted(found.items()):
            depth = max(len(rungs) for _, rungs in parts)
            for _, rungs in parts:
                rungs.extend([(rungs[0][0], 0.0 * rungs[0][1])] * (depth - len(rungs)))
            maturities, amounts = (
                np.concatenate([[rung[part] for rung in rungs] for _, rungs in parts], axis=1)
                for part in (0, 1)
            )
            claims = np.concatenate([claims for claims, _ in parts])
            ladders.append(_Ladders(currency, claims, maturities, amounts))
        return ladders

    def _bond_positions(self, ladders: _Ladders, date: int) -> tuple[Ints, Ints, csr_array]:
        """Slots of the claims now in the ladder, their maturities, and [slot, maturity]."""
        active = np.flatnonzero(self._in_ladder(date, ladders.claims))
        slots = np.full(len(self._pay), -1, np.int32)
        slots[ladders.claims[active]] = np.arange(len(active))
        days = ladders.maturities[:, active].T.ravel()
        used = np.bincount(days) > 0
        columns = (np.cumsum(used) - 1)[days]
        starts = np.arange(len(active) + 1) * len(ladders.maturities)
        entries = (ladders.amounts[:, active].T.ravel(), columns, starts)
        return slots, np.flatnonzero(used), csr_array(entries, (len(active), int(used.sum())))

    def _prepare(self, date: int) -> _Date:
        day = int(self._timeline.days[date])
        series = []
        loadings: list[Floats] = [np.zeros((self._accounts, 0))]
        for ladders in self._ladders:
            if self._in_ladder(date, ladders.claims).any():
                slots, maturities, bonds = self._bond_positions(ladders, date)
                fitted = BondSeries.fit(self._economy.rates[ladders.currency], day, maturities[-1])
                series.append((ladders, fitted))
                units = bonds @ fitted.coefficients(maturities)
                loadings.append(kernels.combine(self._holdings, slots, units))
        live = self._is_live(date) & self._held
        slots = np.where(live, np.cumsum(live) - 1, -1).astype(np.int32)
        picked = ((f, np.flatnonzero(live[numbers])) for f, numbers in self._portfolio.numbered())
        return _Date(
            day,
            series,
            np.concatenate(loadings, axis=1),
            [(family, which) for family, which in picked if len(which)],
            kernels.select(self._holdings, slots),
        )

    def series_error(self) -> float:
        """The largest relative error of a series, measured on each date's longest bond."""
        errors = (
            series.error(int(ladders.maturities.max()))
            for date in self._dates
            for ladders, series in date.series
        )
        return max(errors, default=0.0)

    def cube(self, paths: Paths) -> Floats:
        """float32 [account, date, path], in the reporting currency."""
        cube = np.zeros((self._accounts, len(self._dates), paths.count), np.float32)
        for position, date in enumerate(self._dates):
            if date.series or date.live:
                rows = [self._rows(family, which, position, paths) for family, which in date.live]
                ladders = self._ladder_values(position, paths)
                kernels.add_live_claims(ladders, date.holdings, _stack(rows, paths), cube, position)
        return cube

    def _ladder_values(self, position: int, paths: Paths) -> Floats:
        date = self._dates[position]
        basis = np.empty((date.loadings.shape[1], paths.count))
        exact, first = [], 0
        for ladders, series in date.series:
            states = paths.nodes.at(f"rates:{ladders.currency}", date.day)
            rows = basis[first : first + series.terms]
            kernels.chebyshev_basis(series.scaled(states), np.ones(paths.count), rows)
            first += series.terms
            if len(outliers := series.outliers(states)):
                rows[:, outliers] = 0.0
                slots, maturities, bonds = self._bond_positions(ladders, position)
                units = bonds @ series.model.bonds(
                    date.day, maturities, states[outliers].astype(float)
                )
                exact.append((outliers, kernels.combine(self._holdings, slots, units)))
        values = date.loadings @ basis
        for outliers, worth in exact:
            values[:, outliers] += worth
        return values


class CashFlows(Revaluation):
    """The same sums over only the flows in each date's bucket, discounted to that date."""

    def _in_bucket(self, date: int, claims: Ints | slice) -> Flags:
        days, last = self._timeline.days, self._timeline.last_exposed(self._pay[claims])
        return (days[date] <= last) & (last < (days[date + 1] if date + 1 < len(days) else NEVER))

    def _in_ladder(self, date: int, claims: Ints | slice) -> Flags:
        return (self._live[claims] == NEVER) & self._in_bucket(date, claims)

    def _is_live(self, date: int) -> Flags:
        return (self._live != NEVER) & self._in_bucket(date, slice(None))

    def _rows(self, family: Claims, which: Ints, date: int, paths: Paths) -> Floats:
        return family.flows(which, int(self._timeline.days[date]), self._economy, paths)


def _stack(rows: list[Floats], paths: Paths) -> Floats:
    if len(rows) == 1:
        return np.ascontiguousarray(rows[0], np.float32)
    return np.concatenate([np.zeros((0, paths.count)), *rows], dtype=np.float32)
