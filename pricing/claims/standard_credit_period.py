"""One period of a standard credit default swap, valued as in ISDA's standard model."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.credit_period import CreditPeriods, log_survival
from xvacube.pricing.market.standard_bootstrap import ACCRUAL_LEAD, default_moments
from xvacube.pricing.simulation.economy import Economy

_LEAST_DAILY_HAZARD = 1e-12
"""Gives the day of a default a law even where today's curve has no default."""


@dataclass(frozen=True)
class StandardCreditPeriods(CreditPeriods):
    """A premium accrues for `length` days.

    A default falls inside its period as today's curves have it, and not in the middle. So today's
    values are the exact integrals, and the quotes behind the hazard curve are repriced. `prepared`
    keeps in `worked_out` what a default pays over each whole period. It is 0 until then.
    """

    kind = "standard credit period"
    length: Ints
    worked_out: Floats

    def prepared(self, economy: Economy) -> Self:
        ends = np.array([self.first_pay, self.pay])
        return replace(self, worked_out=self._integrated(np.arange(len(self)), ends, economy))

    def _accrued(self, which: Ints, days: Floats | Ints | float) -> Floats:
        return (days - self.start[which] + ACCRUAL_LEAD) / self.length[which]

    def _on_default_between(self, which: Ints, ends: Ints, economy: Economy) -> Floats:
        paid = self.worked_out[which]
        left = (paid == 0.0) | (ends[0] > self.first_pay[which]) | (ends[1] < self.pay[which])
        if left.any():
            paid[left] = self._integrated(which[left], ends[:, left], economy)
        return paid

    def _integrated(self, which: Ints, ends: Ints, economy: Economy) -> Floats:
        """The same, day by day."""
        first, last = ends[0], np.maximum(ends[1], ends[0] + 1)
        span = np.arange(first.min(), last.max() + 1)
        days = np.minimum(first + np.arange((last - first).max() + 1)[:, None], last)
        alive = log_survival(self.reference, span, economy)[days - span[0]]
        bonds = economy.rates[self.currency].log_discounts[days]
        alive, bonds = alive - alive[0], bonds - bonds[0]
        hazards = np.maximum(-np.diff(alive, axis=0), _LEAST_DAILY_HAZARD) * np.diff(days, axis=0)
        level, slope = default_moments(hazards - np.diff(bonds, axis=0))
        weights = np.exp(alive + bonds)[:-1] * hazards
        discounted = (weights * level).sum(axis=0)
        mean_days = (weights * (days[:-1] * level + slope)).sum(axis=0) / discounted
        by_the_ends = -np.expm1(-hazards.sum(axis=0)) * 0.5 * (1.0 + np.exp(bonds[-1]))
        return np.asarray(self._on_default(which, mean_days, economy) * discounted / by_the_ends)
