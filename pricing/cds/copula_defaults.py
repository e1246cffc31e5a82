"""Each party's chance of defaulting first under the copula, and the CDS's legs when it does.

Only hazards are simulated. The default time is integrated out by Gauss-Legendre quadrature, and
the barriers by the copula's conditional law, so that every path counts at every time it visits.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import roots_sh_legendre

from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.copula import CopulaLaw, Cumulative, Event
from xvacube.pricing.cds.deal import Deal, Name
from xvacube.pricing.cds.integrated_cir import integrated_cir
from xvacube.pricing.cds.legs import accrued

Party = Literal["bank", "counterparty"]

QUARTER = 0.25
_FIRST_STEPS = np.array([1 / 64, 1 / 16])
_SIMULATION_STEP = 1 / 48
_VISITS = 8
"""How many default times share a path. Neighbouring times learn more from different paths."""
_LEAST_SAMPLES = 32
_AMPLE_SAMPLES = 200
"""Paths beyond this many at each default time go to more times, so that the bias falls too."""
_FEWEST_NODES, _MOST_NODES, _UNSIMULATED_NODES = 3, 7, 12
"""Default times between two knots."""


class State(NamedTuple):
    """At `time`, the CIR part and the integral of each hazard: bank, reference, counterparty."""

    time: float
    levels: tuple[Floats, Floats, Floats]
    cumulative: Cumulative


class Legs(NamedTuple):
    """Protection, and premium for a spread of 1, discounted to today, as [time, sample].

    The premium is dirty: `accrual` is the part that has been earned already.
    """

    protection: Floats
    premium: Floats
    accrual: Floats

    def value(self, spread: float, *, clean: bool) -> Floats:
        """To the buyer of protection."""
        return self.protection - spread * (self.premium - self.accrual if clean else self.premium)


@dataclass(frozen=True)
class FirstDefaults:
    """Arrays are [default time, sample]. Sums over the times are independent across samples."""

    deal: Deal
    law: CopulaLaw
    paths: int
    seed: int

    @property
    def simulated(self) -> bool:
        return any(name.cir and name.cir.volatility > 0 for name in self._names)

    @cached_property
    def chances(self) -> dict[Party, Floats]:
        """The probability that a party defaults at a time, while all three names are alive."""
        return self._chances(quarter_ago=False)

    @cached_property
    def chances_since_margin(self) -> dict[Party, Floats]:
        """As `chances`, but the reference need only have been alive at the last quarter's end."""
        return self._chances(quarter_ago=True)

    @cached_property
    def on_default(self) -> dict[Party, Legs]:
        states = [now for _, now in self._states]
        return {party: self._legs(party, states) for party in ("bank", "counterparty")}

    @cached_property
    def before_default(self) -> Legs:
        return self._legs("none", [now for _, now in self._states])

    @cached_property
    def at_last_margin(self) -> Legs:
        """At the last quarter's end, after its premium. Nothing is held in the first quarter."""
        states = [then for then, _ in self._states]
        called = np.array([[state.time > 0] for state in states])
        return Legs(*(leg * called for leg in self._legs("none", states)))

    @property
    def _names(self) -> tuple[Name, Name, Name]:
        return self.deal.bank, self.deal.reference, self.deal.counterparty

    @cached_property
    def _knots(self) -> Floats:
        """From 0 to maturity: every date at which a value or a hazard jumps."""
        contract = self.deal.contract
        quarters = np.arange(0.0, contract.maturity, QUARTER)
        pillars = [name.curve.times for name in self._names if name.curve]
        knots = np.unique(
            np.concatenate((quarters, contract.premium_times, _FIRST_STEPS, *pillars))
        )
        knots = knots[knots <= contract.maturity]
        return knots[np.diff(knots, append=np.inf) > 1e-9 * contract.maturity]

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats]:
        """Times and weights, in the root of the time since a knot: margined losses grow so."""
        lengths = np.diff(self._knots)[:, None]
        afforded = self.paths * _VISITS // (_AMPLE_SAMPLES * len(lengths))
        count = min(afforded, _MOST_NODES) if self.simulated else _UNSIMULATED_NODES
        nodes, weights = roots_sh_legendre(max(count, _FEWEST_NODES, math.ceil(48 / len(lengths))))
        times = self._knots[:-1, None] + lengths * nodes**2
        return times.ravel(), (2.0 * lengths * nodes * weights).ravel()

    @cached_property
    def _states(self) -> list[tuple[State, State]]:
        """For each default time, the state at the last quarter's end and the state then."""
        times = self._quadrature[0]
        margins = times // QUARTER * QUARTER
        groups = math.ceil(len(times) / _VISITS)
        samples = max(math.ceil(self.paths / groups), _LEAST_SAMPLES) if self.simulated else 1
        visited = []
        for group in range(groups):
            stops = np.union1d(times[group::groups], margins[group::groups])
            visited.append({state.time: state for state in self._simulate(stops, samples, group)})
        return [
            (visited[node % groups][margin], visited[node % groups][time])
            for node, (margin, time) in enumerate(zip(margins, times, strict=True))
        ]

    def _simulate(self, stops: Floats, samples: int, group: int) -> Iterator[State]:
        carry = np.zeros((3, 2, samples))
        carry[:, 0] = [[name.cir.initial if name.cir else 0.0] for name in self._names]
        streams = np.random.default_rng([self.seed, group]).spawn(3)
        for stop, length in zip(stops.tolist(), np.diff(stops, prepend=0.0), strict=True):
            count = math.ceil(length / _SIMULATION_STEP)
            for name, own, stream in zip(self._names, carry, streams, strict=True):
                if name.cir and count:
                    shocks = stream.standard_normal((count, samples), np.float32)
                    name.cir.advance(own, np.full(count, length / count), shocks)
            levels = carry[:, 0].copy()
            totals = carry[:, 1] + [[name.integrated_shift(stop)] for name in self._names]
            yield State(stop, (levels[0], levels[1], levels[2]), (totals[0], totals[1], totals[2]))

    def _chances(self, *, quarter_ago: bool) -> dict[Party, Floats]:
        times, weights = self._quadrature
        indices: dict[Party, int] = {"bank": 0, "counterparty": 2}
        chances = {}
        for party, index in indices.items():
            shifts, rows = self._names[index].shift_rates(times), []
            for (then, now), shift in zip(self._states, shifts, strict=True):
                reference = (then if quarter_ago else now).cumulative[1]
                hazards = now.cumulative[0], reference, now.cumulative[2]
                others = self.law.first_to_default(party, hazards)
                rows.append((now.levels[index] + shift) * np.exp(-hazards[index]) * others)
            chances[party] = weights[:, None] * np.array(rows)
        return chances

    def _legs(self, event: Event, states: list[State]) -> Legs:
        return Legs(*np.stack([self._legs_at(event, state) for state in states], axis=1))

    def _legs_at(self, event: Event, state: State) -> Floats:
        """Simpson's rule for the reference's default, on steps of which the first are short.

        By parts, it counts a default in each half of a step a sixth of the step from that end.
        """
        deal, later = self.deal, self._knots[self._knots > state.time]
        edges = np.append(state.time + (later[0] - state.time) * np.array([0.0, 0.15]), later)
        starts, lengths = edges[:-1, None], np.diff(edges)[:, None]
        times = np.append(starts + lengths * [0.0, 0.5], edges[-1])
        counted = (starts + lengths * [1 / 6, 5 / 6]).ravel()
        survival = reference_survival(deal.reference, self.law, event, state, times)
        defaults = deal.discount.discount(counted)[:, None] * -np.diff(survival, axis=0)
        ends = deal.contract.premium_times
        coupons = np.diff(ends, prepend=0.0) * deal.discount.discount(ends)
        due = ends > state.time + 1e-9
        premium = coupons[due] @ survival[np.searchsorted(times, ends[due] - 1e-12)]
        premium += accrued(deal.contract, counted) @ defaults
        earned = state.time - np.append(0.0, ends)[min(int(np.sum(~due)), len(ends) - 1)]
        accrual = np.full_like(premium, earned * deal.discount.discount(state.time))
        return np.array([(1.0 - deal.reference.recovery) * defaults.sum(axis=0), premium, accrual])


def reference_survival(
    reference: Name, law: CopulaLaw, event: Event, state: State, times: Floats
) -> Floats:
    """Survival [time, path] to `times`, in years from today, of a reference alive in `state`."""
    shifts = reference.integrated_shift(times) - reference.integrated_shift(state.time)
    process = (integrated_cir(reference.cir), state.levels[1]) if reference.cir else None
    return law.survival(event, state.cumulative, (times - state.time, shifts), process)
