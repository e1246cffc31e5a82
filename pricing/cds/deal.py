"""One credit default swap between two parties that may default, and what a model makes of it."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from xvacube.pricing.arrays import Floats
from xvacube.pricing.market.curves import DiscountCurve, HazardCurve
from xvacube.pricing.models.cir import Cir
from xvacube.pricing.models.parameters import Parameters


@dataclass(frozen=True)
class Contract:
    """Notional 1. `side` is 1 if the bank buys protection and -1 if it sells. Times are years."""

    side: int
    maturity: float
    spread: float
    payments_per_year: int = 4

    @property
    def premium_times(self) -> Floats:
        """The ends of the premium periods. The last period may be short."""
        count = int(np.ceil(self.maturity * self.payments_per_year - 1e-9))
        return np.minimum(np.arange(1, count + 1) / self.payments_per_year, self.maturity)


@dataclass(frozen=True)
class Name:
    """A hazard rate of y + shift, where y is the `cir` process or else zero.

    The shift is the flat `hazard`, or else makes the mean survival that of `curve`. With none of
    the three the name cannot default.
    """

    recovery: float = 0.0
    cir: Cir | None = None
    hazard: float = 0.0
    curve: HazardCurve | None = None

    def integrated_shift(self, times: ArrayLike) -> Floats:
        if self.curve is None:
            return self.hazard * np.asarray(times, float)
        return self.curve.cumulative(times) + (self.cir.log_bond(times) if self.cir else 0.0)

    def survival(self, times: ArrayLike) -> Floats:
        """The probability of no default by each time."""
        return np.exp(
            (self.cir.log_bond(times) if self.cir else 0.0) - self.integrated_shift(times)
        )


@dataclass(frozen=True)
class Deal:
    discount: DiscountCurve
    contract: Contract
    bank: Name
    counterparty: Name
    reference: Name


@dataclass(frozen=True)
class CdsValuation:
    """Values are the bank's. `errors` has the standard error of each simulated figure, by name.

    `cva` and `dva` are both positive, and None where the model does not separate them.
    """

    risk_free_value: float
    risky_value: float
    risk_free_spread: float
    fair_spread: float
    cva: float | None = None
    dva: float | None = None
    errors: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def bilateral_cva(self) -> float:
        return self.risk_free_value - self.risky_value


class DealError(ValueError):
    """A deal that a model cannot price. The arguments are the dotted key, cause and remedy."""


class JointDefaultModel(Parameters):
    """The keys of a deal's [model] table, but for `name`."""

    @abstractmethod
    def price(self, deal: Deal) -> CdsValuation:
        """Raises DealError for an impossible dependence, or an input that it would not read."""
