"""What cash collateral in a foreign currency earns beyond the curves of the simulation.

Those are the curves for collateral in the reporting currency. With Q a currency's factor of
cross-currency basis, cash in it grows by Q(t) / Q(s) more. So under such collateral, a flow on day
T is worth Q(t) / Q(T) times as much on day t.
"""

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.slopes import Basis
from xvacube.pricing.market.today import domestic_curve
from xvacube.pricing.simulation.economy import Economy


def has_basis(economy: Economy, currency: str) -> bool:
    """Whether Q is other than 1."""
    return domestic_curve(currency) in economy.market.curves


def collateral_basis(currency: str, starts: Ints | int, ends: Ints | int) -> Basis:
    """log Q(ends) - log Q(starts), as an input."""
    first, last = np.broadcast_arrays(np.atleast_1d(starts), ends)
    return Basis(domestic_curve(currency), currency, first, last)


def basis_growth(economy: Economy, currency: str, starts: Ints | int, ends: Ints | int) -> Floats:
    """Q(ends) / Q(starts)."""
    return np.exp(economy.log_basis(*collateral_basis(currency, starts, ends)))
