"""One day's market, as curves and prices."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.dates.price_indices import months_of, publication_days
from xvacube.pricing.market.curves import DiscountCurve, HazardCurve
from xvacube.pricing.market.futures_curve import FuturesCurve
from xvacube.pricing.market.inflation_curve import InflationCurve


@dataclass(frozen=True)
class Credit:
    """A name's hazard curve and recovery rate."""

    hazard: HazardCurve
    recovery: float


@dataclass(frozen=True)
class Fixings:
    """An index's past fixings. `days` count from the valuation date, ascend, and end by 0."""

    days: Ints
    rates: Floats


def published_levels(fixings: Fixings | None, valuation_date: date) -> dict[int, float]:
    """A price index's levels by ascending month: those that may be used on the valuation date."""
    if fixings is None:
        return {}
    months = months_of(valuation_date, fixings.days)
    out = publication_days(valuation_date, months) <= 0
    return dict(zip(months[out].tolist(), fixings.rates[out].tolist(), strict=True))


@dataclass(frozen=True)
class Equity:
    """A share's price in the currency that it trades in, and its continuous dividend yield."""

    spot: float
    dividend: float


def domestic_curve(currency: str) -> str:
    """The name of a currency's discount curve for collateral in that same currency."""
    return f"{currency} domestic"


@dataclass(frozen=True)
class Market:
    """`curves` holds a discount curve by currency and a projection curve by index.

    A currency's curve is that for cash collateral in the reporting currency. Where a cross-currency
    basis is part of it, `curves` also has the `domestic_curve`, without that basis.
    `fx` holds each currency's price in the reporting currency.
    """

    valuation_date: date
    curves: Mapping[str, DiscountCurve]
    credit: Mapping[str, Credit]
    fixings: Mapping[str, Fixings] = field(default_factory=dict)
    fx: Mapping[str, float] = field(default_factory=dict)
    equities: Mapping[str, Equity] = field(default_factory=dict)
    inflation: Mapping[str, InflationCurve] = field(default_factory=dict)
    commodities: Mapping[str, FuturesCurve] = field(default_factory=dict)

    def projection(self, index: str, currency: str) -> str:
        """The name of the curve that an index is forecast on."""
        names = (index, domestic_curve(currency))
        return next((name for name in names if name in self.curves), currency)
