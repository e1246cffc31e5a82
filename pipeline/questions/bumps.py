"""The bumps that sensitivities are taken for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from xvacube.data.market.quote_kinds import CREDIT_CURVE_KINDS, FX_KINDS, SWAPTION_KIND
from xvacube.data.market.rate_curves import BASIS_KINDS, RATE_KINDS
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.questions.variants.shocks import VOLATILITY, Shock, ShockableBook
from xvacube.pricing.arrays import DAYS_PER_YEAR

RISKS = (
    "credit", "rates", "basis", "fx", "equity", "inflation", "commodity", "volatility", "dividend",
    "seasonality", "recovery", "default",
)  # fmt: skip
_BY_PERCENT = ("equity", "commodity", "recovery", "fx_vol", "equity_vol")
BASIS_POINT, PERCENT = 1e-4, 1e-2


@dataclass(frozen=True)
class Bump:
    """`size` is relative for a price, and otherwise that of a rate. A default has no shocks.

    `names` are the credit names that it moves, if it moves nothing else. `shift` is the move of its
    quote where that is not `size`, as a future's price falls by 0.01 for 1 bp.
    """

    risk: str
    kind: str
    name: str
    tenor: str
    size: float
    shocks: tuple[Shock, ...]
    names: frozenset[str] = frozenset()
    shift: float = 0.0

    @property
    def label(self) -> str:
        return f"{self.kind} {self.name} {self.tenor}".rstrip()

    def shocks_of(self, size: float) -> list[Shock]:
        """Those of a bump of another size."""
        return [
            replace(own, shift=size * (own.shift / self.size))
            if own.shift
            else replace(own, factor=(1 + size) ** round(math.log(own.factor, 1 + self.size), 8))
            for own in self.shocks
        ]


def list_bumps(base: ShockableBook, job: Job) -> list[Bump]:
    """In the order of RISKS. A name's credit quotes come in the order of its pillars."""
    bumps = [*_volatility_bumps(base, job), *_quote_bumps(base, job)]
    bumps += [_currency_bump(base, c) for c in job.economy.rates if c != job.economy.currency]
    for name in dict.fromkeys(entry.counterparty for entry in job.sets):
        bumps.append(Bump("default", "default", name, "", 1.0, (), frozenset([name])))
    return sorted(bumps, key=lambda bump: RISKS.index(bump.risk))


def _quote_bumps(base: ShockableBook, job: Job) -> Iterator[Bump]:
    market = job.economy.market
    fitted = {(SWAPTION_KIND, name) for name in base.calibrated & job.economy.rates.keys()}
    fitted |= {(own.kind, own.name) for own in base.book.price_calibration}
    for (kind, name, tenor, value), days in zip(
        base.quotes.itertuples(index=False), base.quote_days.tolist(), strict=True
    ):
        size = PERCENT if kind in _BY_PERCENT else BASIS_POINT
        shock, shift = _shock(base, Shock(kind, name, tenor, size), days / DAYS_PER_YEAR), 0.0
        if kind in ("discount", "future", "fx_points", "cds_upfront"):
            shift = shock.shift + value * (shock.factor - 1)
        bump = Bump(kind, kind, name, tenor, size, (shock,), shift=shift)
        if not shock.shift and shock.factor == 1:  # today's discount factor, or points with no rate
            continue
        if kind in (*RATE_KINDS, *BASIS_KINDS):
            yield replace(bump, risk="rates" if kind in RATE_KINDS else "basis")
        elif kind in (*CREDIT_CURVE_KINDS, "recovery") and name in market.credit:
            risk = kind if kind == "recovery" else "credit"
            yield replace(bump, risk=risk, names=frozenset([name]))
        elif kind in ("equity", "dividend") and name in market.equities:
            yield bump
        elif kind in ("inflation_swap", "seasonality") and name in market.inflation:
            yield replace(bump, risk=kind.removesuffix("_swap"))
        elif kind == "commodity" and name in market.commodities and days >= 0:
            yield bump
        elif (kind, name) in fitted:
            yield replace(bump, risk=VOLATILITY)


def _shock(base: ShockableBook, plain: Shock, years: float) -> Shock:
    """What moves a price by the plain shock's share, or the rate behind a quote by its shift."""
    kind, name, size = plain.kind, plain.name, plain.shift
    if kind in ("equity", "commodity", "discount"):
        return replace(plain, shift=0.0, factor=(1 + size) ** (-years if kind == "discount" else 1))
    if kind == "fx_points":
        return replace(plain, shift=size * years * base.exchange_rate((name[:3], name[3:])))
    return replace(plain, shift=size * {"future": -100.0, "cds_upfront": years}.get(kind, 1.0))


def _currency_bump(base: ShockableBook, currency: str) -> Bump:
    """The currency gains on every other, so that quoted crosses stay consistent."""
    shocks = tuple(
        Shock(kind, pair, factor=(1 + PERCENT) ** (1 if pair[:3] == currency else -1))
        for kind, pair in zip(base.quotes["kind"], base.quotes["name"], strict=True)
        if kind in FX_KINDS and currency in (pair[:3], pair[3:])
    )
    return Bump("fx", "fx", currency, "", PERCENT, shocks)


def _volatility_bumps(base: ShockableBook, job: Job) -> Iterator[Bump]:
    """Each model's as a whole, and then each piece of a table that was given."""
    models, users = job.settings.models, dict[str, set[str]]()
    for name in job.economy.hazards:
        model = name if name in models["credit"] else "default"
        users.setdefault(f"credit:{model}", set()).add(name)
    fitted = {f"rates:{currency}" for currency in base.calibrated}
    fitted |= {own.factor for own in base.book.price_calibration}
    for factor, rows in base.volatilities.groupby("name", sort=False):
        kind, _, name = (factor := str(factor)).partition(":")
        if kind == "real" and not rows["value"].any():
            continue
        if factor in users or factor in job.economy.factors:
            size = (
                BASIS_POINT if kind == "real" or models[kind][name].normal_volatilities else PERCENT
            )
            shock, names = Shock(VOLATILITY, factor, shift=size), frozenset(users.get(factor, ()))
            yield Bump(VOLATILITY, VOLATILITY, factor, "", size, (shock,), names)
            for tenor in rows["tenor"] if len(rows) > 1 and factor not in fitted else ():
                piece, label = replace(shock, tenor=tenor), factor.removeprefix("rates:")
                yield Bump(VOLATILITY, "volatility_piece", label, tenor, size, (piece,))
