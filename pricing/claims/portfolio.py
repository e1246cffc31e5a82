"""Trades as sparse holdings of distinct unit claims."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import Claims
from xvacube.pricing.dates.schedules import Periods
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, merge_observations
from xvacube.pricing.simulation.timeline import Timeline

_TRACE = 1e-200


@dataclass(frozen=True)
class Leg:
    """One leg of many trades. Trades that share a schedule share a pattern of claims.

    Trade `trades[i]` holds `sizes[i]` of pattern `patterns[i]`. Row j of `claims` belongs to
    pattern `owners[j]`, `amounts[j]` times. A leg of coupons can give their `periods`, by row.
    """

    trades: Ints
    patterns: Ints
    sizes: Floats
    claims: Claims
    owners: Ints
    amounts: Floats
    periods: Callable[[], Periods] | None = None


@dataclass(frozen=True)
class Portfolio:
    """`holdings` [trade, pattern] times `patterns` [pattern, claim] is what each trade holds.

    Claims are numbered through `families`, one table after another. `collateral` flags the trades
    that are discounted for cash in each foreign currency, as `under_collateral` leaves them.
    """

    families: tuple[Claims, ...]
    holdings: csr_array
    patterns: csr_array
    collateral: Mapping[str, Flags] = field(default_factory=dict)

    @classmethod
    def from_legs(cls, legs: Sequence[Leg], trades: int) -> "Portfolio":
        grouped: dict[tuple[Hashable, ...], list[Leg]] = {}
        for leg in legs:
            if len(leg.claims) and leg.sizes.any():
                grouped.setdefault(leg.claims.family, []).append(leg)
        families: list[Claims] = []
        held: list[tuple[Floats, Ints, Ints]] = []
        made: list[tuple[Floats, Ints, Ints]] = []
        pattern_count = claim_count = 0
        for family in sorted(grouped, key=repr):
            tables = [leg.claims for leg in grouped[family]]
            table, positions = tables[0].distinct(tables)
            for leg in grouped[family]:
                own, positions = np.split(positions, [len(leg.claims)])
                held.append((leg.sizes, leg.trades, leg.patterns + pattern_count))
                made.append((leg.amounts, leg.owners + pattern_count, own + claim_count))
                pattern_count += int(max(leg.patterns.max(), leg.owners.max())) + 1
            families.append(table)
            claim_count += len(table)
        return cls(
            tuple(families),
            _sparse(held, (trades, pattern_count)),
            _sparse(made, (pattern_count, claim_count)),
        )

    @property
    def currencies(self) -> set[str]:
        """The currencies of the flows that are still to come."""
        return {currency for family in self.families for currency in family.currencies}

    @property
    def equities(self) -> dict[str, str]:
        """The currency of each share that is still referred to."""
        return {name: family.currency for family in self.families for name in family.equities}

    @property
    def references(self) -> dict[str, int]:
        """The last day on which each reference name matters."""
        days = sorted((int(f.pay.max()), name) for f in self.families for name in f.references)
        return {name: day for day, name in days}

    def collateral_of(self, account: range) -> str:
        """The foreign currency that a run of one set's trades is discounted for, or ""."""
        return next((name for name, own in self.collateral.items() if own[account.start]), "")

    def prepared(self, economy: Economy) -> "Portfolio":
        return replace(self, families=tuple(family.prepared(economy) for family in self.families))

    def by_claim(self, days: Callable[[Claims], Ints]) -> Ints:
        return np.concatenate([np.zeros(0, np.int64), *map(days, self.families)])

    def observations(self, timeline: Timeline, economy: Economy) -> Observations:
        """What values and cash flows on a timeline need besides its own dates."""
        return merge_observations(f.observations(timeline, economy) for f in self.families)

    def holders(self, numbers: slice) -> Flags:
        """Which trades hold any of these claims."""
        picked = np.zeros(self.patterns.shape[1])
        picked[numbers] = 1.0
        return _row_maxima(self.holdings, _row_maxima(self.patterns, picked)) > 0.0

    def numbered(self) -> Iterator[tuple[Claims, slice]]:
        """Each family with the numbers of its claims."""
        first = 0
        for family in self.families:
            yield family, slice(first, first + len(family))
            first += len(family)

    def positions(
        self, accounts: Sequence[range], since: int = 0, *, offsets_kept: bool = False
    ) -> csr_array:
        """[account, claim]: what each run of trades holds, of the claims paid on `since` or later.

        With `offsets_kept`, a claim keeps its entry where the trades' holdings of it cancel.
        """
        trades = np.concatenate([np.arange(a.start, a.stop) for a in accounts])
        starts = np.cumsum([0, *map(len, accounts)])
        members = csr_array((np.ones(len(trades)), np.arange(len(trades)), starts))
        held = self.holdings[trades]
        positions = members @ held @ self.patterns
        if offsets_kept:
            positions += _TRACE * (members @ abs(held) @ abs(self.patterns))
        if since:
            positions.data[self.by_claim(lambda family: family.pay)[positions.indices] < since] = 0
            positions.eliminate_zeros()
        positions.sort_indices()
        return positions

    def unit_values(self, economy: Economy) -> Floats:
        """Today's value of each claim, in the reporting currency."""
        values = (f.present_values(economy) * economy.spot(f.currency) for f in self.families)
        return np.concatenate([[], *values])

    def present_values(self, unit_values: Floats) -> Floats:
        """Today's value of each trade."""
        return np.asarray(self.holdings @ (self.patterns @ unit_values))

    def gross_values(self, economy: Economy) -> Floats:
        """Each trade's value with no flow offsetting another: the scale of its rounding errors."""
        sizes = (f.gross_values(economy) * economy.spot(f.currency) for f in self.families)
        return np.asarray(abs(self.holdings) @ (abs(self.patterns) @ np.concatenate([[], *sizes])))

    def payment_counts(self, last_days: Ints) -> Floats:
        """[trade, period]: the claims that each pays in periods that end on some days."""
        pay = self.by_claim(lambda family: family.pay)
        periods = np.minimum(last_days.searchsorted(pay), len(last_days) - 1)
        by_pattern = abs(self.patterns.sign()) @ np.eye(len(last_days))[periods]
        return np.asarray(abs(self.holdings.sign()) @ by_pattern)

    def last_days(self) -> Ints:
        """The day of each trade's last flow; 0 if it has matured."""
        pay = self.by_claim(lambda family: family.pay).astype(float)
        return _row_maxima(self.holdings, _row_maxima(self.patterns, pay)).astype(np.int64)


def _sparse(entries: list[tuple[Floats, Ints, Ints]], shape: tuple[int, int]) -> csr_array:
    if not entries:
        return csr_array(shape)
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    matrix = csr_array((values, (rows, columns)), shape)
    matrix.eliminate_zeros()
    return matrix


def _row_maxima(matrix: csr_array, values: Floats) -> Floats:
    """For each row, the largest of the non-negative values of the columns that it holds."""
    maxima = np.zeros(matrix.shape[0])
    filled = np.flatnonzero(np.diff(matrix.indptr))
    if len(filled):
        maxima[filled] = np.maximum.reduceat(values[matrix.indices], matrix.indptr[filled])
    return maxima
