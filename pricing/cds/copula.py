"""What a Gaussian copula says of the reference, given the fate of the two parties.

A name defaults when its integrated hazard reaches its barrier, a unit exponential. The barriers'
normal scores are correlated (Brigo, Capponi and Pallavicini 2011). Arrays are [path].
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp, roots_sh_legendre

from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.integrated_cir import WEIGHTS, IntegratedCir, integrated_cir
from xvacube.pricing.compiled import compiled

__all__ = [
    "MOST_CORRELATION",
    "CopulaLaw",
    "Cumulative",
    "Event",
    "IntegratedCir",
    "integrated_cir",
]

Event = Literal["none", "bank", "counterparty"]
"""Both parties are alive, or the one named defaults now and the other is alive."""
Cumulative = tuple[Floats, Floats, Floats]
"""The integrated hazards of the bank, the reference and the counterparty. Any may be zero."""

MOST_CORRELATION = 0.999
"""At 1 or -1 one default gives away the other's barrier, which then has no density."""
_TINY = 1e-300
_LONGEST_GAP = 50.0


@dataclass(frozen=True)
class CopulaLaw:
    """The correlations must be possible together, and none larger than `MOST_CORRELATION`."""

    bank_reference: float
    bank_counterparty: float
    counterparty_reference: float

    def first_to_default(self, event: Event, cumulative: Cumulative) -> Floats:
        """The probability that both other names are alive at a party's default, in closed form."""
        (own, to_reference), (other, between) = self._parties(event, cumulative)
        to_other, reference = self.bank_counterparty, _score(np.maximum(cumulative[1], _TINY))
        s1, s2 = _complement(to_reference), _complement(to_other)
        a, b = (reference - to_reference * own) / s1, (other - to_other * own) / s2
        return np.exp(_log_beyond("none", a, b, (between - to_reference * to_other) / (s1 * s2)))

    def alive(self, event: Event, cumulative: Cumulative) -> Floats:
        """The probability that the reference is alive, given the event."""
        _, _, log_mass = self._gap_law(event, cumulative)
        (first, _), (second, _) = self._parties(event, cumulative)
        log_parties_alive = _log_beyond(event, first, second, self.bank_counterparty)
        return np.exp(np.minimum(log_mass - log_parties_alive, 0.0))

    def survival(
        self,
        event: Event,
        cumulative: Cumulative,
        ahead: tuple[Floats, Floats],
        process: tuple[IntegratedCir, Floats] | None,
    ) -> Floats:
        """The reference's survival [time, path], given the event and that it is alive now.

        `ahead` holds years from now, and the integral of the hazard's shift from now to each.
        `process` holds the law of the hazard's CIR part, if it has one, and its level now.
        The result is the survival without a copula, in closed form, plus the copula's effect.
        """
        times, shifts = (np.asarray(part, float) for part in ahead)
        gaps, masses, _ = self._gap_law(event, cumulative)
        excess, shape = _excess_survival(gaps, masses), (len(times), len(masses))
        means: Floats
        table: tuple[Floats, Floats, Floats, Floats]
        if process is None:
            log_bonds, means = np.zeros(shape), np.zeros(shape)
            table = np.zeros((2, 2, 1)), np.ones(1), np.zeros(len(times)), np.zeros(shape)
        else:
            law, levels = process[0], np.asarray(process[1], float)
            constant, slope = law.cir.bond_terms(times[:, None])
            log_bonds, means = constant - slope * levels, law.mean(times, levels)
            table = law.ratios, WEIGHTS, *law.locate(times, levels)
        effect = _average(np.log(gaps), excess, (shifts, means), table)
        return np.asarray(np.maximum(np.exp(log_bonds - shifts[:, None]) + effect, 0.0))

    def _parties(self, event: Event, cumulative: Cumulative) -> list[tuple[Floats, float]]:
        """Each party's score, and its correlation with the reference. A defaulter comes first."""
        parties = []
        for name, hazard, correlation in (
            ("bank", cumulative[0], self.bank_reference),
            ("counterparty", cumulative[2], self.counterparty_reference),
        ):
            least = 1e-12 if name == event else _TINY
            parties.append((_score(np.maximum(np.asarray(hazard, float), least)), correlation))
        return parties[::-1] if event == "counterparty" else parties

    def _gap_law(self, event: Event, cumulative: Cumulative) -> tuple[Floats, Floats, Floats]:
        """The law of the gap from the reference's integrated hazard up to its barrier.

        Returns gaps [node], even in their logarithm; their probabilities [path, node]; and the
        log of the probability that the gap is positive and the surviving parties are alive.
        """
        (first, r1), (second, r2) = self._parties(event, cumulative)
        s1, s2 = math.sqrt(1.0 - r1**2), math.sqrt(1.0 - r2**2)
        partial = (self.bank_counterparty - r1 * r2) / (s1 * s2)
        reached = np.maximum(np.asarray(cumulative[1], float), 1e-20)
        # The step follows the deviation of the reference's score, given those of the parties.
        deviation = s1 * s2 * _complement(partial) / _complement(self.bank_counterparty)
        step = min(max(0.6 * deviation, 0.02), 0.21)
        count = math.ceil(math.log(_LONGEST_GAP / (3e-4 * min(reached.min(), 1.0))) / step)
        gaps = _LONGEST_GAP * np.exp(step * np.arange(-count, 1))
        barriers = reached[:, None] + gaps
        scores = _score(barriers)
        a, b = (first[:, None] - r1 * scores) / s1, (second[:, None] - r2 * scores) / s2
        logs = _log_beyond(event, a, b, partial) - barriers + np.log(gaps * step)
        if event != "none":
            logs += 0.5 * (first[:, None] ** 2 - a**2) - math.log(s1)
        peak = logs.max(axis=1)
        masses = np.exp(logs - peak[:, None])
        total = _total(masses, step)
        return gaps, masses / total[:, None], peak + np.log(total)


def _score(cumulative: Floats) -> Floats:
    """The normal score of a barrier."""
    return np.asarray(-ndtri_exp(-cumulative))


def _complement(correlation: float) -> float:
    return math.sqrt(max(1.0 - correlation**2, 1e-8))


def _log_beyond(event: Event, a: Floats, b: Floats, correlation: float) -> Floats:
    """For standard normals, log P(B > b | A = a) at a default, or else log P(A > a, B > b)."""
    if event != "none":
        return np.asarray(log_ndtr((correlation * a - b) / _complement(correlation)))
    both, size = ndtr(-a) * ndtr(-b), abs(correlation)
    if size > 0.0:  # Sheppard's integral over the angle (Genz 2004)
        angle = math.asin(min(max(correlation, -1.0), 1.0))
        nodes, weights = roots_sh_legendre(6 if size <= 0.5 else 16 if size < 0.925 else 48)
        product, squares = a * b, 0.5 * (a * a + b * b)
        for sine, weight in zip(np.sin(angle * nodes), angle * weights, strict=True):
            exponent = np.maximum((sine * product - squares) / (1.0 - sine**2), -600.0)
            both += weight / (2.0 * math.pi) * np.exp(exponent)
    return np.asarray(np.log(np.maximum(both, _TINY)))


def _total(masses: Floats, step: float) -> Floats:
    """The sum over the nodes, continued below the first, where the density is flat."""
    return np.asarray(masses.sum(axis=-1) + masses[..., 0] / math.expm1(step))


def _excess_survival(gaps: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """P(gap > x) - exp(-x) at the nodes [path, node], and its slope from node to node."""
    step = math.log(gaps[1] / gaps[0])
    independent = gaps * np.exp(-gaps)
    slopes = independent / _total(independent, step) - masses
    trapezoid = np.cumsum(slopes, axis=1) - 0.5 * slopes + slopes[:, :1] / math.expm1(step)
    bends = np.gradient(slopes, axis=1, edge_order=2)
    thirds = np.pad(np.diff(bends, 2, axis=1), ((0, 0), (1, 1)))
    # The Euler-Maclaurin correction, in central differences.
    return trapezoid - bends / 12.0 + 11.0 / 720.0 * thirds, slopes


@compiled
def _average(
    log_gaps: Floats,
    excess: tuple[Floats, Floats],
    hazard: tuple[Floats, Floats],
    table: tuple[Floats, Floats, Floats, Floats],
) -> Floats:
    """The mean excess survival at the hazard still to come, shift + mean ratio: [time, path]."""
    (values, slopes), (shifts, means), (ratios, weights, rows, columns) = excess, hazard, table
    start, density = log_gaps[0], 1.0 / (log_gaps[1] - log_gaps[0])
    result = np.zeros(means.shape)
    for time in range(len(shifts)):
        i = min(int(rows[time]), ratios.shape[0] - 2)
        down = rows[time] - i
        row = (1.0 - down) * ratios[i] + down * ratios[i + 1]
        for path in range(means.shape[1]):
            j = min(int(columns[time, path]), row.shape[0] - 2)
            across, total = columns[time, path] - j, 0.0
            for k in range(len(weights)):
                ratio = row[j, k] + across * (row[j + 1, k] - row[j, k])
                gap = shifts[time] + means[time, path] * ratio
                if gap <= 0.0:
                    continue
                place = (math.log(gap) - start) * density
                if place < 0.0:
                    total += weights[k] * values[path, 0] * math.exp(place / density)
                elif place < len(log_gaps) - 1:  # a cubic Hermite
                    n = int(place)
                    t, rise = place - n, values[path, n + 1] - values[path, n]
                    bend = (1.0 - t) * (slopes[path, n] - rise) + t * (rise - slopes[path, n + 1])
                    total += weights[k] * (values[path, n] + t * (rise + (1.0 - t) * bend))
            result[time, path] = total
    return result
