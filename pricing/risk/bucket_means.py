"""A netting set's exposure, and what else accrues by day, as discounted means over buckets.

Every adjustment is a weighted sum of these, so nothing after them needs the trades.
"""

from collections.abc import Mapping

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled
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

    def __init__(self, cubes: Mapping[str, Floats]) -> None:
        """`cubes` has zeros for the means that are wanted, and is filled in."""
        self.cubes = cubes

    def add(
        self,
        terms: Agreement,
        position: tuple[Floats, Floats],
        exposure: Floats,
        spells: Spells,
        discount: tuple[Floats, Ints],
        side: int = 0,
    ) -> None:
        """Add a value and its collateral, with their E. A `side` of 1 or -1 adds only that side.

        `discount` has the discount factors of some market days, and each row's place among them.
        """
        value, held = position
        self.add_sides(("positive", "negative"), exposure, spells, discount, side)
        for name, sign in (("positive_share", 1), ("negative_share", -1)):
            if name in self.cubes and side != -sign:
                weights = (spells.bucket, spells.weight.astype(np.float32))
                _add_share(exposure, np.float32(sign), weights, self.cubes[name])
        if len(held) and "excess_posted" in self.cubes and terms.reused:
            excess = excess_collateral(terms, value, held)
            self.add_sides(("excess_posted", "excess_held"), excess, spells, discount, side)

    def add_collateral(
        self,
        terms: Agreement,
        position: Position,
        spells: Spells,
        discount: tuple[Floats, Ints],
    ) -> None:
        """Add a set's collateral, and the amounts that bear interest."""
        held, closing = position.collateral, spells.closing
        for name, rows in (("collateral", held), ("unpaid_flows", position.unpaid)):
            if name in self.cubes and len(rows):
                self.cubes[name][spells.bucket[closing]] = rows[closing]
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
        discount: tuple[Floats, Ints],
        side: int = 0,
    ) -> None:
        """Add the positive and negative parts of [row, path] to a pair of means."""
        for name, sign in zip(names, (1, -1), strict=True):
            if name in self.cubes and side != -sign:
                weights = (spells.bucket, spells.weight.astype(np.float32))
                _add_side(amounts, np.float32(sign), discount, weights, self.cubes[name])


@compiled
def _add_side(
    amounts: Floats,
    sign: np.float32,
    discount: tuple[Floats, Ints],
    weights: tuple[Ints, Floats],
    means: Floats,
) -> None:
    zero = np.float32(0.0)
    for row in range(len(amounts)):
        own, factors = amounts[row], discount[0][discount[1][row]]
        weight, mean = weights[1][row], means[weights[0][row]]
        for path in range(len(mean)):
            amount = sign * own[path]
            mean[path] += weight * factors[path] * (zero if amount < zero else amount)


@compiled
def _add_share(
    amounts: Floats, sign: np.float32, weights: tuple[Ints, Floats], means: Floats
) -> None:
    zero = np.float32(0.0)
    for row in range(len(amounts)):
        own, weight, mean = amounts[row], weights[1][row], means[weights[0][row]]
        for path in range(len(mean)):
            mean[path] += weight if sign * own[path] > zero else zero
