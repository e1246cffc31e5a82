"""The options that the questions about a stored run share."""

import csv
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from xvacube.cli.run_options import add_cluster_options
from xvacube.cli.terminal import ADJUSTMENTS, printable

RESULTS_HELP = "a run's folder, DIR/DATE, or DIR for its latest date"
CHANGES = {f"{column}_change": title for column, title in ADJUSTMENTS.items()}


def add_question_options(parser: ArgumentParser) -> None:
    parser.add_argument("results", metavar="RESULTS", help=RESULTS_HELP)
    parser.add_argument("--out", metavar="FILE", help="write the full table, as .csv or .xlsx")


def add_rerun_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("where to compute")
    add_cluster_options(group)
    text = "holds the reruns' cubes (default: TMPDIR or, with --scheduler, beside the results)"
    group.add_argument("--scratch", metavar="DIR", help=text)


def rerun_arguments(arguments: Namespace) -> dict[str, Any]:
    """The API's arguments for --out and the options of `add_rerun_options`, and for the bars."""
    given = {name: getattr(arguments, name) for name in ("out", "workers", "scheduler", "scratch")}
    return given | {"progress": True}


def comma_list(text: str) -> list[str]:
    """A name that holds a comma goes in double quotes, as in a CSV file."""
    names = [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]
    if not names or not all(names):
        raise ArgumentTypeError(f"{text!r} is not a list like A,B")
    return names


def print_written(out: str | None) -> None:
    """Say where the full table is, if --out asked for it."""
    if out is not None:
        print(f"\nFull table: {printable(out)}")
