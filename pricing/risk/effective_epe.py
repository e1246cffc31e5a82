"""Basel's effective EPE, with its standard error."""

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.simulation.sampling import Sampling


def effective_epe(days: Ints, ee: Floats, sampling: Sampling) -> Floats:
    """The figure and its error, from the EE's sums [day, replicate] over a year or a life.

    It is the mean of EE's running maximum over the first year, or over a shorter life.

    A maximum of noisy means is too high. It is too low if each replicate is read on the dates that
    the others choose, so the gap between the two is added to the error.
    """
    end = min(DAYS_PER_YEAR, days[-1])
    count = days.searchsorted(end) + 1
    weights = np.diff(np.minimum(days[:count], end), prepend=0) / end if end else np.ones(1)
    total = ee[:count].sum(axis=1, keepdims=True)
    effective, error = sampling.estimate(weights @ ee[_record_dates(total)[:, 0]])
    fair = weights @ np.take_along_axis(ee, _record_dates(total - ee[:count]), axis=0)
    return np.array([effective, np.hypot(error, effective - sampling.mean(fair))])


def _record_dates(profiles: Floats) -> Ints:
    """[date, column]: the date of the highest value so far."""
    dates = np.arange(len(profiles))[:, None]
    return np.maximum.accumulate(np.where(profiles >= np.maximum.accumulate(profiles), dates, 0))
