"""Hull-White models calibrated to a snapshot's swaption volatilities, and how well they fit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from xvacube.data.market.quote_kinds import SWAPTION_KIND, parse_swaption_term
from xvacube.data.market.snapshot import Snapshot
from xvacube.data.problems import Problem
from xvacube.data.settings.config import Config
from xvacube.data.settings.schema import Settings
from xvacube.data.tables.fields import is_currency
from xvacube.pricing.calibration.swaption_fit import (
    VOLATILITY_BOUNDS,
    AtmSwaption,
    fit_volatilities,
)
from xvacube.pricing.market.today import Market
from xvacube.pricing.models.hull_white import HullWhiteParameters
from xvacube.pricing.models.parameters import Parameters

_LARGEST_ERROR = 0.05
"""The share of a quote by which a good fit may miss it."""


@dataclass(frozen=True)
class FittedQuote:
    """A swaption's normal volatility, quoted and in the model, and the piece up to its expiry."""

    currency: str
    expiry: str
    tenor: str
    market_volatility: float
    model_volatility: float
    hull_white_volatility: float

    @property
    def relative_error(self) -> float:
        return self.model_volatility / self.market_volatility - 1.0

    @property
    def at_bound(self) -> bool:
        return self.hull_white_volatility in VOLATILITY_BOUNDS


def fit_check(quotes: Sequence[FittedQuote]) -> dict[str, Any]:
    """The manifest's record of the fit."""
    largest = max(abs(quote.relative_error) for quote in quotes)
    return {
        "passed": largest <= _LARGEST_ERROR and not any(quote.at_bound for quote in quotes),
        "largest_relative_error": largest,
        "quotes": [vars(quote) for quote in quotes],
    }


def with_quoted_models(settings: Settings, snapshot: Snapshot) -> Settings:
    """Give the default Hull-White model to each currency that has swaption quotes and no model."""
    models: dict[str, Parameters] = {}
    for (kind, name), rows in snapshot.quotes.items():
        if kind == SWAPTION_KIND and not is_currency(name):
            cause = f"swaption volatilities are of a currency, not of '{name}'"
            snapshot.table.refuse_row(rows[0], "name", cause, "Name it like EUR")
        elif kind == SWAPTION_KIND and name not in settings.models.get("rates", {}):
            models[name] = HullWhiteParameters()
    return _with_rates(settings, models)


def calibrate_rates(
    config: Config, snapshot: Snapshot, market: Market
) -> tuple[Settings, tuple[FittedQuote, ...]]:
    """The settings with a table in place of "calibrate", for the currencies of the market."""
    settings, findings = config.settings, snapshot.table.findings
    if config.doubtful & {"models", "conventions"} or not snapshot.table.whole:
        return settings, ()
    models: dict[str, Parameters] = {}
    fits: list[FittedQuote] = []
    for currency, model in sorted(settings.models.get("rates", {}).items()):
        if not isinstance(model, HullWhiteParameters) or model.volatility != "calibrate":
            continue
        if currency not in market.curves or currency in snapshot.doubtful:
            continue
        key = f"models.rates.{currency}.volatility"
        if (SWAPTION_KIND, currency) not in snapshot.quotes:
            cause = f"the volatility is missing, and {currency} has no swaption quotes to fit it to"
            remedy = f"Give it a value, or add rows like {SWAPTION_KIND},{currency},5Yx10Y,0.0075"
            findings.problems.append(Problem(config.file, None, key, cause, remedy))
        elif fit := _fit(snapshot, market, currency, model.mean_reversion, settings):
            models[currency] = _fitted(model, fit)
            findings.warnings.extend(Problem(config.file, None, key, *f) for f in _faults(fit))
            fits += fit
    return _with_rates(settings, models), tuple(fits)


def recalibrated(snapshot: Snapshot, market: Market, currency: str, settings: Settings) -> Settings:
    """Calibrated settings, with one currency's model fitted again."""
    model = settings.models["rates"][currency]
    assert isinstance(model, HullWhiteParameters)
    fit = _fit(snapshot, market, currency, model.mean_reversion, settings)
    return _with_rates(settings, {currency: _fitted(model, fit)})


def _fitted(model: HullWhiteParameters, fit: Sequence[FittedQuote]) -> HullWhiteParameters:
    table = {quote.expiry: quote.hull_white_volatility for quote in fit}
    return model.model_copy(update={"volatility": table})


def _with_rates(settings: Settings, models: dict[str, Parameters]) -> Settings:
    if not models:
        return settings
    rates = settings.models.get("rates", {}) | models
    return settings.model_copy(update={"models": settings.models | {"rates": rates}})


def _fit(
    snapshot: Snapshot, market: Market, currency: str, mean_reversion: float, settings: Settings
) -> list[FittedQuote]:
    """One currency's quotes by expiry and tenor; none if a row is refused."""
    texts = snapshot.table.text("tenor")
    terms = {
        r: parse_swaption_term(texts[r], snapshot.day)
        for r in snapshot.quotes[SWAPTION_KIND, currency]
    }
    rows = sorted(terms, key=lambda row: [tenor.days_from(snapshot.day) for tenor in terms[row]])
    swaptions, spellings = [], dict[float, str]()
    for row in rows:
        try:
            swaptions.append(AtmSwaption.on(market, currency, terms[row], settings.conventions))
        except (ValueError, RuntimeError) as error:  # QuantLib raises the second
            cause = f"the {texts[row]} swaption of {currency} has no schedule: {error}"
            snapshot.table.refuse_row(row, "tenor", cause, "")
            return []
        spellings.setdefault(snapshot.days[row], str(terms[row][0]))
    pieces, fitted = fit_volatilities(swaptions, snapshot.values[rows], mean_reversion)
    return [
        FittedQuote(
            currency,
            spellings[snapshot.days[row]],
            str(terms[row][1]),
            *map(float, (snapshot.values[row], model, piece)),
        )
        for row, model, piece in zip(rows, fitted, pieces, strict=True)
    ]


def _faults(fit: Sequence[FittedQuote]) -> Iterable[tuple[str, str]]:
    """The causes and remedies of a poor fit."""
    for expiry, held in {q.expiry: q.hull_white_volatility for q in fit if q.at_bound}.items():
        cause = f"the volatility up to {expiry} is held at its bound of {held:g}"
        yield cause, "Check that expiry's quotes against the earlier ones, and the mean reversion"
    if poor := [quote for quote in fit if abs(quote.relative_error) > _LARGEST_ERROR]:
        worst = max(poor, key=lambda quote: abs(quote.relative_error))
        cause = (
            f"the fit misses {len(poor)} of {len(fit)} swaption quotes by more than "
            f"{_LARGEST_ERROR:.0%}; {worst.expiry}x{worst.tenor} is {worst.model_volatility:.6f} "
            f"in the model and {worst.market_volatility:g} in the market"
        )
        yield cause, "Try another mean_reversion, or quote only the swaptions most like the book"
