"""Share prices, and the one dividend yield that stands in for ORE's curve of them."""

import math
from functools import partial

from xvacube.data.ore_import.equity_volatilities import equity_volatilities
from xvacube.data.ore_import.model_entries import Factors
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun, Row
from xvacube.data.ore_import.price_models import import_equity_model
from xvacube.data.ore_import.reports import CALIBRATION
from xvacube.data.ore_import.yield_curves import Curves, through, yield_curve
from xvacube.pricing.arrays import DAYS_PER_YEAR

_NOTABLE_GAP = 1e-4
"""As a share of a forward price."""


def named_shares(run: OreRun) -> dict[str, str]:
    """The specification of each share that the trades name."""
    listed = run.roles("EquityCurves").items()
    return {
        name: own for name, own in listed if name in run.mentions or f"EQ-{name}" in run.mentions
    }


def import_equities(run: OreRun, curves: Curves, factors: Factors) -> None:
    """The quotes and the model of each of them."""
    for name, specification in named_shares(run).items():
        remedy = "Add its equity and dividend rows to the market file, and its model"
        with run.notes.or_supply(f"The share {name}", remedy):
            _import_share(run, name, specification, curves, factors)


def _import_share(
    run: OreRun, name: str, specification: str, curves: Curves, factors: Factors
) -> None:
    """The yield gives ORE's forward price on the last date of the share's trades."""
    config = run.curve_config("EquityCurves", specification)
    if (currency := config["Currency"].text) not in curves:
        raise Unmapped(f"its currency, {currency}, has no curve in the book")
    quote = config["SpotQuote"].text
    if not quote.endswith(f"/{currency}"):
        raise Unmapped(f"its price, {quote}, is not in {currency}")
    spot = run.quotes[quote]
    reported = run.calibration.points("yieldCurve", config["CurveId"].text, "discountFactor")
    if not reported or min(reported.values()) <= 0:
        raise Unmapped(f"{CALIBRATION} lacks its dividends")
    dividends, growth = through(reported), yield_curve(run, config["ForecastingCurve"].text, {})

    def forward(days: int) -> float:
        years = days / DAYS_PER_YEAR
        return spot * float(dividends.discount(years) / growth.discount(years))

    def implied_yield(days: int) -> float:
        years = days / DAYS_PER_YEAR
        return -math.log(forward(days) / spot * float(curves[currency].discount(years))) / years

    dates = run.mentions.days.get(name) or {int(DAYS_PER_YEAR)}
    chosen = implied_yield(max(dates))
    gap = max(abs(implied_yield(days) - chosen) * days / DAYS_PER_YEAR for days in dates)
    if gap > _NOTABLE_GAP:
        detail = (
            f"one yield gives ORE's forward price on {run.iso(max(dates))}. On the trades' other "
            f"dates the forward is off by up to {gap:.2%}"
        )
        run.notes.add("differs", f"The dividends of {name}", detail)
    years = max(dates) / DAYS_PER_YEAR
    if (
        abs(basis := float(curves[currency].log_discount(years) - growth.log_discount(years)))
        > _NOTABLE_GAP
    ):
        detail = (
            f"it grows on the discount curve here, and in ORE on another, {basis / years:+.2%} a "
            "year from it. The dividend yield makes up for that in forwards and options, but not "
            "in a total return"
        )
        run.notes.add("differs", f"The share {name}", detail)
    factors.rows.extend([Row("equity", name, "", spot), Row("dividend", name, "", chosen)])
    quoted = partial(equity_volatilities, run, name, forward, growth)
    import_equity_model(run, name, quoted, factors)
