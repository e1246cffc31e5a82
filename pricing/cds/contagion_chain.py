"""Backward steps on a chain whose state is the number of defaults so far.

Values are [time, state], from maturity back to today, in today's money. Discounting the flows
instead of the values keeps the generator constant under any interest curve.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import expm
from scipy.special import exprel

from xvacube.pricing.arrays import Floats


@dataclass(frozen=True)
class ChainRates:
    """By state, the yearly rates of a move to the next state and of the contract's end."""

    onward: Floats
    ending: Floats


class Span(NamedTuple):
    """A run of equal steps, each of `step` years."""

    step: float
    steps: int


class Stepper(Protocol):
    def values(self, at_default: Floats, running: Floats) -> Floats:
        """Of what defaults pay times their rates [time, state], and a yearly flow [time, 1]."""


class ContinuousSteps:
    """Solves V' = G V + F exactly for an F that is linear within a step, however stiff G is."""

    def __init__(self, rates: ChainRates, spans: list[Span]) -> None:
        states = len(rates.onward)
        generator = np.diag(rates.onward[:-1], 1) - np.diag(rates.onward + rates.ending)
        block = np.eye(3 * states, k=states)
        self._spans: list[tuple[int, Floats, Floats, Floats]] = []
        for step, count in spans:
            block[:states, :states] = generator * step
            transition, level, slope = np.hsplit(expm(block)[:states], 3)
            self._spans.append((count, transition, step * (level - slope).T, step * slope.T))

    @staticmethod
    def spans(maturity: float, steps: int) -> list[Span]:
        """Finer steps near maturity, where a mark in a state of high hazards leaps from zero."""
        lengths = np.diff([0.0, maturity / 1024, maturity / 32, maturity])
        counts = (1 + steps // 4, 1 + steps // 4, steps)
        return [Span(length / count, count) for length, count in zip(lengths, counts, strict=True)]

    def values(self, at_default: Floats, running: Floats) -> Floats:
        flows = at_default + running
        values, start = np.zeros_like(flows), 0
        for count, transition, first, second in self._spans:
            times = slice(start, start + count + 1)
            values[times][1:] = flows[times][:-1] @ first + flows[times][1:] @ second
            _accumulate(transition, values[times])
            start += count
        return values


class TreeSteps:
    """At most one default a step. It and the whole step's premium are paid at the step's end."""

    def __init__(self, rates: ChainRates, spans: list[Span]) -> None:
        [(step, _)] = spans
        total = (rates.onward + rates.ending) * step
        self._step, self._waiting = step, step * exprel(-total)
        moves = self._waiting * rates.onward
        self._transition = np.diag(np.exp(-total)) + np.diag(moves[:-1], 1)

    @staticmethod
    def spans(maturity: float, steps: int) -> list[Span]:
        return [Span(maturity / steps, steps)]

    def values(self, at_default: Floats, running: Floats) -> Floats:
        values = np.zeros_like(at_default)
        values[1:] = (self._waiting * at_default + self._step * running)[:-1]
        _accumulate(self._transition, values)
        return values


def _accumulate(transition: Floats, values: Floats) -> None:
    """V[j + 1] += transition V[j] for each j in turn, in place, by doubling the reach of a sum."""
    power, reach = transition.T, 1
    while reach < len(values):
        values[reach:] += values[:-reach] @ power
        power, reach = power @ power, 2 * reach
