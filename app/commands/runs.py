"""`xvacube runs`."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import date
from typing import TYPE_CHECKING

from xvacube.commands.book_options import iso_date
from xvacube.terminal import print_table, printable

if TYPE_CHECKING:
    from xvacube.data.store.result_store import ResultStore

SUMMARY = "list the stored runs in a results folder, or prune them"
_HEADER = ["Date", "Sets", "Currency", "Bilateral CVA", "CVA", "Warnings", "MiB", "Cubes"]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("out", metavar="DIR", help="the folder that was given as --out")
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
    from xvacube.data.storage.files import list_folder
    from xvacube.data.store.result_store import ResultStore

    by_date = arguments.prune_before is not None or arguments.keep is not None
    if arguments.cubes_only and not by_date:
        raise _refusal("--cubes-only", "no runs are chosen", "add --prune-before or --keep")
    if arguments.dry_run and not (by_date or arguments.unfinished):
        remedy = "add --prune-before, --keep or --unfinished"
        raise _refusal("--dry-run", "nothing is to be removed", remedy)
    store = ResultStore(arguments.out)
    if list_folder(store.root.url) is None:
        raise _refusal(arguments.out, "there is no such folder", "name the --out of a run")
    if by_date:
        _prune_dates(store, arguments)
    if arguments.unfinished:
        _prune_unfinished(store, arguments.dry_run)
    if not (by_date or arguments.unfinished):
        _print_runs(store)


def _print_runs(store: "ResultStore") -> None:
    if days := store.dates():
        print_table([_HEADER, *(_cells(store, day) for day in days)])
    else:
        print("No finished runs.")
    for work in store.unfinished():
        print("Unfinished:", printable(work))


def _cells(store: "ResultStore", day: date) -> list[str]:
    from xvacube.data.store.history import xva_rows
    from xvacube.data.store.result_store import DamagedResultError

    try:
        manifest, rows = store.manifest(day) or {}, xva_rows(store, day)
    except DamagedResultError:
        return [day.isoformat(), "damaged", *[""] * (len(_HEADER) - 2)]
    totals = (sum(float(row[column]) for row in rows) for column in ("bilateral_cva", "cva"))
    return [
        day.isoformat(),
        f"{len(rows):,}",
        manifest["currency"],
        *(f"{total:z,.2f}" for total in totals),
        str(len(manifest["warnings"])),
        f"{store.size(day) / 2**20:,.2f}",
        "kept" if _has_cubes(store, day) else "dropped",
    ]


def _has_cubes(store: "ResultStore", day: date) -> bool:
    return bool((store.manifest(day) or {}).get("cubes", True))


def _prune_dates(store: "ResultStore", arguments: Namespace) -> None:
    from xvacube.data.store.history import update_history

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
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a number of runs")
    return int(text)
