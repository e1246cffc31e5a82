"""The netting-set method: accounts are valued on paths without pricing any trade.

On each date, value[account, path] = loadings @ basis + live holdings @ live rows. The basis is
the Chebyshev series of each currency's bonds times its exchange rate, and there is one live row
for each distinct claim that the ladders cannot stand for, such as a coupon that is fixed but not
yet paid. Options on one rate are added up for each account as a table over that rate's state.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import NEVER, Claims, Rows, TabulatedClaims
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.models.chebyshev import BondSeries
from xvacube.pricing.revaluation import kernels
from xvacube.pricing.revaluation.ladders import Ladders
from xvacube.pricing.revaluation.parts import Held, LadderSeries, LiveRows, OptionTables, Part
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths
from xvacube.pricing.simulation.timeline import Timeline


class Revaluation:
    """The value of some accounts, each a run of trades, on each date of a timeline.

    `positions` [account, claim] are their holdings. With `offsets_kept`, a claim has an entry there
    even where an account's trades cancel it.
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
        self._everyone = np.arange(len(accounts))
        self._held_by: dict[bytes, Flags] = {}
        self._first = timeline.last_exposed(portfolio.by_claim(lambda family: family.first_pay))
        self._last = timeline.last_exposed(portfolio.by_claim(lambda family: family.pay))
        self._live = portfolio.by_claim(lambda family: family.live)
        held = self._held(self._everyone)
        self._families = [
            (family, numbers, self._rows(family, np.flatnonzero(held[numbers])))
            for family, numbers in portfolio.numbered()
            if held[numbers].any()
        ]
        self._ladders = list(Ladders.collect(portfolio, held, economy))
        self._longest: list[tuple[BondSeries, int]] = []

    def _rows(self, family: Claims, held: Ints) -> Rows:
        return family.value_rows(held, self.economy, self.timeline)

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

    def parts(self, day: int, paths: Paths, accounts: Ints | None = None) -> Iterator[Part]:
        """What the values of all or some of the accounts are the sum of, on one day."""
        accounts, economy = self._everyone if accounts is None else accounts, self.economy
        date = int(self.timeline.days.searchsorted(day))
        dormant, live = (phase & self._held(accounts) for phase in self._phases(date))

        def held(claims: Ints) -> Held:
            return Held(claims, *kernels.select(self.holdings, accounts, claims), self.holdings[2])

        def market(currency: str) -> tuple[Floats, Floats]:
            rates = np.full(paths.count, economy.exchange_rate(paths.nodes, currency, day), float)
            return paths.nodes.at(f"rates:{currency}", day), rates

        for ladders in self._ladders:
            if len(claims := ladders.claims[dormant[ladders.claims]]):
                longest = ladders.longest(claims)
                series = BondSeries.fit(economy.rates[ladders.currency], day, longest)
                self._longest.append((series, longest))
                yield LadderSeries(ladders, held(claims), series, market(ladders.currency))
        for family, numbers, family_rows in self._families:
            first, currency = numbers.start, family.currency
            if isinstance(family, TabulatedClaims) and len(which := dormant[numbers].nonzero()[0]):
                own = held(first + which)
                yield OptionTables((family, first), own, economy, day, market(currency))
            if len(which := live[numbers].nonzero()[0]):
                rows = np.ascontiguousarray(family_rows(which, date, paths), np.float32)
                if currency != economy.currency:
                    rows *= economy.exchange_rate(paths.nodes, currency, day)
                yield LiveRows(held(first + which), rows)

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
