"""How likely each party, or both, is to default in each bucket (Lee 2018, sections 2 and 3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.market.today import Market

DEFAULTERS = ((True, False), (False, True), (True, True))
"""The kinds of default, as whether the bank and the counterparty are in it."""


@dataclass(frozen=True)
class Party:
    """`cumulative_hazard` is [date, path], with one column if it is deterministic."""

    cumulative_hazard: Floats
    recovery: float

    @classmethod
    def on_curve(cls, market: Market, name: str | None, days: Ints) -> "Party":
        """A name on today's hazard curve. No name is a party that cannot default."""
        if name is None:
            return cls(np.zeros((len(days), 1)), 0.0)
        credit = market.credit[name]
        return cls(credit.hazard.cumulative(days / DAYS_PER_YEAR)[:, None], credit.recovery)

    @property
    def stochastic(self) -> bool:
        return self.cumulative_hazard.shape[1] > 1

    def scaled(self, factor: float) -> "Party":
        return Party(factor * self.cumulative_hazard, self.recovery)

    def until(self, dates: int) -> "Party":
        return Party(self.cumulative_hazard[:dates], self.recovery)

    @cached_property
    def bucket_hazard(self) -> Floats:
        """The hazard integrated over the bucket that ends on each date; 0 on the first."""
        return np.diff(self.cumulative_hazard, axis=0, prepend=self.cumulative_hazard[:1])

    @cached_property
    def default_probability(self) -> Floats:
        """Of each bucket, seen from today."""
        return -np.exp(self.bucket_hazard - self.cumulative_hazard) * np.expm1(-self.bucket_hazard)

    @cached_property
    def expected_loss(self) -> Floats:
        return (1.0 - self.recovery) * self.default_probability


@dataclass(frozen=True)
class DefaultModel:
    """Whether defaults arrive in continuous time, and the correlation of their indicators.

    Else they arrive in steps. A bucket is one step, or has `steps` [date, 1] of equal hazard.
    """

    continuous: bool
    correlation: float
    steps: Floats | None = None

    def _marginal(self, party: Party) -> Floats:
        """A default's probability in each step, or in continuous time its rate over a bucket."""
        if self.continuous:
            return party.bucket_hazard
        return -np.expm1(-party.bucket_hazard / (1.0 if self.steps is None else self.steps))

    def decayed(self, rates: Floats) -> Floats:
        """The share of an amount that a bucket takes, at `rates` like those of `intensities`."""
        if self.continuous:
            return -np.expm1(-rates)
        if self.steps is None:
            return rates
        return -np.expm1(self.steps * np.log1p(-np.minimum(rates, 1.0 - 1e-7)))

    def _by_chance(self, a: Floats, b: Floats) -> Floats:
        """A joint default of independent parties, which vanishes in continuous time."""
        return 0.0 * a if self.continuous else a * b

    def _joint_terms(self, a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
        """The deviation that the correlation multiplies, and the bounds of a joint default."""
        a, b = np.maximum(a, 0.0), np.maximum(b, 0.0)
        if self.continuous:
            return np.sqrt(a * b), 0.0 * a, np.minimum(a, b)
        deviation = np.sqrt(a * (1.0 - a) * b * (1.0 - b))
        return deviation, np.maximum(a + b - 1.0, 0.0), np.minimum(a, b)

    def feasible_correlations(self, bank: Party, counterparty: Party) -> tuple[Floats, Floats]:
        """For each bucket, the range in which no joint probability is negative."""
        a, b = self._marginal(bank), self._marginal(counterparty)
        deviation, least, most = self._joint_terms(a, b)
        free = deviation == 0.0
        scale = np.where(free, 1.0, deviation)
        return (
            np.where(free, -1.0, (least - self._by_chance(a, b)) / scale),
            np.where(free, 1.0, (most - self._by_chance(a, b)) / scale),
        )

    def admits(self, bank: Party, counterparty: Party) -> bool:
        """Whether the correlation is feasible in every bucket and on every path."""
        if not self.correlation:
            return True
        lows, highs = self.feasible_correlations(bank, counterparty)
        return bool(lows.max() <= self.correlation <= highs.min())

    def intensities(self, bank: Party, counterparty: Party) -> Floats:
        """[DEFAULTERS, date, path or 1]: the probabilities of a step, or else their rates."""
        a, b = self._marginal(bank), self._marginal(counterparty)
        events = np.empty((3, *np.broadcast_shapes(a.shape, b.shape)), np.float32)
        events[2] = self._by_chance(a, b)
        if self.correlation:
            deviation, least, most = self._joint_terms(a, b)
            events[2] = np.clip(events[2] + self.correlation * deviation, least, most)
        np.subtract(a, events[2], out=events[0])
        np.subtract(b, events[2], out=events[1])
        return events

    def probabilities(self, bank: Party, counterparty: Party) -> Floats:
        """[DEFAULTERS, date, path or 1]: of each first default, in the bucket up to a date."""
        events = self.intensities(bank, counterparty)
        if self.continuous:
            events *= exprel(-events.sum(axis=0))
        elif self.steps is not None:
            total = np.maximum(events.sum(axis=0), np.float32(1e-30))
            events *= self.decayed(total) / total
        return events
