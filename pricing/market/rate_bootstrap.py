"""Log-linear curves on which quoted instruments are worth nothing, and how they follow a quote."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats
from xvacube.pricing.market.curves import DiscountCurve

LARGEST_FORWARD = 2.0
"""No forward rate of a greater size, continuously compounded, is taken to explain a quote."""
FLAT = DiscountCurve(np.ones(1), np.zeros(1))
_LARGEST_LOG_GROWTH = 50.0
_STEP = 1e-7
"""Of a log discount factor, to find the quotes' slopes in it."""
_SETTLED = 1e-13
"""A move of a log discount factor that is not passed on to other curves."""
_MOST_ROUNDS = 100

Curves = Mapping[str, DiscountCurve]


class Quote(Protocol):
    """An instrument that reads the curve that it builds up to the day `pillar`."""

    @property
    def pillar(self) -> int: ...

    @property
    def value(self) -> Callable[..., float]: ...


@dataclass(frozen=True)
class Condition:
    """A quote is worth nothing on the curves of these names."""

    quote: Quote
    curves: tuple[str, ...]

    def value(self, curves: Curves) -> float:
        """A curve that is not yet known is flat."""
        return self.quote.value(*(curves.get(name, FLAT) for name in self.curves))


Conditions = Mapping[str, Sequence[Condition]]
"""By the curve that they build, with ascending pillars."""


class UnmetQuote(ValueError):
    """No `curve` meets its condition at position `quote`."""

    def __init__(self, curve: str, quote: int, cause: str) -> None:
        super().__init__(cause)
        self.curve, self.quote = curve, quote


def bootstrap_curves(conditions: Conditions, given: Curves) -> dict[str, DiscountCurve]:
    """The `given` curves, and those that meet the conditions. Raises UnmetQuote."""
    curves = dict(given)
    _settle(conditions, curves, conditions, lambda name: _bootstrap(name, conditions[name], curves))
    return curves


def _bootstrap(name: str, conditions: Sequence[Condition], curves: Curves) -> DiscountCurve:
    """One pillar at a time."""
    times = np.array([own.quote.pillar for own in conditions]) / DAYS_PER_YEAR
    logs, trial = np.zeros(len(times)), dict(curves)

    def value(log_growth: float, at: int) -> float:
        logs[at] = (logs[at - 1] if at else 0.0) - log_growth
        trial[name] = DiscountCurve(times[: at + 1], logs[: at + 1])
        return conditions[at].value(trial)

    from scipy.optimize import brentq  # slow to import, and many books need no root

    for at, step in enumerate(np.diff(times, prepend=0.0)):
        bound = min(LARGEST_FORWARD * step, _LARGEST_LOG_GROWTH)
        if not value(-bound, at) * value(bound, at) < 0:
            cause = f"no forward rate within {LARGEST_FORWARD:.0%} of zero reprices it"
            raise UnmetQuote(name, at, cause)
        value(brentq(value, -bound, bound, args=(at,), xtol=1e-16, maxiter=500), at)
    return DiscountCurve(times, logs)


def _settle(
    conditions: Conditions,
    curves: dict[str, DiscountCurve],
    stale: Collection[str],
    fit: Callable[[str], DiscountCurve],
) -> None:
    """Fit the stale curves and all that read them. Some rest on each other, and take rounds."""
    reads = {name: {c for own in conditions[name] for c in own.curves} for name in conditions}
    order, waiting = dict[str, None](), set(stale)

    def place(name: str, path: tuple[str, ...]) -> None:
        if name in reads and name not in order and name not in path:
            for other in sorted(reads[name]):
                place(other, (*path, name))
            order[name] = None

    for name in conditions:
        place(name, ())
    for _ in range(_MOST_ROUNDS):
        for name in (own for own in order if own in waiting):
            old, curves[name] = curves.get(name), fit(name)
            if not old or np.abs(curves[name].log_discounts - old.log_discounts).max() > _SETTLED:
                waiting |= {other for other in reads if name in reads[other]}
            waiting.discard(name)
        if not waiting:
            return
    name = min(waiting)
    raise UnmetQuote(name, len(conditions[name]) - 1, "the curves that it rests on do not settle")


class CurveRefit:
    """Fits bootstrapped curves again after a small move, by Newton's method on today's slopes."""

    def __init__(self, conditions: Conditions, curves: Curves) -> None:
        """As `bootstrap_curves` took and gave them."""
        self._conditions, self._curves = conditions, curves
        self._values = {name: self._values_on(name, curves) for name in conditions}
        self._slopes = {name: self._slopes_of(name) for name in conditions}

    def _values_on(self, name: str, curves: Curves) -> Floats:
        return np.array([own.value(curves) for own in self._conditions[name]])

    def _slopes_of(self, name: str) -> Floats:
        """[condition, pillar], which is lower triangular."""
        curve = self._curves[name]
        raised = (
            {**self._curves, name: replace(curve, log_discounts=own)}
            for own in curve.log_discounts + _STEP * np.eye(len(curve.times))
        )
        return (
            np.array([self._values_on(name, own) - self._values[name] for own in raised]).T / _STEP
        )

    def after(self, conditions: Conditions, given: Curves) -> dict[str, DiscountCurve]:
        """All the curves, under some others' conditions and with some others given.

        A condition or a curve that has not moved is the same object as before.
        """
        from scipy.linalg import solve_triangular  # slow to import, and a run needs none

        curves, every = {**self._curves, **given}, {**self._conditions, **conditions}

        def fit(name: str) -> DiscountCurve:
            moved = {own for own, curve in curves.items() if curve is not self._curves[own]}
            terms = zip(every[name], self._conditions[name], self._values[name], strict=True)
            errors = [
                0.0 if new is old and moved.isdisjoint(new.curves) else new.value(curves) - value
                for new, old, value in terms
            ]
            steps = solve_triangular(self._slopes[name], errors, lower=True)
            return replace(curves[name], log_discounts=curves[name].log_discounts - steps)

        readers = (n for n in every if any(given.keys() & own.curves for own in every[n]))
        _settle(every, curves, {*conditions, *readers}, fit)
        return curves
