"""The CIR hazard whose par spreads are closest to a name's quotes."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.deal import Contract, Deal, Name
from xvacube.pricing.cds.legs import risk_free_legs
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.models.cir import Cir

_LOWEST = np.array([1e-8, 0.01, 1e-8, 1e-4])
_HIGHEST = np.array([9.0, 20.0, 9.0, 2.0])
_PULL = np.array([1e-5, 1e-4, 1e-5, 1e-2])
"""The misfit, as a share of the mean quote, that weighs as much as a factor of e in a parameter."""


def fit_cir(times: ArrayLike, spreads: ArrayLike, recovery: float, discount: DiscountCurve) -> Cir:
    """Least squares on the spreads of quarterly contracts that end at `times` (years, ascending).

    Quotes say little about volatility, and fewer than four cannot fix four parameters. Where they
    leave a choice, the fit stays near a mean reversion of 0.5 and a volatility of half the root
    of the mean hazard, which is half of Feller's limit.
    """
    maturities, quotes = np.asarray(times, float), np.asarray(spreads, float)
    hazards = quotes / max(1.0 - recovery, 0.01)
    typical = [hazards[0], 0.5, hazards[-1], 0.5 * np.sqrt(hazards.mean())]
    start = np.log(np.clip(typical, 2.0 * _LOWEST, 0.5 * _HIGHEST))
    unit = max(quotes.mean(), 1e-6)

    def misfit(logs: Floats) -> Floats:
        fitted = par_spreads(Name(recovery, _process(logs)), maturities, discount)
        return np.append((fitted - quotes) / unit, _PULL * (logs - start))

    bounds = (np.log(_LOWEST), np.log(_HIGHEST))
    return _process(least_squares(misfit, start, bounds=bounds, ftol=1e-5, max_nfev=100).x)


def par_spreads(name: Name, maturities: ArrayLike, discount: DiscountCurve) -> Floats:
    """The name's risk-free par spread for a quarterly contract of each maturity."""
    contracts = (Contract(1, maturity, 0.0) for maturity in np.asarray(maturities, float))
    legs = np.array([risk_free_legs(Deal(discount, c, Name(), Name(), name)) for c in contracts])
    return legs[:, 0] / legs[:, 1]


def _process(logs: Floats) -> Cir:
    initial, reversion, long_term, volatility = np.exp(logs).tolist()
    return Cir(
        initial=initial, mean_reversion=reversion, long_term=long_term, volatility=volatility
    )
