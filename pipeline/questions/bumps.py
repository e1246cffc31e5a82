"""The bumps that sensitivities are taken for."""

from dataclasses import dataclass, replace

import numpy as np

from xvacube.data.market.rate_curves import RATE_KINDS
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.questions.variants.shocks import VOLATILITY, Shock, ShockableBook
from xvacube.pricing.market.curves import HazardCurve
from xvacube.pricing.market.hazard_bootstrap import bootstrap_hazard

RISKS = ("credit", "rates", "fx", "equity", "volatility")
BASIS_POINT, PERCENT = 1e-4, 1e-2


@dataclass(frozen=True)
class Bump:
    """`size` is relative for fx and equity, and otherwise absolute."""

    risk: str
    kind: str
    name: str
    tenor: str
    size: float
    shocks: tuple[Shock, ...]


def list_bumps(base: ShockableBook, job: Job) -> list[Bump]:
    """In the order of RISKS. A name's credit quotes come in the order of its pillars."""
    market, bumps = job.economy.market, []
    for kind, name, tenor, _ in base.quotes.itertuples(index=False):
        if kind in RATE_KINDS or (kind in ("cds", "hazard") and name in market.credit):
            risk = "rates" if kind in RATE_KINDS else "credit"
            shock = Shock(kind, name, tenor, shift=BASIS_POINT)
            bumps.append(Bump(risk, kind, name, tenor, BASIS_POINT, (shock,)))
        elif kind == "equity" and name in market.equities:
            shock = Shock(kind, name, factor=1 + PERCENT)
            bumps.append(Bump(kind, kind, name, "", PERCENT, (shock,)))
    bumps += [_currency_bump(base, c) for c in job.economy.rates if c != job.economy.currency]
    bumps += _volatility_bumps(base, job)
    return sorted(bumps, key=lambda bump: RISKS.index(bump.risk))


def _currency_bump(base: ShockableBook, currency: str) -> Bump:
    """The currency gains on every other, so that quoted crosses stay consistent."""
    shocks = tuple(
        Shock("fx", pair, factor=(1 + PERCENT) ** (1 if pair[:3] == currency else -1))
        for pair in base.quotes["name"][base.quotes["kind"] == "fx"]
        if currency in (pair[:3], pair[3:])
    )
    return Bump("fx", "fx", currency, "", PERCENT, shocks)


def _volatility_bumps(base: ShockableBook, job: Job) -> list[Bump]:
    models, bumps = job.settings.models, []
    own = models.get("credit", {})
    used = {f"credit:{name if name in own else 'default'}" for name in job.economy.hazards}
    for factor in base.volatilities["name"].unique():
        if factor in used or factor in job.economy.factors:
            kind, _, name = factor.partition(":")
            size = BASIS_POINT if models[kind][name].normal_volatilities else PERCENT
            shock = Shock(VOLATILITY, factor, shift=size)
            bumps.append(Bump(VOLATILITY, VOLATILITY, factor, "", size, (shock,)))
    return bumps


def bumped_hazard(job: Job, bump: Bump, pillar: int, quotes: list[float]) -> HazardCurve:
    """A name's curve with one of its quotes bumped. Raises ImpossibleQuote."""
    market = job.economy.market
    credit, values = market.credit[bump.name], np.array(quotes)
    values[pillar] += bump.size
    if bump.kind == "hazard":
        return replace(credit.hazard, hazards=values)
    discount = market.curves[job.economy.currency]
    return bootstrap_hazard(credit.hazard.times, values, credit.recovery, discount)
