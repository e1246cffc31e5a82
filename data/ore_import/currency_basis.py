"""The cross-currency basis of a currency whose shares grow on another curve than it discounts on.

A share here grows on its currency's own curve. So that curve becomes the shares', and forward
points make up the difference to ORE's discount curve.
"""

from contextlib import suppress

import numpy as np

from xvacube.data.ore_import.equities import named_shares
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun, Row
from xvacube.data.ore_import.yield_curves import Curves, yield_curve
from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.pricing.market.currency_quotes import spot_day


def split_off_basis(run: OreRun, curves: Curves, prices: dict[str, float]) -> list[Row]:
    """Replace such currencies' `curves`, and give their forward points.

    A currency of collateral is left whole, or its sets would be discounted otherwise than in ORE.
    """
    posted = run.collateral_currencies
    rows = []
    for currency, names in _growth_curves(run).items():
        foreign = currency in prices.keys() & curves.keys() - posted - {run.currency}
        if not foreign or len(names) > 1 or run.currency not in curves:
            continue
        with suppress(Unmapped, ValueError):  # the share's own note then says what differs
            if (name := names.pop()) != run.role("DiscountingCurves", currency).split("/")[-1]:
                own, discount, home = (
                    yield_curve(run, name, {}),
                    curves[currency],
                    curves[run.currency],
                )
                spot = spot_day(run.day, (currency, run.currency), {})
                pillars = np.rint(np.union1d(own.times, discount.times) * DAYS_PER_YEAR).astype(int)
                days = np.append(spot, pillars[pillars > spot])
                times = days / DAYS_PER_YEAR
                forwards = prices[currency] * discount.discount(times) / home.discount(times)
                points = zip(days[1:].tolist(), (forwards[1:] - forwards[0]).tolist(), strict=True)
                rows += [
                    Row("fx_points", currency + run.currency, run.iso(d), p) for d, p in points
                ]
                curves[currency] = own
    return rows


def _growth_curves(run: OreRun) -> dict[str, set[str]]:
    """The names of the curves that the trades' shares grow on, by currency."""
    found: dict[str, set[str]] = {}
    for specification in named_shares(run).values():
        with suppress(Unmapped):
            config = run.curve_config("EquityCurves", specification)
            name = config["ForecastingCurve"].text.split("/")[-1]
            found.setdefault(config["Currency"].text, set()).add(name)
    return found
