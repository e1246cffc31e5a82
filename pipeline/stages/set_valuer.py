"""Closes one netting set out, in the way that its netting agreement prescribes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from xvacube.pipeline.stages.default_jumps import DefaultJumps
from xvacube.pipeline.stages.set_figures import SetFigures
from xvacube.pipeline.stages.set_measures import Exposures, Position, SetMeasures, net_exposure
from xvacube.pricing.arrays import Floats
from xvacube.pricing.revaluation.contributions import MEASURES
from xvacube.pricing.risk.close_out import Contract
from xvacube.pricing.risk.defaults import DEFAULTERS
from xvacube.pricing.risk.induction import Induction, RegressionState, realised_values
from xvacube.pricing.risk.marginals import Marginals


@dataclass(frozen=True)
class ValuedSet:
    """`adjustments` and `claims` are [date, path].

    To allocate, a netted set gives its `marginals`, and any other its trades' `parts` outright.
    """

    figures: SetFigures
    adjustments: Floats
    claims: Floats
    marginals: Marginals | None = None
    parts: Floats | None = None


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
    def __init__(self, measures: SetMeasures, state: RegressionState) -> None:
        self._measures, self._state = measures, state
        self._job, self._entry = measures.job, measures.entry
        self._held = (state.value, state.collateral)

    def netted(self, realised: Floats | None) -> ValuedSet:
        """One close-out of the whole set. With `realised` values, by the paper's estimator."""
        losses, marginals = self._close_out(self._state, realised)
        return replace(self._collateralised(losses, self._held, self._held), marginals=marginals)

    def with_jumps(self, jumps: DefaultJumps) -> ValuedSet:
        """A risk-free close-out of the position that each of DEFAULTERS leaves.

        The marginals are those without the jumps.
        """
        discount, first_defaults = self._measures.discount, jumps.first_defaults
        losses = np.zeros(discount.shape)
        for (a, b), chances in zip(DEFAULTERS, first_defaults, strict=True):
            position = jumps.at_first_default((a, b))
            rates = self._measures.settlement.rates(bank_defaults=a, counterparty_defaults=b)
            losses += chances * discount * rates.loss(*position, self._state.initial_margin)
        later = losses.sum(axis=0) - np.cumsum(losses, axis=0)
        alive = np.maximum(1.0 - np.cumsum(first_defaults.sum(axis=0), axis=0), 1e-9)
        fitted = self._state.conditional_means((later / (alive * discount)).astype(np.float32))
        theirs = jumps.at_default_of(1)
        ours = jumps.at_default_of(0) if self._job.settings.bank else theirs
        valued = self._collateralised(_Losses(later[:1], fitted), theirs, ours)
        return replace(valued, marginals=self._close_out(self._state, None)[1])

    def trade_by_trade(self, trades: Iterable[tuple[Floats, Floats | None]]) -> ValuedSet:
        """Each trade, given as its value and its realised value, is closed out alone."""
        claims, debts = np.zeros((2, *self._state.value.shape))
        losses, parts = _Losses(np.zeros(1), np.zeros(1)), []
        for value, realised in trades:
            own, marginals = self._close_out(replace(self._state, value=value), realised)
            losses += own
            claims += np.maximum(value, 0.0)
            debts += np.minimum(value, 0.0)
            if marginals:
                parts.append(_mean_product(marginals.value, value))
        valued = self._valued(
            losses, Exposures(claims.astype(np.float32), debts.astype(np.float32))
        )
        return replace(valued, parts=np.array(parts).reshape(-1, MEASURES))

    def by_sign(self, cashflows: Callable[[], Iterable[Floats]], discount: Floats) -> ValuedSet:
        """Trades' receipts and payments are two portfolios (Lee 2018, equation 29b).

        Neither changes sign, so each path's own flows give its mean figures without bias. Only
        the quantile needs their conditional mean. The arguments cover the whole timeline.
        """
        state = self._state

        def realised(flows: Floats) -> Floats:
            return realised_values(flows, discount)[: len(state.value)]

        receipts, payments = np.zeros((2, *discount.shape))
        for flows in cashflows():
            receipts += np.maximum(flows, 0.0)
            payments += np.minimum(flows, 0.0)
        claims, debts = realised(receipts), realised(payments)
        (lost, on_claims), (gained, on_debts) = (
            self._close_out(state, claims, 1),
            self._close_out(state, debts, -1),
        )
        valued = self._valued(
            lost + gained, Exposures(claims, debts, state.conditional_means(claims))
        )
        if not (on_claims and on_debts):
            return valued
        parts = [
            _mean_product(on_claims.value, realised(np.maximum(flows, 0.0)))
            + _mean_product(on_debts.value, realised(np.minimum(flows, 0.0)))
            for flows in cashflows()
        ]
        return replace(valued, parts=np.array(parts))

    def _close_out(
        self, state: RegressionState, realised: Floats | None, side: int = 0
    ) -> tuple[_Losses, Marginals | None]:
        job, measures = self._job, self._measures
        induction = Induction(
            state, state.value if realised is None else realised, measures.discount
        )
        bank, counterparty = (
            job.party(n, measures.days) for n in (job.settings.bank, self._entry.counterparty)
        )
        settlement = replace(measures.settlement, side=side)
        contract = Contract(
            induction, measures.parties, (bank, counterparty), job.default_model, settlement
        )
        found = {rule: contract.adjustment(rule) for rule in dict.fromkeys(job.close_outs)}
        in_force = found[job.close_outs[0]]
        today = np.array([found[rule].today for rule in job.close_outs])
        losses = _Losses(today, in_force.fitted, all(map(contract.admits_correlation, found)))
        if not job.allocating or len(self._entry.trades) == 1:
            return losses, None
        marginals = Marginals.of(induction, in_force)
        for measure, ours in ((1, False), (2, True)):
            rates = measures.standard_rates(bank_defaults=ours, side=side)
            marginals.add_default(
                measure, induction, measures.parties[not ours].default_probability, rates
            )
        return losses, marginals

    def _collateralised(self, losses: _Losses, theirs: Position, ours: Position) -> ValuedSet:
        """From the positions at the counterparty's default and at the bank's."""
        measures, terms = self._measures, self._entry.agreement
        claims = net_exposure(self._entry, *theirs)
        debts = claims if ours is theirs else net_exposure(self._entry, *ours)
        valued = self._valued(losses, Exposures(claims, debts, gross=theirs[0]))
        if terms.bank.reuse_recovery is not None or terms.counterparty.reuse_recovery is not None:
            cva = measures.with_reuse(theirs, bank_defaults=False)
            dva = measures.with_reuse(ours, bank_defaults=True)
            sampling = self._job.sampling
            valued.figures.sums[1:3] = sampling.sums(np.array([cva, dva]).sum(axis=1))
            valued.figures.profile[:, -1] = sampling.estimate(sampling.sums(cva))
        return valued

    def _valued(self, losses: _Losses, exposures: Exposures) -> ValuedSet:
        profile, summary, by_path = self._measures.measure(exposures, self._held)
        sampling = self._job.sampling
        figures = SetFigures(
            profile,
            summary,
            sampling.sums(np.vstack([losses.today[:1], by_path])),
            sampling.sums(losses.today[1:]),
            losses.correlation_feasible,
            shares=np.zeros((0, MEASURES)),
        )
        return ValuedSet(figures, losses.fitted, exposures.known_claims)


def _mean_product(weights: Floats, values: Floats) -> Floats:
    return np.einsum("dmp,dp->dm", weights, values).sum(axis=0, dtype=float) / values.shape[1]
