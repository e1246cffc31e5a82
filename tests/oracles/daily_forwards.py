"""FX forwards on every day, by quadrature over the exchange rate on that day and at its call.

Rates are flat and certain, and the exchange rate starts at 1. A forward is its day, its signed
notional in dollars, and its strike. Margin, if any, has no thresholds.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

EURO, DOLLAR, VOLATILITY = 0.03, 0.04, 0.1
THEIR_HAZARD, OUR_HAZARD, LOSS = 0.02, 0.01, 0.6
_NORMALS = ndtri(qmc.Sobol(2, seed=0).random(1 << 13)).T


@dataclass(frozen=True)
class Forwards:
    forwards: list
    period: int | None = None

    @property
    def last_day(self):
        return max(pay for pay, *_ in self.forwards) + (self.period or 0)

    def value(self, day, rates):
        return sum(
            size * (rates * np.exp(-DOLLAR * life) - strike * np.exp(-EURO * life))
            for life, size, strike in (((pay - day) / 365, *rest) for pay, *rest in self.forwards)
            if life >= 0
        ) + np.zeros_like(rates)

    def exposure(self, day, called, rates):
        value = self.value(day, rates[1])
        if self.period is None:
            return value
        return value - self.value(called, rates[0]) * np.exp(EURO * (day - called) / 365)


def figures(sets, funding_spread):
    """Those of one counterparty. At most one of its sets is margined."""
    period = max(own.period or 0 for own in sets)
    days = np.arange(max(own.last_day for own in sets) + 1)
    owed, owing, pfe = np.zeros((3, len(days)))
    for day in days:
        called = max(day - period, 0)
        spans = np.array([[called], [day - called]]) / 365
        moves = (EURO - DOLLAR - VOLATILITY**2 / 2) * spans + VOLATILITY * np.sqrt(spans) * _NORMALS
        rates = np.exp(np.cumsum(moves, axis=0))
        exposures = np.array([own.exposure(day, called, rates) for own in sets])
        claims = exposures.clip(min=0).sum(axis=0)
        owed[day], pfe[day] = claims.mean(), np.quantile(claims, 0.95)
        owing[day] = -exposures.clip(max=0).sum(axis=0).mean()
    years = days / 365
    discount, both = np.exp(-EURO * years)[1:], np.exp(-(THEIR_HAZARD + OUR_HAZARD) * years)[1:]
    return {
        "cva": LOSS * (discount * owed[1:]) @ -np.diff(np.exp(-THEIR_HAZARD * years)),
        "dva": LOSS * (discount * owing[1:]) @ -np.diff(np.exp(-OUR_HAZARD * years)),
        "fca": funding_spread * (discount * owed[1:]) @ both / 365,
        "fba": funding_spread * (discount * owing[1:]) @ both / 365,
        "effective_epe": np.maximum.accumulate(owed)[1:366].mean(),
        "peak_pfe": pfe.max(),
        "pfe": pfe,
    }
