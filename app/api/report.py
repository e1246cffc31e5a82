"""`report`: a stored run's HTML report, and its tables as Excel or Parquet."""

import os
from datetime import date

from xvacube.api.arguments import Location
from xvacube.api.errors import refusal
from xvacube.data.files.folder import Folder
from xvacube.data.results.result_store import MANIFEST
from xvacube.data.results.results import Stored, locate, open_results
from xvacube.data.results.stored_inputs import is_input
from xvacube.pipeline.report.export import parquet_files, workbook
from xvacube.pipeline.report.page import REPORT
from xvacube.pipeline.report.stored import rewrite_report

__all__ = ["REPORT", "report"]


def report(
    results: Stored,
    *,
    excel: Location | None = None,
    parquet: Location | None = None,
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
        raise refusal(os.fspath(excel), "is not the name of a workbook", "end it with .xlsx")
    stored = open_results(results)
    if excel is not None:
        parent, _, file = Folder.at(excel).url.rpartition("/")
        if is_input(stored, Folder(parent or "/").read(file)):
            raise refusal(os.fspath(excel), "is an input of the run", "name another file")
    store, day = locate(results)
    if day is None and store.root.read(MANIFEST) is None:
        day = date.fromisoformat(stored.manifest["valuation_date"])
    folder = store.root if day is None else store.root / str(day)
    tables = rewrite_report(folder)
    if parquet is not None:
        for name, content in parquet_files(tables).items():
            Folder.at(parquet).write(name, content)
    if excel is not None:
        Folder(parent or "/").write(file, workbook(tables))
    return (folder / REPORT).url
