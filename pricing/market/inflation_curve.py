"""A price index's forward levels, from zero-coupon swaps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.dates.price_indices import publication_days

_MOST_STEPS = 20


@dataclass(frozen=True, eq=False)
class InflationCurve:
    """The level by month, from the last one published.

    Less its `log_seasons`, January's first, its logarithm is `log_trend` on `months`, linear
    between them, and keeps its last slope beyond. A level is the forward for payment `delay`
    days after its publication, as on the quoted swaps.
    """

    months: Ints
    log_trend: Floats
    log_seasons: Floats
    delay: int

    def weights(self, months: Ints) -> tuple[Ints, Floats]:
        """[2, month]: the two of `months` that each one's trend rests on, and their weights."""
        after = np.clip(self.months.searchsorted(months), 1, len(self.months) - 1)
        share = (months - self.months[after - 1]) / (self.months[after] - self.months[after - 1])
        return np.array([after - 1, after]), np.array([1.0 - share, share])

    def levels(self, months: Ints) -> Floats:
        pillars, weights = self.weights(months)
        trend = (weights * self.log_trend[pillars]).sum(axis=0)
        return np.asarray(np.exp(trend + self.log_seasons[months % 12]))


class ZeroCouponQuote(NamedTuple):
    """The fair `level` of a swap's `month`, with a `weight` of the next, for payment on `pay`."""

    month: int
    weight: float
    level: float
    pay: int

    @property
    def pillar(self) -> int:
        return self.month + (self.weight > 0)


def bootstrap_inflation(
    valuation_date: date,
    last: tuple[int, float],
    log_seasons: Floats,
    quotes: Sequence[ZeroCouponQuote],
) -> InflationCurve:
    """From the `last` published month and its level. The quotes' pillars ascend from there."""
    months, weights, levels, pays = map(np.array, zip(*quotes, strict=True))
    pillars = np.array([last[0], *(quote.pillar for quote in quotes)])
    published = [publication_days(valuation_date, months + more) for more in (0, 1)]
    delay = np.mean(pays - (1.0 - weights) * published[0] - weights * published[1])
    trend = np.log([last[1], *levels]) - log_seasons[pillars % 12]
    curve = InflationCurve(pillars, trend, log_seasons, round(delay))
    both, shares = np.array([months, months + 1]), np.array([1.0 - weights, weights])
    places, loadings = curve.weights(both)
    for _ in range(_MOST_STEPS):  # Newton's method, in the log of what each swap pays
        parts = shares * curve.levels(both)
        gaps = np.log(levels / parts.sum(axis=0))
        if np.abs(gaps).max() < 1e-14:
            break
        slopes = np.zeros((len(quotes), len(pillars)))
        np.add.at(slopes, (np.arange(len(quotes)), places), loadings * parts / parts.sum(axis=0))
        step = np.append(0.0, np.linalg.solve(slopes[:, 1:], gaps))
        curve = replace(curve, log_trend=curve.log_trend + step)
    return curve
