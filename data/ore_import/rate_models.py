"""ORE's linear Gauss-Markov model of each currency as the Hull-White model that it is.

With a reversion κ, its H' is exp(-κ t), and the short rate's volatility is alpha(t) exp(-κ t).
"""

import math
from itertools import pairwise

import numpy as np
from scipy.special import exprel

from xvacube.data.ore_import.dates import days_after
from xvacube.data.ore_import.documents import Node
from xvacube.data.ore_import.model_entries import (
    Factors,
    Model,
    as_volatility,
    is_calibrated,
    model_entry,
    steps_of,
)
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun, Row
from xvacube.data.ore_import.swaption_volatilities import SwaptionMatrix, months_in
from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.pricing.calibration.swaption_fit import fit_volatilities
from xvacube.pricing.dates.indices import USUAL_INDICES
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.market.today import Market
from xvacube.pricing.models.hull_white import HullWhiteParameters

_USUAL_EXPIRIES = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30)
"""In years, of the swaptions of a currency that ORE has no one-factor model of."""
_Basket = list[tuple[Tenor, Tenor]]


def import_rate_models(run: OreRun, market: Market, factors: Factors) -> None:
    """Give each currency with a curve its model, and the swaption quotes that it is fitted to."""
    for currency in filter(market.curves.__contains__, run.currencies):
        remedy = f"Give models.rates.{currency}.volatility in run.toml"
        with run.notes.or_supply(_subject(currency), remedy):
            factors.add("rates", currency, *_model(run, market, currency))


def _subject(currency: str) -> str:
    return f"The rates model of {currency}"


def _model(run: OreRun, market: Market, currency: str) -> tuple[Model, list[Row]]:
    entry = model_entry(run, "InterestRateModels", currency)
    if entry is None or entry.tag != "LGM":
        reversion = HullWhiteParameters().mean_reversion
        fitted = _fitted(run, market, currency, reversion, _coterminal(run, currency))
        theirs = "ORE's run has none" if entry is None else f"ORE's {entry.tag} is not read"
        detail = (
            f"{theirs}. It is Hull-White here, with a mean reversion of {reversion}, fitted to "
            "ORE's swaptions that end with the trades"
        )
        run.notes.add("differs", _subject(currency), detail)
        return fitted
    reversion, scale = _reversion(run, entry, currency)
    volatility = entry["Volatility"]
    if is_calibrated(entry, volatility):
        return _fitted(run, market, currency, reversion, _basket(run, entry, currency))
    steps = {days: value * scale for days, value in steps_of(volatility).items()}
    if volatility["VolatilityType"].text.lower() == "hagan" and reversion:
        steps = _decayed(steps, reversion, run.mentions.last_day())
    return {"mean_reversion": reversion, "volatility": as_volatility(steps)}, []


def _reversion(run: OreRun, entry: Node, currency: str) -> tuple[float, float]:
    """The mean reversion, and what a given volatility is multiplied by."""
    given = entry["Reversion"]
    values = set(steps_of(given).values())
    if len(values) > 1:
        raise Unmapped("its reversion changes with time")
    if is_calibrated(entry, given):
        detail = "ORE calibrates the reversion. Here it keeps its initial value"
        run.notes.add("differs", _subject(currency), detail)
    if given["ReversionType"].text.lower() != "hagan":
        return values.pop(), 1.0
    is_alpha = entry["Volatility/VolatilityType"].text.lower() == "hagan"
    return 0.0, values.pop() ** 2 if is_alpha else 1.0  # ORE's H' is the value's square


def _decayed(alphas: dict[int, float], reversion: float, last_day: int) -> dict[int, float]:
    """Yearly steps of the short rate's volatility, with the model's variance at each one's end."""
    year = int(DAYS_PER_YEAR)
    ends = sorted({*alphas, *range(0, last_day + year, year)})
    steps = {}
    for start, end in pairwise(ends):
        alpha = alphas[min((days for days in alphas if days >= end), default=max(alphas))]
        weight = exprel(2 * reversion * (end - start) / DAYS_PER_YEAR)
        steps[end] = alpha * math.exp(-reversion * start / DAYS_PER_YEAR) / math.sqrt(weight)
    return steps


def _basket(run: OreRun, entry: Node, currency: str) -> _Basket:
    swaptions = entry["CalibrationSwaptions"]
    expiries, terms = swaptions["Expiries"].words(), swaptions["Terms"].words()
    if not expiries or len(expiries) != len(terms):
        raise Unmapped("its CalibrationSwaptions are not pairs of an expiry and a term")
    if set(swaptions["Strikes"].words()) - {"ATM", "ATMF"}:
        detail = "ORE calibrates away from the money. Here the same swaptions are at the money"
        run.notes.add("differs", _subject(currency), detail)
    if entry["CalibrationType"].text.lower() != "bootstrap":
        detail = "ORE finds a best fit. Here each expiry is fitted exactly"
        run.notes.add("differs", _subject(currency), detail)
    basket = []
    for expiry, term in zip(expiries, terms, strict=True):
        start, length = days_after(run.day, expiry), days_after(run.day, term)
        months = months_in(length if term[-1].isalpha() else length - start)
        if start > 0 and months > 0:
            basket.append((_tenor(expiry, start), _in_months(months)))
    return basket


def _tenor(text: str, days: int) -> Tenor:
    try:
        return Tenor.parse(text)
    except ValueError:
        return Tenor(days, "D")


def _in_months(months: int) -> Tenor:
    return Tenor(months, "M") if months % 12 else Tenor(months // 12, "Y")


def _coterminal(run: OreRun, currency: str) -> _Basket:
    last_day = run.mentions.last_day(currency) or run.mentions.last_day()
    end = min(max(round(last_day / DAYS_PER_YEAR), 2), 2 * _USUAL_EXPIRIES[-1])
    return [
        (Tenor(years, "Y"), Tenor(end - years, "Y")) for years in _USUAL_EXPIRIES if years < end
    ]


def _fitted(
    run: OreRun, market: Market, currency: str, reversion: float, basket: _Basket
) -> tuple[Model, list[Row]]:
    """A run can fit only a currency whose swaps it knows. Any other is fitted here."""
    matrix = SwaptionMatrix.of(run, currency)
    if not basket:
        raise Unmapped("all of its CalibrationSwaptions have expired")
    if currency not in USUAL_INDICES:
        swaptions, quotes = zip(*(matrix.quoted(market, term) for term in basket), strict=True)
        pieces = fit_volatilities(swaptions, np.array(quotes), reversion)[0].tolist()
        steps = {term[0].days_from(run.day): own for term, own in zip(basket, pieces, strict=True)}
        return {"mean_reversion": reversion, "volatility": as_volatility(steps)}, []
    rows = [
        Row(
            "swaption_vol",
            currency,
            f"{term[0]}x{term[1]}",
            matrix.normal_volatility(market, term, reversion),
        )
        for term in dict.fromkeys(basket)
    ]
    return {"mean_reversion": reversion, "volatility": "calibrate"}, rows
