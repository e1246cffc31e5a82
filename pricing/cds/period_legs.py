"""The market's period-by-period CDS formula (Xiao 2018, equation 11), and curves that fit it.

A default is settled at the end of its premium period, less half of that period's premium.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.deal import Contract, DealError, Name
from xvacube.pricing.market.curves import DiscountCurve, HazardCurve
from xvacube.pricing.market.hazard_bootstrap import par_spread

_HIGHEST_HAZARD = 200.0
_ROUNDING = 1e-13


def period_legs(name: Name, ends: Floats, discount: DiscountCurve) -> tuple[float, float]:
    """Protection, with the loss given default, and the annuity, for periods with these `ends`."""
    times = np.append(0.0, ends)
    alive, factors = name.survival(times), discount.discount(ends)
    protection = (1.0 - name.recovery) * factors @ -np.diff(alive)
    return float(protection), float(factors * np.diff(times) @ (alive[:-1] + alive[1:]) / 2.0)


def refit_quotes(name: Name, discount: DiscountCurve, role: str) -> Name:
    """The name with its curve bootstrapped again, so that `period_legs` reprices its quotes.

    The quotes are the curve's par spreads at its pillars, for quarterly premiums.
    """
    if name.curve is None or name.recovery == 1.0:
        return name
    pillars, hazards = name.curve.times, np.zeros(len(name.curve.times))

    def buyer_value(hazard: float, pillar: int, quote: Contract) -> float:
        hazards[pillar] = hazard
        trial = Name(name.recovery, curve=HazardCurve(pillars, hazards))
        protection, annuity = period_legs(trial, quote.premium_times, discount)
        return protection - quote.spread * annuity

    for pillar, maturity in enumerate(pillars.tolist()):
        quote = Contract(1, maturity, par_spread(name.curve, maturity, name.recovery, discount))
        highest = buyer_value(_HIGHEST_HAZARD, pillar, quote)
        lowest = buyer_value(0.0, pillar, quote)
        if lowest > _ROUNDING or highest < 0.0:
            raise DealError(
                f"{role}.quotes",
                f"no hazard rate reprices {quote.spread:g} at {maturity:.4g} years when defaults"
                " are settled at the end of their period",
                "Check that quote against the one before it, and the recovery",
            )
        if lowest < 0.0:
            hazards[pillar] = brentq(buyer_value, 0.0, _HIGHEST_HAZARD, (pillar, quote), 1e-14)
    return replace(name, curve=HazardCurve(pillars, hazards))
