"""Xiao's (2018) model: in each premium period three defaults have a joint Bernoulli law."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from xvacube.pricing.cds.bernoulli import Group, feasible_range, is_impossible, joint_probabilities
from xvacube.pricing.cds.bernoulli_induction import BernoulliInduction, Period
from xvacube.pricing.cds.deal import (
    PARTIES,
    ROLES,
    CdsValuation,
    Deal,
    DealError,
    JointDefaultModel,
    idle_recoveries,
)
from xvacube.pricing.cds.fair_spread import fair_spread
from xvacube.pricing.cds.hazard_lattice import hazard_steps
from xvacube.pricing.cds.period_legs import period_legs, refit_quotes
from xvacube.pricing.models.parameters import Parameters
from xvacube.pricing.risk.settlement import Recovery, Settlement

_Unit = Annotated[float, Field(ge=-1, le=1)]
_NODES = {"bank": 12, "counterparty": 12, "reference": 80}
"""The value is smooth in the parties' hazards, and changes sign with the reference's."""
_KEYS: dict[Group, str] = {
    (0, 1): "model.correlations.bank_counterparty",
    (1, 2): "model.correlations.counterparty_reference",
    (0, 2): "model.correlations.bank_reference",
    (0, 1, 2): "model.comrelation",
}
_NOTABLE_CHANCE = 0.01
_OPT_OUT = "or set model.allow_negative_probabilities = true to study a sensitivity"


class DefaultCorrelations(Parameters):
    """Between the default indicators of one premium period."""

    bank_counterparty: _Unit = 0.0
    counterparty_reference: _Unit = 0.0
    bank_reference: _Unit = 0.0


class JointBernoulli(JointDefaultModel):
    """The dependence applies afresh to each period, so it depends on the payment frequency.

    `joint_recovery` is the share paid when both parties default: by default, the recovery of the
    one that owes. A `continuous` margin is full collateral.
    """

    correlations: DefaultCorrelations = DefaultCorrelations()
    comrelation: _Unit = 0.0
    joint_recovery: Annotated[float, Field(ge=0, le=1)] | None = None
    settlement: Literal["two-way", "one-way"] = "two-way"
    margin: Literal["none", "continuous"] = "none"
    allow_negative_probabilities: bool = False

    def price(self, deal: Deal) -> CdsValuation:
        names = {role: refit_quotes(name, deal.discount, role) for role, name in deal.names.items()}
        contract, ends = deal.contract, deal.contract.premium_times
        lattices = [hazard_steps(names[role], ends, _NODES[role]) for role in ROLES]
        periods = list(zip(*lattices, strict=True))
        comrelations = self._comrelations()
        warnings = (*self._check_law(periods), *self._idle_keys(deal), *_floors(periods))
        protection, annuity = period_legs(names["reference"], ends, deal.discount)
        induction = BernoulliInduction(deal, periods, comrelations, self._settlement(deal))
        fair = fair_spread(lambda at: contract.side * induction.value(at), protection, annuity)
        return CdsValuation(
            risk_free_value=contract.side * (protection - contract.spread * annuity),
            risky_value=induction.value(contract.spread),
            risk_free_spread=protection / annuity,
            fair_spread=fair,
            warnings=warnings,
        )

    def _comrelations(self) -> dict[Group, float]:
        pairs = self.correlations
        given = (pairs.bank_counterparty, pairs.counterparty_reference, pairs.bank_reference)
        strengths = zip(_KEYS, (*given, self.comrelation), strict=True)
        return {group: strength for group, strength in strengths if strength}

    def _settlement(self, deal: Deal) -> Settlement | None:
        if self.margin == "continuous":
            return None
        parties = Settlement(Recovery(deal.bank.recovery), Recovery(deal.counterparty.recovery))
        one_way = self.settlement == "one-way"
        return replace(parties, one_way=one_way, joint_recovery=self.joint_recovery)

    def _check_law(self, periods: Sequence[Period]) -> Iterator[str]:
        """Refuse a law that is impossible at the mean hazards; warn if it is so away from them."""
        comrelations = self._comrelations()
        means = [[period[name].mean_default for period in periods] for name in range(3)]
        if is_impossible(joint_probabilities(means, comrelations)).any():
            key, cause, remedy = _diagnose(means, comrelations)
            if not self.allow_negative_probabilities:
                raise DealError(key, cause, remedy)
            yield f"{key}: {cause}. The figures show a sensitivity, and are not prices."
        elif (
            chance := max(_impossible_chance(p, comrelations) for p in periods)
        ) > _NOTABLE_CHANCE:
            yield (
                "The dependence is feasible at the mean hazard rates, but the random rates make a"
                f" joint probability negative with a chance of up to {chance:.0%} in a period."
                " Weaken the dependence or the volatilities."
            )

    def _idle_keys(self, deal: Deal) -> Iterator[str]:
        riskless = deal.riskless
        yield from idle_recoveries(deal, riskless)
        yield from self._idle_correlations(riskless)
        if riskless:
            yield from self._no_effect(f"the {riskless[0]} cannot default", "comrelation")
        parties = [role for role in PARTIES if role in riskless]
        if len(parties) == len(PARTIES):
            keys = ("margin", "joint_recovery", "settlement")
            yield from self._no_effect("neither party can default", *keys)
        elif self.margin == "continuous":
            yield from self._no_effect("the collateral is full", "joint_recovery", "settlement")
        elif parties:
            yield from self._no_effect(f"the {parties[0]} cannot default", "joint_recovery")
        if not riskless:
            yield from self._idle_party_links(deal)

    def _idle_party_links(self, deal: Deal) -> Iterator[str]:
        """The keys that move only the chance of both parties defaulting in one period."""
        link = "correlations.bank_counterparty"
        if self.margin == "continuous":
            if set(self._comrelations()) == {(0, 1)}:
                cause = "full collateral leaves no risk while the reference is independent"
                yield from self._no_effect(cause, link)
        elif self.settlement == "two-way" and (
            self.joint_recovery is None
            or self.joint_recovery == deal.bank.recovery == deal.counterparty.recovery
        ):
            cause = (
                "a party pays as much when both default as when it defaults alone; see"
                " model.joint_recovery and model.settlement"
            )
            yield from self._no_effect(cause, link, "comrelation")


def _floors(periods: Sequence[Period]) -> Iterator[str]:
    for name, role in enumerate(ROLES):
        if (chance := max(period[name].floored for period in periods)) > _NOTABLE_CHANCE:
            yield (
                f"The {role}'s shifted hazard rate is floored at 0 with a chance of up to"
                f" {chance:.0%} in a period. Its mean survival is kept, but it varies less than"
                f" {role}.cir says."
            )


def _impossible_chance(period: Period, comrelations: Mapping[Group, float]) -> float:
    """The chance of hazard rates, at the period's start, that make a probability negative."""
    defaults = np.ix_(*(np.clip(step.defaults, 0.0, 1.0) for step in period))
    impossible = is_impossible(joint_probabilities(defaults, comrelations)).max(axis=(0, 1, 2))
    bank, counterparty, reference = (step.chances for step in period)
    return float(impossible @ reference @ counterparty @ bank)


def _diagnose(
    means: Sequence[Sequence[float]], comrelations: Mapping[Group, float]
) -> tuple[str, str, str]:
    """The key, cause and remedy. Prefers a key that can mend the law alone."""
    alone = {group: feasible_range(means, {}, group) or (0.0, 0.0) for group in comrelations}
    suspects = sorted(alone, key=lambda g: alone[g][0] <= comrelations[g] <= alone[g][1])
    for group in suspects:
        if bounds := feasible_range(means, comrelations, group):
            held = ", with the rest of the dependence as given" if len(suspects) > 1 else ""
            cause = (
                f"{comrelations[group]:g} makes a joint default probability negative; the"
                f" feasible range is {_interval(bounds)}{held}"
            )
            return _KEYS[group], cause, f"Choose a value in that range, {_OPT_OUT}"
    ranges = ", ".join(f"{_KEYS[group]} {_interval(alone[group])}" for group in suspects)
    cause = (
        "the dependence makes a joint default probability negative, and no one key can mend it;"
        f" with the others at 0, the feasible range of each is: {ranges}"
    )
    return _KEYS[suspects[0]], cause, f"Move them towards 0 together, {_OPT_OUT}"


def _interval(bounds: tuple[float, float]) -> str:
    """Rounded inwards, so that either end can be typed back."""
    low = Context(4, ROUND_CEILING).create_decimal(bounds[0] + 0.0)
    high = Context(4, ROUND_FLOOR).create_decimal(bounds[1] + 0.0)
    return f"[{low:f}, {high:f}]"
