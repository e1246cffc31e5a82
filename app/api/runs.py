"""`runs` and `prune`: list the runs stored in a results folder, and remove some."""

import datetime
import os
from collections.abc import Callable

import pandas as pd

from xvacube.api.arguments import Day, Location, as_count, as_date
from xvacube.api.caller import current_caller
from xvacube.api.errors import refusal
from xvacube.data.files.reading import list_folder
from xvacube.data.results.history import update_history, xva_rows
from xvacube.data.results.result_store import MANIFEST, DamagedResultError, ResultStore, work_date
from xvacube.data.results.results import Results, Stored, locate, not_stored

_ADJUSTMENTS = ("bilateral_cva", "cva", "dva")
_LISTED = {
    "date": "datetime64[ns]",
    "status": "object",
    "netting_sets": "Int64",
    "currency": "object",
    **dict.fromkeys(_ADJUSTMENTS, "float64"),
    "warnings": "Int64",
    "bytes": "Int64",
    "cubes": "boolean",
    "path": "object",
}
_PRUNED = {"date": "datetime64[ns]", "removed": "object", "path": "object"}


def runs(results: Stored) -> pd.DataFrame:
    """List the stored runs by date, and then the work that failed or killed runs left.

    Args:
        results: the folder of all dates, DIR; or a run's results or folder, to list it alone.

    Returns:
        A row for each, with its `date`, `path` and `status`: complete, incomplete (trades were
        skipped), damaged or unfinished. The first two also have `netting_sets`, `currency`, the
        portfolio's `bilateral_cva`, `cva` and `dva`, the number of `warnings`, the size in
        `bytes`, and whether the `cubes` are kept.

    Raises:
        InputError: if there is no such folder or date.
    """
    store, only = _located(results)
    rows = [_stored_run(store, day) for day in (store.dates() if only is None else [only])]
    for work in store.unfinished() if only is None else ():
        rows.append({"date": work_date(work), "status": "unfinished", "path": work})
    return pd.DataFrame(rows, columns=list(_LISTED)).astype(_LISTED)


def prune(
    results: Location,
    *,
    before: Day | None = None,
    keep: int | None = None,
    cubes_only: bool = False,
    unfinished: bool = False,
    dry_run: bool = False,
) -> pd.DataFrame:
    """Remove stored runs, their cubes, or unfinished work. Other files are left alone.

    Args:
        results: the folder of all dates, DIR.
        before: removes the runs before this date.
        keep: removes all but this many of the latest runs; not with `before`.
        cubes_only: removes only the cubes of those runs.
        unfinished: removes what failed or killed runs left, and never a live run's work.
        dry_run: removes nothing, and returns what would be removed.

    Returns:
        A row for each removal: its `date`, what was `removed` (run, cubes or unfinished), and
        the `path` of the run's folder.

    Raises:
        InputError: if nothing is chosen, or `results` is not a folder of all dates.
    """
    by_date = before is not None or keep is not None
    if before is not None and keep is not None:
        raise refusal("keep", "cannot be given together with before", "leave one of them out")
    if cubes_only and not by_date:
        raise refusal("cubes_only", "no runs are chosen", "add before or keep")
    if not (by_date or unfinished):
        raise refusal("prune", "nothing is to be removed", "add before, keep or unfinished")
    store, day = _located(results)
    if day is not None:
        remedy = f"name the folder of all dates, {store.root.url}"
        raise refusal(_named(results), "one date's folder cannot be pruned", remedy)
    days = [day for day in _chosen(store, before, keep) if not cubes_only or _has_cubes(store, day)]
    rows = [(day, "cubes" if cubes_only else "run", store.folder(day)) for day in days]
    if days and not dry_run:
        with current_caller() as caller:
            _remove(store, days, cubes_only, caller.date_pruned)
    if unfinished:
        rows += [(work_date(work), "unfinished", work) for work in store.unfinished()]
        if not dry_run:
            store.remove_unfinished()
    return pd.DataFrame(rows, columns=list(_PRUNED)).astype(_PRUNED)


def _named(results: Stored) -> str:
    return os.fspath(results.path if isinstance(results, Results) else results)


def _located(results: Stored) -> tuple[ResultStore, datetime.date | None]:
    store, day = locate(results)
    if list_folder(store.root.url) is None:
        raise refusal(_named(results), "there is no such folder", "name a run's output folder")
    if day is not None and store.manifest(day) is None:
        raise not_stored(store, day)
    if day is None and store.root.read(MANIFEST) is not None:
        cause = "it is one run's folder, and is not named for its date"
        raise refusal(_named(results), cause, "name a run's output folder")
    return store, day


def _stored_run(store: ResultStore, day: datetime.date) -> dict[str, object]:
    place: dict[str, object] = {"date": day, "path": store.folder(day)}
    try:
        sets = xva_rows(store, day)
    except DamagedResultError:
        return place | {"status": "damaged"}
    manifest = store.manifest(day) or {}
    return place | {
        "status": "incomplete" if manifest.get("skipped") else "complete",
        "netting_sets": len(sets),
        "currency": manifest["currency"],
        **{column: sum(float(row[column]) for row in sets) for column in _ADJUSTMENTS},
        "warnings": len(manifest["warnings"]),
        "bytes": store.size(day),
        "cubes": _has_cubes(store, day),
    }


def _has_cubes(store: ResultStore, day: datetime.date) -> bool:
    return bool((store.manifest(day) or {}).get("cubes", True))


def _chosen(store: ResultStore, before: Day | None, keep: int | None) -> list[datetime.date]:
    if before is not None:
        first_kept = as_date(before, "before")
        return [day for day in store.dates() if day < first_kept]
    return [] if keep is None else store.dates()[: -as_count(keep, "keep", 1)]


def _remove(
    store: ResultStore,
    days: list[datetime.date],
    cubes_only: bool,
    removed: Callable[[datetime.date], None],
) -> None:
    remove = store.drop_cubes if cubes_only else store.remove
    try:
        for day in days:
            remove(day)
            removed(day)
    finally:
        update_history(store.root.url)
