"""Floating coupons: an index, perhaps between a floor and a cap, plus a spread."""

from dataclasses import fields

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.claims.caplet import Caplets, RateOptions
from xvacube.pricing.claims.lognormal_caplet import DelayedCaplets, OvernightCaplets
from xvacube.pricing.claims.overnight_coupon import OvernightAverages, OvernightCoupons
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.conventions import Convention
from xvacube.pricing.products.fixed_leg import simple_interest
from xvacube.pricing.products.index_rates import IndexRates, index_rates
from xvacube.pricing.products.legs import Schedules
from xvacube.pricing.products.product import TermsError


def floating_coupons(
    dates: Schedules, notionals: Floats, convention: Convention, gearings: Floats | float = 1.0
) -> list[Leg]:
    """At the rates that the leg's index gives."""
    return coupons_at(index_rates(dates, convention), dates, notionals, gearings)


def coupons_at(
    parts: list[IndexRates], dates: Schedules, notionals: Floats, gearings: Floats | float
) -> list[Leg]:
    """The spread does not compound, and is outside both the bounds and the `gearings`."""
    trades, geared = dates.trades, notionals * gearings
    trades.require(
        ~(trades.numbers("cap_rate") < trades.numbers("floor_rate")),
        "cap_rate",
        "it is below the floor_rate",
        "correct one of the two",
    )
    legs = simple_interest(dates, notionals, "spread", "spread_schedule")
    for rates in parts:
        own, accruals = rates.dates, rates.dates.periods.accrual
        legs.append(own.payments(geared, accruals * rates.known, np.abs(rates.known) > 0.0))
        legs.append(own.leg(geared, rates.claims, accruals * rates.scales, rates.ahead))
        legs += rate_options(rates, geared, "floor_rate", -1.0)
        legs += rate_options(rates, -geared, "cap_rate", 1.0)
    return legs


def rate_options(
    rates: IndexRates, notionals: Floats, column: str, sign: float, steps: str = ""
) -> list[Leg]:
    """A cap (sign 1) or a floor (-1), struck at a column that is a shape of the rates' periods.

    From their dates on, the strikes are those in a column of `steps`.
    """
    dates, accruals = rates.dates, rates.dates.periods.accrual
    strikes = dates.by_period(dates.trades.numbers(column))
    if steps:
        strikes = np.where(np.isnan(later := dates.steps(steps)), strikes, later)
    if not (struck := ~np.isnan(strikes) & (accruals > 0.0)).any():
        return []
    _refuse_unsupported(rates, column)
    ahead, gains = rates.ahead & struck, sign * (rates.known - strikes)
    coupons = rates.claims.only(np.flatnonzero(struck[rates.ahead]))
    kind: type[RateOptions] = Caplets if coupons.pays_at_end else DelayedCaplets
    if isinstance(coupons, OvernightCoupons):
        kind = OvernightCaplets
    options = kind(
        **{field.name: getattr(coupons, field.name) for field in fields(coupons)},
        strike=(strikes - rates.known)[ahead] / rates.scales[ahead],
        sign=np.full(len(coupons), sign),
    )
    return [
        dates.payments(notionals, accruals * gains, ~rates.ahead & (gains > 0.0)),
        dates.leg(notionals, options, accruals * rates.scales, ahead),
    ]


def _refuse_unsupported(rates: IndexRates, column: str) -> None:
    for unsupported, what, remedy in (
        (isinstance(rates.claims, OvernightAverages), "an averaged rate", "let the rate compound"),
        (rates.blended, "a stub that is interpolated", "name one stub_index"),
        (rates.dates.reset is not None, "a notional that resets", "leave it empty"),
    ):
        if unsupported:
            raise TermsError(column, f"a cap or floor on {what} is not supported", remedy)
