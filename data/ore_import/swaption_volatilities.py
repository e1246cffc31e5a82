"""At-the-money swaption volatilities: from ORE's matrix to the quotes that a model is fitted to."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

import numpy as np

from xvacube.data.ore_import.dates import days_after
from xvacube.data.ore_import.documents import Node
from xvacube.data.ore_import.indices import rate_index
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun
from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.pricing.calibration.swaption_fit import AtmSwaption
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.market.today import Market

_QUOTE_TYPES = {
    "Normal": "RATE_NVOL",
    "Lognormal": "RATE_LNVOL",
    "ShiftedLognormal": "RATE_SLNVOL",
}
_LARGEST_DEVIATION = 0.5
"""Of the short rate at an expiry: far beyond any quote."""


@dataclass(frozen=True)
class SwaptionMatrix:
    """`volatilities` is by the days to the expiry and the months of the swap.

    `shifts` is by the months of the swap, and is None for normal volatilities.
    """

    run: OreRun
    currency: str
    config: Node
    volatilities: dict[int, dict[int, float]]
    shifts: dict[int, float] | None

    @classmethod
    def of(cls, run: OreRun, currency: str) -> Self:
        """Raises Unmapped."""
        listed = run.roles("SwaptionVolatilities")
        keys = sorted(key for key in listed if key[:3] == currency)
        if not keys:
            raise Unmapped("ORE's market has no swaption volatilities for it")
        configs = (run.curve_config("SwaptionVolatilities", listed[key]) for key in keys)
        config = min(configs, key=lambda own: bool(own["ProxyConfig"]))
        if (kind := config["VolatilityType"].text) not in _QUOTE_TYPES:
            raise Unmapped(f"its swaption volatilities are {kind or 'a proxy'}")
        owner = list(filter(None, [config["SwapIndexBase"].text[:3], config["QuoteTag"].text]))
        expiries, terms = (
            {days_after(run.day, word) for word in config[tag].words()}
            for tag in ("OptionTenors", "SwapTenors")
        )
        volatilities: dict[int, dict[int, float]] = {}
        for parts, value in run.quotes.under("SWAPTION", _QUOTE_TYPES[kind], *owner).items():
            if len(parts) == 3 and parts[2] == "ATM":
                expiry, term = (days_after(run.day, own) for own in parts[:2])
                if expiry in expiries and term in terms:
                    volatilities.setdefault(expiry, {})[months_in(term)] = value
        if not volatilities:
            raise Unmapped("the market data has no at-the-money swaption quotes for it")
        shifts = {
            months_in(days_after(run.day, parts[0])): value
            for parts, value in run.quotes.under("SWAPTION", "SHIFT", *owner).items()
            if len(parts) == 1 and kind == "ShiftedLognormal"
        }
        return cls(run, currency, config, volatilities, None if kind == "Normal" else shifts)

    def quoted(self, market: Market, term: tuple[Tenor, Tenor]) -> tuple[AtmSwaption, float]:
        """ORE's swaption of an expiry and a tenor, and its normal volatility. Raises Unmapped."""
        index, fixed_leg = self._swap_conventions(term[1])
        with _priced(term):
            swaption = AtmSwaption.on(market, self.currency, term, {index: fixed_leg}, index)
            return swaption, self._quoted_normal(swaption, term)

    def normal_volatility(
        self, market: Market, term: tuple[Tenor, Tenor], mean_reversion: float
    ) -> float:
        """That of our swap, in the Hull-White model that gives ORE's swaption its market price.

        ORE's swap may be on another index, or have another fixed leg. Raises Unmapped.
        """
        from scipy.optimize import brentq  # slow to import

        theirs, target = self.quoted(market, term)
        with _priced(term):
            ours = AtmSwaption.on(market, self.currency, term, {})
            deviation = brentq(
                lambda own: theirs.normal_volatility(mean_reversion, own**2) - target,
                1e-8,
                _LARGEST_DEVIATION,
            )
        return ours.normal_volatility(mean_reversion, deviation**2)

    def _quoted_normal(self, swaption: AtmSwaption, term: tuple[Tenor, Tenor]) -> float:
        """Bilinear in the matrix and flat beyond it, with the same price if it is lognormal."""
        months = term[1].months
        by_expiry = {days: _line(months, row) for days, row in self.volatilities.items()}
        quoted = _line(term[0].days_from(self.run.day), by_expiry)
        if self.shifts is None:
            return quoted
        if (forward := swaption.forward_rate + _line(months, self.shifts or {0: 0.0})) <= 0:
            raise ValueError("its volatility is lognormal, and its forward rate is not positive")
        price = forward * math.erf(quoted * math.sqrt(swaption.expiry / 8))
        return price * math.sqrt(2 * math.pi / swaption.expiry)

    def _swap_conventions(self, tenor: Tenor) -> tuple[str, dict[str, str]]:
        """The index and the fixed leg of the matrix's swap of some tenor."""
        short, usual = (self.config[tag].text for tag in ("ShortSwapIndexBase", "SwapIndexBase"))
        longest_short = months_in(days_after(self.run.day, short.rpartition("-")[2] or "0D"))
        name = short if tenor.months <= longest_short else usual
        swap = self.run.convention(self.run.convention(name)["Conventions"].text)
        index = rate_index(swap["Index"].text) or ""
        if index[:3] != self.currency:
            return "", {}
        return index, {
            "fixed_frequency": swap["FixedFrequency"].text or "1Y",
            "fixed_day_count": swap["FixedDayCounter"].text,
        }


@contextmanager
def _priced(term: tuple[Tenor, Tenor]) -> Iterator[None]:
    try:
        yield
    except (ValueError, RuntimeError) as error:  # QuantLib raises the second
        raise Unmapped(f"its {term[0]}x{term[1]} swaption has no price ({error})") from None


def months_in(days: int) -> int:
    """The nearest whole number."""
    return round(12 * days / (DAYS_PER_YEAR + 0.25))


def _line(at: int, points: dict[int, float]) -> float:
    knots = sorted(points)
    return float(np.interp(at, knots, [points[knot] for knot in knots]))
