"""Result tables as an Excel workbook or as Parquet files. Text stays text in both."""

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd

from xvacube.data.problems import InputError, Problem

_SHEET_ROWS = 1_048_575  # Excel's limit, less the header


def workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet a table. One too long for a sheet goes on in `NAME 2`, `NAME 3` and so on."""
    from xlsxwriter import Workbook

    content = io.BytesIO()
    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd", "use_zip64": True}
    with Workbook(content, options) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            for part, start in enumerate(range(0, max(len(table), 1), _SHEET_ROWS), 1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                sheet.write_row(0, 0, table.columns, bold)
                _fill(sheet, table.iloc[start : start + _SHEET_ROWS])
    return content.getvalue()


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, len(table.columns) - 1, 18)
    for row, cells in enumerate(table.itertuples(index=False, name=None), 1):
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                _write_text(sheet, row, column, cell)
            elif not pd.isna(cell):
                sheet.write(row, column, cell)


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its XML
        failed = sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        failed = text and sheet.write_string(row, column, text)
    if failed:
        cause, remedy = "is too long for a cell of Excel", "shorten it, or export to Parquet"
        raise InputError([Problem(f"{text[:40]}...", None, None, cause, remedy)])


def parquet_files(tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    """By file name. Raises InputError if the extra `parquet` is not installed."""
    try:
        return {
            f"{name}.parquet": table.to_parquet(engine="pyarrow", index=False)
            for name, table in tables.items()
        }
    except ImportError as error:
        remedy = "install the extra xvacube[parquet]"
        raise InputError([Problem("parquet", None, None, "needs pyarrow", remedy)]) from error
