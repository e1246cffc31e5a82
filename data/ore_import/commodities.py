"""Commodity prices, from the curves that ORE reports, and their Schwartz models."""

import numpy as np

from xvacube.data.ore_import.documents import Node
from xvacube.data.ore_import.model_entries import Factors, Model, is_calibrated, model_entry
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun, Row
from xvacube.data.ore_import.reports import CALIBRATION

_LONGEST_ROLL_DAYS = 10


def import_commodities(run: OreRun, factors: Factors) -> None:
    """The quotes and the model of each commodity that the trades name."""
    for name, specification in run.roles("CommodityCurves").items():
        if name not in run.mentions and f"COMM-{name}" not in run.mentions:
            continue
        with run.notes.or_supply(f"The prices of {name}", "Add its commodity rows"):
            factors.rows.extend(_rows(run, name, specification))
        remedy = f"Give models.commodity.{name}.volatility in run.toml"
        with run.notes.or_supply(f"The model of {name}", remedy):
            entry = model_entry(run, "CommodityModels", name)
            factors.add("commodity", name, _model(run, name, entry), [])


def _rows(run: OreRun, name: str, specification: str) -> list[Row]:
    """A contract for each of ORE's pillars and, on a spot curve, for each of the trades' days."""
    config = run.curve_config("CommodityCurves", specification)
    reported = run.calibration.series.get(("commodityCurve", config["CurveId"].text, "price"), {})
    prices = {days: reported[days] for days in sorted(reported) if days >= 0}
    if not prices or min(prices.values()) <= 0:
        raise Unmapped(f"{CALIBRATION} lacks them, or one is not positive")
    method = config["InterpolationMethod"].text or "Linear"
    if _on_futures(run, name):
        detail = "each of ORE's pillars is a contract here, and a day takes the next one's price"
        run.notes.add("differs", f"The prices of {name}", detail)
    elif method != "BackwardFlat":
        dates = range(1, min(run.mentions.last_day(name) + _LONGEST_ROLL_DAYS, max(prices)))
        between = np.interp(dates, list(prices), list(prices.values()))
        prices |= dict(zip(dates, between.tolist(), strict=True))
        detail = (
            f"ORE interpolates them by {method}. Here they are linear until the last trade ends, "
            "and a later day takes the next row's price"
        )
        run.notes.add("differs", f"The prices of {name}", detail)
    return [Row("commodity", name, run.iso(days), prices[days]) for days in sorted(prices)]


def _on_futures(run: OreRun, name: str) -> bool:
    """Whether a leg settles on its futures, for which a row between pillars is a false contract."""
    legs = (own for own in run.portfolio.descendants() if own["Name"].text == name)
    return any(own["PriceType"].text == "FutureSettlement" for own in legs)


def _model(run: OreRun, name: str, entry: Node | None) -> Model:
    if entry is None:
        raise Unmapped("ORE's run has none")
    sigma, kappa, seasonality = (entry[tag] for tag in ("Sigma", "Kappa", "Seasonality"))
    if any(is_calibrated(entry, parameter) for parameter in (sigma, kappa, seasonality)):
        raise Unmapped("ORE calibrates it to options, and does not report the result")
    if any(seasonality["InitialValue"].numbers()):
        run.notes.add("differs", f"The model of {name}", "its volatility has no seasonality here")
    return {
        "volatility": sigma["InitialValue"].number(),
        "mean_reversion": kappa["InitialValue"].number("0"),
    }
