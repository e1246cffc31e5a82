"""What the commands print: results on standard output, all else on standard error."""

import math
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from xvacube.api.caller import Caller

if TYPE_CHECKING:
    import pandas as pd

    from xvacube import Results

LISTED_COUNTERPARTIES = 20
ADJUSTMENTS = {"bilateral_cva": "Bilateral CVA", "cva": "CVA", "dva": "DVA"}
"""Their titles, in the order of every table."""


def printable(text: str) -> str:
    """Spell out control characters, so that a name in a book cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def print_error(message: str) -> None:
    print("error:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print("warning:", printable(warning), file=sys.stderr)


class Terminal(Caller):
    """A command as the caller of the API: it prints warnings at once, and computes on processes."""

    processes = True

    def warn(self, cautions: Iterable[str]) -> None:
        print_warnings(cautions)


def print_totals(results: "Results") -> None:
    """Print the adjustments, with COLVA where any counterparty has one."""
    totals = results.totals
    titles = {"risk_free_value": "Risk-free value", **ADJUSTMENTS}
    if totals["colva"].any():
        titles["colva"] = "COLVA"
    _print_by_counterparty(results, _Figures(totals, titles, "bilateral_cva", "totals.csv"))


def print_close_outs(results: "Results") -> None:
    """Print the bilateral CVA under each close-out rule, side by side."""
    compared = results.close_outs
    if compared is None:
        raise ValueError(f"{results.path} has no close_outs.csv")
    valuation = results.manifest["settings"]["valuation"]
    table = results.totals.filter(["level", "name", "incomplete"])
    for rule, own in compared.groupby("close_out", sort=False):
        names = {"bilateral_cva": rule, "bilateral_cva_se": f"{rule}_se"}
        table = table.merge(own[["level", "name", *names]].rename(columns=names))
    titles = {rule: rule for rule in compared["close_out"]}
    print(
        f"Bilateral CVA by close-out rule: rank {valuation['rank']}, last rank "
        f"{valuation['last_rank']}, contagion factor {valuation['contagion_factor']:g}"
    )
    _print_by_counterparty(
        results, _Figures(table, titles, valuation["close_out"], "close_outs.csv")
    )


class _Figures(NamedTuple):
    """Rows by `level` and `name`, the titles of the columns shown, and the file that has all."""

    table: "pd.DataFrame"
    titles: Mapping[str, str]
    ranked_by: str
    file: str


def _print_by_counterparty(results: "Results", figures: _Figures) -> None:
    """Print the counterparties with the largest figure, either sign, and the portfolio."""
    import pandas as pd

    totals = figures.table
    parties = totals[totals["level"] == "counterparty"]
    parties = parties.sort_values(figures.ranked_by, key=abs, ascending=False, kind="stable")
    portfolio = totals[totals["level"] == "portfolio"].assign(name="Portfolio")
    shown = pd.concat([parties.head(LISTED_COUNTERPARTIES), portfolio])
    header, *body, total = _aligned(_figure_rows("Counterparty", shown, figures.titles))
    if len(parties) > len(body):
        body.append(f"and {len(parties) - len(body):,} more in {figures.file}")
    print_heading(results)
    _print_lines([header, "-" * len(header), *body, "-" * len(header), total])


def print_heading(*runs: "Results") -> None:
    """The date, or the two dates, and the units of the tables that follow."""
    dates = " to ".join(run.manifest["valuation_date"] for run in runs)
    print(f"{dates}, in {runs[-1].manifest['currency']}; s.e. is one standard error\n")


def print_figures(
    heading: str, table: "pd.DataFrame", titles: Mapping[str, str], decimals: int | None = None
) -> None:
    """Print each row's `name`, then the titled columns, each with its `_se` if it has one."""
    print_table(_figure_rows(heading, table, titles, decimals))


def print_table(rows: list[list[str]]) -> None:
    """Print a header and its rows."""
    header, *body = _aligned([[printable(cell) for cell in row] for row in rows])
    _print_lines([header, "-" * len(header), *body])


def _print_lines(lines: list[str]) -> None:
    encoding, text = sys.stdout.encoding or "utf-8", "\n".join(line.rstrip() for line in lines)
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def decimals_for(amounts: Iterable[float]) -> int:
    """Whole amounts for a real book, and enough decimals for four digits of a small one."""
    largest = max((abs(amount) for amount in amounts if not math.isnan(amount)), default=0.0)
    if largest >= 1_000 or largest == 0:
        return 0
    return 2 if largest >= 10 else 4 if largest >= 0.1 else 6


def amount_text(amount: float, decimals: int) -> str:
    return "" if math.isnan(amount) else f"{amount:z,.{decimals}f}"


def name_text(name: str, incomplete: object) -> str:
    return printable(name) + (" (incomplete)" if incomplete else "")


def _figure_rows(
    heading: str, table: "pd.DataFrame", titles: Mapping[str, str], decimals: int | None = None
) -> list[list[str]]:
    estimates = [column for column in titles if f"{column}_se" in table]
    if decimals is None:
        decimals = decimals_for(table[estimates or list(titles)].to_numpy(float).ravel())
    header = [heading]
    for column, title in titles.items():
        header += [title, "s.e."] if column in estimates else [title]
    return [header, *(_cells(row, titles, decimals) for row in table.to_dict("records"))]


def _cells(row: dict[Any, Any], columns: Iterable[str], decimals: int) -> list[str]:
    cells = [name_text(row["name"], row.get("incomplete"))]
    for column in columns:
        cells.append(amount_text(row[column], decimals))
        if (error := row.get(f"{column}_se")) is not None:
            hidden = 0 < error < 0.5 * 10**-decimals
            cells.append(
                f"<{10**-decimals:.{decimals}f}" if hidden else amount_text(error, decimals)
            )
    return cells


def _aligned(rows: list[list[str]]) -> list[str]:
    """Names to the left and figures to the right. Nothing is cut to fit the screen."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, rest, widths)]) for name, *rest in rows]
