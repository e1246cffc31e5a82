"""`xvacube runs`."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING

from xvacube.commands.book_options import iso_date
from xvacube.terminal import (
    ADJUSTMENTS,
    amount_text,
    decimals_for,
    name_text,
    print_table,
    printable,
)

if TYPE_CHECKING:
    from xvacube.data.results.result_store import ResultStore

SUMMARY = "list the stored runs in a results folder, or prune them"
_HEADER = ["Date", "Sets", "Currency", *ADJUSTMENTS.values(), "Warnings", "MiB", "Cubes"]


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
        raise _refusal("--cubes-only", "no runs are chosen", "add --prune-before or --keep")
    if arguments.dry_run and not (by_date or arguments.unfinished):
        remedy = "add --prune-before, --keep or --unfinished"
        raise _refusal("--dry-run", "nothing is to be removed", remedy)
    store, day = _located(arguments.results)
    if not (by_date or arguments.unfinished):
        _print_runs(store, day)
    elif day is not None:
        remedy = f"name the folder of all dates, {store.root.url}"
        raise _refusal(arguments.results, "one date's folder cannot be pruned", remedy)
    if by_date:
        _prune_dates(store, arguments)
    if arguments.unfinished:
        _prune_unfinished(store, arguments.dry_run)


def _located(results: str) -> "tuple[ResultStore, date | None]":
    from xvacube.data.files.reading import list_folder
    from xvacube.data.results.result_store import MANIFEST
    from xvacube.data.results.results import locate, not_stored

    store, day = locate(results)
    if list_folder(store.root.url) is None:
        raise _refusal(results, "there is no such folder", "name the --out of a run")
    if day is not None and store.manifest(day) is None:
        raise not_stored(store, day)
    if day is None and store.root.read(MANIFEST) is not None:
        cause = "it is one run's folder, and is not named for its date"
        raise _refusal(results, cause, "name the --out of a run")
    return store, day


def _print_runs(store: "ResultStore", only: date | None) -> None:
    from xvacube.data.results.history import xva_rows
    from xvacube.data.results.result_store import DamagedResultError

    days = store.dates() if only is None else [only]
    sets, totals = {}, {}
    for day in days:
        with suppress(DamagedResultError):
            rows = xva_rows(store, day)
            sets[day] = len(rows)
            totals[day] = [sum(float(row[column]) for row in rows) for column in ADJUSTMENTS]
    decimals = decimals_for(total for own in totals.values() for total in own)
    table = {day: [str(day), "damaged", *[""] * (len(_HEADER) - 2)] for day in days}
    for day, own in totals.items():
        table[day] = _cells(store, day, sets[day], [amount_text(x, decimals) for x in own])
    if days:
        print_table([_HEADER, *table.values()])
    else:
        print("No finished runs.")
    for work in store.unfinished() if only is None else ():
        print("Unfinished:", printable(work))


def _cells(store: "ResultStore", day: date, sets: int, amounts: list[str]) -> list[str]:
    manifest = store.manifest(day) or {}
    return [
        name_text(str(day), manifest.get("skipped")),
        f"{sets:,}",
        manifest["currency"],
        *amounts,
        str(len(manifest["warnings"])),
        f"{store.size(day) / 2**20:,.1f}",
        "kept" if _has_cubes(store, day) else "dropped",
    ]


def _has_cubes(store: "ResultStore", day: date) -> bool:
    return bool((store.manifest(day) or {}).get("cubes", True))


def _prune_dates(store: "ResultStore", arguments: Namespace) -> None:
    from xvacube.data.results.history import update_history

    days = store.dates()
    if arguments.keep is None:
        days = [day for day in days if day < arguments.prune_before]
    else:
        days = days[: max(len(days) - arguments.keep, 0)]
    if arguments.cubes_only:
        days = [day for day in days if _has_cubes(store, day)]
    what = "cubes" if arguments.cubes_only else "run"
    if not days:
        print(f"No {what} to remove.")
    elif arguments.dry_run:
        print("\n".join(f"Would remove the {what} of {day}" for day in days))
    else:
        remove = store.drop_cubes if arguments.cubes_only else store.remove
        try:
            for day in days:
                remove(day)
                print(f"Removed the {what} of {day}")
        finally:
            update_history(store.root.url)


def _prune_unfinished(store: "ResultStore", dry_run: bool) -> None:
    found = store.unfinished()
    if not dry_run:
        store.remove_unfinished()
    verb = "Would remove" if dry_run else "Removed"
    lines = [f"{verb} the unfinished {printable(work)}" for work in found]
    print("\n".join(lines) or "No unfinished work to remove.")


def _refusal(subject: str, cause: str, remedy: str) -> Exception:
    from xvacube.data.problems import InputError, Problem

    return InputError([Problem(subject, None, None, cause, remedy)])


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise ArgumentTypeError(f"{text!r} is not a number of runs to keep, 1 or more")
    return int(text)
