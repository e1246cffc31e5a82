"""Models of a price: an exchange rate or a share."""

from typing import Annotated, ClassVar

from pydantic import Field

from xvacube.pricing.models.parameters import Parameters


class PriceModel(Parameters):
    """The log price moves with y, where dy = -reversion y dt + volatility dW.

    `drift` is the price's expected growth a year in the real world. With `earns_carry` the
    price grows at the path's own rates under the risk-neutral measure, which excludes arbitrage.
    """

    earns_carry: ClassVar[bool]
    volatility: Annotated[float, Field(ge=0, le=3)]
    drift: Annotated[float, Field(gt=-1, lt=1)] | None = None

    @property
    def reversion(self) -> float:
        return 0.0


class Lognormal(PriceModel):
    """dS / S = (r - q) dt + volatility dW, where q is the foreign rate or the dividend yield."""

    earns_carry = True


class BlackKarasinski(PriceModel):
    """The log price reverts to a moving level, set so that today's forwards are repriced."""

    earns_carry = False
    mean_reversion: Annotated[float, Field(ge=0, le=10)] = 0.1

    @property
    def reversion(self) -> float:
        return self.mean_reversion
