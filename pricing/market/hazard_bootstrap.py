"""Hazard curves from par CDS spreads.

The contract starts at time 0 and pays its premium in arrears every 0.25 years, with a short
last period. Protection and accrued premium are paid at default. Hazard and forward rates are
piecewise flat, so both legs are integrated exactly. The loops are over a few dozen floats,
where plain Python is quicker than NumPy.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xvacube.pricing.arrays import Floats
from xvacube.pricing.market.curves import DiscountCurve, HazardCurve

_PREMIUM_PERIOD = 0.25
_HIGHEST_HAZARD = 1e4
"""Default within the hour: a quote that needs more is out of reach."""
_ROUNDING = 1e-14
"""A contract of notional 1 that is worth less than this is at par."""


class ImpossibleQuote(ValueError):
    """No hazard rate of 0 or more reprices the quote at position `pillar`."""

    def __init__(self, cause: str, pillar: int) -> None:
        super().__init__(cause, pillar)
        self.pillar = pillar

    def __str__(self) -> str:
        return str(self.args[0])


class _Step(NamedTuple):
    """A span with one forward rate, one hazard rate and no premium date inside it."""

    length: float
    forward: float
    ends_period: bool


class _Legs(NamedTuple):
    """The legs up to some time, for a loss of 1 and a spread of 1."""

    risky_discount: float = 1.0
    protection: float = 0.0
    premium: float = 0.0
    accrued: float = 0.0
    """Years since the last premium date."""

    @property
    def annuity(self) -> float:
        """The premium leg of a contract that ends here."""
        return self.premium + self.accrued * self.risky_discount


def bootstrap_hazard(
    times: ArrayLike, spreads: ArrayLike, recovery: float, discount: DiscountCurve
) -> HazardCurve:
    """The piecewise-flat hazard curve under which each quote is at par. `times` ascend."""
    pillars = np.asarray(times, dtype=float)
    quotes = np.asarray(spreads, dtype=float).tolist()
    legs, hazards = _Legs(), []
    for pillar, (steps, spread) in enumerate(zip(_steps(pillars, discount), quotes, strict=True)):
        hazards.append(_solve_hazard(legs, steps, spread, 1.0 - recovery, pillar))
        legs = _extend(legs, steps, hazards[-1])
    return HazardCurve(pillars, np.array(hazards))


def par_spread(
    hazard: HazardCurve, maturity: float, recovery: float, discount: DiscountCurve
) -> float:
    """The spread at which a contract that ends at `maturity` (years) is worth 0."""
    ends = np.append(hazard.times[hazard.times < maturity], maturity)
    legs = _Legs()
    for pillar, steps in enumerate(_steps(ends, discount)):
        legs = _extend(legs, steps, float(hazard.hazards[min(pillar, len(hazard.times) - 1)]))
    return (1.0 - recovery) * legs.protection / legs.annuity


def _solve_hazard(
    legs: _Legs, steps: Sequence[_Step], spread: float, loss: float, pillar: int
) -> float:
    def buyer_value(hazard: float) -> float:
        whole = _extend(legs, steps, hazard)
        return loss * whole.protection - spread * whole.annuity

    guess = 2.0 * spread / max(loss, 0.01)
    return solve_hazard(buyer_value, guess, f"a spread of {spread:g}", pillar)


def solve_hazard(
    buyer_value: Callable[[float], float], guess: float, quote: str, pillar: int
) -> float:
    """The hazard rate at which a contract is worth 0. `quote` names it in an ImpossibleQuote."""
    without_default = buyer_value(0.0)
    if without_default > _ROUNDING:
        raise ImpossibleQuote(f"{quote} is so low that it needs a negative hazard rate", pillar)
    if without_default >= 0.0:
        return 0.0
    low, high = 0.0, guess
    while buyer_value(high) < 0.0:
        if high > _HIGHEST_HAZARD:
            cause = f"{quote} is so high that not even certain default explains it"
            raise ImpossibleQuote(cause, pillar)
        low, high = high, max(4.0 * high, 1e-4)
    from scipy.optimize import brentq  # slow to import, and many books need no root

    return float(brentq(buyer_value, low, high, xtol=1e-14))


def _steps(ends: Floats, discount: DiscountCurve) -> list[list[_Step]]:
    """For each of `ends`, the steps that lead to it from the one before."""
    if len(ends) == 0 or ends[0] <= 0 or (ends[1:] <= ends[:-1]).any():
        raise ValueError("CDS maturities must be positive and ascending")
    premium_dates = _PREMIUM_PERIOD * np.arange(ends[-1] // _PREMIUM_PERIOD + 1)
    kinks = discount.times[discount.times < ends[-1]]
    knots = np.unique(np.concatenate((premium_dates, kinks, ends)))
    lengths = np.diff(knots)
    forwards = -np.diff(discount.log_discount(knots)) / lengths
    ends_period = knots[1:] % _PREMIUM_PERIOD == 0
    steps = list(map(_Step, lengths.tolist(), forwards.tolist(), ends_period.tolist()))
    stops = np.searchsorted(knots, ends).tolist()
    return [steps[first:stop] for first, stop in zip([0, *stops[:-1]], stops, strict=True)]


def _extend(legs: _Legs, steps: Sequence[_Step], hazard: float) -> _Legs:
    """Carry the legs over `steps` at one hazard rate."""
    risky_discount, protection, premium, accrued = legs
    for length, forward, ends_period in steps:
        x = (hazard + forward) * length
        decay = math.exp(-x)
        # The integrals of exp(-x u) and u exp(-x u) over [0, 1].
        if -1e-4 < x < 1e-4:
            level, slope = 1 - x / 2 + x * x / 6, 1 / 2 - x / 3 + x * x / 8
        else:
            level = -math.expm1(-x) / x
            slope = (level - decay) / x
        defaults = risky_discount * hazard * length
        protection += defaults * level
        premium += defaults * (accrued * level + length * slope)
        risky_discount *= decay
        accrued += length
        if ends_period:
            premium += accrued * risky_discount
            accrued = 0.0
    return _Legs(risky_discount, protection, premium, accrued)
