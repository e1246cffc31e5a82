"""What the commands print: results on standard output, all else on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

    from xvacube.data.store.results import Results

LISTED_COUNTERPARTIES = 20
DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
"""The exit statuses."""

_ESTIMATES = {"bilateral_cva": "Bilateral CVA", "cva": "CVA", "dva": "DVA"}


def printable(text: str) -> str:
    """Spell out control characters, so that a name in a book cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def print_error(message: str) -> None:
    print("error:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print("warning:", printable(warning), file=sys.stderr)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Give `progress(stage, done, total)`, which draws one bar a stage on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda stage, done, total: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TimeElapsedColumn

    columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as display:
        starting = display.add_task("starting", total=None)
        bars: dict[str, TaskID] = {}

        def show(stage: str, done: int, total: int) -> None:
            if stage not in bars:
                display.update(starting, visible=False)
                bars[stage] = display.add_task(stage)
            display.update(bars[stage], completed=done, total=total)

        yield show


def print_totals(results: "Results") -> None:
    """Print the adjustments, with COLVA where any counterparty has one."""
    totals = results.totals
    titles = {"risk_free_value": "Risk-free value", **_ESTIMATES}
    if totals["colva"].any():
        titles["colva"] = "COLVA"
    _print_by_counterparty(results, _Figures(totals, titles, "bilateral_cva", "totals.csv"))


def print_close_outs(results: "Results") -> None:
    """Print the bilateral CVA under each close-out rule, side by side."""
    compared = results.close_outs
    if compared is None:
        raise ValueError(f"{results.path} has no close_outs.csv")
    valuation = results.manifest["settings"]["valuation"]
    table = results.totals[["level", "name"]]
    for rule, own in compared.groupby("close_out", sort=False):
        names = {"bilateral_cva": rule, "bilateral_cva_se": f"{rule}_se"}
        table = table.merge(own.drop(columns="close_out").rename(columns=names))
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
    totals, titles = figures.table, figures.titles
    parties = totals[totals["level"] == "counterparty"]
    parties = parties.sort_values(figures.ranked_by, key=abs, ascending=False, kind="stable")
    portfolio = totals[totals["level"] == "portfolio"].assign(name="Portfolio")
    estimates = [column for column in titles if f"{column}_se" in totals]
    decimals = _decimals(float(totals[estimates].abs().to_numpy().max()))

    rows = [["Counterparty"]]
    for column, title in titles.items():
        rows[0] += [title, "s.e."] if column in estimates else [title]
    for table in (parties.head(LISTED_COUNTERPARTIES), portfolio):
        rows += [_cells(row, titles, decimals) for row in table.to_dict("records")]
    header, *body, total = _aligned(rows)
    if len(parties) > len(body):
        body.append(f"and {len(parties) - len(body):,} more in {figures.file}")

    manifest, rule = results.manifest, "-" * len(header)
    title = f"{manifest['valuation_date']}, in {manifest['currency']}; s.e. is one standard error"
    lines = [title, "", header, rule, *body, rule, total, "", f"Results: {results.path}"]
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(map(printable, lines)).encode(encoding, "backslashreplace").decode(encoding))


def print_table(rows: list[list[str]]) -> None:
    """Print a header and its rows."""
    header, *body = _aligned([[printable(cell) for cell in row] for row in rows])
    encoding, text = sys.stdout.encoding or "utf-8", "\n".join([header, "-" * len(header), *body])
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _decimals(largest: float) -> int:
    """Whole amounts for a real book, and decimals for one of unit notionals."""
    return 0 if largest >= 1_000 or largest == 0 else 2 if largest >= 10 else 6


def _cells(row: dict[Any, Any], columns: Iterable[str], decimals: int) -> list[str]:
    cells = [printable(row["name"]) + (" (incomplete)" if row.get("incomplete") else "")]
    for column in columns:
        cells.append(f"{row[column]:z,.{decimals}f}")
        if (error := row.get(f"{column}_se")) is not None:
            hidden = 0 < error < 0.5 * 10**-decimals
            cells.append(f"<{10**-decimals:.{decimals}f}" if hidden else f"{error:,.{decimals}f}")
    return cells


def _aligned(rows: list[list[str]]) -> list[str]:
    """Names to the left and figures to the right. Nothing is cut to fit the screen."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, rest, widths)]) for name, *rest in rows]
