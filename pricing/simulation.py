"""Steps the market day by day over one block of paths, and keeps the days that are asked for."""

import numpy as np

from xvacube.pricing.brownian import SLAB_DAYS, Drivers
from xvacube.pricing.economy import Economy
from xvacube.pricing.paths import Observations, Samples
from xvacube.pricing.sampling import Sampling


def simulate(economy: Economy, sampling: Sampling, block: int, wanted: Observations) -> Samples:
    """The wanted series on one block. The models must reach a slab beyond the last day."""
    drivers = Drivers(economy.drivers, sampling, block)
    values = {s: np.empty((len(days), drivers.paths), np.float32) for s, days in wanted.items()}
    horizon = max((int(days[-1]) for days in wanted.values()), default=0)
    for currency, model in economy.rates.items():
        state, discount = f"rates:{currency}", f"discount:{currency}"
        carry = np.zeros((2, drivers.paths))
        carry[0] = model.initial
        for series, today in ((state, model.initial), (discount, 1.0)):
            if series in wanted:
                values[series][wanted[series] == 0] = today
        slabs = zip(range(0, horizon, SLAB_DAYS), drivers.shocks(state), strict=False)
        for first, shocks in slabs:
            states, integrals = model.advance(carry, first, np.ascontiguousarray(shocks))
            for series in wanted.keys() & {state, discount}:
                rows = slice(*wanted[series].searchsorted([first, first + SLAB_DAYS], "right"))
                days = wanted[series][rows]
                values[series][rows] = (
                    states[days - first - 1]
                    if series == state
                    else np.exp(
                        model.log_discount_offset(days)[:, None] - integrals[days - first - 1]
                    )
                )
    return Samples(wanted, values)
