"""A CDS under default contagion, closed out at replacement cost (Durand and Rutkowski 2012).

After l defaults a name's hazard is its multiplier times g(l) = base_hazard factor^l, and one of
the other names defaults at the rate u = (other_names - l)+ g(l). With d, i and c the hazards of
the reference, the bank and the counterparty, replacement number k is worth to a buyer

    -dV_k/dt = d (1 - R) - spread + u V_k(l + 1) + i S1 + c S2 - (u + d + i + c + r) V_k(l)

where S1 and S2 settle at the mark V_{k+1}(l + 1). The deal itself is k = 0. In the risk-free
contract i = c = 0, so that the parties cause no contagion there.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Literal

import numpy as np
from pydantic import Field
from threadpoolctl import threadpool_limits

from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.contagion_chain import ChainRates, ContinuousSteps, Stepper, TreeSteps
from xvacube.pricing.cds.deal import (
    CdsValuation,
    Contract,
    Deal,
    DealError,
    JointDefaultModel,
    idle_recoveries,
)
from xvacube.pricing.cds.fair_spread import fair_spread
from xvacube.pricing.models.parameters import Parameters
from xvacube.pricing.risk.close_out import RANKED_RULES, CloseOut, defaults_felt
from xvacube.pricing.risk.settlement import Recovery, Settlement

_STEPS = {"continuous": 1024, "tree": 144}
_FASTEST_HAZARD = 1e9
"""A state left faster than this is slowed, all its rates alike, so that none overflows."""

_Replaced = tuple[bool, bool]
"""Whether a new party stands in for the bank, and for the counterparty."""


class Multipliers(Parameters):
    """Each name's hazard over that of one of the other names."""

    bank: float = Field(1.0, ge=0, le=1000)
    counterparty: float = Field(0.8, ge=0, le=1000)
    reference: float = Field(1.3, ge=0, le=1000)


class Contagion(JointDefaultModel):
    """The defaults are the paper's, but for `method`.

    With its `bank_settlement` of zero nobody pays anything when the bank defaults. That is a
    walk-away clause together with a bank that recovers nothing, and no recovery alone gives it.
    """

    base_hazard: float = Field(gt=0)
    other_names: int = Field(9, ge=0, le=250)
    factor: float = Field(1.5, ge=0.01, le=100)
    multipliers: Multipliers = Multipliers.model_validate({})
    convention: Literal["a", "a'", "b", "c", "c'"] = "a"
    rank: int = Field(3, ge=1, le=20)
    last_rank: Literal["risk-free", "zero"] = "risk-free"
    bank_settlement: Literal["zero", "close-out"] = "zero"
    method: Literal["continuous", "tree"] = "continuous"
    steps: int | None = Field(None, ge=1, le=100_000)

    def price(self, deal: Deal) -> CdsValuation:
        _refuse_unread(deal)
        # On a busy machine, threads wait for each other far longer than small matrices take.
        with threadpool_limits(limits=1):
            return self._valuation(deal)

    def _valuation(self, deal: Deal) -> CdsValuation:
        chain, side = _Replacements(self, deal), deal.contract.side
        protection, annuity = float(chain.protection[-1, 0]), float(chain.annuity[-1, 0])
        return CdsValuation(
            risk_free_value=side * (protection - deal.contract.spread * annuity),
            risky_value=chain.value(deal.contract.spread),
            risk_free_spread=protection / annuity,
            fair_spread=fair_spread(lambda spread: side * chain.value(spread), protection, annuity),
            warnings=(*self._idle_keys(deal), *self._idle_close_out()),
        )

    def _idle_keys(self, deal: Deal) -> Iterator[str]:
        bank, counterparty = self.multipliers.bank, self.multipliers.counterparty
        yield from idle_recoveries(deal, [role for role, size in self.multipliers if not size])
        if not bank:
            yield from self._no_effect("the bank cannot default", "bank_settlement")
        elif self.bank_settlement == "zero" and deal.bank.recovery:
            yield (
                "bank.recovery has no effect: as in the paper, nothing is paid when the bank "
                'defaults. Set model.bank_settlement = "close-out" to settle with it.'
            )
        if self.factor == 1.0 and self.method == "continuous":
            yield from self._no_effect("model.factor is 1", "other_names")
        elif not (self.other_names or bank or counterparty):
            yield from self._no_effect("only the reference can default", "factor")

    def _idle_close_out(self) -> Iterator[str]:
        settled = self.bank_settlement == "close-out" and self.multipliers.bank
        if not (settled or self.multipliers.counterparty):
            cause = "no party's default leads to a close-out"
            yield from self._no_effect(cause, "convention", "rank", "last_rank")
        elif self.convention not in RANKED_RULES:
            yield from self._no_effect(f"the convention is {self.convention}", "rank", "last_rank")
            if not (self.multipliers.bank and self.multipliers.counterparty):
                yield from self._no_effect("the survivor cannot default", "convention")
        elif self.rank == 1 and self.last_rank == "risk-free":
            cause = "at rank 1 the first replacement is risk-free, as under a"
            yield from self._no_effect(cause, "convention")


class _Replacements:
    """A deal and the contracts that would replace it, for any spread.

    `protection` and `annuity` are the risk-free legs, [time, state] from maturity to today.
    """

    def __init__(self, model: Contagion, deal: Deal) -> None:
        self._model, self._side = model, deal.contract.side
        rule = "risk-free" if model.convention == "a" else model.convention
        self._close_out = CloseOut(rule, model.rank, model.last_rank, model.factor)
        self._last = len(self._close_out.levels) + 1
        self._defaults = np.arange(model.other_names + self._last + 1)
        self._method = TreeSteps if model.method == "tree" else ContinuousSteps
        maturity = deal.contract.maturity
        self._spans = self._method.spans(maturity, model.steps or _STEPS[model.method])
        remaining = np.cumsum([0.0, *(step for step, count in self._spans for _ in range(count))])
        self._discount = deal.discount.discount(maturity - remaining)[:, None]
        self._settlement = Settlement(
            Recovery(deal.bank.recovery), Recovery(deal.counterparty.recovery)
        )
        self._stepper = cache(self._new_stepper)
        self._reference = model.multipliers.reference * self._hazard("all")
        self._payout = (1.0 - deal.reference.recovery) * self._reference * self._discount
        riskless = self._stepper("riskless", "riskless")
        self.protection = riskless.values(self._payout, 0.0 * self._discount)
        self.annuity = riskless.values(0.0 * self._payout, self._discount)

    def value(self, spread: float) -> float:
        """The deal's risky value to the bank today."""
        last = self._side * (self.protection - spread * self.annuity)
        if self._close_out.rule in RANKED_RULES and self._close_out.last_rank == "zero":
            last = np.zeros_like(last)
        known: dict[tuple[int, _Replaced], Floats] = {}

        def values(level: int, replaced: _Replaced) -> Floats:
            if level == self._last:
                return last
            if (level, replaced) not in known:
                known[level, replaced] = self._contract(
                    spread, replaced, lambda after: values(level + 1, after)
                )
            return known[level, replaced]

        return float(values(0, (False, False))[-1, 0])

    def _contract(
        self, spread: float, replaced: _Replaced, marks: Callable[[_Replaced], Floats]
    ) -> Floats:
        """One contract's values, given those of the contracts that may replace it."""
        bank, counterparty = (
            defaults_felt(self._close_out.rule, replaced=new) if any(replaced) else "all"
            for new in replaced
        )
        multipliers = self._model.multipliers
        settled = self._settled(marks((replaced[0], True)), bank_defaults=False)
        flows = self._side * self._payout
        flows += multipliers.counterparty * self._hazard(counterparty) * settled
        if self._model.bank_settlement == "close-out":
            settled = self._settled(marks((True, replaced[1])), bank_defaults=True)
            flows += multipliers.bank * self._hazard(bank) * settled
        premium = -self._side * spread * self._discount
        return self._stepper(bank, counterparty).values(flows, premium)

    def _settled(self, marks: Floats, *, bank_defaults: bool) -> Floats:
        """What the bank gets, by the state before the default. The top state is never reached."""
        mark = np.roll(marks, -1, axis=1)
        rates = self._settlement.rates(
            bank_defaults=bank_defaults, counterparty_defaults=not bank_defaults
        )
        return mark - rates.loss(mark)

    def _hazard(self, felt: str) -> Floats:
        """By state, the hazard at a multiplier of 1 of a name that feels these defaults."""
        model, count = self._model, self._defaults
        if felt == "riskless":
            return np.zeros(len(count))
        exponent = {"all": count, "earlier": np.maximum(count - 1, 0), "none": 0 * count}[felt]
        base, jump = math.log(model.base_hazard), math.log(model.factor)
        slowing = np.maximum(base + count * jump - math.log(_FASTEST_HAZARD), 0.0)
        hazard: Floats = np.exp(base + exponent * jump - slowing)
        return hazard

    def _new_stepper(self, bank: str, counterparty: str) -> Stepper:
        model = self._model
        rates = ChainRates(
            onward=np.maximum(model.other_names - self._defaults, 0) * self._hazard("all"),
            ending=self._reference
            + model.multipliers.bank * self._hazard(bank)
            + model.multipliers.counterparty * self._hazard(counterparty),
        )
        return self._method(rates, self._spans)


def _refuse_unread(deal: Deal) -> None:
    for role, name in deal.names.items():
        for key, given in {"cir": name.cir, "hazard": name.hazard, "quotes": name.curve}.items():
            if given:
                raise DealError(
                    f"{role}.{key}",
                    "under the contagion model a name carries only a recovery",
                    f"Leave it out, and set model.base_hazard and model.multipliers.{role}",
                )
    if deal.contract.payments_per_year != Contract.payments_per_year:
        raise DealError(
            "contract.payments_per_year",
            "under the contagion model the premium is paid continuously",
            "Leave it out",
        )
