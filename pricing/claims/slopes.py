"""How claims' values respond to the market: their replicating portfolios, and their options' vega.

A value that is discounted along its path is made of a few prices, each of which is today's price
times a martingale. A claim says which ones, and how much of its value rests on each. It need not
know the curves' pillars or the models' volatilities.

The inputs below have one entry a row in each array. Unless said otherwise, they are seen on the
market day on which the claims are valued.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.simulation.covariances import Covariance
from xvacube.pricing.simulation.economy import Economy, Powers
from xvacube.pricing.simulation.paths import Paths


class Bond(NamedTuple):
    """The log price of zero-coupon bonds, in the reporting currency."""

    currency: str
    maturities: Ints


class Deposit(NamedTuple):
    """The same for 1 that is received on `starts`, and earns the short rate from then on."""

    currency: str
    starts: Ints


class FixedBond(NamedTuple):
    """A `Bond` as it was seen on the days `fixed`, and discounted along the path from there."""

    currency: str
    fixed: Ints
    maturities: Ints


class TodayGrowth(NamedTuple):
    """The log growth from `starts` to `ends` on a currency's discount curve of today."""

    currency: str
    starts: Ints
    ends: Ints


class Forward(NamedTuple):
    """The log growth from `starts` to `ends` on a discount curve, as seen on the days `fixed`."""

    currency: str
    fixed: Ints
    starts: Ints
    ends: Ints


class Basis(NamedTuple):
    """`Economy.log_basis`, of the index whose `curve` it is."""

    curve: str
    currency: str
    starts: Ints
    ends: Ints


class Share(NamedTuple):
    """The log price, in the reporting currency, of a share that is delivered on `expiries`."""

    factor: str
    expiries: Ints


class FixedShare(NamedTuple):
    """A `Share` for delivery at once on the days `fixed`, discounted along the path from there."""

    factor: str
    fixed: Ints


class PriceForward(NamedTuple):
    """`weights` times the log forward of a product of assets, in its own currency.

    It is for delivery on `expiries`, as seen on the days `seen`.
    """

    powers: Powers
    seen: Ints
    expiries: Ints
    weights: Floats


class IndexLevel(NamedTuple):
    """`weights` times the log of a price index's level in some months, on today's curve."""

    name: str
    months: Ints
    weights: Floats


class Futures(NamedTuple):
    """The log price of some of a commodity's contracts, by their places, on the days `seen`."""

    name: str
    seen: Ints
    contracts: Ints


class DividendYield(NamedTuple):
    """A share's, where an amount depends on it other than through a price."""

    factor: str


class Survival(NamedTuple):
    """The log of the chance that a reference name, if it is alive, lives to `days`."""

    name: str
    days: Ints


class Loss(NamedTuple):
    """The log of a reference name's loss given default."""

    name: str


class Recovery(NamedTuple):
    """The log of a reference name's recovery rate."""

    name: str

    def rate(self, economy: Economy) -> float:
        """It is never quite zero, so that a rate of zero has its slope too."""
        return max(economy.market.credit[self.name].recovery, 1e-9)


class RateVariance(NamedTuple):
    """The variance still to come of a currency's state on `expiries`."""

    currency: str
    expiries: Ints


class PriceVariance(NamedTuple):
    """The same for the log of a product of price factors."""

    powers: Powers
    expiries: Ints


class GrowthLaw(NamedTuple):
    """`variances` times the first of some periods' `growth_moments`, plus `delays` the second.

    They are as seen on the days `seen`.
    """

    currency: str
    seen: Ints
    fixed: Ints
    starts: Ints
    ends: Ints
    pays: Ints
    variances: Floats
    delays: Floats


Input = (
    Bond
    | Deposit
    | FixedBond
    | TodayGrowth
    | Forward
    | Basis
    | Share
    | FixedShare
    | PriceForward
    | IndexLevel
    | Futures
    | DividendYield
    | Survival
    | Loss
    | Recovery
    | RateVariance
    | PriceVariance
    | GrowthLaw
    | Covariance
)
AnyInput = TypeVar("AnyInput", bound=Input)


def rows_of(own: AnyInput, which: Ints) -> AnyInput:
    """An input for only some of its rows."""
    fields = (field[which] if isinstance(field, np.ndarray) else field for field in own)
    kind: Callable[..., AnyInput] = type(own)
    return kind(*fields)


class Slope(NamedTuple):
    """Row i is a slope of the value in slot `slots[i]`, the same in each of `inputs`.

    `rows` is [row, path], or else [row, node] on a `StateGrid`, in the claims' own currency. A
    slope in a log price is the value of the position in it.
    """

    slots: Ints
    rows: Floats
    inputs: tuple[Input, ...]

    @classmethod
    def of(cls, rows: Floats, *inputs: Input) -> "Slope":
        """With a row for each slot."""
        return cls(np.arange(len(rows)), rows, inputs)

    def within(self, slots: int) -> "Slope":
        """Without the rows beyond so many slots."""
        if self.slots.max() < slots:
            return self
        kept = np.flatnonzero(self.slots < slots)
        inputs = tuple(rows_of(own, kept) for own in self.inputs)
        return Slope(self.slots[kept], self.rows[kept], inputs)

    def spread(self, slots: Ints, factors: Floats | Flags) -> "Slope":
        """For new slots that are each worth `factors` [slot, path] times one of these `slots`.

        Each old slot must have one row, in order.
        """
        inputs = tuple(rows_of(own, slots) for own in self.inputs)
        return Slope.of(self.rows[slots] * factors, *inputs)


class TabledSlopes(NamedTuple):
    """Slopes on nodes, whose slot i is in fact `slots[i]` and counts on the paths `counted[i]`."""

    slots: Ints
    counted: Flags
    slopes: list[Slope]


SlopeRows = Callable[[Ints, int, Paths], list[Slope | TabledSlopes]]
"""From some claims, which are the slots, a day and a block of paths to their slopes."""
