"""One netting set's exposure, CVA, DVA and risky value, from its values on all paths."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xvacube.pipeline.job import Job, NettingSet
from xvacube.pricing import collateral
from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.brownian import random_stream
from xvacube.pricing.close_out import Contract
from xvacube.pricing.defaults import DEFAULTERS, Party
from xvacube.pricing.exposure import expected_exposure, potential_future_exposure
from xvacube.pricing.induction import Induction, RegressionState, realised_values
from xvacube.pricing.settlement import LossRates, Recovery, Settlement

PROFILE = ("discounted_epe", "discounted_ene", "ee", "pfe", "collateral")
ADJUSTMENTS = ("bilateral_cva", "cva", "dva", "colva")

_Position = tuple[Floats, Floats]
"""The value to close out and the collateral, as [date, path]."""


@dataclass(frozen=True)
class SetFigures:
    """`profile` is [PROFILE, date] and `sums` is [ADJUSTMENTS, replicate].

    `compared` has the bilateral CVA's sums under each close-out rule that is compared.
    """

    profile: Floats
    sums: Floats
    compared: Floats
    correlation_feasible: bool

    def with_exposure_of(self, other: "SetFigures") -> "SetFigures":
        """These figures, with the EE and PFE of a simulation under another measure."""
        taken = np.isin(PROFILE, ("ee", "pfe"))[:, None]
        return replace(self, profile=np.where(taken, other.profile, self.profile))


@dataclass(frozen=True)
class SetMarket:
    """A set's days, its discount factors [date, path], and the bank and the counterparty."""

    days: Ints
    discount: Floats
    parties: tuple[Party, Party]


@dataclass(frozen=True)
class _Losses:
    """The adjustment today as [close-out, path], and its regression under the rule in force."""

    today: Floats
    fitted: Floats
    correlation_feasible: bool = True

    def __add__(self, other: "_Losses") -> "_Losses":
        feasible = self.correlation_feasible and other.correlation_feasible
        return _Losses(self.today + other.today, self.fitted + other.fitted, feasible)


class SetValuer:
    """Values one set. Each public method returns its figures and its adjustments [date, path]."""

    def __init__(
        self, job: Job, entry: NettingSet, market: SetMarket, state: RegressionState
    ) -> None:
        self._job, self._entry, self._market, self._state = job, entry, market, state
        (bank, counterparty), terms, given = market.parties, entry.agreement, job.settings.valuation
        self._settlement = Settlement(
            Recovery(bank.recovery, terms.bank.reuse_recovery),
            Recovery(counterparty.recovery, terms.counterparty.reuse_recovery),
            terms.segregated,
            given.settlement == "one-way",
            given.joint_recovery,
        )

    def netted(self, realised: Floats | None) -> tuple[SetFigures, Floats]:
        """One close-out of the whole set. With `realised` values, by the paper's estimator."""
        state = self._state
        losses = self._close_out(state, realised)
        held = (state.value, state.collateral)
        return self._collateralised(losses, held, held)

    def with_jumps(
        self, first_defaults: Floats, at_default: Sequence[_Position]
    ) -> tuple[SetFigures, Floats]:
        """A risk-free close-out of the position that each of DEFAULTERS leaves.

        `first_defaults` has their probabilities in each bucket, seen from today.
        """
        discount = self._market.discount
        losses = np.zeros(discount.shape)
        for (a, b), chances, position in zip(DEFAULTERS, first_defaults, at_default, strict=True):
            rates = self._settlement.rates(bank_defaults=a, counterparty_defaults=b)
            losses += chances * discount * rates.loss(*position)
        later = losses.sum(axis=0) - np.cumsum(losses, axis=0)
        alive = np.maximum(1.0 - np.cumsum(first_defaults.sum(axis=0), axis=0), 1e-9)
        fitted = self._state.conditional_means((later / (alive * discount)).astype(np.float32))
        at_ours, at_theirs, at_both = at_default
        theirs, ours = (
            self._mixed(alone, at_both, first_defaults[2], first_defaults[side])
            for alone, side in ((at_theirs, 1), (at_ours, 0))
        )
        return self._collateralised(
            _Losses(later[:1], fitted), theirs, ours if self._job.settings.bank else theirs
        )

    def _mixed(
        self, alone: _Position, together: _Position, joint: Floats, single: Floats
    ) -> _Position:
        """The position at one party's default: a joint one on its share of the dates and paths."""
        stream = random_stream(self._job.sampling.seed, self._entry.counterparty, "joint")
        both = stream.random(alone[0].shape, np.float32) * (joint + single) < joint
        return np.where(both, together[0], alone[0]), np.where(both, together[1], alone[1])

    def _collateralised(
        self, losses: _Losses, theirs: _Position, ours: _Position
    ) -> tuple[SetFigures, Floats]:
        """From the positions at the counterparty's default and at the bank's."""
        claims = self._exposure(*theirs)
        debts = claims if ours is theirs else self._exposure(*ours)
        figures, fitted = self._figures(losses, claims, debts, claims)
        if any(
            party.reused is not None
            for party in (self._settlement.bank, self._settlement.counterparty)
        ):
            cva = self._loss_with_reuse(theirs, bank_defaults=False)
            dva = -self._loss_with_reuse(ours, bank_defaults=True)
            figures.sums[1:3] = self._job.sampling.sums(np.array([cva, dva]))
        return figures, fitted

    def _exposure(self, value: Floats, held: Floats) -> Floats:
        if not len(held):
            return value
        if self._entry.agreement.segregated:  # excess collateral is not at risk
            return LossRates(claim=1.0, debt=1.0).loss(value, held).astype(np.float32)
        return value - held

    def trade_by_trade(
        self, trades: Iterable[tuple[Floats, Floats | None]]
    ) -> tuple[SetFigures, Floats]:
        """Each trade, given as its value and its realised value, is closed out alone."""
        claims, debts = np.zeros((2, *self._state.value.shape))
        losses = _Losses(np.zeros(1), np.zeros(1))
        for value, realised in trades:
            losses += self._close_out(replace(self._state, value=value), realised)
            claims += np.maximum(value, 0.0)
            debts += np.minimum(value, 0.0)
        claims, debts = claims.astype(np.float32), debts.astype(np.float32)
        return self._figures(losses, claims, debts, claims)

    def by_sign(self, cashflows: Iterable[Floats], discount: Floats) -> tuple[SetFigures, Floats]:
        """Trades' receipts and payments are two portfolios (Lee 2018, equation 29b).

        Neither changes sign, so each path's own flows give its mean figures without bias. Only
        the quantile needs their conditional mean. The arguments cover the whole timeline.
        """
        state = self._state
        receipts, payments = np.zeros((2, *discount.shape))
        for flows in cashflows:
            receipts += np.maximum(flows, 0.0)
            payments += np.minimum(flows, 0.0)
        claims, debts = (
            realised_values(s, discount)[: len(state.value)] for s in (receipts, payments)
        )
        losses = self._close_out(state, claims, side=1) + self._close_out(state, debts, side=-1)
        return self._figures(losses, claims, debts, state.conditional_means(claims))

    def _close_out(self, state: RegressionState, realised: Floats | None, side: int = 0) -> _Losses:
        job, market = self._job, self._market
        induction = Induction(state, state.value if realised is None else realised, market.discount)
        on_curves = (
            job.party(job.settings.bank, market.days),
            job.party(self._entry.counterparty, market.days),
        )
        settlement = replace(self._settlement, side=side)
        contract = Contract(induction, market.parties, on_curves, job.default_model, settlement)
        found = {rule: contract.adjustment(rule) for rule in dict.fromkeys(job.close_outs)}
        return _Losses(
            np.array([found[r].today for r in job.close_outs]),
            found[job.close_outs[0]].fitted,
            all(map(contract.admits_correlation, found)),
        )

    def _figures(
        self, losses: _Losses, claims: Floats, debts: Floats, expected_claims: Floats
    ) -> tuple[SetFigures, Floats]:
        job, state, discount = self._job, self._state, self._market.discount
        bank, counterparty = self._market.parties
        epe, ee, cva = expected_exposure(claims, 1.0, discount, counterparty.expected_loss)
        ene, _, dva = expected_exposure(debts, -1.0, discount, bank.expected_loss)
        pfe = potential_future_exposure(expected_claims, job.settings.valuation.pfe_quantile)
        held = state.collateral.mean(axis=1) if len(state.collateral) else np.zeros(len(epe))
        profile = np.array([epe, ene, ee, pfe, held])
        if self._entry.netting == "net":
            profile[:, 0] = self._today()
        figures = SetFigures(
            profile,
            job.sampling.sums(np.array([losses.today[0], cva, dva, self._collateral_interest()])),
            job.sampling.sums(losses.today[1:]),
            losses.correlation_feasible,
        )
        return figures, losses.fitted

    def _today(self) -> tuple[float, ...]:
        """The first column of the profile, which is known in float64."""
        entry, value = self._entry, np.array(self._entry.value)
        terms = entry.agreement
        thresholds = (
            self._job.threshold_today(terms.counterparty, entry.counterparty),
            self._job.threshold_today(terms.bank, self._job.settings.bank),
        )
        if terms.rule == "balance":
            credited = collateral.opening_credit(
                terms, collateral.required(terms, value, thresholds)
            )
        else:
            credited = collateral.called(terms, value, thresholds)
        held = float(collateral.with_haircuts(terms, credited)) + terms.lockup
        excess = float(not terms.segregated)
        net = float(LossRates(1.0, excess, 1.0, excess).loss(value, held))
        return max(net, 0.0), max(-net, 0.0), max(net, 0.0), max(net, 0.0), held

    def _loss_with_reuse(self, position: _Position, *, bank_defaults: bool) -> Floats:
        """The market-standard loss on each path, where re-used collateral has its own recovery."""
        settlement = replace(self._settlement, one_way=False)
        rates = settlement.rates(
            bank_defaults=bank_defaults, counterparty_defaults=not bank_defaults
        )
        loss = rates.loss(*position) * self._market.discount
        return (loss * self._market.parties[not bank_defaults].default_probability).sum(
            axis=0, dtype=float
        )

    def _collateral_interest(self) -> Floats:
        """On each path, the spread that the bank pays on variation margin less what it earns.

        It runs while both parties survive, by the trapezoid rule over the buckets.
        """
        terms, market = self._entry.agreement, self._market
        if not (terms.counterparty.spread or terms.bank.spread):
            return np.zeros(market.discount.shape[1])
        cash = self._state.collateral - terms.lockup
        rate = terms.counterparty.spread * np.maximum(cash, 0) + terms.bank.spread * np.minimum(
            cash, 0
        )
        defaults = self._job.default_model.probabilities(*market.parties).sum(axis=0, dtype=float)
        alive = np.cumprod(1.0 - defaults, axis=0)
        return np.trapezoid(rate * alive * market.discount, market.days / DAYS_PER_YEAR, axis=0)
