"""Legs whose notional is set anew for each period after the first, by a price."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.amounts import LadderClaims
from xvacube.pricing.claims.claim import Claims
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.schedules import Periods
from xvacube.pricing.products.fixings import report_missing
from xvacube.pricing.products.legs import Schedules


@dataclass(frozen=True)
class Reset:
    """A price that fixes on `fixing_days` of the periods' starts, and is called `name` then.

    `past` gives it on some days, or NaN. `claims` gives those on a price that is still to fix on
    some days. `column` is the one that asks for the reset.
    """

    column: str
    name: str
    fixing_days: Callable[[Ints], Ints]
    past: Callable[[Ints], Floats]
    claims: Callable[[LadderClaims, Ints], Claims]

    def parts(
        self, dates: Schedules, first: Floats, units: Floats
    ) -> list[tuple[Schedules, Floats]]:
        """The first periods, those that have reset and those that will, each with its notionals.

        The trades' notionals are `first`, and later the price of so many `units`.
        """
        periods, fix = dates.periods, self.fixing_days(dates.periods.start)
        prices, later = self.past(fix), periods.number > 0
        unknown = later & np.isnan(prices)
        lacking = periods.schedule[unknown & (fix < 0)], fix[unknown & (fix < 0)]
        report_missing(dates.trades, dates.patterns, self.name, *lacking, self.column)
        fixed = replace(dates, outstanding=dates.outstanding * prices).only(later & ~unknown)
        ahead = replace(dates.only(unknown & (fix >= 0)), reset=self._of_periods)
        return [(dates.only(~later), first), (fixed, units), (ahead, units)]

    def _of_periods(self, claims: LadderClaims, periods: Periods) -> Claims:
        return self.claims(claims, self.fixing_days(periods.start))


def notional_on(dates: Schedules, notionals: Floats, days: Ints) -> Leg:
    """Each period's own notional, paid on its one of some days if that is still to come."""
    return dates.leg(
        notionals, Payments(dates.currency, days[days > 0]), np.ones(len(days)), days > 0
    )
