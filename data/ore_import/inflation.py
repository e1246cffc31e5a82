"""Zero-coupon inflation swaps and seasonality, and the Jarrow-Yildirim model where it is given."""

from xvacube.data.ore_import.dates import parse_ore_date
from xvacube.data.ore_import.documents import Node
from xvacube.data.ore_import.model_entries import (
    Factors,
    Model,
    is_calibrated,
    model_entry,
    steps_of,
)
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun, Row
from xvacube.pricing.dates.price_indices import PRICE_INDICES, find_price_index

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def import_inflation(run: OreRun, factors: Factors) -> None:
    """The quotes and the model of each price index that the trades name."""
    for theirs, specification in run.roles("ZeroInflationIndexCurves").items():
        if theirs not in run.mentions:
            continue
        if not (name := find_price_index(theirs)):
            detail = f"the known ones are {', '.join(PRICE_INDICES)}"
            run.notes.add("left out", f"The price index {theirs}", detail)
            continue
        with run.notes.or_supply(f"The curve of {name}", "Add its inflation_swap rows"):
            factors.rows.extend(
                _rows(run, name, run.curve_config("InflationCurves", specification))
            )
        remedy = f"Give the volatilities under [models.inflation.{name}] in run.toml"
        with run.notes.or_supply(f"The model of {name}", remedy):
            entry = model_entry(run, "InflationIndexModels", theirs)
            factors.add("inflation", name, _model(run, name, entry), [])
        if "YY" in run.mentions and theirs in run.roles("YYInflationIndexCurves"):
            detail = "year-on-year rates follow from the zero-coupon curve and the model here"
            run.notes.add("differs", f"The year-on-year curve of {theirs}", detail)


def _rows(run: OreRun, name: str, config: Node) -> list[Row]:
    listed = [own.text for own in config.descendants() if own.tag == "Quote"]
    quotes = run.quotes.listed(listed)
    if not quotes or not all(own.startswith("ZC_INFLATIONSWAP/") for own in quotes):
        raise Unmapped("ORE does not build it from zero-coupon swaps")
    index = PRICE_INDICES[name]
    for own in (own for own in config.descendants() if own.tag == "Conventions"):
        swap = run.convention(own.text)
        if (swap["ObservationLag"].text, swap["Interpolated"].flag()) != (
            f"{index.lag}M",
            index.linear,
        ):
            detail = (
                "ORE's quoted swaps have another lag or interpolation than the market's, "
                "which the same rates are read with here"
            )
            run.notes.add("differs", f"The curve of {name}", detail)
    detail = "it is built anew from ORE's quotes, so a swap's value can be some bp from ORE's"
    run.notes.add("differs", f"The bootstrap of {name}", detail)
    rows = [Row("inflation_swap", name, own.rpartition("/")[2], quotes[own]) for own in quotes]
    return rows + _seasonality(run, name, config["Seasonality"])


def _seasonality(run: OreRun, name: str, seasonality: Node) -> list[Row]:
    """ORE's factors follow each other from the month of their base date."""
    if not seasonality:
        return []
    values = seasonality["OverrideFactors"].numbers() or [
        run.quotes[factor.text] for factor in seasonality.all("Factors/Factor")
    ]
    if len(values) != len(_MONTHS):
        run.notes.add("left out", f"The seasonality of {name}", "it is not twelve months")
        return []
    first = seasonality["BaseDate"].parsed(parse_ore_date).month - 1
    return [
        Row("seasonality", name, _MONTHS[(first + later) % 12].title(), value)
        for later, value in enumerate(values)
    ]


def _model(run: OreRun, name: str, entry: Node | None) -> Model:
    if entry is None or entry.tag != "JarrowYildirim":
        raise Unmapped("ORE's run has no Jarrow-Yildirim model of it")
    keys = {
        "volatility": entry["Index/Volatility"],
        "real_volatility": entry["RealRate/Volatility"],
        "mean_reversion": entry["RealRate/Reversion"],
    }
    if any(is_calibrated(entry, parameter) for parameter in keys.values()):
        raise Unmapped("ORE calibrates it to inflation options, and does not report the result")
    values = {key: set(steps_of(parameter).values()) for key, parameter in keys.items()}
    if any(len(own) > 1 for own in values.values()):
        raise Unmapped("its parameters change with time")
    if keys["mean_reversion"]["ReversionType"].text.lower() == "hagan":
        raise Unmapped("its ReversionType is Hagan")
    if keys["real_volatility"]["VolatilityType"].text.lower() == "hagan":
        detail = (
            "the real rate's volatility keeps today's value, where ORE's falls by its reversion"
        )
        run.notes.add("differs", f"The model of {name}", detail)
    return {key: own.pop() for key, own in values.items()}
