"""The part of accounts' values that is a function of one currency's short-rate state."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import Rung, TabulatedClaims
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.models.chebyshev import BondSeries
from xvacube.pricing.models.state_grid import StateGrid
from xvacube.pricing.revaluation import kernels
from xvacube.pricing.simulation.economy import Economy


@dataclass(frozen=True)
class Ladders:
    """The bonds behind one currency's claims: rung r of `claims[i]` is at [r, i]."""

    currency: str
    claims: Ints
    maturities: Ints
    amounts: Floats

    @classmethod
    def collect(cls, portfolio: Portfolio, held: Flags, economy: Economy) -> Iterator["Ladders"]:
        """Those of the claims that are held, a currency at a time."""
        found: dict[str, list[tuple[Ints, list[Rung]]]] = {}
        for family, numbers in portfolio.numbered():
            own = np.flatnonzero(held[numbers])
            if len(own) and (
                rungs := [(day[own], size[own]) for day, size in family.ladder(economy)]
            ):
                found.setdefault(family.currency, []).append((own + numbers.start, rungs))
        for currency, parts in sorted(found.items()):
            depth = max(len(rungs) for _, rungs in parts)
            for _, rungs in parts:
                rungs.extend([(rungs[0][0], 0.0 * rungs[0][1])] * (depth - len(rungs)))
            maturities, amounts = (
                np.concatenate([[rung[part] for rung in rungs] for _, rungs in parts], axis=1)
                for part in (0, 1)
            )
            yield cls(currency, np.concatenate([own for own, _ in parts]), maturities, amounts)

    def bonds(self, active: Flags) -> tuple[Ints, Ints, csr_array]:
        """Slots for the claims flagged among all, their maturities, and [slot, maturity]."""
        picked = np.flatnonzero(active[self.claims])
        slots = np.full(len(active), -1, np.int32)
        slots[self.claims[picked]] = np.arange(len(picked))
        days = self.maturities[:, picked].T.ravel()
        used = np.bincount(days) > 0
        starts = np.arange(len(picked) + 1) * len(self.maturities)
        entries = (self.amounts[:, picked].T.ravel(), (np.cumsum(used) - 1)[days], starts)
        return slots, np.flatnonzero(used), csr_array(entries, (len(picked), int(used.sum())))


class LadderSeries:
    """The accounts' ladders in one currency on one day, as `loadings` [account, term]."""

    def __init__(
        self,
        ladders: Ladders,
        active: Flags,
        holdings: kernels.Holdings,
        economy: Economy,
        day: int,
    ) -> None:
        self.ladders, self._active, self._holdings = ladders, np.packbits(active), holdings
        self._claims = len(active)
        slots, maturities, bonds = ladders.bonds(active)
        self.series = BondSeries.fit(economy.rates[ladders.currency], day, int(maturities[-1]))
        self.loadings = kernels.combine(
            holdings, slots, bonds @ self.series.coefficients(maturities)
        )

    def exact(self, states: Floats) -> Floats:
        """[account, state], without the series."""
        active = np.unpackbits(self._active, count=self._claims).astype(bool)
        slots, maturities, bonds = self.ladders.bonds(active)
        prices = self.series.model.bonds(self.series.day, maturities, states.astype(np.float64))
        return kernels.combine(self._holdings, slots, bonds @ prices)


class OptionTables:
    """The accounts' holdings of one family of rate options on one day, added up node by node."""

    def __init__(
        self,
        family: TabulatedClaims,
        which: Ints,
        held: kernels.Holdings,
        economy: Economy,
        day: int,
    ) -> None:
        """`held` has the positions in `which` as its columns."""
        self.currency = family.currency
        self._family, self._which, self._economy, self._day = family, which, economy, day
        self._held = held
        self.accounts = np.flatnonzero(np.diff(held[0]))
        self._grid = StateGrid.on(economy.rates[family.currency], day)
        self._tables = self._exact(self._grid.nodes)

    def _exact(self, states: Floats) -> Floats:
        units = self._family.tabulate(self._which, self._day, self._economy, states)
        slots = np.arange(len(self._which), dtype=np.int32)
        return kernels.combine(self._held, slots, np.ascontiguousarray(units))[self.accounts]

    def values(self, states: Floats) -> Floats:
        """[one of `accounts`, path]. Paths beyond the nodes are valued exactly."""
        values = self._grid.interpolate(self._tables, states)
        if len(outliers := self._grid.outliers(states)):
            values[:, outliers] = self._exact(states[outliers].astype(np.float64))
        return values
