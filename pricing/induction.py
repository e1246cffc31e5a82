"""The risky value by backward induction (Lee 2018, section 4.6).

The adjustment a = risk-free value - risky value is rolled back, since it is far smaller than
the value and so is its regression error. With U the risk-free value, G the collateral, A the
regression of a on the state, D the bucket's discount factor and s the parties' joint survival:

    risky close-out:      a[k-1] = D (a[k] + (1 - y) (U[k] - a[k] - G[k])),  y by U - A - G
    risk-free close-out:  a[k-1] = D (s a[k] + (1 - y) (U[k] - G[k])),       y by U - G

The regression only picks a sign, so its error reaches the result at second order.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xvacube.pricing import induction_kernels as kernels
from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.defaults import BucketLosses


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
        return kernels.conditional_means(self.arrays(), targets)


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


def roll_back(
    state: RegressionState,
    realised: Floats,
    discount: Floats,
    losses: BucketLosses,
    *,
    risky_close_out: bool,
) -> tuple[Floats, Floats]:
    """Return a[0] on each path, and A as [date, path].

    `realised` stands for U in the amounts. Given `realised_values` in place of the value itself,
    the recursion is the paper's own on cash flows (equations 34 to 38).
    """
    shape = np.broadcast_shapes(losses.survival.shape, losses.claim.shape, losses.debt.shape)
    survival, claim, debt = (
        np.require(np.broadcast_to(part, shape), np.float64, ["C", "W"])
        for part in (losses.survival, losses.claim, losses.debt)
    )
    return kernels.roll_back(
        state.arrays(), realised, discount, (survival, claim, debt), risky_close_out
    )
