"""A netting set's exposure, and what else accrues by day, as discounted means over buckets.

Every adjustment is a weighted sum of these, so nothing after them needs the trades.
"""

from collections.abc import Mapping

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled, inner
from xvacube.pricing.risk.agreement import Agreement
from xvacube.pricing.risk.positions import Position
from xvacube.pricing.risk.settlement import LossRates
from xvacube.pricing.risk.spells import Spells


def net_exposure(terms: Agreement, value: Floats, held: Floats) -> Floats:
    """E, the value less the collateral, which has no rows where there is none.

    Initial margin, and segregated collateral, lower an exposure and never create one.
    """
    if not len(held):
        return value
    if terms.plain:
        return value - held
    excess = float(not terms.segregated)
    at_risk = LossRates(1.0, excess, 1.0, excess).loss(value, held, terms.initial_margin)
    return at_risk.astype(value.dtype)


def excess_collateral(terms: Agreement, value: Floats, held: Floats) -> Floats:
    """The part of E that is collateral in excess of the debt, posted where it is positive."""
    excess = LossRates(excess_posted=1.0, excess_held=1.0).loss(value, held, terms.initial_margin)
    return excess.astype(value.dtype)


def funding_need(terms: Agreement, value: Floats, held: Floats) -> Floats:
    """What the bank borrows to carry the set. Segregated collateral is raised, but never spent."""
    usable = np.minimum(held - terms.lockup, 0.0) - terms.bank.lockup if terms.segregated else held
    return value - usable + terms.bank.initial_margin


def mean_loss(rates: LossRates, means: Mapping[str, Floats]) -> Floats:
    """[date, path]: a bucket's mean discounted loss at a default, on the risk-free value."""
    loss = np.zeros_like(means["positive"])
    terms = [(rates.claim, "positive"), (-rates.debt, "negative")]
    if "excess_posted" in means:
        terms += [(rates.excess_posted - rates.claim, "excess_posted")]
        terms += [(rates.debt - rates.excess_held, "excess_held")]
    for rate, name in terms:
        if rate:
            loss += np.float32(rate) * means[name]
    return loss


class BucketMeans:
    """Means over the days of each bucket, by name, as float32 [date, path].

    | name | mean of |
    |---|---|
    | `positive`, `negative` | D max(E, 0) and D max(-E, 0) |
    | `positive_share`, `negative_share` | whether E is above 0, and whether it is below |
    | `excess_posted`, `excess_held` | the parts of the first two that are `excess_collateral` |
    | `held`, `posted` | D times the variation margin that the bank holds, and has posted |
    | `borrowed`, `lent` | D times the two sides of the `funding_need` |

    With them go `collateral` and `unpaid_flows`, which are those on each bucket's last day.
    """

    def __init__(self, cubes: Mapping[str, Floats], first: int = 0) -> None:
        """`cubes` has zeros for the means that are wanted, from date `first`, and is filled in."""
        self.cubes, self._first = cubes, first

    def add(
        self,
        terms: Agreement,
        position: tuple[Floats, Floats],
        exposure: Floats,
        spells: Spells,
        discount: Floats,
        side: int = 0,
    ) -> None:
        """Add a value and its collateral, with their E. A `side` of 1 or -1 adds only that side.

        `discount` has the discount factors [day, path] of the stretch.
        """
        value, held = position
        self.add_sides(("positive", "negative"), exposure, spells, discount, side)
        for name, sign in (("positive_share", 1), ("negative_share", -1)):
            if name in self.cubes and side != -sign:
                _add_share(exposure, sign, self._rows(spells), self.cubes[name])
        if len(held) and "excess_posted" in self.cubes and terms.reused:
            excess = excess_collateral(terms, value, held)
            self.add_sides(("excess_posted", "excess_held"), excess, spells, discount, side)

    def add_collateral(
        self, terms: Agreement, position: Position, spells: Spells, discount: Floats
    ) -> None:
        """Add a set's collateral, and the amounts that bear interest."""
        held = position.collateral
        for name, rows in (("collateral", held), ("unpaid_flows", position.unpaid)):
            for row in spells.closing.tolist() if name in self.cubes and len(rows) else ():
                self.cubes[name][spells.bucket[row] - self._first] = rows[row]
        if "held" in self.cubes and len(held):
            self.add_sides(("held", "posted"), held - terms.lockup, spells, discount)
        if "borrowed" in self.cubes:
            need = funding_need(terms, position.value, held) if len(held) else position.value
            self.add_sides(("borrowed", "lent"), need, spells, discount)

    def add_sides(
        self,
        names: tuple[str, str],
        amounts: Floats,
        spells: Spells,
        discount: Floats,
        side: int = 0,
    ) -> None:
        """Add the positive and negative parts of [row, path] to a pair of means."""
        if names[0] in self.cubes:
            means = self.cubes[names[0]], self.cubes[names[1]]
            _add_sides(amounts, side, self._rows(spells), discount, means)

    def _rows(self, spells: Spells) -> "_Rows":
        return spells.bucket - self._first, spells.places, spells.weight


_Rows = tuple[Ints, Ints, Floats]
"""Each row's date in the means, its day in the stretch, and its weight."""


@inner
def _next_four(rows: _Rows, row: int) -> tuple[int, Ints, Floats]:
    """Up to four rows from `row` on with one date and day: their number, rows and weights.

    They are summed in one pass, since the loads and stores of the means dominate. Where there are
    fewer, the first is repeated with no weight.
    """
    (dates, places, weights), count = rows, 0
    own, shares = np.full(4, row), np.zeros(4, np.float32)
    while count < min(4, len(dates) - row):
        if dates[row + count] != dates[row] or places[row + count] != places[row]:
            break
        own[count], shares[count] = row + count, weights[row + count]
        count += 1
    return count, own, shares


@compiled
def _add_sides(
    amounts: Floats, side: int, rows: _Rows, discount: Floats, means: tuple[Floats, Floats]
) -> None:
    row, zero, ups, downs = 0, np.float32(0.0), np.float32(side >= 0), np.float32(side <= 0)
    while row < len(amounts):
        count, own, w = _next_four(rows, row)
        p, q, r, s = amounts[own[0]], amounts[own[1]], amounts[own[2]], amounts[own[3]]
        a, b, c, d, factors = w[0], w[1], w[2], w[3], discount[rows[1][row]]
        positive, negative = means[0][rows[0][row]], means[1][rows[0][row]]
        for path in range(len(factors)):
            e, f, g, h = a * p[path], b * q[path], c * r[path], d * s[path]
            above = (zero if e < zero else e) + (zero if f < zero else f)
            above += (zero if g < zero else g) + (zero if h < zero else h)
            below = (zero if e > zero else e) + (zero if f > zero else f)
            below += (zero if g > zero else g) + (zero if h > zero else h)
            positive[path] += ups * factors[path] * above
            negative[path] -= downs * factors[path] * below
        row += count


@compiled
def _add_share(amounts: Floats, side: int, rows: _Rows, means: Floats) -> None:
    row, zero, sign = 0, np.float32(0.0), np.float32(side)
    while row < len(amounts):
        count, own, w = _next_four(rows, row)
        p, q, r, s = amounts[own[0]], amounts[own[1]], amounts[own[2]], amounts[own[3]]
        a, b, c, d, mean = w[0], w[1], w[2], w[3], means[rows[0][row]]
        for path in range(len(mean)):
            share = (a if sign * p[path] > zero else zero) + (b if sign * q[path] > zero else zero)
            share += (c if sign * r[path] > zero else zero) + (d if sign * s[path] > zero else zero)
            mean[path] += share
        row += count
