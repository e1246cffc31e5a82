"""A collateralised CDS whose three names default under a Gaussian copula.

The model of Brigo, Capponi and Pallavicini (2011). Hazards are independent, and a default is news
about the other names' barriers, so the CDS's value jumps past the collateral.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.copula import MOST_CORRELATION, CopulaLaw, Event
from xvacube.pricing.cds.copula_defaults import (
    QUARTER,
    FirstDefaults,
    Party,
    State,
    reference_survival,
)
from xvacube.pricing.cds.deal import (
    PARTIES,
    CdsValuation,
    Deal,
    DealError,
    JointDefaultModel,
    idle_recoveries,
)
from xvacube.pricing.cds.fair_spread import fair_spread
from xvacube.pricing.cds.legs import risk_free_legs
from xvacube.pricing.models.parameters import Parameters
from xvacube.pricing.risk.settlement import Recovery, Settlement
from xvacube.pricing.simulation.correlation_matrices import ROUNDING

_NOTABLE_NEGATIVE_SHIFT = -1e-4


class BarrierCorrelations(Parameters):
    """Between the normal scores of the names' default barriers."""

    bank_counterparty: float = 0.0
    counterparty_reference: float = 0.0
    bank_reference: float = 0.0

    def law(self) -> CopulaLaw:
        """Raises DealError, with the feasible range, where there is no such copula."""
        for key, value in self:
            if abs(value) > MOST_CORRELATION:
                cause = f"a correlation of {value:g} leaves the copula without a density"
                remedy = f"use a value from {-MOST_CORRELATION} to {MOST_CORRELATION}"
                raise DealError(f"model.correlations.{key}", cause, remedy)
        first, second = self.bank_counterparty, self.bank_reference
        centre, reach = first * second, math.sqrt((1.0 - first**2) * (1.0 - second**2))
        if abs(self.counterparty_reference - centre) > reach + ROUNDING:
            low = math.ceil(1e4 * max(centre - reach, -MOST_CORRELATION) - 1e-7) / 1e4
            high = math.floor(1e4 * min(centre + reach, MOST_CORRELATION) + 1e-7) / 1e4
            raise DealError(
                "model.correlations.counterparty_reference",
                f"{self.counterparty_reference:g} is impossible beside bank_counterparty = "
                f"{first:g} and bank_reference = {second:g}",
                f"the feasible range is {low:g} to {high:g}",
            )
        return CopulaLaw(**self.model_dump())


@dataclass(frozen=True)
class SurvivalCurves:
    """The reference's survival to `times` (years from today), given that it is alive at the first.

    It is seen just before a party's default at that time, and just after it.
    """

    times: Floats
    before_default: Floats
    on_bank_default: Floats
    on_counterparty_default: Floats


class GaussianCopula(JointDefaultModel):
    """Collateral is the CDS's value with all names alive, and earns the risk-free rate.

    Unless it is `segregated`, a defaulter returns only its recovery of any excess that it holds.
    A `clean` price leaves the premium accrued so far out of the close-out and the collateral.
    """

    correlations: BarrierCorrelations = BarrierCorrelations()
    margin: Literal["none", "quarterly", "continuous"] = "none"
    segregated: bool = False
    close_out_price: Literal["clean", "dirty"] = "dirty"
    paths: Annotated[int, Field(ge=256, le=262_144)] = 4096
    seed: Annotated[int, Field(ge=0)] = 1

    def price(self, deal: Deal) -> CdsValuation:
        defaults = FirstDefaults(deal, self.correlations.law(), self.paths, self.seed)
        contract, (protection, annuity) = deal.contract, risk_free_legs(deal)
        value = contract.side * (protection - contract.spread * annuity)
        cva, dva = self.adjustments(defaults, contract.spread)
        fair, fair_spreads = self._fair_spread(defaults, protection, annuity)
        samples = {"cva": cva, "dva": dva, "fair_spread": fair_spreads}
        samples["bilateral_cva"] = samples["risky_value"] = cva - dva
        return CdsValuation(
            risk_free_value=value,
            risky_value=value - float(np.mean(cva - dva)),
            risk_free_spread=protection / annuity,
            fair_spread=fair,
            cva=float(cva.mean()),
            dva=float(dva.mean()),
            standard_errors={
                key: float(sample.std(ddof=1)) / math.sqrt(len(sample))
                for key, sample in samples.items()
                if defaults.simulated
            },
            warnings=(*self._idle_keys(defaults), *_negative_shifts(deal)),
        )

    def adjustments(self, defaults: FirstDefaults, spread: float) -> tuple[Floats, Floats]:
        """Independent samples of CVA and DVA at a spread, under this model's collateral terms."""
        deal, clean = defaults.deal, self.close_out_price == "clean"
        side = deal.contract.side
        recoveries = Recovery(deal.bank.recovery), Recovery(deal.counterparty.recovery)
        settlement = Settlement(*recoveries, segregated=self.segregated)
        held: Floats | float = 0.0
        if self.margin != "none":
            quarterly = self.margin == "quarterly"
            called = defaults.at_last_margin if quarterly else defaults.before_default
            held = side * called.value(spread, clean=clean)

        def expected_loss(party: Party) -> Floats:
            bank = party == "bank"
            rates = settlement.rates(bank_defaults=bank, counterparty_defaults=not bank)
            mark = side * defaults.on_default[party].value(spread, clean=clean)
            losses = defaults.chances[party] * rates.loss(mark, held)
            if self.margin == "quarterly":
                # The reference has gone, and the collateral is still out.
                gone = defaults.chances_since_margin[party] - defaults.chances[party]
                losses += np.maximum(gone, 0.0) * rates.loss(0.0, held)
            return np.asarray(losses.sum(axis=0))

        return expected_loss("counterparty"), 0.0 - expected_loss("bank")

    def survival_curves(
        self,
        deal: Deal,
        time: float,
        *,
        level: float | None = None,
        cumulative: ArrayLike | None = None,
    ) -> SurvivalCurves:
        """The curves at a default `time` years from today, quarterly from then to maturity.

        They depend on the path so far: the `level` of the reference's CIR part, by default its
        mean, and the `cumulative` hazards of bank, reference and counterparty, by default those
        of their survival curves.
        """
        maturity, cir = deal.contract.maturity, deal.reference.cir
        if not 0.0 < time < maturity:
            cause = f"a default after {time:g} years is outside the contract's life"
            raise DealError("time", cause, f"use a time above 0 and below {maturity:g}")
        if level is None:
            level = float(cir.moments(time)[0]) if cir else 0.0
        elif cir is None or not 0.0 <= level < math.inf:
            cause = "the reference has no CIR part, or the level is not one that it can take"
            raise DealError("level", cause, "leave it out, or give a rate of 0 or more")
        if cumulative is None:
            names = deal.bank, deal.reference, deal.counterparty
            cumulative = -np.log([name.survival(time) for name in names])
        totals = np.asarray(cumulative, float)
        if totals.shape != (3,) or not ((totals >= 0) & np.isfinite(totals)).all():
            remedy = "give three of 0 or more: bank, reference, counterparty"
            raise DealError("cumulative", "these are not three integrated hazards", remedy)
        levels = np.zeros(1), np.full(1, level), np.zeros(1)
        state = State(time, levels, (totals[:1], totals[1:2], totals[2:]))
        times = np.append(np.arange(time, maturity - 1e-9, QUARTER), maturity)
        law = self.correlations.law()
        events: tuple[Event, ...] = ("none", "bank", "counterparty")
        curves = [reference_survival(deal.reference, law, event, state, times) for event in events]
        return SurvivalCurves(times, *(curve[:, 0] for curve in curves))

    def _fair_spread(
        self, defaults: FirstDefaults, protection: float, annuity: float
    ) -> tuple[float, Floats]:
        """The spread at which the risky value is 0, and each sample's first-order shift of it."""

        def buyer_values(spread: float) -> Floats:
            cva, dva = self.adjustments(defaults, spread)
            return protection - spread * annuity - defaults.deal.contract.side * (cva - dva)

        fair = fair_spread(lambda spread: float(buyer_values(spread).mean()), protection, annuity)
        slope = np.mean(buyer_values(fair + 1e-6) - buyer_values(fair - 1e-6)) / 2e-6
        return fair, buyer_values(fair) / slope

    def _idle_keys(self, defaults: FirstDefaults) -> Iterator[str]:
        deal = defaults.deal
        yield from idle_recoveries(deal, deal.riskless)
        yield from self._idle_correlations(deal.riskless)
        if set(PARTIES) <= set(deal.riskless):
            keys = ("margin", "segregated", "close_out_price", "paths", "seed")
            yield from self._no_effect("neither party can default", *keys)
            return
        if self.margin == "none":
            yield from self._no_effect('model.margin is "none"', "segregated")
        elif self.margin == "quarterly" and deal.contract.maturity <= QUARTER:
            cause = "the contract ends before the first call"
            yield from self._no_effect(cause, "margin", "segregated")
        elif self.margin == "continuous" and not self.segregated:
            cause = "the accrued premium cancels between the close-out and re-used collateral"
            yield from self._no_effect(cause, "close_out_price")
        if not defaults.simulated:
            yield from self._no_effect("no hazard is random", "paths", "seed")


def _negative_shifts(deal: Deal) -> tuple[str, ...]:
    times = deal.contract.maturity * (np.arange(200) + 0.5) / 200
    lowest = {key: name.shift_rates(times).min() for key, name in deal.names.items()}
    return tuple(
        f"{key}: the CIR++ shift falls to {shift:.4f}, so the hazard is negative on some paths "
        "and the adjustments are approximate; lower cir.initial or cir.long_term"
        for key, shift in lowest.items()
        if shift < _NOTABLE_NEGATIVE_SHIFT
    )
