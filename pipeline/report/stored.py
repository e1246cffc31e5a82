"""The report and the exports of a stored result, which need no cubes."""

import os
from collections.abc import Collection
from contextlib import nullcontext
from datetime import date

import pandas as pd

from xvacube.data.files.folder import Folder
from xvacube.data.problems import InputError, Problem
from xvacube.data.results.result_store import MANIFEST, ResultStore
from xvacube.data.results.results import Results, Stored, locate, open_results
from xvacube.data.results.stored_inputs import is_input
from xvacube.pipeline.report.earlier_dates import EarlierDates, earlier_dates
from xvacube.pipeline.report.export import parquet_files, workbook
from xvacube.pipeline.report.page import REPORT, report_page

_Location = str | os.PathLike[str]
_TABLES = ("totals", "xva", "npv", "exposure", "counterparty_exposure", "cashflows")
_OPTIONAL = ("allocation", "close_outs", "skipped", "calibration")


def report(
    results: Stored,
    *,
    excel: _Location | None = None,
    parquet: _Location | None = None,
) -> str:
    """Write a stored result's report.html again, and return where it is.

    Args:
        results: a date's folder or `Results`; or the folder of all dates, for the latest.
        excel: a file NAME.xlsx to write the result tables to, a sheet each.
        parquet: a folder to write them to, a file each. Needs the extra `parquet`.

    Raises:
        InputError: if there is no whole result there.
    """
    if excel is not None and not os.fspath(excel).lower().endswith(".xlsx"):
        cause = "is not the name of a workbook"
        raise InputError([Problem(os.fspath(excel), None, None, cause, "end it with .xlsx")])
    stored = open_results(results)
    if excel is not None:
        parent, _, file = Folder.at(excel).url.rpartition("/")
        if is_input(stored, Folder(parent or "/").read(file)):
            cause = "is an input of the run"
            raise InputError([Problem(os.fspath(excel), None, None, cause, "name another file")])
    store, day = locate(results)
    if day is None and store.root.read(MANIFEST) is None:
        day = date.fromisoformat(stored.manifest["valuation_date"])
    folder = store.root if day is None else store.root / str(day)
    tables = _rewrite(folder)
    if parquet is not None:
        for name, content in parquet_files(tables).items():
            Folder.at(parquet).write(name, content)
    if excel is not None:
        Folder(parent or "/").write(file, workbook(tables))
    return (folder / REPORT).url


def refresh_reports(store: ResultStore, computed: Collection[date]) -> list[str]:
    """Rewrite the reports whose history lacks a `computed` date. Says why any could not be."""
    faults = []
    for day in store.dates():
        if day not in computed and any(new < day for new in computed):
            try:
                _rewrite(store.root / str(day))
            except (InputError, OSError) as error:
                faults.append(f"the report of {day} is out of date: {error}")
    return faults


def _rewrite(folder: Folder) -> dict[str, pd.DataFrame]:
    """Returns the result's tables. A folder that is not named for its date has no history."""
    parent, _, name = folder.url.rpartition("/")
    store = ResultStore(parent or "/")
    day = next((day for day in store.dates() if str(day) == name), None)
    with store.locked(day) if day else nullcontext():
        results = open_results(folder.url)
        tables = _tables(results)
        earlier = earlier_dates(store, results.manifest) if day else EarlierDates()
        by_file = {f"{name}.csv": table for name, table in tables.items()}
        folder.write(REPORT, report_page(by_file, results.manifest, earlier))
    return tables


def _tables(results: Results) -> dict[str, pd.DataFrame]:
    stored = results.manifest.get("files", {})
    if missing := [name for name in _TABLES if f"{name}.csv" not in stored]:
        cause = f"has no {missing[0]}.csv, which the report needs"
        raise InputError([Problem(str(results.path), None, None, cause, "run the book again")])
    names = [name for name in (*_TABLES, *_OPTIONAL) if f"{name}.csv" in stored]
    return {name: getattr(results, name) for name in names}
