"""The instantaneous correlations of ORE's cross-asset model, between the book's factors."""

from xvacube.data.ore_import.model_entries import Factors
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun
from xvacube.pricing.dates.price_indices import find_price_index

_KINDS = {"IR": "rates", "EQ": "equity", "COM": "commodity"}


def import_correlations(run: OreRun, factors: Factors) -> list[tuple[str, str, float]]:
    """The rows of correlations.csv."""
    held = {f"{kind}:{name}" for kind, models in factors.models.items() for name in models}
    held |= {f"{kind}:{currency}" for currency in run.currencies for kind in ("rates", "fx")}
    for row in factors.rows:
        if row.kind in ("equity", "commodity"):
            held.add(f"{row.kind}:{row.name}")
        elif row.kind == "inflation_swap":
            held |= {f"inflation:{row.name}", f"real:{row.name}"}
    rows, unused = [], []
    for entry in run.simulation.all("CrossAssetModel/InstantaneousCorrelations/Correlation"):
        names = [(entry.attribute(f"factor{n}"), entry.attribute(f"index{n}")) for n in (1, 2)]
        (first, one), (second, other) = (_factor(run, *name) for name in names)
        pair = f"{names[0][0]} with {names[1][0]}"
        with run.notes.or_supply(f"The correlation of {pair}", "Add it to correlations.csv"):
            if "/" in entry.text and {first, second} <= held:
                raise Unmapped(f"it is the quote {entry.text}")
            if "/" not in entry.text and (value := entry.number()):
                if {first, second} <= held and first != second:
                    rows.append((first, second, value * one * other))
                else:
                    unused.append(pair)
    if unused:
        subject = "Correlations of factors that the book does not simulate"
        run.notes.add("left out", subject, ", ".join(unused))
    return rows


def _factor(run: OreRun, theirs: str, driver: str) -> tuple[str, int]:
    """Our name, empty if there is none, and -1 if the factor is the inverse of ORE's."""
    kind, _, name = theirs.partition(":")
    if kind == "FX" and name[3:] == run.currency:
        return f"fx:{name[:3]}", 1
    if kind == "FX" and name[:3] == run.currency:
        return f"fx:{name[3:]}", -1
    if kind == "INF":
        return f"{'inflation' if driver == '1' else 'real'}:{find_price_index(name)}", 1
    return (f"{_KINDS[kind]}:{name}" if kind in _KINDS and driver in ("", "0") else ""), 1
