"""Each trade's part in a weighted sum of its account's values, with no cube of trades.

The weights are averaged against the basis of the netting-set method once. A claim's part is then
its loadings times those averages, and a trade's is the sum over what it holds.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import TabulatedClaims
from xvacube.pricing.compiled import compiled
from xvacube.pricing.models.chebyshev import BondSeries
from xvacube.pricing.models.state_grid import NODES, StateGrid
from xvacube.pricing.revaluation import kernels
from xvacube.pricing.revaluation.accounts import Revaluation
from xvacube.pricing.simulation.paths import Paths

MEASURES = 3
"""The kernels carry three sets of weights at once."""


class Contributions(Revaluation):
    """The transpose of a revaluation."""

    def by_trade(self, weights: Sequence[Floats], blocks: Sequence[Paths]) -> list[Floats]:
        """For each account, [trade, measure]: the sum over dates and paths of weight times value.

        An account's weights are float32 [date, measure, path], and may stop at an earlier date.
        """
        sums = np.zeros((len(self._holdings[1]), MEASURES))
        current = np.zeros(
            (len(weights), MEASURES, sum(paths.count for paths in blocks)), np.float32
        )
        for date in range(max(map(len, weights))):
            for row, own in zip(current, weights, strict=True):
                if date <= len(own):
                    row[...] = own[date] if date < len(own) else 0.0
            dormant, live = (phase & self._held for phase in self._phases(date))
            flat = current.reshape(-1, current.shape[2])
            for slots, units, basis in self._functions_of_state(date, dormant, blocks):
                moments = (flat @ basis.T).reshape(len(weights), MEASURES, -1).astype(np.float64)
                _add_products(self._holdings, slots, np.ascontiguousarray(units), moments, 0, sums)
            self._add_live(date, live, current, blocks, sums)
        portfolio, starts = self._portfolio, self._holdings[0]
        by_claim = np.zeros((len(self._held), MEASURES))
        tables = kernels.holdings_of(portfolio.holdings), kernels.holdings_of(portfolio.patterns)
        parts = []
        for account, trades in enumerate(self._trades):
            entries = slice(starts[account], starts[account + 1])
            by_claim[self._holdings[1][entries]] = sums[entries]
            parts.append(_sum_by_trade(*tables, by_claim, trades.start, trades.stop))
        return parts

    def _functions_of_state(
        self, date: int, dormant: Flags, blocks: Sequence[Paths]
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        """For each ladder and table: its claims' slots, [slot, term] and the basis [term, path]."""
        day, economy = int(self._timeline.days[date]), self._economy

        def market(currency: str) -> tuple[Floats, Floats]:
            states = [paths.nodes.at(f"rates:{currency}", day) for paths in blocks]
            rates = [
                np.full(p.count, economy.exchange_rate(p.nodes, currency, day), float)
                for p in blocks
            ]
            return np.concatenate(states), np.concatenate(rates)

        for ladders in self._ladders:
            if dormant[ladders.claims].any():
                slots, maturities, bonds = ladders.bonds(dormant)
                series = BondSeries.fit(economy.rates[ladders.currency], day, int(maturities[-1]))
                states, rates = market(ladders.currency)
                basis = np.empty((series.terms, len(states)))
                kernels.chebyshev_basis(series.scaled(states), rates, basis)
                yield slots, bonds @ series.coefficients(maturities), basis.astype(np.float32)
        for family, numbers, _ in self._families:
            if isinstance(family, TabulatedClaims) and len(
                which := np.flatnonzero(dormant[numbers])
            ):
                grid = StateGrid.on(economy.rates[family.currency], day)
                states, rates = market(family.currency)
                basis = grid.interpolate(np.eye(NODES), states) * rates
                units = family.tabulate(which, day, economy, grid.nodes)
                yield self._slots(numbers.start + which), units, basis.astype(np.float32)

    def _slots(self, claims: Ints) -> Ints:
        slots = np.full(len(self._held), -1, np.int32)
        slots[claims] = np.arange(len(claims))
        return slots

    def _add_live(
        self, date: int, live: Flags, weights: Floats, blocks: Sequence[Paths], sums: Floats
    ) -> None:
        picked = [
            (f.currency, rows, np.flatnonzero(live[numbers])) for f, numbers, rows in self._families
        ]
        picked = [part for part in picked if len(part[2])]
        slots, first = self._slots(np.flatnonzero(live)), 0
        for paths in blocks if picked else ():
            _add_products(
                self._holdings, slots, self._live_rows(picked, date, paths), weights, first, sums
            )
            first += paths.count


@compiled
def _add_products(
    holdings: kernels.Holdings, slots: Ints, rows: Floats, weights: Floats, first: int, sums: Floats
) -> None:
    """Add to each held entry its claim's row times its account's weights from column `first`."""
    starts, claims, _ = holdings
    last = first + rows.shape[1]
    zero = rows.dtype.type(0.0)
    for account in range(len(starts) - 1):
        p, q, r = (
            weights[account, 0, first:last],
            weights[account, 1, first:last],
            weights[account, 2, first:last],
        )
        for entry in range(starts[account], starts[account + 1]):
            if slots[claims[entry]] >= 0:
                row, a, b, c = rows[slots[claims[entry]]], zero, zero, zero
                for column in range(len(row)):
                    a += row[column] * p[column]
                    b += row[column] * q[column]
                    c += row[column] * r[column]
                sums[entry, 0] += a
                sums[entry, 1] += b
                sums[entry, 2] += c


@compiled
def _sum_by_trade(
    holdings: kernels.Holdings, patterns: kernels.Holdings, by_claim: Floats, first: int, last: int
) -> Floats:
    parts = np.zeros((last - first, MEASURES))
    for trade in range(first, last):
        for leg in range(holdings[0][trade], holdings[0][trade + 1]):
            pattern = holdings[1][leg]
            for entry in range(patterns[0][pattern], patterns[0][pattern + 1]):
                size = holdings[2][leg] * patterns[2][entry]
                for measure in range(MEASURES):
                    parts[trade - first, measure] += size * by_claim[patterns[1][entry], measure]
    return parts
