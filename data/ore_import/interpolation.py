"""ORE's interpolations of a yield curve, and the log-linear pillars that stand in for them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import QuantLib as ql

from xvacube.data.ore_import.notes import Unmapped
from xvacube.pricing.arrays import Floats, Ints

TOLERANCE = 1e-6
"""How far the logarithm of a resampled discount factor may be from ORE's: 0.01 basis points."""
_STEP = 1e-6
"""The years over which a curve's last slope is measured."""
_CUBICS: dict[str, Callable[[list[float], list[float]], Any]] = {
    "NaturalCubic": ql.KrugerCubic,
    "FinancialCubic": ql.KrugerCubic,
    "CubicSpline": ql.CubicNaturalSpline,
    "Hermite": ql.Parabolic,
}
_MONOTONIC_LOG_SPLINE = "MonotonicLogCubicSpline"


def log_discounts_at(
    times: Floats, pillars: Floats, log_discounts: Floats, variable: str, method: str
) -> Floats:
    """log P at some times, on the curve through some pillars after time 0.

    `variable` and `method` are ORE's words. The instantaneous forward rate of the last pillar
    continues beyond it. Raises Unmapped for an interpolation that is not known.
    """
    knots = np.append(0.0, pillars)
    if variable == "Discount":
        factors = _interpolant(knots, np.exp(np.append(0.0, log_discounts)), method)

        def within(at: Floats) -> Floats:
            return np.log(factors(at))
    elif variable == "Zero":
        zero_rates = -log_discounts / pillars
        rates = _interpolant(knots, np.append(zero_rates[0], zero_rates), method)

        def within(at: Floats) -> Floats:
            return -rates(at) * at
    else:
        raise Unmapped(f"ORE interpolates its variable {variable}")
    last = pillars[-1]
    slope = np.diff(within(np.array([last - _STEP, last])))[0] / _STEP
    return within(np.minimum(times, last)) + float(slope) * np.maximum(times - last, 0.0)


def _interpolant(x: Floats, y: Floats, method: str) -> Callable[[Floats], Floats]:
    if method == "Linear":
        return lambda at: np.interp(at, x, y)
    if method.startswith("Log") and method[3:] in ("Linear", *_CUBICS) and (y > 0).all():
        logarithm = _interpolant(x, np.log(y), method[3:])
        return lambda at: np.exp(logarithm(at))
    build = ql.MonotonicLogCubicNaturalSpline if method == _MONOTONIC_LOG_SPLINE else None
    if (build := build or _CUBICS.get(method)) is None:
        raise Unmapped(f"ORE interpolates it by {method}")
    try:
        cubic = build(x.tolist(), y.tolist())
    except RuntimeError as error:
        raise Unmapped(f"its interpolation by {method} fails ({error})") from None
    return lambda at: np.array([cubic(time, True) for time in at.tolist()])


def enough_days(log_discounts: Floats, kept: Ints) -> Ints:
    """Days between which a daily curve, from day 0, is straight to within TOLERANCE.

    They include those `kept` and the last day, and not day 0.
    """
    days = np.union1d(kept, [0, len(log_discounts) - 1])
    every = np.arange(len(log_discounts))
    while True:
        gaps = np.abs(np.interp(every, days, log_discounts[days]) - log_discounts)
        loose = np.maximum.reduceat(gaps, days[:-1]) > TOLERANCE
        if not loose.any():
            return days[1:]
        days = np.union1d(days, (days[:-1] + days[1:])[loose] // 2)
