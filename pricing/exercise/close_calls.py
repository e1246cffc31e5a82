"""The paths on which an option is only just exercised, or only just not.

When the market moves, so does the boundary, and those paths change their choice. That costs the
holder nothing, but it changes what is owed for years afterwards.
"""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.claims.claim import NEVER
from xvacube.pricing.exercise.rights import Policy
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths

_REACH = 0.3
"""How far from the boundary a call is close, in deviations of the state since the last exercise."""


@dataclass(frozen=True)
class CloseCalls:
    """At most one on each path: the number of its `exercise`, or -1. Arrays are [path].

    `other_days` are the days of exercise after the other choice there. The mean of `weights`
    times a figure's change by that choice is its slope in the width of states that newly exercise.
    """

    exercise: Ints
    weights: Floats
    other_days: Ints


def close_calls(policy: Policy, economy: Economy, currency: str, paths: Paths) -> CloseCalls:
    """By Epanechnikov's kernel. Neighbouring paths take turns among several close calls."""
    days = np.array([own.day for own in policy.exercises])
    sides, boundaries = np.array(
        [[[own.side], [own.boundary]] for own in policy.exercises]
    ).swapaxes(0, 1)
    gaps = sides * (paths.fixings.at(f"rates:{currency}", days) - boundaries)
    model, start = economy.rates[currency], np.zeros(1)
    steps = zip([0, *days.tolist()], days[:, None], strict=False)
    reach = _REACH * np.sqrt([model.forward_moments(a, b, b, start)[1][0] for a, b in steps])
    taken = gaps > 0.0
    close = (np.abs(gaps) < reach) & (np.cumsum(taken, axis=0) - taken == 0)
    counts, every = close.sum(axis=0), np.arange(paths.count)
    turns = every // 2 % np.maximum(counts, 1)  # antithetic pairs stay together
    chosen = np.argmax(np.cumsum(close, axis=0) > turns, axis=0)
    at, weights = (chosen[counts > 0], every[counts > 0]), np.zeros(paths.count)
    widths = reach[at[0], 0]
    density = 0.75 * (1.0 - (gaps[at] / widths) ** 2) / widths
    weights[at[1]] = np.where(taken[at], -density, density) * counts[at[1]]
    taken[at] = ~taken[at]
    other_days = np.where(taken.any(axis=0), days[taken.argmax(axis=0)], NEVER)
    return CloseCalls(np.where(counts > 0, chosen, -1), weights, other_days)
