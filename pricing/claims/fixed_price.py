"""The price of a share or of a currency on one day, paid on that day or a later one."""

from dataclasses import dataclass

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.price_option import pair_powers
from xvacube.pricing.claims.price_product import PriceProducts
from xvacube.pricing.claims.slopes import Input, TodayGrowth
from xvacube.pricing.simulation.economy import Economy, Powers


@dataclass(frozen=True)
class SharePrices(PriceProducts):
    """Pays the price on `fix` of a share that trades in `currency`."""

    kind = "share price"
    underlying: str

    @property
    def equities(self) -> tuple[str, ...]:
        return (self.underlying,)

    def _powers(self, economy: Economy) -> Powers:
        return ((f"equity:{self.underlying}", 1.0),)


@dataclass(frozen=True)
class PairPrices(PriceProducts):
    """Pays the spot rate on `fix` of the currency `base`, which is that for delivery on `settle`.

    The forward points between those two days stay as they are today.
    """

    kind = "pair price"
    base: str
    settle: Ints

    @property
    def currencies(self) -> tuple[str, ...]:
        return (self.currency, self.base)

    @property
    def carried_prices(self) -> tuple[str, ...]:
        return tuple(f"fx:{currency}" for currency in self.currencies)

    def _powers(self, economy: Economy) -> Powers:
        return pair_powers(self.base, self.currency, economy)

    def _log_scales(self, which: Ints, economy: Economy) -> Floats:
        own, base = (economy.rates[currency].log_discounts for currency in self.currencies)
        fix, settle = self.fix[which], self.settle[which]
        return own[fix] - own[settle] + base[settle] - base[fix]

    def _scale_inputs(self, which: Ints, economy: Economy) -> list[Input]:
        fix, settle = self.fix[which], self.settle[which]
        return [TodayGrowth(self.currency, fix, settle), TodayGrowth(self.base, settle, fix)]
