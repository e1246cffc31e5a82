"""The dates on which accounts are valued, and the bucket that each flow falls in."""

from dataclasses import dataclass

from xvacube.pricing.arrays import Ints


@dataclass(frozen=True)
class Timeline:
    """Ascending days. With `paid`, a flow that is due on one of them is gone by then."""

    days: Ints
    paid: bool

    def last_exposed(self, pay: Ints) -> Ints:
        """The last day on which a flow still counts in the value."""
        return pay - self.paid

    def buckets(self, pay: Ints) -> Ints:
        """The position of the last date on which a flow still counts: its time bucket."""
        return self.days.searchsorted(self.last_exposed(pay), "right") - 1
