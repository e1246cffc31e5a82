"""A sheet from an Excel workbook or a Parquet file."""

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xvacube.data.problems import Findings, Problem
from xvacube.data.tables.sheets import (
    HEADER_WITHIN,
    HeaderScore,
    Sheet,
    cell_text,
    check_titles,
    find_header,
    frame_sheet,
)


def parquet_sheet(content: bytes, file: str, findings: Findings) -> Sheet | None:
    try:
        return frame_sheet(pd.read_parquet(io.BytesIO(content), dtype_backend="numpy_nullable"))
    except ImportError:
        cause, remedy = "Parquet needs pyarrow", "Install xvacube[parquet]"
    except (OSError, ValueError, TypeError, NotImplementedError) as error:
        cause, remedy = f"this is not a readable Parquet table ({error})", "Write it again"
    findings.problems.append(Problem(file, None, None, cause, remedy))
    return None


def excel_sheet(
    content: bytes, file: str, score: HeaderScore, needed: int, findings: Findings
) -> Sheet | None:
    """The one visible sheet whose header names at least `needed` of the table's columns."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, not of cells
            saved, written = _worksheets(content, True), _worksheets(content, False)
            found = {name: find_header(_opening(page), score) for name, page in saved.items()}
            names = [name for name in found if found[name][0] >= needed]
            name = max(found, key=lambda name: found[name][0])
            rows, formulas = list(saved[name].iter_rows()), list(written[name].iter_rows())
            opening = _opening(saved[name])
    except Exception as error:  # a damaged workbook can raise anything
        cause = f"this is not a readable Excel workbook ({error})"
        findings.problems.append(Problem(file, None, None, cause, "Save it as .xlsx"))
        return None
    if len(names) > 1:
        cause = f"several sheets could be the table: {', '.join(names)}"
        findings.problems.append(Problem(file, None, None, cause, "Remove or hide the others"))
        return None
    at = found[name][1]
    faults = check_titles(opening, at, file) + _unsaved(rows, formulas, at, file)
    findings.problems.extend(faults)
    if faults:
        return None
    values = [[_value(cell) for cell in row] for row in rows[at + 1 :]]
    header = opening[at] if opening else []
    frame = pd.DataFrame(values, dtype=object)
    width = max(len(header), frame.shape[1])
    sheet = frame_sheet(frame.reindex(columns=range(width)))
    header += [""] * (width - len(header))
    lines = np.arange(len(values)) + at + 2
    return replace(sheet, header=header, header_line=at + 1, lines=lines, plain=False)


def _worksheets(content: bytes, values: bool) -> dict[str, Any]:
    from openpyxl import load_workbook  # slow to import, and most books have no workbook

    book = load_workbook(io.BytesIO(content), read_only=True, data_only=values)
    for page in book.worksheets:
        page.reset_dimensions()  # a wrong stated size would cut rows off
    return {page.title: page for page in book.worksheets if page.sheet_state == "visible"}


def _opening(page: Any) -> list[list[str]]:
    rows = page.iter_rows(max_row=HEADER_WITHIN, values_only=True)
    return [["" if value is None else cell_text(value) for value in row] for row in rows]


def _value(cell: Any) -> object:
    """A number that is shown as 007 is that text."""
    if isinstance(cell.value, bool):
        return cell_text(cell.value)
    if isinstance(cell.value, int) and set(cell.number_format) == {"0"}:
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _unsaved(rows: list[Any], formulas: list[Any], header: int, file: str) -> list[Problem]:
    """The cells below the header that hold an error, or a formula without its value."""
    problems = []
    for row, written in zip(rows[header + 1 :], formulas[header + 1 :], strict=True):
        for cell, source in zip(row, written, strict=True):
            if cell.data_type == "e":
                cause, remedy = f"holds the error {cell.value}", "Correct it"
            elif source.data_type == "f" and cell.value is None and cell.data_type != "str":
                cause = "is a formula with no saved value"
                remedy = "Open the workbook in a spreadsheet program and save it"
            else:
                continue
            cause = f"cell {source.coordinate} {cause}"
            problems.append(Problem(file, source.row, None, cause, remedy))
    return problems
