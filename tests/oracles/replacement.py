"""Every close-out rule on the lattice, with lock-up margin and re-used collateral.

A contract is named by the defaults that led to it, and its value itself is rolled back. The
settlement follows the money: who keeps the collateral, and what is then paid of the rest.
"""

from dataclasses import dataclass
from math import exp, inf, sqrt

import numpy as np

from tests.oracles.lattice import Lattice, Party
from tests.oracles.pathwise import called

BANK, COUNTERPARTY = 0, 1
EVENTS = ({BANK}, {COUNTERPARTY}, {BANK, COUNTERPARTY})


@dataclass(frozen=True)
class Terms:
    """`lockup` is what the bank holds, net. `thresholds` are the counterparty's and the bank's."""

    thresholds: tuple[float, float] = (inf, inf)
    lockup: float = 0.0
    segregated: bool = False
    reuse_recovery_bank: float | None = None
    reuse_recovery_counterparty: float | None = None


@dataclass(frozen=True)
class Chain:
    """The bank and the counterparty, and the `valuation` settings of the same names."""

    parties: tuple[Party, Party]
    close_out: str
    rank: int = 2
    last_rank: str = "risk-free"
    contagion_factor: float = 1.0
    default_model: str = "discrete"
    default_correlation: float = 0.0

    def hazard(self, side, history):
        """The table of Durand and Rutkowski (2012), with g(l) = contagion_factor ** l."""
        hazard, count = self.parties[side].hazard, len(history)
        if not history:
            return hazard
        now, before = self.contagion_factor**count, self.contagion_factor ** (count - 1)
        survivor, newcomer = {
            "a'": (now, 0.0),
            "b": (now, 1.0),
            "c": (now, before),
            "c'": (before, before),
        }[self.close_out]
        return hazard * (newcomer if any(side in event for event in history) else survivor)

    def chances(self, history, years):
        """Of each of the `EVENTS` within a bucket."""
        a, b = (self.hazard(side, history) for side in (BANK, COUNTERPARTY))
        if self.default_model == "continuous":
            both = self.default_correlation * sqrt(a * b)
            total = a + b - both
            scale = (1 - exp(-total * years)) / total if total else 0.0
            return scale * np.array([a - both, b - both, both])
        p, q = 1 - exp(-a * years), 1 - exp(-b * years)
        both = p * q + self.default_correlation * sqrt(p * (1 - p) * q * (1 - q))
        return np.array([p - both, q - both, both])

    def histories(self):
        """Those of the contracts on which a default is still valued."""
        depth = {"risky": 1, "risk-free": 1, "a'": 2}.get(self.close_out, self.rank)
        found = [()]
        for history in found:
            if len(history) + 1 < depth:
                found += [(*history, frozenset(event)) for event in EVENTS]
        return found

    def settle(self, event, mark, held, terms):
        """What the bank ends up with, the collateral that changed hands counted as a loan."""
        reuse = terms.reuse_recovery_bank, terms.reuse_recovery_counterparty
        amount = mark
        for side in event:
            sign = 1 if side == COUNTERPARTY else -1
            recovery = self.parties[side].recovery
            returned = 1.0 if terms.segregated else recovery if reuse[side] is None else reuse[side]
            owed, pledged = sign * mark, sign * held  # by the defaulter
            shortfall = np.maximum(owed - pledged, 0)
            to_return = np.minimum(shortfall, np.maximum(-pledged, 0))
            unpaid = (1 - returned) * to_return + (1 - recovery) * (shortfall - to_return)
            amount = amount - sign * unpaid
        return amount


class ChainLattice(Lattice):
    def adjustment(self, flows, chain, terms):
        """The bilateral CVA, where the flows of a default date are unpaid."""
        risk_free = np.zeros_like(self.states[self.steps[-1][1]])
        values = dict.fromkeys(chain.histories(), risk_free)
        worthless = chain.close_out in ("b", "c", "c'") and chain.last_rank == "zero"
        for before, day in reversed(self.steps):
            due, prices = self._due(flows, before, day)[:, None], self.prices[before, day]
            held = called(risk_free + due, *terms.thresholds) + terms.lockup
            last = 0.0 if worthless else risk_free + due
            marks = {history: value + due for history, value in values.items()}
            for history, own in marks.items():
                chances = chain.chances(history, (day - before) / 365)
                assert chances.min() >= 0
                expected = (1 - chances.sum()) * own
                for chance, event in zip(chances, EVENTS, strict=True):
                    replacement = marks.get((*history, frozenset(event)), last)
                    mark = own if chain.close_out == "risky" else replacement
                    expected += chance * chain.settle(event, mark, held, terms)
                values[history] = (prices * expected).sum(axis=1)
            risk_free = (prices * (due + risk_free)).sum(axis=1)
        return (risk_free - values[()]).item()

    def loss_on_default(self, flows, chain, terms, side):
        """The market-standard CVA or DVA: a risk-free mark, and only `side` can default."""
        parties = [p if s == side else Party(0.0, p.recovery) for s, p in enumerate(chain.parties)]
        return abs(self.adjustment(flows, Chain(tuple(parties), "risk-free"), terms))
