"""Simultaneous defaults through common shocks (Teng, Ehrhardt and Guenther 2013).

Each name has a hazard of its own, independent of the others. Four shocks arrive at constant
rates, and each fells all its members. With G the discounted probability that all three names
are alive, and M the buyer's close-out mark, the buyer's default and the seller's cost

    unpaid by the seller = its loss rate * integral of G (g E[M+] + (1 - recovery) j)
    unpaid by the buyer  = its loss rate * integral of G g E[M-]

where g is the rate at which that party defaults and the reference survives, and j the rate at
which the seller and the reference default together.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.deal import (
    PARTIES,
    ROLES,
    CdsValuation,
    Deal,
    DealError,
    JointDefaultModel,
    Name,
    idle_recoveries,
)
from xvacube.pricing.cds.fair_spread import fair_spread
from xvacube.pricing.cds.forward_marks import ForwardMarks, forward_marks
from xvacube.pricing.cds.legs import accrued, risk_free_legs, time_nodes
from xvacube.pricing.models.parameters import Parameters
from xvacube.pricing.risk.settlement import Recovery, Settlement

_MEMBERS = {
    "bank_counterparty": ("bank", "counterparty"),
    "counterparty_reference": ("counterparty", "reference"),
    "bank_reference": ("bank", "reference"),
    "all": ROLES,
}
_SLOPE_ROUNDING = 1e-7
_ROUNDING = 1e-12
_NOTABLE_PROBABILITY = 0.05

_Size = Annotated[float, Field(ge=0, le=10)]


class Shocks(Parameters):
    """A number for each group of names that can default together."""

    bank_counterparty: _Size = 0.0
    counterparty_reference: _Size = 0.0
    bank_reference: _Size = 0.0
    all: _Size = 0.0

    def felt_by(self, role: str) -> float:
        """The sum over the groups that hold this name."""
        return float(sum(size for group, size in self if role in _MEMBERS[group]))


class CommonShock(JointDefaultModel):
    """`shocks` are rates a year. `alphas` give them instead as shares of the lowest hazard, at
    maturity, among each shock's members.

    Shocks add to a name's `cir` and `hazard`. A quoted curve already prices every cause of
    default, so there they are a part of it. Without `party_ties`, a shock that fells both
    parties ends the contract at no loss.
    """

    shocks: Shocks | None = None
    alphas: Shocks | None = None
    party_ties: bool = True
    close_out_price: Literal["clean", "dirty"] = "clean"

    def price(self, deal: Deal) -> CdsValuation:
        shocks = self._rates(deal)
        key = "model.shocks" if self.alphas is None else "model.alphas"
        for role in ROLES:
            _check_room(deal, role, shocks, key)
        names = (_shocked(name, shocks.felt_by(role)) for role, name in deal.names.items())
        deal = Deal(deal.discount, deal.contract, *names)
        protection, annuity = risk_free_legs(deal)
        losses = self._losses(deal, shocks)
        side, spread = deal.contract.side, deal.contract.spread

        def buyer_value(premium: float) -> float:
            by_seller, by_buyer = losses.unpaid(premium)
            return protection - premium * annuity - by_seller + by_buyer

        cva, dva = losses.unpaid(spread)[::side]
        return CdsValuation(
            risk_free_value=side * (protection - spread * annuity),
            risky_value=side * buyer_value(spread),
            risk_free_spread=protection / annuity,
            fair_spread=fair_spread(buyer_value, protection, annuity),
            cva=cva,
            dva=dva,
            warnings=(
                *self._idle_keys(deal, shocks),
                *_negative_hazard(deal, shocks, losses.marks),
            ),
        )

    def _idle_keys(self, deal: Deal, shocks: Shocks) -> Iterator[str]:
        yield from idle_recoveries(deal, deal.riskless)
        for role in PARTIES:
            if deal.names[role].cir and deal.names[role].curve:
                yield (
                    f"{role}.cir has no effect, because only a party's survival curve counts, and"
                    " its quotes fix that."
                )
        if not shocks.bank_counterparty and not shocks.all:
            yield from self._no_effect("no shock fells both parties", "party_ties")
        if set(PARTIES) <= set(deal.riskless):
            yield from self._no_effect("neither party can default", "close_out_price")

    def _rates(self, deal: Deal) -> Shocks:
        if self.alphas is None:
            return self.shocks or Shocks()
        if self.shocks is not None:
            raise DealError("model.alphas", "`shocks` is given too", "Keep one of the two")
        total = sum(alpha for _, alpha in self.alphas)
        if total > 1.0 + _ROUNDING:
            cause = f"the alphas add up to {total:g}"
            raise DealError("model.alphas", cause, "Their sum must be from 0 to 1")
        end = np.array([float(deal.contract.maturity)])
        hazards = {
            role: max(float(name.forward_hazards(end)[0]), 0.0) for role, name in deal.names.items()
        }
        rates = {}
        for group, alpha in self.alphas:
            safest = min(_MEMBERS[group], key=hazards.__getitem__)
            if alpha and not hazards[safest]:
                cause = f"the {safest} has no hazard at maturity to take a share of"
                raise DealError(f"model.alphas.{group}", cause, "Set it to 0, or give `shocks`")
            rates[group] = alpha * hazards[safest]
        return Shocks().model_copy(update=rates)

    def _losses(self, deal: Deal, shocks: Shocks) -> "_Losses":
        """For a deal whose names' hazards include the shocks."""
        times, weights = (nodes.ravel() for nodes in time_nodes(deal))
        counted_again = sum(rate * (len(_MEMBERS[group]) - 1) for group, rate in shocks)
        log_alive = sum(name.log_survival(times) for name in deal.names.values())
        weights = weights * deal.discount.discount(times)
        weights = weights * np.exp(log_alive + counted_again * times)
        settlement = Settlement(Recovery(deal.bank.recovery), Recovery(deal.counterparty.recovery))
        rates = settlement.rates(bank_defaults=True, counterparty_defaults=True)
        loss = {"counterparty": rates.claim, "bank": rates.debt}

        def without_reference(role: str) -> Floats:
            alone = deal.names[role].forward_hazards(times) - shocks.felt_by(role)
            alone = np.maximum(alone, 0.0)
            return loss[role] * weights * (alone + self.party_ties * shocks.bank_counterparty)

        seller, buyer = ("counterparty", "bank")[:: deal.contract.side]
        together = getattr(shocks, f"{seller}_reference") + self.party_ties * shocks.all
        jump = loss[seller] * (1.0 - deal.reference.recovery) * together * weights.sum()
        marks = forward_marks(deal, times)
        if self.close_out_price == "dirty":
            marks = replace(marks, annuity=marks.annuity + accrued(deal.contract, times)[:, None])
        return _Losses(marks, without_reference(seller), without_reference(buyer), float(jump))


@dataclass(frozen=True)
class _Losses:
    """`seller` and `buyer` [time] are the discounted probabilities that the party defaults first
    and the reference survives, times its loss rate. `jump` is the protection left unpaid.
    """

    marks: ForwardMarks
    seller: Floats
    buyer: Floats
    jump: float

    def unpaid(self, spread: float) -> tuple[float, float]:
        """The present value of what the seller fails to pay, and of what the buyer does."""
        weighted = self.marks.weights * (self.marks.protection - spread * self.marks.annuity)
        by_seller = self.seller @ np.maximum(weighted, 0.0).sum(axis=1)
        by_buyer = self.buyer @ np.maximum(-weighted, 0.0).sum(axis=1)
        return float(by_seller) + self.jump, float(by_buyer)


def _shocked(name: Name, rate: float) -> Name:
    return name if name.curve else replace(name, hazard=name.hazard + rate)


def _check_room(deal: Deal, role: str, shocks: Shocks, key: str) -> None:
    """Refuse shocks that alone are more than a name's quotes allow."""
    curve = deal.names[role].curve
    if curve is None:
        return
    room = curve.hazards[: np.searchsorted(curve.times, deal.contract.maturity) + 1].min()
    felt = shocks.felt_by(role)
    if felt > room + _ROUNDING:
        cause = f"the shocks to the {role} add up to {felt:.6g} a year, more than its quotes allow"
        raise DealError(key, cause, f"Their sum must be from 0 to {room:.6g}, its lowest hazard")


def _negative_hazard(deal: Deal, shocks: Shocks, marks: ForwardMarks) -> tuple[str, ...]:
    if deal.reference.cir is None or deal.reference.curve is None:
        return ()
    times = time_nodes(deal)[0].ravel()
    shift = deal.reference.shift_rates(times) - shocks.felt_by("reference")
    chance = (marks.weights * (marks.states + shift[:, None] < -_SLOPE_ROUNDING)).sum(axis=1).max()
    if chance < _NOTABLE_PROBABILITY:
        return ()
    return (
        f"Shifted onto its quotes, the reference's own hazard is negative with a probability of "
        f"up to {chance:.0%}. Lower the level or the volatility of its `cir`, or its shocks.",
    )
