"""Cuts the swaps of some options into tranches, one for each exercise.

An exercise enters the periods of every leg that start on its entry day or later. Its tranche has
those that the next exercise no longer enters. So it delivers its own tranche and all later ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import NEVER, Claims
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.revaluation.instalments import entries_in


@dataclass(frozen=True)
class Coupons:
    """Row i is `amounts[i]` of row `rows[i]` of `claims`, for a period of `options[i]`."""

    claims: Claims
    rows: Ints
    options: Ints
    amounts: Floats
    starts: Ints
    accruals: Floats

    @classmethod
    def of(cls, leg: Leg, options: Ints) -> "Coupons":
        """Those of a leg that was built from periods. `options` has one for each of its trades."""
        assert leg.periods
        periods, count = leg.periods(), len(leg.owners)
        shape = count, int(max(leg.patterns.max(), leg.owners.max(initial=0))) + 1
        by_pattern = csc_array((np.ones(count), (np.arange(count), leg.owners)), shape)
        entries, holders = entries_in(by_pattern, leg.patterns)
        rows = by_pattern.indices[entries]
        amounts = leg.sizes[holders] * leg.amounts[rows]
        dated = periods.start[rows], periods.accrual[rows]
        own = cls(leg.claims, rows, options[holders], amounts, *dated)
        return own.only(amounts != 0.0)

    @property
    def pay(self) -> Ints:
        return self.claims.pay[self.rows]

    def only(self, kept: Flags) -> "Coupons":
        held = self.rows[kept], self.options[kept], self.amounts[kept]
        return Coupons(self.claims, *held, self.starts[kept], self.accruals[kept])

    def scaled(self, factors: Floats) -> "Coupons":
        """By a factor for each option."""
        return replace(self, amounts=self.amounts * factors[self.options])

    def held_by(self, holders: Ints) -> Leg:
        """The leg in which each row belongs to its own one of the `holders`."""
        trades, owners = np.unique(holders, return_inverse=True)
        sizes, claims = np.ones(len(trades)), self.claims.only(self.rows)
        return Leg(trades, np.arange(len(trades)), sizes, claims, owners, self.amounts)


@dataclass(frozen=True)
class Rights:
    """Some options' exercises, an option after another and each in the order of its days.

    The holder decides on `decisions`, whether to enter the periods from `entries` on.
    """

    options: Ints
    entries: Ints
    decisions: Ints

    def only(self, kept: Flags) -> "Rights":
        return Rights(self.options[kept], self.entries[kept], self.decisions[kept])

    def tranches(self, coupons: Coupons) -> Ints:
        """For each coupon, the last exercise that enters it; -1 if none does."""
        keys = self.options * NEVER + self.entries
        found = keys.searchsorted(coupons.options * NEVER + coupons.starts, "right") - 1
        return np.where(np.append(self.options, -1)[found] == coupons.options, found, -1)

    def useful(self, swaps: Sequence[Coupons]) -> "Rights":
        """Without those that enter nothing, or the same as the next, for which one would wait."""
        used = np.concatenate([[], *map(self.tranches, swaps)])
        return self.only(np.isin(np.arange(len(self.options)), used))
