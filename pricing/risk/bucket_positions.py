"""The positions that the backward induction closes out in each bucket."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.compiled import compiled
from xvacube.pricing.risk.agreement import Agreement

_LEAST_SHARE = 5e-5
"""Below the least part of a day in a bucket, and above the rounding of the shares' sum."""


@dataclass(frozen=True)
class BucketPositions:
    """Values and collateral, each for a share of a bucket's days: float32 [position, date, path].

    `collateral` has no positions where there is none, and `shares` has none where one position
    stands for the whole bucket. `initial_margin` is the counterparty's and the bank's.
    """

    values: Floats
    collateral: Floats
    shares: Floats
    initial_margin: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def at_ends(
        cls, value: Floats, held: Floats, initial_margin: tuple[float, float] = (0.0, 0.0)
    ) -> Self:
        """The position [date, path] on the day that ends each bucket. `held` may have no dates."""
        none = value[None][:0]
        return cls(value[None], held[None] if len(held) else none, none, initial_margin)

    @classmethod
    def from_means(
        cls,
        terms: Agreement,
        means: Mapping[str, Floats],
        ends: tuple[Floats, Floats],
        discount: Floats,
        living: Floats,
    ) -> Self:
        """One position for the days on which the bank is owed, and one for those on which it owes.

        They have the bucket's `BucketMeans`, so the loss on a risk-free mark is that of its days,
        and so is the first-order effect of any other mark. Where collateral can leave nothing at
        risk, a third position stands for those days. `ends` are the value and collateral on the
        day that ends each bucket, and `living` [date, 1] is the share of its days that count.
        """
        (value, held), (theirs, ours) = ends, terms.initial_margin
        shares, values = np.empty((2, 2 if terms.plain else 3, *value.shape), np.float32)
        owing = value[:0] if terms.plain else means["negative_share"]
        sides = means["positive"], means["negative"], means["positive_share"], owing
        _split_by_side(sides, discount, living[:, 0].copy(), (shares, values))
        if not len(held):
            return cls(values, values[:0], shares)
        if "held" in means:
            margin = (means["held"] - means["posted"]) / (living * discount)
            held = margin + np.float32(terms.lockup)
        collateral = np.broadcast_to(held, shares.shape).astype(np.float32, order="C")
        if terms.reused:
            for side, sign, name in ((0, 1, "excess_posted"), (1, -1, "excess_held")):
                excess = means[name] / (np.maximum(shares[side], _LEAST_SHARE) * discount)
                collateral[side] = sign * _matching(sign * held, sign * values[side], excess)
        if terms.plain:
            values += collateral
            return cls(values, collateral, shares)
        tops, bottoms = collateral + theirs, collateral - ours
        if terms.segregated:
            tops, bottoms = np.maximum(collateral, 0.0) + theirs, np.minimum(collateral, 0.0) - ours
        values[0] += tops[0]
        values[1] += bottoms[1]
        covered = (bottoms[2:] <= value) & (value <= tops[2:])
        values[2:] = np.where(covered, value, 0.5 * (tops[2:] + bottoms[2:]))
        return cls(values, collateral, shares, terms.initial_margin)


def _matching(held: Floats, at_risk: Floats, excess: Floats) -> Floats:
    """The collateral nearest to `held` under which `excess` of a claim is collateral posted."""
    whole = excess >= at_risk * np.float32(1.0 - 1e-5)
    posted = np.where(whole, np.minimum(held, -at_risk), -excess)
    return np.where(excess > 0.0, posted, np.maximum(held, 0.0))


@compiled
def _split_by_side(
    means: tuple[Floats, Floats, Floats, Floats],
    discount: Floats,
    living: Floats,
    out: tuple[Floats, Floats],
) -> None:
    """Fill in the positions' shares, and the mean E of the first two.

    `means` are the positive and negative ones, and then their shares. With no dates in the last,
    the days that are not positive all count as negative.
    """
    (shares, exposures), zero, least = out, np.float32(0.0), np.float32(_LEAST_SHARE)
    for date in range(len(discount)):
        owed, factors, whole = means[2][date], discount[date], living[date]
        owing = means[3][date] if len(means[3]) else owed
        for side in range(len(shares)):
            mean, sign = means[0][date] if side == 0 else means[1][date], np.float32(1 - 2 * side)
            share, exposure = shares[side, date], exposures[side, date]
            if side == 0 or (side == 1 and len(means[3])):
                given = owing if side else owed
                for path in range(len(share)):
                    share[path] = given[path]
            else:
                for path in range(len(share)):
                    share[path] = whole - owed[path] - np.float32(side - 1) * owing[path]
            for path in range(len(share)):
                own = share[path] if share[path] >= least else zero
                value = sign * mean[path] / ((own if own else least) * factors[path])
                share[path], exposure[path] = own, value * (np.float32(1.0) if own else zero)
