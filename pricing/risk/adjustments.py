"""A netting set's adjustments, from its bucket means and its parties' credit alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.risk.agreement import Agreement
from xvacube.pricing.risk.bucket_means import mean_loss
from xvacube.pricing.risk.bucket_positions import BucketPositions
from xvacube.pricing.risk.close_out import CloseOut, Contract
from xvacube.pricing.risk.defaults import DefaultModel, Party
from xvacube.pricing.risk.induction import Adjustment, Induction, RegressionState, realised_values
from xvacube.pricing.risk.settlement import Settlement

Means = Mapping[str, Floats]
"""Cubes [date, path] of one contract, by name: its `value`, and those of `BucketMeans`."""


@dataclass(frozen=True)
class Losses:
    """The bilateral CVA as [close-out, path], and under the first its regression [date, path]."""

    today: Floats
    fitted: Floats
    correlation_feasible: bool = True
    in_force: tuple[Induction, Adjustment] | None = None
    """How the first was rolled back, if it is that of a single contract."""

    def __add__(self, other: "Losses") -> "Losses":
        feasible = self.correlation_feasible and other.correlation_feasible
        return Losses(self.today + other.today, self.fitted + other.fitted, feasible)


@dataclass(frozen=True)
class Relationship:
    """The bank and a counterparty under one agreement, over the buckets that end on `days`.

    `discount` [date, path] is that of the adjustments. `flow_discount`, on the whole grid, is that
    of the trades' flows, which follows their collateral. `on_curves` has the `parties` on today's
    hazard curves. `features` are the regression's, of the market, and `picked` this set's of them.
    Where every day counts, `living` [date, 1] is the share of each bucket's days in the set's life.
    `on_net` says that a loss depends only on the value less the collateral.
    """

    terms: Agreement
    days: Ints
    living: Floats | None
    discount: Floats
    flow_discount: Floats
    parties: tuple[Party, Party]
    on_curves: tuple[Party, Party]
    defaults: DefaultModel
    settlement: Settlement
    features: Floats
    picked: Ints
    on_net: bool

    def standard(self, means: Means, *, bank_defaults: bool) -> Floats:
        """[date, path]: each bucket's part of the CVA or of the DVA."""
        loss = mean_loss(self.settlement.standard_rates(bank_defaults=bank_defaults), means)
        loss *= self.parties[not bank_defaults].default_probability.astype(np.float32)
        return loss

    def state(self, means: Means) -> RegressionState:
        value = (
            means["value"] + means["unpaid_flows"] if "unpaid_flows" in means else means["value"]
        )
        hazards = [party.bucket_hazard for party in self.parties if party.stochastic]
        return RegressionState(
            value,
            means.get("collateral", value[:0]),
            np.array(hazards, np.float32).reshape(-1, *value.shape),
            self.features,
            self.picked,
        )

    def netted(self, means: Means, cashflows: Floats | None = None) -> Contract:
        """One close-out of a whole contract. With its `cashflows`, by the paper's estimator."""
        state, surprise = self.state(means), None
        ends = state.value, state.collateral
        if self.on_net and len(state.collateral):
            ends = state.value - state.collateral if self.living is None else ends[0], ends[1][:0]
        if self.living is None:
            positions = BucketPositions.at_ends(*ends, self.terms.initial_margin)
        else:
            positions = BucketPositions.from_means(
                self.terms, means, ends, self.discount, self.living
            )
        if cashflows is not None:
            realised = realised_values(cashflows, self.flow_discount)
            surprise = realised[: len(self.days)] - means["value"]
        return self._contract(Induction(state, positions, self.discount, surprise), 0)

    def by_sign(self, means: Means) -> list[Contract]:
        """The receipts, which are always a claim, and the payments, which are always a debt."""
        state, contracts = self.state(means), []
        for name, side in (("positive", 1), ("negative", -1)):
            positions = BucketPositions.at_ends(
                side * means[name] / self.discount, state.collateral
            )
            contracts.append(self._contract(Induction(state, positions, self.discount), side))
        return contracts

    def _contract(self, induction: Induction, side: int) -> Contract:
        settlement = replace(self.settlement, side=side)
        return Contract(induction, self.parties, self.on_curves, self.defaults, settlement)

    def at_first_defaults(self, means: Means, by_event: Sequence[Means], chances: Floats) -> Losses:
        """A risk-free close-out of the position that each of DEFAULTERS leaves.

        `chances` [DEFAULTERS, date, path or 1] are those of being the first, seen from today.
        """
        losses = np.zeros(self.discount.shape)
        for rates, own, chance in zip(
            self.settlement.event_rates(), by_event, chances, strict=True
        ):
            losses += chance * mean_loss(rates, own)
        later = losses.sum(axis=0) - np.cumsum(losses, axis=0)
        alive = np.maximum(1.0 - np.cumsum(chances.sum(axis=0), axis=0), 1e-9)
        ahead = (later / (alive * self.discount)).astype(np.float32)
        return Losses(later[:1], self.state(means).conditional_means(ahead))

    def carry(self, means: Means, funding_spread: float) -> Floats:
        """COLVA, FCA and FBA, as [3, path]."""
        spreads = self.terms.counterparty.spread, self.terms.bank.spread
        funded = ("borrowed", "lent") if "borrowed" in means else ("positive", "negative")

        def accrued(name: str, spread: float) -> Floats:
            if not spread:
                return np.zeros(self.discount.shape[1])
            return spread * (means[name] * self._running_years).sum(axis=0)

        colva = accrued("held", spreads[0]) - accrued("posted", spreads[1])
        return np.array([colva, *(accrued(name, funding_spread) for name in funded)])

    @cached_property
    def _running_years(self) -> Floats:
        """[date, path or 1]: the years for which each mean bears interest, while both survive.

        A day's amount bears interest for the night before it. Where only the grid's dates count,
        a longer step is a trapezoid.
        """
        defaults = self.defaults.probabilities(*self.parties).sum(axis=0, dtype=float)
        survival = np.cumprod(1.0 - defaults, axis=0)
        lengths = np.diff(self.days, prepend=0)[:, None]
        if self.living is None:
            early = 0.5 * lengths * (lengths > 1)
            return survival * (lengths - early + np.roll(early, -1, axis=0)) / DAYS_PER_YEAR
        early = 0.5 * np.maximum(lengths - 1.0, 0.0)
        return (survival * (lengths - early) + np.roll(survival, 1, axis=0) * early) / DAYS_PER_YEAR


def close_out(contract: Contract, rules: Sequence[CloseOut]) -> Losses:
    """A contract's bilateral CVA under each rule. The first is the one in force."""
    found = {rule: contract.adjustment(rule) for rule in dict.fromkeys(rules)}
    today = np.array([found[rule].today for rule in rules])
    feasible, first = all(map(contract.admits_correlation, found)), found[rules[0]]
    return Losses(today, first.fitted, feasible, (contract.induction, first))
