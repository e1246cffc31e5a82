"""A netting set's collateral and close-out terms. Amounts are in the reporting currency."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints

_SHORTEST_COARSE_PERIOD = 10
"""A shorter margin period is too small a sample of a bucket in which a rate fixes."""


@dataclass(frozen=True)
class Posting:
    """What one party must post. With an infinite threshold it posts no variation margin.

    `hazard_thresholds` has (hazard rate, threshold) pairs by rising rate: each applies once the
    party's hazard has reached its rate. The party posts 1 + `haircut` for each unit of credit,
    and its cash earns the short rate plus `spread`. Of collateral that it has received and
    re-used, it gives back `reuse_recovery` when it defaults; by default its own recovery rate.
    `lockup` is netted with all other collateral, while `initial_margin` is held apart.
    """

    threshold: float = math.inf
    hazard_thresholds: tuple[tuple[float, float], ...] = ()
    mta: float = 0.0
    independent_amount: float = 0.0
    lockup: float = 0.0
    initial_margin: float = 0.0
    haircut: float = 0.0
    spread: float = 0.0
    reuse_recovery: float | None = None

    @property
    def posts(self) -> bool:
        return math.isfinite(self.threshold) or bool(self.hazard_thresholds)

    def threshold_at(self, hazards: Floats) -> Floats:
        """A hazard that equals a step's rate has reached it, even when held as float32."""
        rates, amounts = zip(*self.hazard_thresholds, strict=True)
        steps = np.searchsorted(np.array(rates) * (1.0 - 1e-6), hazards, "right")
        return np.array([self.threshold, *amounts])[steps]


@dataclass(frozen=True)
class Agreement:
    """Under the `threshold` rule collateral is a function of the value (Lee 2018).

    Under the `balance` rule it is carried from call to call, from today's `balance` if that is
    given. Collateral is cash in `currency` or else the share `asset`; both may be empty.
    `paying` says who pays the trades' flows inside the margin period. `break_day` is set only
    where a break clause is exercised.
    """

    counterparty: Posting = Posting()
    bank: Posting = Posting()
    mpor_days: int = 0
    rule: Literal["threshold", "balance"] = "threshold"
    rounding: float = 0.0
    call_frequency_days: int = 1
    balance: float | None = None
    currency: str = ""
    asset: str = ""
    segregated: bool = False
    paying: Literal["both", "neither", "bank"] = "both"
    break_day: int | None = None

    @property
    def margined(self) -> bool:
        """Whether either party posts variation margin."""
        return self.counterparty.posts or self.bank.posts

    @property
    def collateralised(self) -> bool:
        return self.margined or any(
            (self.counterparty.lockup, self.bank.lockup, *self.initial_margin)
        )

    @property
    def discounted_for(self) -> str:
        """The foreign currency whose rate the variation margin earns, as cash or as a share."""
        return self.currency if self.margined else ""

    @property
    def initial_margin(self) -> tuple[float, float]:
        """The counterparty's and the bank's."""
        return float(self.counterparty.initial_margin), float(self.bank.initial_margin)

    @property
    def lockup(self) -> float:
        """The net lock-up margin that the bank holds."""
        return self.counterparty.lockup - self.bank.lockup

    @property
    def staleness(self) -> int:
        """The most days by which collateral lags the value."""
        return self.mpor_days + self.call_frequency_days - 1

    @property
    def spike_days(self) -> int:
        """A grid measures the exposure after each payment well if its step divides this."""
        return self.mpor_days if self.call_frequency_days == 1 else 1

    @property
    def plain(self) -> bool:
        """Whether every gap between value and collateral is at risk."""
        return not (self.segregated or any(self.initial_margin))

    @property
    def homogeneous(self) -> bool:
        """Whether trades twice the size leave twice the exposure."""
        amounts = [self.rounding, self.balance or 0.0]
        for own in (self.counterparty, self.bank):
            steps = [own.threshold, *(amount for _, amount in own.hazard_thresholds)]
            amounts += [step for step in steps if math.isfinite(step)]
            amounts += own.mta, own.independent_amount, own.lockup, own.initial_margin
        return not any(amounts)

    @property
    def bears_spread(self) -> bool:
        """Whether either party's cash earns more or less than the short rate."""
        return bool(self.bank.spread or self.counterparty.spread)

    @property
    def reused(self) -> bool:
        """Whether excess collateral is lost at a recovery rate of its own."""
        return self.bank.reuse_recovery is not None or self.counterparty.reuse_recovery is not None

    @property
    def needs_every_day(self) -> bool:
        """Whether the exposure depends on days that two market days cannot stand for."""
        triggered = self.bank.hazard_thresholds or self.counterparty.hazard_thresholds
        brief = 0 < self.mpor_days < _SHORTEST_COARSE_PERIOD
        stepped = self.rule == "balance" or self.paying != "both" or triggered or brief
        return self.margined and bool(stepped)

    @property
    def timing(self) -> tuple[object, ...]:
        """Agreements with the same timing need the market on the same days."""
        return (
            self.margined,
            self.mpor_days,
            self.rule,
            self.call_frequency_days,
            self.paying == "both",
        )

    def exposed_until(self, maturity: int) -> int:
        """The last day on which anything, collateral included, may be outstanding."""
        last = maturity + self.staleness if maturity or self.balance else 0
        return last if self.break_day is None else min(last, self.break_day)

    def call_days(self, days: Ints) -> Ints:
        """The last call that is met before each day: a margin period earlier, or else today."""
        latest = np.maximum(days - self.mpor_days, 0)
        step = self.call_frequency_days
        return latest if step == 1 else latest - latest % step

    def given_balance_stands(self, days: Ints) -> Flags:
        """Whether the collateral on each day is today's `balance`, and so rests on no value."""
        return (self.balance is not None) & (days <= self.mpor_days)

    def valued_days(self, days: Ints) -> Ints:
        """The days whose values decide the collateral on `days`."""
        calls = self.call_days(days)
        if self.rule == "balance":
            return np.arange(0, calls[-1] + 1, self.call_frequency_days)
        return np.unique(calls)

    def disputed_days(self, days: Ints) -> Ints:
        """Every day of the margin periods that end on `days`, where flows then go unpaid."""
        if self.paying == "both":
            return days[:0]
        return np.unique(np.maximum(days[:, None] - np.arange(self.mpor_days + 1), 0))
