"""Exchange rates and shares, from a snapshot's quotes."""

from collections.abc import Iterable

from xvacube.data.market.snapshot import Snapshot
from xvacube.data.problems import Problem, nearest
from xvacube.data.tables.fields import is_currency
from xvacube.pricing.market.today import Equity

_CROSS_TOLERANCE = 5e-4
"""The relative gap between a quote and the other quotes' cross that rounding may explain."""
_Pairs = dict[tuple[str, str], int]
"""The row of each base and quote currency."""


def build_fx(snapshot: Snapshot, reporting: str, currencies: Iterable[str]) -> dict[str, float]:
    """The price of each currency in the reporting one, by the shortest chain of quotes."""
    pairs = _read_pairs(snapshot)
    prices, chains = _follow_quotes(snapshot, pairs, reporting)
    table = snapshot.table
    for (base, quote), row in pairs.items():
        if base not in prices:
            continue
        cross, quoted = prices[base] / prices[quote], snapshot.values[row]
        if abs(quoted / cross - 1) > _CROSS_TOLERANCE:
            others = ", ".join(
                f"{table.text('name')[other]} (row {table.lines[other]})"
                for other in sorted(chains[base] ^ chains[quote])
            )
            cause = f"{base}{quote} is {quoted:g} here, but {cross:.6g} from {others}"
            table.refuse_row(row, "value", cause, "Correct or remove one: crosses are derived")
    wanted = sorted({reporting, *currencies})
    in_doubt = table.faulty & (table.text("kind") == "fx")
    for currency in wanted:
        if currency not in prices and not in_doubt.any():
            remedy = f"Add a row like fx,{reporting}{currency},,1.1"
            snapshot.report_missing(f"fx:{currency}", f"fx rate against {reporting}", remedy)
    return {currency: prices[currency] for currency in wanted if currency in prices}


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


def _read_pairs(snapshot: Snapshot) -> _Pairs:
    pairs = {}
    for name in sorted(name for kind, name in snapshot.quotes if kind == "fx"):
        base, quote, row = name[:3], name[3:], int(snapshot.quotes["fx", name][0])
        if is_currency(base) and is_currency(quote) and base != quote:
            pairs[base, quote] = row
        else:
            cause = f"'{name}' is not a pair of currencies"
            snapshot.table.refuse_row(row, "name", cause, "Write EURUSD for dollars for one euro")
    return pairs


def _follow_quotes(
    snapshot: Snapshot, pairs: _Pairs, reporting: str
) -> tuple[dict[str, float], dict[str, set[int]]]:
    """The price of every currency that quotes lead to, and the rows that it comes from."""
    prices = {reporting: 1.0}
    chains: dict[str, set[int]] = {reporting: set()}
    reached = [reporting]
    for known in reached:
        for (base, quote), row in pairs.items():
            other = base if known == quote else quote
            if known in (base, quote) and other not in prices:
                rate = float(snapshot.values[row])
                prices[other] = prices[known] * rate if other == base else prices[known] / rate
                chains[other] = chains[known] | {row}
                reached.append(other)
    return prices, chains
