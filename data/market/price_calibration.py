"""FX and equity models calibrated to a snapshot's Black volatilities, and how well they fit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from xvacube.data.market.factors import InUse
from xvacube.data.market.snapshot import Snapshot
from xvacube.data.problems import Problem
from xvacube.data.settings.config import Config
from xvacube.data.settings.schema import Settings
from xvacube.pricing.calibration.price_fit import PRICE_VOLATILITY_BOUNDS, fit_price_volatilities
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.market.today import Market
from xvacube.pricing.models.hull_white import DeterministicParameters
from xvacube.pricing.models.parameters import Parameters
from xvacube.pricing.models.prices import Lognormal
from xvacube.pricing.models.short_rate import ShortRateParameters
from xvacube.pricing.simulation.dependence import Dependence
from xvacube.pricing.simulation.economy import Asset, Economy

_EXACT = 1e-6
"""The share of a quote by which a fit that has found its root may miss it."""
_ANY_CURVE = DiscountCurve.from_zero_rates([1.0], [0.0])
"""A bond's volatility does not depend on today's curve."""


@dataclass(frozen=True)
class FittedVolatility:
    """A Black volatility, quoted and in the model, and the factor's own up to its expiry.

    The factor is a price in `currency`. `kind` and `name` are the quote's.
    """

    factor: str
    currency: str
    kind: str
    name: str
    expiry: str
    market_volatility: float
    model_volatility: float
    own_volatility: float

    @property
    def relative_error(self) -> float:
        return self.model_volatility / self.market_volatility - 1.0

    @property
    def missed(self) -> bool:
        return abs(self.relative_error) > _EXACT


def price_fit_check(quotes: Sequence[FittedVolatility]) -> dict[str, Any]:
    """The manifest's record of the fit."""
    return {
        "passed": not any(quote.missed for quote in quotes),
        "largest_relative_error": max(abs(quote.relative_error) for quote in quotes),
        "quotes": [vars(quote) for quote in quotes],
    }


def with_quoted_price_models(settings: Settings, snapshot: Snapshot) -> Settings:
    """Give the default model to each price that has volatility quotes and no model."""
    _check_pairs(snapshot, settings.currency)
    for factor in _quoted(snapshot, settings.currency):
        if _model(settings, factor) is None:
            settings = _with_model(settings, factor, Lognormal())
    return settings


def calibrate_prices(
    config: Config, snapshot: Snapshot, market: Market, dependence: Dependence, used: InUse
) -> tuple[Settings, tuple[FittedVolatility, ...]]:
    """The settings with a table in place of "calibrate", for the prices in use.

    The rates models must be calibrated already, and the book must have no problem so far.
    """
    settings, findings = config.settings, snapshot.table.findings
    home, fits = settings.currency, list[FittedVolatility]()
    quoted, currencies = (
        _quoted(snapshot, home),
        {f"fx:{c}": home for c in used.currencies - {home}},
    )
    currencies |= {f"equity:{name}": used.priced_in.get(name) or home for name in used.underlyings}
    for factor, currency in sorted(currencies.items()):
        model, (kind, _, name) = _model(settings, factor), factor.partition(":")
        if not isinstance(model, Lognormal) or model.volatility != "calibrate":
            continue
        key = f"models.{kind}.{name}.volatility"
        if factor not in quoted:
            cause = f"the volatility is missing, and {name} has no {kind}_vol quotes to fit it to"
            row = f"fx_vol,{home}{name},1Y,0.08" if kind == "fx" else f"equity_vol,{name},1Y,0.25"
            remedy = f"Give it a value, or add rows like {row}"
            findings.problems.append(Problem(config.file, None, key, cause, remedy, factor))
            continue
        economy = _economy(market, settings, dependence, factor, currency, snapshot, quoted[factor])
        settings, fit = _fit(snapshot, economy, settings, factor, quoted[factor])
        findings.warnings.extend(Problem(config.file, None, key, *own) for own in _faults(fit))
        fits += fit
    return settings, tuple(fits)


def refitted_prices(
    snapshot: Snapshot,
    market: Market,
    settings: Settings,
    dependence: Dependence,
    fitted: Sequence[FittedVolatility],
    moved: str,
) -> Settings:
    """Calibrated settings, after the quotes of one price or the model of one currency's rates move.

    `moved` is that factor. If no fit depends on it, these are the same settings.
    """
    for factor, own in {quote.factor: quote for quote in fitted}.items():
        if moved in (factor, f"rates:{own.currency}", factor.replace("fx:", "rates:", 1)):
            quotes = own.kind, own.name
            economy = _economy(market, settings, dependence, factor, own.currency, snapshot, quotes)
            settings = _fit(snapshot, economy, settings, factor, quotes)[0]
    return settings


def _quoted(snapshot: Snapshot, home: str) -> dict[str, tuple[str, str]]:
    """By factor, the kind and name of its volatility quotes."""
    found = {}
    for kind, name in snapshot.quotes:
        if kind == "equity_vol":
            found[f"equity:{name}"] = kind, name
        elif kind == "fx_vol" and home in (name[:3], name[3:]):
            found[f"fx:{name[3:] if name[:3] == home else name[:3]}"] = kind, name
    return found


def _check_pairs(snapshot: Snapshot, home: str) -> None:
    table = snapshot.table
    for (kind, name), rows in snapshot.quotes.items():
        if kind != "fx_vol" or not (pair := snapshot.pair(rows[0])):
            continue
        if home and home not in pair:
            cause = f"the volatility of {name} is not used, since neither currency is {home}"
            remedy = f"Quote each against {home}; a cross follows from their correlation"
            table.warn_row(rows[0], "name", cause, remedy)
        elif name[:3] == home and (kind, other := name[3:] + home) in snapshot.quotes:
            cause = f"both {name} and {other} have volatilities"
            table.refuse_row(rows[0], "name", cause, "Keep one name: they are the same either way")


def _model(settings: Settings, factor: str) -> Parameters | None:
    kind, _, name = factor.partition(":")
    return settings.models.get(kind, {}).get(name)


def _with_model(settings: Settings, factor: str, model: Parameters) -> Settings:
    kind, _, name = factor.partition(":")
    own = settings.models.get(kind, {}) | {name: model}
    return settings.model_copy(update={"models": settings.models | {kind: own}})


def _economy(
    market: Market,
    settings: Settings,
    dependence: Dependence,
    factor: str,
    currency: str,
    snapshot: Snapshot,
    quotes: tuple[str, str],
) -> Economy:
    """Only the price and the rates that carry it, as far as its quotes reach."""
    kind, _, name = factor.partition(":")
    asset = Asset(Lognormal(), 1.0, currency, foreign=name if kind == "fx" else None)
    models = cast("Mapping[str, ShortRateParameters]", settings.models.get("rates", {}))
    horizon = int(snapshot.days[snapshot.quotes[quotes][-1]])
    rates = {
        own: models.get(own, DeterministicParameters()).fit(_ANY_CURVE, snapshot.day, horizon)
        for own in filter(None, (currency, asset.foreign))
    }
    return Economy(market, currency, dependence, rates, {factor: asset})


def _fit(
    snapshot: Snapshot, economy: Economy, settings: Settings, factor: str, quotes: tuple[str, str]
) -> tuple[Settings, list[FittedVolatility]]:
    """The settings with the factor's table, and its quotes by expiry."""
    rows = snapshot.quotes[quotes]
    days, values = snapshot.days[rows].astype(np.int64), snapshot.values[rows]
    pieces, fitted = fit_price_volatilities(economy, factor, days, values)
    pillars = list(map(snapshot.pillar, rows))
    tenors = [
        str(p) if isinstance(p, Tenor) else f"{d}D" for p, d in zip(pillars, days, strict=True)
    ]
    model = cast("Lognormal", _model(settings, factor))
    table = dict(zip(tenors, pieces.tolist(), strict=True))
    fit = [
        FittedVolatility(factor, economy.currency, *quotes, str(pillar), *map(float, figures))
        for pillar, *figures in zip(pillars, values, fitted, pieces, strict=True)
    ]
    return _with_model(settings, factor, model.model_copy(update={"volatility": table})), fit


def _faults(fit: Sequence[FittedVolatility]) -> Iterator[tuple[str, str]]:
    """The causes and remedies of a poor fit."""
    for quote in (quote for quote in fit if quote.missed):
        limit = (
            "its bound of" if quote.own_volatility in PRICE_VOLATILITY_BOUNDS else "the nearest,"
        )
        cause = (
            f"no volatility up to {quote.expiry} fits its quote, so it is held at {limit} "
            f"{quote.own_volatility:.4g}; the Black volatility is {quote.model_volatility:.6f} in "
            f"the model and {quote.market_volatility:g} in the market"
        )
        remedy = "Check it against the earlier quotes, the rates' volatilities and the correlations"
        yield cause, remedy
