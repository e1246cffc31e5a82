"""The collateral that a margin agreement calls for (Lee 2018, section 4.4)."""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints


@dataclass(frozen=True)
class Agreement:
    """A netting set's margin terms. A party with an infinite threshold never posts."""

    threshold_counterparty: float
    threshold_bank: float
    mta: float
    mpor_days: int

    @property
    def margined(self) -> bool:
        return bool(np.isfinite(min(self.threshold_counterparty, self.threshold_bank)))

    def call_days(self, days: Ints) -> Ints:
        """The last call that is met before each day: a margin period earlier, or today."""
        return np.maximum(days - self.mpor_days, 0)

    def called(self, values: Floats) -> Floats:
        """What the bank holds against risk-free values; negative where it has posted."""
        upper, lower = self.threshold_counterparty + self.mta, self.threshold_bank + self.mta
        return values - np.clip(values, -lower, upper)
