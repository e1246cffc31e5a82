"""Backward induction over premium periods with three joint Bernoulli defaults (Xiao 2018).

At a period's end the buyer is due W = V - spread x length if the reference survives, and
otherwise 1 - recovery - spread x length / 2. V is the risky value of the rest. Without margin,
the amount due is settled by who has defaulted. Under full collateral a party's default leaves the
value at the period's start, which is therefore the mean given that both parties survive.

The hazards are independent, and each term of the law is a product over the names. So a mean over
the three lattices is one matrix product for each name and term.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.bernoulli import Group
from xvacube.pricing.cds.deal import Deal, DealError
from xvacube.pricing.cds.hazard_lattice import HazardStep
from xvacube.pricing.risk.settlement import Settlement

Period = Sequence[HazardStep]
"""The steps of the bank, the counterparty and the reference."""


@dataclass(frozen=True)
class BernoulliInduction:
    """`settlement` is None under full collateral."""

    deal: Deal
    periods: Sequence[Period]
    comrelations: Mapping[Group, float]
    settlement: Settlement | None

    def value(self, spread: float) -> float:
        """The bank's value today of the contract with this spread."""
        contract, loss = self.deal.contract, 1.0 - self.deal.reference.recovery
        times = np.append(0.0, contract.premium_times)
        factors = np.exp(np.diff(self.deal.discount.log_discount(times)))
        claims, debts = self._paid_shares()
        value: Floats = np.zeros([step.next_nodes for step in self.periods[-1]])
        for index in reversed(range(len(self.periods))):
            period, premium = self.periods[index], spread * (times[index + 1] - times[index])
            protection = np.full_like(value, contract.side * (loss - 0.5 * premium))
            due = np.stack((value - contract.side * premium, protection), axis=2)[:, None]
            paid = claims * np.maximum(due, 0.0) + debts * np.minimum(due, 0.0)
            value = factors[index] * self._mean(period, paid)
            if self.settlement is None:
                value /= self._both_survive(period)
        return float(value.item())

    def _paid_shares(self) -> Floats:
        """Of the bank's claim and of its debt: [2, bank's outcome, 1, counterparty's, 1, 1, 1]."""
        shares = np.zeros((2, 2, 2))
        shares[:, 0, 0] = 1.0
        if self.settlement is not None:
            for bank, other in product((0, 1), repeat=2):
                if bank or other:
                    rates = self.settlement.rates(
                        bank_defaults=bool(bank), counterparty_defaults=bool(other)
                    )
                    shares[:, bank, other] = 1.0 - rates.claim, 1.0 - rates.debt
        return shares.reshape(2, 2, 1, 2, 1, 1, 1)

    def _mean(self, period: Period, amounts: Floats) -> Floats:
        """From an outcome axis and a next-node axis for each name, to a node axis for each."""
        total = np.zeros([len(step.chances) for step in period])
        for group, strength in {(): 1.0, **self.comrelations}.items():
            term = amounts
            for name, step in enumerate(period):
                kernel = step.kernels[len(group) if name in group else 0]
                term = term.reshape(len(kernel), -1).T @ kernel
            total += strength * term.reshape(total.shape)
        return total

    def _both_survive(self, period: Period) -> Floats:
        def survives(order: int) -> Floats:
            bank, other = (step.kernels[order][: step.next_nodes].sum(0) for step in period[:2])
            return np.outer(bank, other)

        chance = survives(0) + self.comrelations.get((0, 1), 0.0) * survives(2)
        if chance.min() <= 0.0:
            raise DealError(
                "model.margin",
                "in some period the two parties have no chance of both surviving, so the"
                " collateral has no value to follow",
                "Lower their hazard rates, or raise the correlation between them",
            )
        return chance[:, :, None]
