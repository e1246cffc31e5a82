"""What a CVA or DVA misses by weighing each bucket's mean exposure with its default probability."""

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.risk.defaults import Party

_SIGNIFICANT = 4.0
"""In standard errors: a smaller gap may be noise."""


def timing_gap(daily_exposure: Floats, on_curve: Party, days: Ints) -> float:
    """The relative gap to a sum by day, where defaults are likelier in one part of a bucket.

    `daily_exposure` is the mean discounted one on each day up to the last of the grid's `days`,
    and `on_curve` is the party on those days.
    """
    chances, lengths = on_curve.default_probability[1:, 0], np.diff(days)
    even = np.repeat(np.add.reduceat(chances, days[:-1]) / lengths, lengths)
    exact = float(chances @ daily_exposure[1:])
    return float(even @ daily_exposure[1:]) / exact - 1.0 if exact > 0.0 else 0.0


def wrong_way_gap(at_ends: Floats, means: Floats, party: Party, days: Ints, share: float) -> float:
    """An estimate of the relative gap to a sum by day, where the hazard moves with the exposure.

    `at_ends` is the discounted exposure on each bucket's last day and `means` its mean, both
    [date, path]. The next bucket's hazard has felt all the moves behind the first, and its own
    bucket's only some. `share` of a date's exposure counts in its own bucket: half where every day
    counts, and else all.
    """
    lengths = np.diff(days)[:, None].astype(np.float32)
    rates = party.default_probability[1:] / lengths
    total = float((party.default_probability * means).mean(axis=1).sum())
    if len(days) < 3 or total <= 0.0:
        return 0.0
    deviations = at_ends[1:-1] - at_ends[1:-1].mean(axis=1, keepdims=True)
    missed = share * (lengths[:-1] - 1.0) * np.diff(rates, axis=0) * deviations
    by_path = missed.sum(axis=0, dtype=float) / total
    gap, error = -float(by_path.mean()), float(by_path.std() / np.sqrt(len(by_path)))
    return gap if abs(gap) > _SIGNIFICANT * error else 0.0
