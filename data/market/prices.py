"""Shares, from a snapshot's quotes."""

from collections.abc import Iterable

from xvacube.data.market.snapshot import Snapshot
from xvacube.data.problems import Problem, nearest
from xvacube.pricing.market.today import Equity


def build_equities(snapshot: Snapshot, names: Iterable[str]) -> dict[str, Equity]:
    """Each underlying's price and dividend yield. A missing yield is 0, with a warning."""
    equities = {}
    for name in sorted(names):
        if ("equity", name) not in snapshot.quotes:
            snapshot.report_missing(f"equity:{name}", "equity price", "Add its equity row")
            continue
        spot = float(snapshot.values[snapshot.quotes["equity", name][0]])
        rows = snapshot.quotes.get(("dividend", name))
        if rows is None:
            _warn_of_no_dividend(snapshot, name)
        equities[name] = Equity(spot, 0.0 if rows is None else float(snapshot.values[rows[0]]))
    return equities


def _warn_of_no_dividend(snapshot: Snapshot, name: str) -> None:
    quotes, table = snapshot.quotes, snapshot.table
    strays = (
        each for kind, each in quotes if kind == "dividend" and ("equity", each) not in quotes
    )
    cause = f"'{name}' has no dividend yield, so 0 is used"
    if match := nearest(name, strays, likeness=0.8):
        cause += f" ('{match}' has one)"
    table.findings.warnings.append(Problem(table.file, None, None, cause, "Add its dividend row"))
