"""Models of a price: an exchange rate, a share, a price index or a commodity."""

from datetime import date
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.models.hull_white import HIGHEST_VOLATILITY, HullWhite
from xvacube.pricing.models.parameters import Parameters
from xvacube.pricing.models.volatility_table import GivenVolatility, Pieces, checked_volatility

HIGHEST_PRICE_VOLATILITY = 3
_Volatility = Annotated[float, Field(ge=0, le=HIGHEST_PRICE_VOLATILITY)]
_Reversion = Annotated[float, Field(ge=0, le=10)]
_Drift = Annotated[float, Field(gt=-1, lt=1)] | None
"""A price's expected growth a year in the real world."""


class PriceModel(Parameters):
    """The log price moves with y, where dy = -reversion y dt + volatility dW.

    With `earns_carry` the price grows at the path's own rates under the risk-neutral measure.
    Without it, a price that can be held admits arbitrage.
    """

    earns_carry: ClassVar[bool]
    volatility: GivenVolatility

    @property
    def reversion(self) -> float:
        return 0.0

    def pieces(self, today: date) -> Pieces:
        return Pieces.of(self.volatility, today)


class Lognormal(PriceModel):
    """dS / S = (r - q) dt + volatility dW, where q is the foreign rate or the dividend yield.

    "calibrate" stands for the table that fits the snapshot's Black volatilities.
    """

    earns_carry = True
    volatility: GivenVolatility = "calibrate"
    drift: _Drift = None

    @field_validator("volatility", mode="before")
    @classmethod
    def _check_volatility(cls, given: Any) -> Any:
        example = '0.1 for 10%, a table like { "1Y" = 0.1, "5Y" = 0.12 }'
        return checked_volatility(given, HIGHEST_PRICE_VOLATILITY, example)


class BlackKarasinski(PriceModel):
    """The log price reverts to a moving level, set so that today's forwards are repriced."""

    earns_carry = False
    volatility: _Volatility
    drift: _Drift = None
    mean_reversion: _Reversion = 0.1

    @property
    def reversion(self) -> float:
        return self.mean_reversion


class JarrowYildirim(PriceModel):
    """A price index as the exchange rate of a real economy, whose short rate is Hull-White.

    `volatility` is the index's own, and `mean_reversion` the real rate's.
    """

    earns_carry = True
    volatility: Annotated[float, Field(ge=0, le=0.2)]
    real_volatility: Annotated[float, Field(ge=0, le=HIGHEST_VOLATILITY)] = 0.0
    mean_reversion: Annotated[float, Field(ge=-0.1, le=10)] = 0.03

    @property
    def normal_volatilities(self) -> tuple[float, ...]:
        """The index's own is in units of a year's inflation."""
        return self.volatility, self.real_volatility

    def real_rate(self, nominal: DiscountCurve, horizon: int) -> HullWhite:
        """On the nominal curve, which makes the exchange rate the index over its forward today."""
        return HullWhite(nominal, self.mean_reversion, np.full(horizon, self.real_volatility))


class Schwartz(PriceModel):
    """Futures: F(t, T) = F(0, T) exp(h y - h^2 Var y / 2), with h = exp(-reversion (T - t))."""

    earns_carry = False
    volatility: _Volatility
    mean_reversion: _Reversion = 0.0

    @property
    def reversion(self) -> float:
        return self.mean_reversion
