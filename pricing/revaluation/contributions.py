"""Each trade's part in a weighted sum of its account's values, with no cube of trades.

The weights are averaged against the basis of the netting-set method once. A claim's part is then
its loadings times those averages, and a trade's is the sum over what it holds.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.revaluation import kernels
from xvacube.pricing.revaluation.accounts import Revaluation
from xvacube.pricing.revaluation.parts import LiveRows, Part
from xvacube.pricing.simulation.sampling import Sampling

MEASURES = 3
"""The kernels carry three sets of weights at once."""
_TERMS_AT_ONCE = 256
"""Of several days. One day's few terms would make too short a sum for the processor."""

_Waiting = tuple[Ints, Floats, Ints, Floats]
"""One day's claims with their units, and holders with their moments."""


class Contributions:
    """The transpose of a revaluation that keeps its offsets.

    `sums` is [entry, measure, replicate], for a unit of each entry of its positions.
    """

    def __init__(self, engine: Revaluation, sampling: Sampling) -> None:
        self._engine, self._size = engine, sampling.replicate_paths
        self.sums = np.zeros((engine.positions.nnz, MEASURES, len(sampling.replicate_sizes)))
        self._waiting = defaultdict[tuple[str, int], list[_Waiting]](list)

    def add(self, day: int, parts: Iterable[Part], weights: Floats) -> None:
        """Add weight times value on one day. `weights` is float32 [account, measure, path]."""
        if self._engine.foreign_collateral:
            growth = self._engine.growth(np.arange(len(weights)), day)
            weights = weights * growth[:, None, None].astype(np.float32)
        for part in parts:
            held, by_path = part.held, (weights, self._size)
            if isinstance(part, LiveRows):
                kernels.add_products(held.holders, held.selection, part.rows, by_path, self.sums)
                continue
            waiting = self._waiting[part.key]
            units = part.units.astype(np.float32)
            moments = part.basis.moments(held.holders, by_path)
            waiting.append((held.claims, units, held.holders, moments))
            if sum(own[1].shape[1] for own in waiting) >= _TERMS_AT_ONCE:
                self._add_loadings(self._waiting.pop(part.key))

    def _add_loadings(self, waiting: list[_Waiting]) -> None:
        """Add each entry's units times its holder's moments, with the days' terms side by side."""
        claims, slots = _union([own[0] for own in waiting])
        accounts, rows = _union([own[2] for own in waiting])
        terms, first = sum(own[1].shape[1] for own in waiting), 0
        units = np.zeros((len(claims), terms), np.float32)
        moments = np.zeros((len(accounts), *self.sums.shape[1:], terms), np.float32)
        for own_claims, own_units, holders, own_moments in waiting:
            span = slice(first, first := first + own_units.shape[1])
            units[slots[own_claims], span] = own_units
            moments[rows[holders], :, :, span] = own_moments.transpose(0, 2, 3, 1)
        holders, selection = kernels.select(self._engine.holdings, accounts, claims)
        _add_loadings(rows[holders], selection, units, moments, self.sums)

    def by_entry(self) -> Floats:
        """The `sums`, with all that has been added."""
        while self._waiting:
            self._add_loadings(self._waiting.popitem()[1])
        return self.sums

    def by_trade(self) -> list[Floats]:
        """For each account, its trades' sums as [trade, measure, replicate]."""
        portfolio, accounts = self._engine.portfolio, self._engine.accounts
        trades = np.concatenate([np.arange(own.start, own.stop) for own in accounts])
        firsts = np.cumsum([0, *map(len, accounts)])
        held = portfolio.holdings[trades] @ portfolio.patterns
        flat = self.by_entry().reshape(len(self.sums), MEASURES * self.sums.shape[2])
        positions = self._engine.holdings, held.shape[1]
        parts = _sum_by_trade(kernels.holdings_of(held), firsts, positions, flat)
        return np.split(parts.reshape(len(trades), *self.sums.shape[1:]), firsts[1:-1])


def _union(parts: list[Ints]) -> tuple[Ints, Ints]:
    """The numbers in any of the parts, ascending, and a table of each one's place among them."""
    found = np.bincount(np.concatenate(parts)) > 0
    return np.flatnonzero(found), np.cumsum(found) - 1


@compiled
def _add_loadings(
    rows: Ints, selection: kernels.Selection, units: Floats, moments: Floats, sums: Floats
) -> None:
    """`units` is [slot, term], and `moments[rows]` is [holder, measure, replicate, term]."""
    starts, entries, slots = selection
    for holder in range(len(rows)):
        own = moments[rows[holder]]
        for at in range(starts[holder], starts[holder + 1]):
            for replicate in range(sums.shape[2]):
                p, q, r = own[0, replicate], own[1, replicate], own[2, replicate]
                products = kernels.three_products(units[slots[at]], p, q, r)
                kernels.add_three(sums, entries[at], replicate, 1.0, products)


@compiled
def _sum_by_trade(
    trades: kernels.Holdings, firsts: Ints, positions: tuple[kernels.Holdings, int], sums: Floats
) -> Floats:
    """[trade, column], from [entry, column]. `firsts` has each account's first trade.

    `positions` has the accounts' holdings, and the number of claims.
    """
    (starts, claims, sizes), (entry_starts, entry_claims, _) = trades, positions[0]
    parts, entry_of = np.zeros((firsts[-1], sums.shape[1])), np.full(positions[1], -1)
    for account in range(len(firsts) - 1):
        for entry in range(entry_starts[account], entry_starts[account + 1]):
            entry_of[entry_claims[entry]] = entry
        for trade in range(firsts[account], firsts[account + 1]):
            for at in range(starts[trade], starts[trade + 1]):
                entry = entry_of[claims[at]]
                if entry >= entry_starts[account]:
                    for column in range(sums.shape[1]):
                        parts[trade, column] += sizes[at] * sums[entry, column]
    return parts
