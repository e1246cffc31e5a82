"""The risky value of Lee (2018) by quadrature over the one Hull-White factor.

The value itself is rolled back, outcome by outcome, with no regression. Flows pay on grid
dates, and a floating one fixes on the grid date before it pays.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import exp, inf, sqrt

import numpy as np

from tests.oracles.pathwise import called


@dataclass(frozen=True)
class Party:
    hazard: float
    recovery: float


@dataclass(frozen=True)
class Rules:
    """The two parties, and the `valuation` settings of the same names."""

    bank: Party
    counterparty: Party
    default_model: str = "discrete"
    close_out: str = "risky"
    settlement: str = "two-way"
    default_correlation: float = 0.0
    joint_recovery: float | None = None

    def shares(self, debtor, creditor, years):
        """The chance that both survive, and the expected share of a claim that is kept."""
        payouts = np.array(
            [
                debtor.recovery,
                self.settlement == "two-way",
                debtor.recovery if self.joint_recovery is None else self.joint_recovery,
            ]
        )
        if self.default_model == "continuous":
            both = self.default_correlation * sqrt(debtor.hazard * creditor.hazard)
            rates = np.array([debtor.hazard - both, creditor.hazard - both, both])
            alive, spread = exp(-rates.sum() * years), rates @ (1 - payouts)
            if self.close_out == "risky":
                return alive, exp(-spread * years)
            return alive, 1 - (1 - alive) * spread / rates.sum()  # only the first default counts
        p, q = (1 - exp(-party.hazard * years) for party in (debtor, creditor))
        both = p * q + self.default_correlation * sqrt(p * (1 - p) * q * (1 - q))
        chances = np.array([p - both, q - both, both])
        return 1 - chances.sum(), 1 - chances @ (1 - payouts)

    def settle(self, risky, risk_free, years):
        """What a claim is worth just before the parties' fate over a bucket is known."""
        alive, asset = self.shares(self.counterparty, self.bank, years)
        _, liability = self.shares(self.bank, self.counterparty, years)
        claim = risky if self.close_out == "risky" else risk_free
        return alive * risky + (np.where(claim >= 0, asset, liability) - alive) * claim


class Lattice:
    def __init__(self, model, days, nodes=401):
        self.model = model
        self.steps = list(pairwise(days))
        self.states = {
            day: np.linspace(-7, 7, nodes if day else 1) * sqrt(model.state_variance(day))
            for day in days
        }
        self.prices = {step: self._state_prices(*step) for step in self.steps}

    def bilateral_cva(self, flows, rules, thresholds=(inf, inf), paid=False):
        """`thresholds` are the counterparty's and the bank's; there is no margin period."""
        risk_free = risky = np.zeros_like(self.states[self.steps[-1][1]])
        for before, day in reversed(self.steps):
            due = self._due(flows, before, day)[:, None]
            safe, exposed = (due, 0.0) if paid else (0.0, due)
            held = called(risk_free + exposed, *thresholds)
            years = (day - before) / 365
            kept = rules.settle(risky + exposed - held, risk_free + exposed - held, years)
            prices = self.prices[before, day]
            risky = (prices * (safe + held + kept)).sum(axis=1)
            risk_free = (prices * (due + risk_free)).sum(axis=1)
        return (risk_free - risky).item()

    def _state_prices(self, before, day):
        start = self.states[before][:, None]
        gap = self.states[day] - self.model.forward_mean(day - before, start)
        density = np.exp(-(gap**2) / (2 * self.model.state_variance(day - before)))
        return self.model.bond(before, day, start) * density / density.sum(axis=1, keepdims=True)

    def _due(self, flows, before, day):
        growth = 1 / self.model.bond(before, day, self.states[before])
        due = np.zeros_like(growth)
        for flow in (f for f in flows if before < f.pay <= day):
            assert flow.pay == day
            assert not flow.floating or flow.fixing == flow.start == before
            due += flow.amount + flow.floating * (flow.basis * growth - 1)
        return due
