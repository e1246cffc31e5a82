"""The risky value by backward induction (Lee 2018, section 4.6).

The adjustment a = risk-free value - risky value is rolled back, since it is far smaller than
the value and so is its regression error. With U the risk-free value, K the collateral, D the
bucket's discount factor, and for each kind of default its probability P and a mark U - m:

    a[k-1] = D (a[k] + sum of P (m[k] - a[k] + loss(U[k] - m[k], K[k])))

Where a bucket has many days, the loss is the mean over its `BucketPositions`.

The close-out rule is the choice of m: a itself, zero, or a replacement contract's adjustment.
The loss is piecewise linear. The regression of m on the state only picks the piece, so its error
reaches the result at second order.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.risk import induction_kernels as kernels
from xvacube.pricing.risk.bucket_positions import BucketPositions


@dataclass(frozen=True)
class RegressionState:
    """What is known on each date and path. Arrays are float32 [date, path].

    `collateral` has no rows where there is none. `hazards` [party, date, path] has the parties
    whose credit is stochastic. `market` [feature, date, path] is shared by many netting sets,
    and `features` picks this set's.
    """

    value: Floats
    collateral: Floats
    hazards: Floats
    market: Floats
    features: Ints

    def arrays(self) -> kernels.State:
        return self.value, self.collateral, self.hazards, self.market, self.features

    def conditional_means(self, targets: Floats) -> Floats:
        return kernels.conditional_means(self.arrays(), np.ascontiguousarray(targets, np.float32))


def market_features(factors: Sequence[Floats]) -> Floats:
    """[feature, date, path]: for each factor, it standardised on each date, and a bend of that."""
    features = np.empty((len(factors), 2, *factors[0].shape), np.float32)
    for (plain, bent), states in zip(features, factors, strict=True):
        varies = [kernels.standardise(row, out) for row, out in zip(states, plain, strict=True)]
        np.subtract(np.sqrt(1.0 + plain * plain), 1.35, out=bent)
        bent[np.logical_not(varies)] = 0.0
    return features.reshape(-1, *factors[0].shape)


def pick_features(factors: Sequence[int]) -> Ints:
    """A set's rows of `market_features`. Only a set on a single factor takes its bend too."""
    plain = 2 * np.array(factors, np.int64)
    return np.append(plain, plain + 1) if len(plain) == 1 else plain


def realised_values(cashflows: Floats, discount: Floats) -> Floats:
    """Each path's own later flows, discounted to each date. Their conditional mean is U."""
    later = np.cumsum((cashflows * discount)[::-1], axis=0, dtype=np.float64)[::-1]
    return np.asarray(later / discount, np.float32, order="C")


@dataclass(frozen=True, eq=False)
class Adjustment:
    """`today` is [path]. `fitted` [date, path] is the regression of `pathwise` on the state.

    `pathwise` has all dates only where it was kept to serve as another contract's mark.
    The other fields say how it was rolled back. A `worthless` contract is claimed at zero.
    """

    today: Floats
    pathwise: Floats
    fitted: Floats
    weights: Floats | None = None
    own_mark: bool = False
    marks: Sequence["Adjustment"] = ()
    worthless: bool = False

    @property
    def claims_value(self) -> bool:
        """Whether the value that is claimed at a default moves with the risk-free one."""
        return not any(mark.worthless for mark in self.marks)


@dataclass(frozen=True)
class Induction:
    """The backward induction of one contract, with discount factors [date, path].

    `surprise` [date, path] is added to U in the amounts. With `realised_values` less U, the
    recursion is the paper's own on cash flows (equations 34 to 38).
    """

    state: RegressionState
    positions: BucketPositions
    discount: Floats
    surprise: Floats | None = None

    def amounts(self) -> kernels.Amounts:
        own = self.positions
        surprise = self.state.value[:0] if self.surprise is None else self.surprise
        return own.values, own.collateral, own.shares, surprise, self.discount, own.initial_margin

    def riskless(self) -> Adjustment:
        """That of a contract on which nobody can default."""
        zeros = np.zeros_like(self.state.value)
        return Adjustment(zeros[0], zeros, zeros)

    def worthless(self) -> Adjustment:
        """That of a contract which is taken to be worth nothing."""
        return replace(self.riskless(), worthless=True)

    def roll_back(
        self,
        weights: Floats,
        *,
        own_mark: bool = False,
        marks: Sequence[Adjustment] = (),
        keep: bool = False,
    ) -> Adjustment:
        """`weights` [event, 5, date, path or 1] has P, then P times each of the `LossRates`.

        The marks are the contract's own, or one for each event, or else risk-free.
        """
        dates, paths = self.state.value.shape
        weights = np.ascontiguousarray(weights, np.float32)
        stacked = np.zeros((0 if own_mark else len(weights), 2, 1, paths), np.float32)
        if marks:
            stacked = np.array([(mark.pathwise, mark.fitted) for mark in marks], np.float32)
        pathwise = np.zeros((dates if keep else 1, paths), np.float32)
        fitted = np.zeros((dates, paths), np.float32)
        found = Adjustment(np.empty(paths), pathwise, fitted, weights, own_mark, marks)
        found.today[:] = kernels.roll_back(
            self.state.arrays(),
            self.amounts(),
            weights,
            (stacked, float(found.claims_value)),
            (pathwise, fitted),
        )
        return found
