"""The two legs of a CDS between parties that cannot default, today and at a later time.

Protection and accrued premium are paid at default. With D the discount factor, r the forward
rate, Q the reference's survival and a the time since the last premium date, integrating by parts
leaves no hazard rate in either leg:

    protection = (1 - recovery) (D(T) (1 - Q(T)) + integral of r D (1 - Q))
    annuity    = integral of D Q (1 - r a)

The annuity is clean: it leaves out the premium accrued before its start.
"""

import numpy as np
from numpy.typing import ArrayLike

from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.deal import Contract, Deal

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_LONGEST_STEP = 0.25
_FIRST_STEPS = np.array([0.0, 1 / 256, 1 / 64, 1 / 16])
"""Short steps at the start, where a high hazard or a quick reversion acts."""


def risk_free_legs(deal: Deal) -> tuple[float, float]:
    """Today's protection leg, with the loss given default, and premium leg for a spread of 1."""
    cir = deal.reference.cir
    protection, annuity = forward_legs(deal, 0.0, [cir.initial if cir else 0.0])
    return float(protection[0]), float(annuity[0])


def forward_legs(deal: Deal, start: float, states: ArrayLike) -> tuple[Floats, Floats]:
    """Both legs at `start`, before maturity, for each state y of a reference that is alive."""
    times, weights = time_nodes(deal, start)
    ends = np.append(times.ravel(), deal.contract.maturity)
    logs = deal.discount.log_discount(ends) - deal.discount.log_discount(start)
    rates = (logs[:-1:4] - logs[3::4]) / (times[:, -1] - times[:, 0])
    rates, discounted = rates.repeat(4), weights.ravel() * np.exp(logs[:-1])

    name, y = deal.reference, np.asarray(states, float)
    level, slope = name.cir.bond_terms(ends - start) if name.cir else (0.0, np.zeros_like(ends))
    level = level + name.integrated_shift(start) - name.integrated_shift(ends)
    defaulted = -np.expm1(level - np.outer(y, slope))

    protection = defaulted @ np.append(discounted * rates, np.exp(logs[-1]))
    premiums = discounted * (1.0 - rates * accrued(deal.contract, ends[:-1]))
    return (1.0 - name.recovery) * protection, (1.0 - defaulted[:, :-1]) @ premiums


def accrued(contract: Contract, times: Floats) -> Floats:
    """Years since the last premium date, before maturity."""
    return times % (1.0 / contract.payments_per_year)


def time_nodes(deal: Deal, start: float = 0.0) -> tuple[Floats, Floats]:
    """Gauss-Legendre times and weights [step, 4] from `start` to maturity.

    No step holds a premium date or a pillar of any of the deal's curves.
    """
    maturity = deal.contract.maturity
    pillars = [name.curve.times for name in deal.names.values() if name.curve] + [
        deal.discount.times
    ]
    regular = np.arange(0.0, maturity, _LONGEST_STEP)
    knots = np.concatenate((start + _FIRST_STEPS, regular, deal.contract.premium_times, *pillars))
    knots = np.unique(knots.clip(start, maturity))
    knots = np.append(start, knots[1:][np.diff(knots) > 1e-12 * maturity])
    half = 0.5 * np.diff(knots)[:, None]
    return knots[:-1, None] + half * (1.0 + _POINTS), half * _WEIGHTS
