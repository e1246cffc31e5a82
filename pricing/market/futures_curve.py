"""A commodity's futures prices."""

from dataclasses import dataclass

from xvacube.pricing.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class FuturesCurve:
    """Each contract's last trading day, ascending from day 0 or later, and its price today."""

    expiries: Ints
    prices: Floats

    def contracts(self, days: Ints) -> Ints:
        """For each day, the first contract whose last trading day has not passed."""
        return self.expiries.searchsorted(days)
