"""The report of a stored run, written again from its tables and without its cubes."""

from collections.abc import Collection
from contextlib import nullcontext
from datetime import date

import pandas as pd

from xvacube.data.files.folder import Folder
from xvacube.data.problems import InputError, Problem
from xvacube.data.results.result_store import ResultStore
from xvacube.data.results.results import Results, open_results
from xvacube.pipeline.report.earlier_dates import EarlierDates, earlier_dates
from xvacube.pipeline.report.page import REPORT, report_page

_TABLES = ("totals", "xva", "npv", "exposure", "counterparty_exposure", "cashflows")
_OPTIONAL = ("allocation", "close_outs", "skipped", "calibration")


def refresh_reports(store: ResultStore, computed: Collection[date]) -> list[str]:
    """Rewrite the reports whose history lacks a `computed` date. Says why any could not be."""
    faults = []
    for day in store.dates():
        if day not in computed and any(new < day for new in computed):
            try:
                rewrite_report(store.root / str(day))
            except (InputError, OSError) as error:
                faults.append(f"the report of {day} is out of date: {error}")
    return faults


def rewrite_report(folder: Folder) -> dict[str, pd.DataFrame]:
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
