"""One credit default swap between two parties that may default, and what a model makes of it."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from xvacube.pricing.arrays import Floats
from xvacube.pricing.market.curves import DiscountCurve, HazardCurve
from xvacube.pricing.models.cir import Cir
from xvacube.pricing.models.parameters import Parameters

PARTIES = ("bank", "counterparty")
ROLES = (*PARTIES, "reference")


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

    def log_survival(self, times: ArrayLike) -> Floats:
        return (self.cir.log_bond(times) if self.cir else 0.0) - self.integrated_shift(times)

    def survival(self, times: ArrayLike) -> Floats:
        """The probability of no default by each time."""
        return np.exp(self.log_survival(times))

    def shift_rates(self, times: Floats) -> Floats:
        """The part of the hazard rate that is not CIR, at positive times."""
        return _slope(self.integrated_shift, times)

    def forward_hazards(self, times: Floats) -> Floats:
        """The mean hazard rate given survival, at positive times. At a pillar, the one before."""
        if self.curve is not None:
            return self.curve.hazards[np.searchsorted(self.curve.times[:-1], times)]
        return self.hazard - (_slope(self.cir.log_bond, times) if self.cir else 0.0 * times)


def _slope(function: Callable[[Floats], Floats], times: Floats) -> Floats:
    step = 1e-7 * times
    return (function(times + step) - function(times - step)) / (2.0 * step)


@dataclass(frozen=True)
class Deal:
    discount: DiscountCurve
    contract: Contract
    bank: Name
    counterparty: Name
    reference: Name

    @property
    def names(self) -> dict[str, Name]:
        """By role."""
        return dict(zip(ROLES, (self.bank, self.counterparty, self.reference), strict=True))

    @property
    def riskless(self) -> list[str]:
        """The roles whose names have no hazard before maturity."""
        end = self.contract.maturity
        return [role for role, name in self.names.items() if name.log_survival(end) == 0.0]


@dataclass(frozen=True, kw_only=True)
class CdsValuation:
    """The figures of one swap. Values are the bank's, for a notional of 1; spreads are yearly.

    Attributes:
        risk_free_value: the value if neither party can default.
        risky_value: the value if they can.
        bilateral_cva: the first less the second.
        cva: the bank's expected loss, or None where the model does not separate it from `dva`.
        dva: the counterparty's, or None. Both are positive.
        risk_free_spread: the spread at which the risk-free value is zero.
        fair_spread: the spread at which the risky value is zero.
        standard_errors: of each simulated figure, by its name.
        warnings: what to know before using the figures.
    """

    risk_free_value: float
    risky_value: float
    bilateral_cva: float = field(init=False)
    cva: float | None = None
    dva: float | None = None
    risk_free_spread: float
    fair_spread: float
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "bilateral_cva", self.risk_free_value - self.risky_value)


class DealError(ValueError):
    """A deal that a model cannot price. The arguments are the dotted key, cause and remedy."""


class JointDefaultModel(Parameters):
    """The keys of a deal's [model] table, but for `name`."""

    @abstractmethod
    def price(self, deal: Deal) -> CdsValuation:
        """Raises DealError for an impossible dependence, or an input that it would not read."""

    def _no_effect(self, cause: str, *keys: str) -> Iterator[str]:
        """A warning for each of these dotted keys of the model that is not at its default."""
        defaults = self.model_construct()
        for key in keys:
            if attrgetter(key)(self) != attrgetter(key)(defaults):
                yield f"model.{key} has no effect, because {cause}."

    def _idle_correlations(self, riskless: list[str]) -> Iterator[str]:
        """For a model with `correlations`, whose keys are pairs of roles."""
        for pair in ("bank_counterparty", "counterparty_reference", "bank_reference"):
            if roles := [role for role in pair.split("_") if role in riskless]:
                yield from self._no_effect(f"the {roles[0]} cannot default", f"correlations.{pair}")


def idle_recoveries(deal: Deal, riskless: Iterable[str]) -> Iterator[str]:
    """A warning for each of these roles that has a recovery: its hazard may have been forgotten."""
    for role in riskless:
        if deal.names[role].recovery:
            yield f"{role}.recovery has no effect, because the {role} cannot default."
