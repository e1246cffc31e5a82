"""`xvacube runs`: list the stored runs, or prune them."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import date
from typing import Any

import xvacube
from xvacube.api.caller import called_by
from xvacube.api.errors import refusal
from xvacube.cli.book_options import iso_date
from xvacube.cli.terminal import (
    ADJUSTMENTS,
    Terminal,
    amount_text,
    decimals_for,
    name_text,
    print_table,
    printable,
)

SUMMARY = "list the stored runs in a results folder, or prune them"
_HEADER = ["Date", "Sets", "Currency", *ADJUSTMENTS.values(), "Warnings", "MiB", "Cubes"]


class _PruningTerminal(Terminal):
    """A terminal that prints each removal as it is made, so that a failure hides none."""

    def __init__(self, what: str) -> None:
        super().__init__()
        self._what = what

    def date_pruned(self, day: date) -> None:
        print(f"Removed the {self._what} of {day}")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "results",
        metavar="RESULTS",
        help="a run's --out, DIR; or DIR/DATE, to list that date alone",
    )
    group = parser.add_argument_group("pruning")
    dates = group.add_mutually_exclusive_group()
    dates.add_argument(
        "--prune-before", type=iso_date, metavar="DATE", help="remove the runs before this date"
    )
    dates.add_argument("--keep", type=_count, metavar="N", help="remove all but the N latest runs")
    group.add_argument("--cubes-only", action="store_true", help="remove only those runs' cubes")
    group.add_argument("--unfinished", action="store_true", help="remove unfinished work")
    group.add_argument("--dry-run", action="store_true", help="only say what would be removed")


def execute(arguments: Namespace) -> None:
    by_date = arguments.prune_before is not None or arguments.keep is not None
    if arguments.cubes_only and not by_date:
        raise refusal("--cubes-only", "no runs are chosen", "add --prune-before or --keep")
    if arguments.dry_run and not (by_date or arguments.unfinished):
        remedy = "add --prune-before, --keep or --unfinished"
        raise refusal("--dry-run", "nothing is to be removed", remedy)
    if by_date or arguments.unfinished:
        _prune(arguments, by_date)
    else:
        _list(arguments.results)


def _list(results: str) -> None:
    table = xvacube.runs(results)
    unfinished = table["status"] == "unfinished"
    decimals = decimals_for(table[list(ADJUSTMENTS)].to_numpy().ravel())
    if rows := [_cells(run, decimals) for run in table[~unfinished].to_dict("records")]:
        print_table([_HEADER, *rows])
    else:
        print("No finished runs.")
    for work in table["path"][unfinished]:
        print("Unfinished:", printable(work))


def _cells(run: dict[Any, Any], decimals: int) -> list[str]:
    day = str(run["date"].date())
    if run["status"] == "damaged":
        return [day, "damaged", *[""] * (len(_HEADER) - 2)]
    return [
        name_text(day, run["status"] == "incomplete"),
        f"{run['netting_sets']:,}",
        run["currency"],
        *(amount_text(run[column], decimals) for column in ADJUSTMENTS),
        str(run["warnings"]),
        f"{run['bytes'] / 2**20:,.1f}",
        "kept" if run["cubes"] else "dropped",
    ]


def _prune(arguments: Namespace, by_date: bool) -> None:
    what = "cubes" if arguments.cubes_only else "run"
    with called_by(_PruningTerminal(what)):
        table = xvacube.prune(
            arguments.results,
            before=arguments.prune_before,
            keep=arguments.keep,
            cubes_only=arguments.cubes_only,
            unfinished=arguments.unfinished,
            dry_run=arguments.dry_run,
        )
    unfinished = table["removed"] == "unfinished"
    days = table["date"][~unfinished].dt.date
    if by_date and days.empty:
        print(f"No {what} to remove.")
    for day in days if arguments.dry_run else ():
        print(f"Would remove the {what} of {day}")
    if arguments.unfinished:
        verb = "Would remove" if arguments.dry_run else "Removed"
        lines = [f"{verb} the unfinished {printable(work)}" for work in table["path"][unfinished]]
        print("\n".join(lines) or "No unfinished work to remove.")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise ArgumentTypeError(f"{text!r} is not a number of runs to keep, 1 or more")
    return int(text)
