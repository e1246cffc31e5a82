"""The spread at which a CDS between parties that may default is worth nothing."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq

from xvacube.pricing.cds.deal import DealError


def fair_spread(buyer_value: Callable[[float], float], protection: float, annuity: float) -> float:
    """The root of the buyer's risky value, bracketed outwards from that of the risk-free legs."""
    value, risk_free = cache(buyer_value), protection / annuity
    at_risk_free = value(risk_free)
    if at_risk_free == 0.0:
        return risk_free
    step = np.copysign(max(2.0 * abs(at_risk_free) / annuity, 1e-12), at_risk_free)
    for reach in step * 4.0 ** np.arange(16):
        for other in (risk_free + reach, risk_free - reach):
            if value(other) * at_risk_free <= 0.0:
                return float(brentq(value, risk_free, other, xtol=1e-14))
    raise DealError(
        "model",
        "no spread makes the contract worth 0",
        "Weaken the dependence, or lower the parties' hazard rates",
    )
