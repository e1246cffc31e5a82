"""Each trade's part in a weighted sum of its account's values, with no cube of trades.

The weights are averaged against the basis of the netting-set method once. A claim's part is then
its loadings times those averages, and a trade's is the sum over what it holds.
"""

from collections.abc import Iterator

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import TabulatedClaims
from xvacube.pricing.compiled import compiled
from xvacube.pricing.models.chebyshev import BondSeries
from xvacube.pricing.models.state_grid import NODES, StateGrid
from xvacube.pricing.revaluation import kernels
from xvacube.pricing.revaluation.accounts import PaidFlows, Revaluation
from xvacube.pricing.simulation.paths import Paths

MEASURES = 3
"""The kernels carry three sets of weights at once."""


class Contributions(Revaluation):
    """The transpose of a revaluation.

    Its sums are [entry, measure, replicate], for a unit of each entry of the accounts' positions,
    in which claims that offset each other keep their entries.
    """

    _offsets_kept = True

    @property
    def entries(self) -> int:
        return len(self._holdings[1])

    def add(self, days: Ints, weights: Floats, paths: Paths, size: int, sums: Floats) -> None:
        """Add weight times value. `weights` is float32 [day, account, measure, path].

        A replicate has `size` paths.
        """
        for own, date in zip(weights, self._timeline.days.searchsorted(days).tolist(), strict=True):
            dormant, live = (phase & self._held for phase in self._phases(date))
            for slots, units, basis in self._functions_of_state(date, dormant, paths):
                moments = _moments(own.reshape(-1, own.shape[2]), basis, size)
                moments = moments.reshape(len(own), MEASURES, len(basis), -1).transpose(0, 2, 1, 3)
                flat = np.array(moments, float, order="C").reshape(len(own), len(basis), -1)
                _add_loadings(self._holdings, slots, np.ascontiguousarray(units), flat, sums)
            picked = [(f.currency, rows, np.flatnonzero(live[n])) for f, n, rows in self._families]
            if picked := [part for part in picked if len(part[2])]:
                slots, rows = (
                    self._slots(np.flatnonzero(live)),
                    self._live_rows(picked, date, paths),
                )
                _add_products(self._holdings, slots, rows, own, size, sums)

    def by_trade(self, sums: Floats) -> list[Floats]:
        """For each account, its trades' sums as [trade, measure, replicate]."""
        portfolio, (starts, claims, _) = self._portfolio, self._holdings
        by_claim = np.zeros((len(self._held), sums.shape[1] * sums.shape[2]))
        parts = []
        for account, trades in enumerate(self._trades):
            entries = slice(starts[account], starts[account + 1])
            by_claim[claims[entries]] = sums[entries].reshape(-1, by_claim.shape[1])
            held = portfolio.holdings[trades.start : trades.stop] @ portfolio.patterns
            parts.append((held @ by_claim).reshape(len(trades), *sums.shape[1:]))
        return parts

    def _functions_of_state(
        self, date: int, dormant: Flags, paths: Paths
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        """For each ladder and table: its claims' slots, [slot, term] and the basis [term, path]."""
        day, economy = int(self._timeline.days[date]), self._economy

        def market(currency: str) -> tuple[Floats, Floats]:
            rates = np.full(paths.count, economy.exchange_rate(paths.nodes, currency, day), float)
            return paths.nodes.at(f"rates:{currency}", day), rates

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


class PaidContributions(Contributions, PaidFlows):
    """The transpose of the flows of one-day buckets."""


def _moments(weights: Floats, basis: Floats, size: int) -> Floats:
    """[row, term, replicate]: the sums of weight times basis over each replicate's paths."""
    parts = (slice(first, first + size) for first in range(0, basis.shape[1], size))
    return np.stack([weights[:, own] @ basis[:, own].T for own in parts], axis=2)


@compiled
def _add_loadings(
    holdings: kernels.Holdings, slots: Ints, units: Floats, moments: Floats, sums: Floats
) -> None:
    """Add to each held entry its claim's `units` [term] times its account's `moments`."""
    starts, claims, _ = holdings
    flat = sums.reshape(len(sums), -1)
    for account in range(len(starts) - 1):
        for entry in range(starts[account], starts[account + 1]):
            if slots[claims[entry]] >= 0:
                unit, total = units[slots[claims[entry]]], flat[entry]
                for term in range(len(unit)):
                    loading, moment = unit[term], moments[account, term]
                    for column in range(len(total)):
                        total[column] += loading * moment[column]


@compiled
def _add_products(
    holdings: kernels.Holdings, slots: Ints, rows: Floats, weights: Floats, size: int, sums: Floats
) -> None:
    """Add to each held entry its claim's row times its account's weights, by replicate."""
    (starts, claims, _), zero = holdings, np.float32(0.0)
    for account in range(len(starts) - 1):
        for replicate in range(sums.shape[2]):
            own = slice(replicate * size, (replicate + 1) * size)
            p, q, r = weights[account, 0, own], weights[account, 1, own], weights[account, 2, own]
            for entry in range(starts[account], starts[account + 1]):
                if slots[claims[entry]] >= 0:
                    row, a, b, c = rows[slots[claims[entry]], own], zero, zero, zero
                    for path in range(len(row)):
                        a += row[path] * p[path]
                        b += row[path] * q[path]
                        c += row[path] * r[path]
                    sums[entry, 0, replicate] += a
                    sums[entry, 1, replicate] += b
                    sums[entry, 2, replicate] += c
