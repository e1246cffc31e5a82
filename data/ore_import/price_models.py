"""The lognormal models of exchange rates and shares, and the volatilities they are fitted to."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from xvacube.data.ore_import.dates import business_days_on, days_after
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
from xvacube.data.ore_import.reports import Points

_LOGNORMAL_ENTRIES = ("CrossCcyLGM", "CrossAssetLGM")
_AT_THE_MONEY = ("ATM", "ATMF")


def import_fx_models(run: OreRun, factors: Factors) -> None:
    """One for each foreign currency."""
    for currency in run.currencies[1:]:
        subject = f"The FX model of {currency}"
        with run.notes.or_supply(subject, f"Give models.fx.{currency}.volatility in run.toml"):
            entry = model_entry(run, "ForeignExchangeModels", currency)
            quoted = partial(_fx_volatilities, run, currency)
            model, points = _model(run, subject, entry, currency, quoted)
            rows = _rows(run, "fx_vol", currency + run.currency, points)
            factors.add("fx", currency, model, rows)


def import_equity_model(
    run: OreRun, name: str, quoted: Callable[[], Points], factors: Factors
) -> None:
    """`quoted` gives the share's at-the-money volatilities, if the model needs them."""
    subject = f"The model of {name}"
    with run.notes.or_supply(subject, f"Give models.equity.{name}.volatility in run.toml"):
        entry = model_entry(run, "EquityModels", name)
        model, points = _model(run, subject, entry, name, quoted)
        factors.add("equity", name, model, _rows(run, "equity_vol", name, points))


def _rows(run: OreRun, kind: str, name: str, points: Points) -> list[Row]:
    return [Row(kind, name, run.iso(days), volatility) for days, volatility in points.items()]


def _model(
    run: OreRun, subject: str, entry: Node | None, name: str, quoted: Callable[[], Points]
) -> tuple[Model, Points]:
    """The model, and the Black volatilities to fit: at ORE's expiries and the options' own."""
    if entry is not None and entry.tag in _LOGNORMAL_ENTRIES:
        if not is_calibrated(entry, entry["Sigma"]):
            return {"volatility": as_volatility(steps_of(entry["Sigma"]))}, {}
        market, options = quoted(), entry["CalibrationOptions"]
        expiries = {days_after(run.day, word) for word in options["Expiries"].words()}
        if set(options["Strikes"].words()) - set(_AT_THE_MONEY):
            detail = "ORE calibrates away from the money. Here the same expiries are at the money"
            run.notes.add("differs", subject, detail)
    else:
        market = quoted()
        expiries = set(market)
        theirs = "ORE's run has none" if entry is None else f"ORE's {entry.tag} is not read"
        detail = f"{theirs}. It is lognormal here, fitted to ORE's at-the-money volatilities"
        run.notes.add("differs", subject, detail)
    expiries |= run.mentions.expiries.get(name, set())
    points = {days: _interpolated(market, days) for days in sorted(expiries) if days > 0}
    return {"volatility": "calibrate"}, points


def _interpolated(volatilities: Points, days: int) -> float:
    """Linear in the total variance, with the first and the last volatility beyond the quotes."""
    knots = sorted(volatilities)
    within = min(max(days, knots[0]), knots[-1])
    variance = np.interp(within, knots, [volatilities[own] ** 2 * own for own in knots])
    return math.sqrt(variance / within)


def _fx_volatilities(run: OreRun, currency: str) -> Points:
    listed = run.roles("FxVolatilities")
    specification = listed.get(currency + run.currency) or listed.get(run.currency + currency)
    if not specification:
        raise Unmapped(f"ORE's market has no volatilities of {currency} against {run.currency}")
    config = run.curve_config("FXVolatilities", specification.rpartition("/")[2])
    pair = config["FXSpotID"].text.split("/")[1:]
    wanted = config["Expiries"].words()
    expiries = None if "*" in wanted else {days_after(run.day, word) for word in wanted}
    calendar, found = config["Calendar"].text or "TARGET", {}
    for parts, value in run.quotes.under("FX_OPTION", "RATE_LNVOL", *pair).items():
        days = days_after(run.day, parts[0]) if parts[1:] == ("ATM",) else 0
        if days > 0 and (expiries is None or days in expiries):
            found[_following(run, days, calendar)] = value
    if not found:
        raise Unmapped(f"the market data has no at-the-money quotes of {specification}")
    if config["Dimension"].text != "ATM" and run.mentions.expiries.get(currency):
        run.notes.add("left out", f"The smile of {''.join(pair)}", "options are valued without one")
    return found


def _following(run: OreRun, days: int, calendar: str) -> int:
    try:
        return business_days_on(run.day, days, 0, calendar)
    except Unmapped:
        return days
