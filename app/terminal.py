"""What the commands print: results on standard output, all else on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from xvacube.data.results import Results

LISTED_COUNTERPARTIES = 20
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
    """Print the counterparties with the largest bilateral CVA, either sign, and the portfolio."""
    totals = results.totals
    parties = totals[totals["level"] == "counterparty"]
    parties = parties.sort_values("bilateral_cva", key=abs, ascending=False, kind="stable")
    portfolio = totals[totals["level"] == "portfolio"].assign(name="Portfolio")
    decimals = _decimals(float(totals[list(_ESTIMATES)].abs().to_numpy().max()))

    rows = [["Counterparty", "Risk-free value"]]
    for title in _ESTIMATES.values():
        rows[0] += [title, "s.e."]
    for table in (parties.head(LISTED_COUNTERPARTIES), portfolio):
        rows += [_cells(row, decimals) for row in table.to_dict("records")]
    header, *body, total = _aligned(rows)
    if len(parties) > len(body):
        body.append(f"and {len(parties) - len(body):,} more in totals.csv")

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


def _cells(row: dict[Any, Any], decimals: int) -> list[str]:
    cells = [printable(row["name"]), f"{row['risk_free_value']:z,.{decimals}f}"]
    for figure in _ESTIMATES:
        error = row[f"{figure}_se"]
        hidden = 0 < error < 0.5 * 10**-decimals
        cells.append(f"{row[figure]:z,.{decimals}f}")
        cells.append(f"<{10**-decimals:.{decimals}f}" if hidden else f"{error:,.{decimals}f}")
    return cells


def _aligned(rows: list[list[str]]) -> list[str]:
    """Names to the left and figures to the right. Nothing is cut to fit the screen."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, rest, widths)]) for name, *rest in rows]
