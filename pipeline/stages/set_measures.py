"""A netting set's exposure profile and market-standard adjustments, given its exposures."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xvacube.pipeline.planning.job import Job, NettingSet
from xvacube.pipeline.stages.set_figures import PROFILE
from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.risk import collateral
from xvacube.pricing.risk.agreement import Agreement
from xvacube.pricing.risk.defaults import Party
from xvacube.pricing.risk.exposure import (
    ExpectedExposure,
    expected_exposure,
    potential_future_exposure,
    summarise,
)
from xvacube.pricing.risk.settlement import LossRates, Recovery, Settlement

Position = tuple[Floats, Floats]
"""The value to close out and the collateral, as [date, path]. No collateral has no dates."""


@dataclass(frozen=True)
class Exposures:
    """[date, path]: what is owed to the bank where positive, and by it where negative.

    `expected_claims` is what is known of `claims` on each date, if that is less than all.
    `gross` is a netted set's value at the counterparty's default, before collateral.
    """

    claims: Floats
    debts: Floats
    expected_claims: Floats | None = None
    gross: Floats | None = None

    @property
    def known_claims(self) -> Floats:
        return self.claims if self.expected_claims is None else self.expected_claims


def net_exposure(entry: NettingSet, value: Floats, held: Floats) -> Floats:
    """The value less the collateral. Segregated collateral is not at risk where it is in excess."""
    if not len(held):
        return value
    if entry.agreement.segregated or any(entry.agreement.initial_margin):
        return _at_risk(entry.agreement, value, held).astype(np.float32)
    return value - held


def _at_risk(terms: Agreement, value: Floats, held: Floats | float) -> Floats:
    excess = float(not terms.segregated)
    return LossRates(1.0, excess, 1.0, excess).loss(value, held, terms.initial_margin)


@dataclass(frozen=True)
class SetMeasures:
    """One set on its days, with discount factors [date, path], the bank and the counterparty."""

    job: Job
    entry: NettingSet
    days: Ints
    discount: Floats
    parties: tuple[Party, Party]

    @cached_property
    def settlement(self) -> Settlement:
        (bank, counterparty), terms = self.parties, self.entry.agreement
        return Settlement(
            Recovery(bank.recovery, terms.bank.reuse_recovery),
            Recovery(counterparty.recovery, terms.counterparty.reuse_recovery),
            terms.segregated,
            self.job.settings.valuation.settlement == "one-way",
            self.job.settings.valuation.joint_recovery,
        )

    def standard_rates(self, *, bank_defaults: bool, side: int = 0) -> LossRates:
        """The loss rates of the market-standard CVA or, with their sign turned, of its DVA."""
        settlement = replace(self.settlement, one_way=False, side=side)
        rates = settlement.rates(
            bank_defaults=bank_defaults, counterparty_defaults=not bank_defaults
        )
        return LossRates(*(-rate for rate in rates)) if bank_defaults else rates

    def measure(self, exposures: Exposures, held: Position) -> tuple[Floats, Floats, Floats]:
        """The profile and summary of `SetFigures`; CVA, DVA, COLVA, FCA and FBA by path."""
        sampling, value, posted = self.job.sampling, exposures.gross, held[1]
        owed, owing = self._expected(exposures.claims, 1.0), self._expected(exposures.debts, -1.0)
        ee, pfe = sampling.estimate(owed.plain), self._pfe(exposures.known_claims)
        gross = [np.zeros_like(ee), ee, pfe]
        if value is not None and len(posted):
            sums = (sampling.sums(posted), self._expected(value, 1.0).plain)
            gross = [*map(sampling.estimate, sums), self._pfe(value)]
        epe, ene, buckets = map(
            sampling.estimate, (owed.discounted, owing.discounted, owed.by_bucket)
        )
        profile = np.stack([epe, ene, ee, pfe, *gross, buckets], axis=1)
        if self.entry.netting == "net":
            profile[0, :-1, 0], profile[1, :, 0] = self._today(), 0.0
        summary = summarise(self.days, owed.plain, profile[:, PROFILE.index("pfe")], sampling)
        carried = self._collateral_interest(posted), *self._funding(exposures, held)
        return profile, summary, np.array([owed.by_path, owing.by_path, *carried])

    def _expected(self, exposure: Floats, side: float) -> ExpectedExposure:
        """Of what the bank is owed, on side 1, or of what it owes."""
        loss = self.parties[side > 0].expected_loss
        return expected_exposure(exposure, side, self.discount, loss, self.job.sampling)

    def _pfe(self, exposure: Floats) -> Floats:
        quantile = self.job.settings.valuation.pfe_quantile
        return potential_future_exposure(exposure, quantile, self.job.sampling)

    def with_reuse(self, position: Position, *, bank_defaults: bool) -> Floats:
        """[date, path]: the CVA or DVA where re-used collateral has a recovery of its own."""
        rates = self.standard_rates(bank_defaults=bank_defaults)
        loss = rates.loss(*position, self.entry.agreement.initial_margin) * self.discount
        return (loss * self.parties[not bank_defaults].default_probability).astype(np.float64)

    def _today(self) -> tuple[float, ...]:
        """The first column of the profile, which is known in float64."""
        job, entry, value = self.job, self.entry, np.array(self.entry.value)
        terms = entry.agreement
        thresholds = (
            job.threshold_today(terms.counterparty, entry.counterparty),
            job.threshold_today(terms.bank, job.settings.bank),
        )
        if terms.rule == "balance":
            credited = collateral.opening_credit(
                terms, collateral.required(terms, value, thresholds)
            )
        else:
            credited = collateral.called(terms, value, thresholds)
        held = float(collateral.with_haircuts(terms, credited)) + terms.lockup
        net = float(_at_risk(terms, value, held))
        owed, bare = max(net, 0.0), max(entry.value, 0.0)
        return owed, max(-net, 0.0), owed, owed, held, bare, bare

    @cached_property
    def _running_weights(self) -> Floats:
        """The discounted years around each date in which both parties survive, by trapezoids."""
        defaults = self.job.default_model.probabilities(*self.parties).sum(axis=0, dtype=float)
        years = (
            np.asarray(np.gradient(np.pad(self.days, 1, mode="edge")))[1:-1, None] / DAYS_PER_YEAR
        )
        return np.cumprod(1.0 - defaults, axis=0) * years * self.discount

    def _accrued(self, amounts: Floats, side: float, spread: float) -> Floats:
        if not spread:
            return np.zeros(self.discount.shape[1])
        return spread * (np.maximum(side * amounts, 0.0) * self._running_weights).sum(axis=0)

    def _collateral_interest(self, posted: Floats) -> Floats:
        """The spread that the bank pays on variation margin, less what it earns."""
        terms = self.entry.agreement
        cash = posted - terms.lockup if terms.lockup else posted
        return self._accrued(cash, 1.0, terms.counterparty.spread) - self._accrued(
            cash, -1.0, terms.bank.spread
        )

    def _funding(self, exposures: Exposures, held: Position) -> tuple[Floats, Floats]:
        """The spread on what the bank borrows to carry the set, and on what the set lends it."""
        spread, terms = self.job.settings.valuation.funding_spread, self.entry.agreement
        (value, posted), netted = held, self.entry.netting == "net"
        needs, spare = (value, value) if netted else (exposures.claims, exposures.debts)
        if spread and len(posted):  # segregated collateral cannot be spent, but must be raised
            margin = posted - terms.lockup
            usable = np.minimum(margin, 0.0) - terms.bank.lockup if terms.segregated else posted
            needs = spare = value - usable + terms.bank.initial_margin
        return self._accrued(needs, 1.0, spread), self._accrued(spare, -1.0, spread)
