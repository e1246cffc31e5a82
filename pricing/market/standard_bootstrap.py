"""Hazard curves from quotes of the standard credit default swap, as in ISDA's standard model.

A quoted contract is traded on the valuation date. Hazard and forward rates are piecewise flat, so
its legs are integrated exactly. Amounts are for a notional of 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats
from xvacube.pricing.dates.cds_dates import DAYS_A_PREMIUM_YEAR, premium_periods, settlement_days
from xvacube.pricing.market.curves import DiscountCurve, HazardCurve
from xvacube.pricing.market.hazard_bootstrap import solve_hazard

ACCRUAL_LEAD = 1.5
"""A default at time t, in days, pays the premium of t - start + this many.

Time 0 is the end of the valuation date, so a period's first day begins at start - 1. The
standard model adds half a day, since the day of a default accrues in full.
"""


class StandardQuote(NamedTuple):
    """A contract that ends on day `maturity` trades at a running `spread` and a clean `upfront`.

    With a `coupon`, the spread is a conventional one: the contract pays that coupon, and the
    upfront that follows from the one flat hazard rate at which the spread is at par.
    """

    maturity: int
    spread: float
    upfront: float = 0.0
    coupon: float | None = None

    def __str__(self) -> str:
        return f"an upfront of {self.upfront:g}" if self.upfront else f"a spread of {self.spread:g}"


def default_moments(exponents: Floats) -> tuple[Floats, Floats]:
    """The integrals of exp(-x u) and of u exp(-x u) over [0, 1], for each x."""
    small = np.abs(exponents) < 1e-4
    x = np.where(small, 1.0, exponents)
    level = -np.expm1(-x) / x
    return (
        np.where(small, 1.0 - exponents * (1 / 2 - exponents / 6), level),
        np.where(small, 1 / 2 - exponents * (1 / 3 - exponents / 8), (level - np.exp(-x)) / x),
    )


@dataclass(frozen=True)
class _Contract:
    """A contract on knots, at `times` in years, between which nothing steps.

    By knot, `coupons` are what a spread of 1 pays. By span, `covered` is 1 while the protection
    runs, and a default pays `accrued` at its start and `accruing` more at its end. `settlement` is
    the discount factor of the upfront amount, and `refund` the accrual that comes with it.
    """

    times: Floats
    log_discounts: Floats
    coupons: Floats
    covered: Floats
    accrued: Floats
    accruing: Floats
    settlement: float
    refund: float

    @classmethod
    def traded_today(cls, day: date, maturity: int, discount: DiscountCurve, kinks: Floats) -> Self:
        """`kinks` are the times at which the hazard rate may step."""
        starts, lengths, pays = premium_periods(day, 0, maturity)
        ends = np.array([0, max(starts[0], 0), maturity, *pays]) / DAYS_PER_YEAR
        times = np.unique(np.concatenate([ends, kinks, discount.times]))
        times = times[times <= ends[-1]]
        coupons, days = np.zeros(len(times)), times * DAYS_PER_YEAR
        coupons[times.searchsorted(ends[3:])] = lengths
        running = (times[:-1] >= ends[1]) / DAYS_A_PREMIUM_YEAR
        begun = starts[ends[3:].searchsorted(times[:-1], "right")]
        settles = settlement_days(day, np.zeros(1, np.int64))[0] / DAYS_PER_YEAR
        return cls(
            times,
            discount.log_discount(times),
            coupons / DAYS_A_PREMIUM_YEAR,
            (times[1:] <= ends[2]).astype(float),
            running * (days[:-1] - begun + ACCRUAL_LEAD),
            running * np.diff(days),
            float(discount.discount(settles)),
            float(1 - starts[0]) / DAYS_A_PREMIUM_YEAR,
        )

    def upfront(self, cumulative: Floats, spread: float, loss: float) -> float:
        """The clean one that is fair, for the `cumulative` hazard on the knots."""
        logs = self.log_discounts - cumulative
        risky = np.exp(logs)
        defaults = risky[:-1] * (cumulative[1:] - cumulative[:-1])
        level, slope = default_moments(logs[:-1] - logs[1:])
        annuity = self.coupons @ risky + defaults @ (self.accrued * level + self.accruing * slope)
        value = loss * (defaults @ (self.covered * level)) - spread * annuity
        return float(value / self.settlement + spread * self.refund)


def bootstrap_standard(
    day: date, quotes: Sequence[StandardQuote], recovery: float, discount: DiscountCurve
) -> HazardCurve:
    """The piecewise-flat hazard curve that reprices quotes of ascending standard maturities.

    A pillar is the day after its contract's last payment. Raises ImpossibleQuote.
    """
    pillars, contracts = _contracts(day, tuple(quote.maturity for quote in quotes), discount)
    edges, reached, hazards = np.append(0.0, pillars), [0.0], []
    for number, (quote, contract) in enumerate(zip(quotes, contracts, strict=True)):
        known = np.interp(contract.times, edges[: number + 1], reached)
        beyond = np.maximum(contract.times - edges[number], 0.0)
        hazards.append(_solve(contract, (known, beyond), quote, 1.0 - recovery, number))
        reached.append(reached[-1] + hazards[-1] * (edges[number + 1] - edges[number]))
    return HazardCurve(pillars, np.array(hazards))


@lru_cache(maxsize=16)
def _contracts(
    day: date, maturities: tuple[int, ...], discount: DiscountCurve
) -> tuple[Floats, list[_Contract]]:
    """With their pillars. Most names are quoted for the same maturities."""
    last_pays = np.array([premium_periods(day, 0, own).pays[-1] for own in maturities])
    pillars = (last_pays + 1) / DAYS_PER_YEAR
    return pillars, [_Contract.traded_today(day, own, discount, pillars) for own in maturities]


def _solve(
    contract: _Contract, line: tuple[Floats, Floats], quote: StandardQuote, loss: float, pillar: int
) -> float:
    """The rate h that reprices a quote, where the cumulative hazard is line[0] + h line[1]."""
    spread, upfront = quote.spread, quote.upfront
    if quote.coupon is not None:
        flat = 0.0 * contract.times, contract.times
        hazard = _solve(contract, flat, quote._replace(coupon=None), loss, pillar)
        spread, upfront = quote.coupon, contract.upfront(hazard * flat[1], quote.coupon, loss)
    return solve_hazard(
        lambda own: contract.upfront(line[0] + own * line[1], spread, loss) - upfront,
        2.0 * quote.spread / max(loss, 0.01),
        str(quote),
        pillar,
    )
