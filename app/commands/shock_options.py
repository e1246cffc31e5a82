"""What `xvacube sensitivities` and `xvacube stress` share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from xvacube.terminal import print_table, print_warnings, printable

if TYPE_CHECKING:
    import pandas as pd

    from xvacube.data.store.results import Results
    from xvacube.shocks import Outcome


def add_shock_options(parser: ArgumentParser) -> None:
    parser.add_argument("results", metavar="RESULTS", help="DIR/DATE, or DIR for its latest date")
    parser.add_argument("--out", metavar="FILE", help="write the full table to a CSV file")
    text = "local workers (default: one for a small run, else one a core)"
    parser.add_argument("--workers", type=int, metavar="N", help=text)


def open_run(arguments: Namespace) -> "Results":
    """The stored run, once it is known that --out can be written and is no part of it."""
    from xvacube.data.problems import InputError, Problem
    from xvacube.data.store.results import open_latest

    results = open_latest(arguments.results)
    if arguments.out:
        file, cause = Path(arguments.out).resolve(), None
        if file.is_relative_to(results.path):
            cause = "is inside the stored result"
        elif file.is_dir() or not file.parent.is_dir():
            cause = "is not a file in a folder that exists"
        if cause:
            raise InputError([Problem(arguments.out, None, None, cause, "name another file")])
    return results


def finish(outcome: "Outcome", arguments: Namespace) -> None:
    print_warnings(outcome.warnings)
    if arguments.out:
        outcome.table.to_csv(arguments.out, index=False)
        print(f"\nFull table: {printable(arguments.out)}")


def print_estimates(
    labels: "pd.Series[str]", table: "pd.DataFrame", titles: Mapping[str, str]
) -> None:
    """A row for each label: the titled columns, each with its error. Their name is the heading."""
    columns = [name for column in titles for name in (column, f"{column}_se")]
    largest = table[columns].abs().max().max()
    decimals = 0 if largest >= 100_000 else 2 if largest >= 10 else 6
    header = [str(labels.name), *(text for title in titles.values() for text in (title, "s.e."))]
    rows = zip(labels, table[columns].to_numpy(), strict=True)
    print_table([header, *([name, *(f"{x:z,.{decimals}f}" for x in row)] for name, row in rows)])
