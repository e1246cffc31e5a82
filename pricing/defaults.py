"""What the two parties' defaults in each bucket cost (Lee 2018, sections 2 and 3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xvacube.pricing.arrays import Floats


@dataclass(frozen=True)
class Party:
    """`cumulative_hazard` is [date, path], with one column if it is deterministic."""

    cumulative_hazard: Floats
    recovery: float

    @property
    def stochastic(self) -> bool:
        return self.cumulative_hazard.shape[1] > 1

    def until(self, dates: int) -> "Party":
        return Party(self.cumulative_hazard[:dates], self.recovery)

    @cached_property
    def bucket_hazard(self) -> Floats:
        """The hazard integrated over the bucket that ends on each date; 0 on the first."""
        return np.diff(self.cumulative_hazard, axis=0, prepend=self.cumulative_hazard[:1])

    @cached_property
    def expected_loss(self) -> Floats:
        """Loss given default times the probability, seen from today, of each bucket."""
        survival = np.exp(-self.cumulative_hazard)
        earlier = np.concatenate([survival[:1], survival[:-1]])
        return (self.recovery - 1.0) * earlier * np.expm1(-self.bucket_hazard)


@dataclass(frozen=True)
class BucketLosses:
    """For the bucket that ends on each date, as [date, path] or [date, 1].

    `claim` and `debt` are the shares lost of what the bank is owed and of what it owes: the
    paper's 1 - y_B and 1 - y_A. `survival` is the probability that neither party defaults.
    """

    survival: Floats
    claim: Floats
    debt: Floats


@dataclass(frozen=True)
class DefaultModel:
    """How defaults arrive and are settled. Without a `joint_recovery`, the debtor's applies."""

    continuous: bool
    one_way: bool
    correlation: float
    joint_recovery: float | None

    def _marginal(self, party: Party) -> Floats:
        """A default's probability in each bucket, or in continuous time its integrated rate."""
        return party.bucket_hazard if self.continuous else -np.expm1(-party.bucket_hazard)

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

    def losses(self, bank: Party, counterparty: Party, *, risky_close_out: bool) -> BucketLosses:
        a, b = self._marginal(bank), self._marginal(counterparty)
        both = self._by_chance(a, b)
        if self.correlation:
            deviation, least, most = self._joint_terms(a, b)
            both = np.clip(both + self.correlation * deviation, least, most)

        def lost(debtor: Party, debtor_alone: Floats, creditor_alone: Floats) -> Floats:
            joint = debtor.recovery if self.joint_recovery is None else self.joint_recovery
            share = (1.0 - debtor.recovery) * debtor_alone + (1.0 - joint) * both
            return share + creditor_alone if self.one_way else share

        claim, debt = lost(counterparty, b - both, a - both), lost(bank, a - both, b - both)
        either = a + b - both
        if not self.continuous:
            return BucketLosses(1.0 - either, claim, debt)
        if risky_close_out:  # the value itself decays at the short spread (the limit of 18d)
            return BucketLosses(np.exp(-either), -np.expm1(-claim), -np.expm1(-debt))
        safe = np.where(either == 0.0, 1.0, either)
        alive = np.where(either == 0.0, 1.0, -np.expm1(-safe) / safe)
        return BucketLosses(np.exp(-either), claim * alive, debt * alive)
