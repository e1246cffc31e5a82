"""The models of the factors that a book uses, and what to say about them."""

from dataclasses import replace
from typing import cast

import numpy as np

from xvacube.data.book import Book
from xvacube.data.problems import InputError, Problem, name_some
from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.models import MODELS
from xvacube.pricing.models.credit import StochasticHazard
from xvacube.pricing.models.prices import JarrowYildirim, PriceModel
from xvacube.pricing.models.short_rate import ShortRateParameters
from xvacube.pricing.simulation.economy import Asset, Economy

_BASIS_POINT = 1e-4


def build_economy(book: Book, horizon: int) -> Economy:
    """The risk-neutral economy, out to a day."""
    models, home, market = book.settings.models, book.settings.currency, book.market
    posted = {a.asset: a.currency or home for a in book.agreements if a.asset}
    used = book.portfolio.currencies | {a.currency for a in book.agreements if a.currency}
    foreign = sorted(used - {home})
    # A book with no flows in its reporting currency may have neither a model nor a curve for it.
    flat = DiscountCurve.from_zero_rates(np.ones(1), np.zeros(1))
    given = {home: MODELS["rates"]["deterministic"](), **models.get("rates", {})}
    rates = {
        currency: cast("ShortRateParameters", given[currency]).fit(
            market.curves.get(currency, flat), book.valuation_date, horizon
        )
        for currency in (home, *foreign)
    }
    assets = {
        f"fx:{c}": Asset(cast("PriceModel", models["fx"][c]), market.fx[c], home, foreign=c)
        for c in foreign
    }
    for name, currency in sorted((posted | book.portfolio.equities).items()):
        model, share = cast("PriceModel", models["equity"][name]), market.equities[name]
        assets[f"equity:{name}"] = Asset(model, share.spot, currency, share.dividend)
    real_rates, commodities = {}, {}
    others = {f: own.currency for own in book.portfolio.families for f in own.other_factors}
    for factor, currency in sorted(others.items()):
        kind, _, name = factor.partition(":")
        if kind == "inflation":
            index = cast("JarrowYildirim", models[kind][name])
            assets[factor] = Asset(index, 1.0, currency, foreign=name)
            real_rates[name] = index.real_rate(rates[currency].curve, horizon)
        elif kind == "commodity":
            commodities[factor] = Asset(cast("PriceModel", models[kind][name]), 1.0, currency)
    credit = models.get("credit", {})
    chosen = {name: credit.get(name, credit.get("default")) for name in sorted(market.credit)}
    hazards = {n: model for n, model in chosen.items() if isinstance(model, StochasticHazard)}
    return Economy(
        market, home, book.dependence, rates, assets, hazards, {}, real_rates, commodities
    )


def real_world(book: Book, economy: Economy) -> Economy:
    """The economy with the models' real-world drifts. Raises InputError if it has none."""
    drifts = {}
    for factor in economy.factors:
        kind, _, name = factor.partition(":")
        drift = getattr(book.settings.models.get(kind, {}).get(name), "drift", None)
        if drift is not None:
            drifts[factor] = drift
    real, problem = replace(economy, drifts=drifts), None
    if not drifts:
        problem = "no model in use has a real-world drift", "Set `drift` under [models]"
    elif (book.netting_sets["netting"] == "sign").any():
        problem = "it cannot be combined with the netting mode 'sign'", "Use 'net' or 'trade'"
    elif lost := [family for family in book.portfolio.families if not family.follows_drift(real)]:
        problem = (
            f"the drift of rates:{lost[0].currency} is too large beside its volatility for a "
            f"{lost[0].kind} to be valued on the paths",
            "Lower the drift, or use the risk-neutral measure",
        )
    if problem:
        raise InputError([Problem("run.toml", None, "valuation.exposure_measure", *problem)])
    return real


def model_warnings(economy: Economy, last_day: int) -> list[str]:
    """Where the models depart from today's market, or from freedom of arbitrage."""
    times = np.unique(np.linspace(0, max(last_day, 1), 121).astype(int)) / DAYS_PER_YEAR
    warnings = [
        f"The model of {factor} fits today's forwards but is not free of arbitrage: later values "
        "do not average to today's, so exposures and CVA carry a bias."
        for factor, asset in economy.assets.items()
        if not asset.model.earns_carry
    ]
    for currency, model in economy.rates.items():
        curve = economy.market.curves.get(currency, model.curve)
        gap = np.abs((curve.log_discount(times) - model.curve.log_discount(times))[1:] / times[1:])
        if gap.max() > _BASIS_POINT / 10:
            warnings.append(
                f"The model of rates:{currency} values trades on its own curve, which is up to "
                f"{gap.max() / _BASIS_POINT:,.1f} bp from the market's. Use cir++ to fit it."
            )
    return warnings + _hazard_warnings(economy, times)


def _hazard_warnings(economy: Economy, times: np.ndarray) -> list[str]:
    unfitted, negative = [], []
    for name, model in economy.hazards.items():
        curve = economy.market.credit[name].hazard
        shift = model.integrated_shift(curve, times)
        gaps = (shift - model.log_bond(times) - curve.cumulative(times))[1:] / times[1:]
        if np.abs(gaps).max() > _BASIS_POINT / 10:
            unfitted.append(name)
        if (np.diff(shift) / np.diff(times)).min() < -_BASIS_POINT:
            negative.append(name)
    warnings = []
    if unfitted:
        warnings.append(
            f"The credit model of {name_some(unfitted)} has a survival curve of its own, which is "
            "used in place of the market's. Use cir++ to fit the market."
        )
    if negative:
        warnings.append(
            f"The CIR process of {name_some(negative)} lies above the market's hazard curve, so "
            "its shift is negative and the hazard may be too on some paths. Mean survival still "
            "fits the market. Lower `initial` and `long_term` to avoid it."
        )
    return warnings
