"""The one reader of tables: a CSV file or a DataFrame becomes text cells with line numbers."""

import csv
import io
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xvacube.data.files import Location, read_text
from xvacube.data.problems import Findings, Problem, nearest
from xvacube.pricing.arrays import Flags, Ints

TableSource = Location | pd.DataFrame
Texts = NDArray[np.object_]

_NEAR_MISS = 0.8


@dataclass(frozen=True)
class Layout:
    """A table's known columns. Other columns get a warning, or are refused if it is `closed`."""

    role: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    closed: bool = False


@dataclass(frozen=True)
class Table:
    """Stripped text by column, and each row's line. `faulty` marks the rows refused so far.

    A table is not `whole` if some of its source could not be read: then nothing may be
    concluded from what it lacks.
    """

    file: str
    lines: Ints
    cells: dict[str, Texts]
    whole: bool
    faulty: Flags
    findings: Findings

    def text(self, column: str) -> Texts:
        """A column's cells; all empty if the table does not have it."""
        if column in self.cells:
            return self.cells[column]
        return np.full(len(self.lines), "", dtype=object)

    def refuse(self, rows: Flags, column: str, cause: Callable[[int], str], remedy: str) -> None:
        """Record a problem for each flagged row. `cause` is given the row's position."""
        for row in np.flatnonzero(rows).tolist():
            self.refuse_row(row, column, cause(row), remedy)

    def refuse_row(self, row: int, column: str, cause: str, remedy: str) -> None:
        """Record a problem with the row at a position."""
        self.faulty[row] = True
        self.findings.problems.append(self._locate(row, column, cause, remedy))

    def warn_row(self, row: int, column: str, cause: str, remedy: str) -> None:
        """Record a warning about the row at a position."""
        self.findings.warnings.append(self._locate(row, column, cause, remedy))

    def refuse_repeats(self, column: str) -> None:
        """Refuse each row whose cell repeats an earlier row's."""
        names = self.text(column)
        first = first_alike([names], names != "")
        self.refuse(
            first != np.arange(len(first)),
            column,
            lambda row: f"'{names[row]}' is a duplicate of row {self.lines[first[row]]}",
            "Remove or rename one of them",
        )

    def _locate(self, row: int, column: str, cause: str, remedy: str) -> Problem:
        return Problem(self.file, int(self.lines[row]), column, cause, remedy)


def first_alike(keys: Sequence[NDArray[Any]], among: Flags) -> Ints:
    """For each flagged row, the first flagged row with the same keys; for the rest, itself."""
    first, rows = np.arange(len(among)), np.flatnonzero(among)
    group = np.zeros(len(rows), dtype=np.intp)
    for key in keys:
        codes, distinct = pd.factorize(key[rows], use_na_sentinel=False)
        group = pd.factorize(group * len(distinct) + codes)[0]
    first[rows] = rows[np.unique(group, return_index=True)[1]][group]
    return first


def read_table(source: TableSource | None, layout: Layout, findings: Findings) -> Table:
    """Read a table and check its header. No source, or an unreadable one, gives no rows.

    A DataFrame's rows are numbered as the lines of its CSV file would be, from 2.
    """
    known = len(findings.problems)
    if source is None:
        file, sheet = f"{layout.role}.csv", None
    elif isinstance(source, pd.DataFrame):
        file, sheet = f"{layout.role} (DataFrame)", _frame_sheet(source)
        findings.hashes[layout.role] = sheet.digest()
        findings.inputs[layout.role] = sheet.encode()
    else:
        file, text = os.fspath(source), read_text(source, layout.role, findings)
        sheet = None if text is None else _csv_sheet(text, file, findings)
    whole = len(findings.problems) == known
    cells = None if sheet is None else _name_columns(sheet, layout, file, findings)
    if sheet is None or cells is None:
        none = np.zeros(0, dtype=np.intp)
        return Table(file, none, {}, source is None, none.astype(bool), findings)
    filled = np.logical_or.reduce([column != "" for column in sheet.columns])
    cells = {name: column[filled] for name, column in cells.items()}
    return Table(file, sheet.lines[filled], cells, whole, np.zeros(filled.sum(), bool), findings)


@dataclass(frozen=True)
class _Sheet:
    header: list[str]
    header_line: int
    columns: list[Texts]
    lines: Ints

    def digest(self) -> str:
        digest = sha256(repr(self.header).encode())
        for column in self.columns:
            digest.update(repr(column.tolist()).encode())
        return digest.hexdigest()

    def encode(self) -> bytes:
        """As a CSV file that reads back to the same cells."""
        text = io.StringIO(newline="")
        csv.writer(text).writerows([self.header, *zip(*self.columns, strict=True)])
        return text.getvalue().encode(errors="replace")


def _csv_sheet(text: str, file: str, findings: Findings) -> _Sheet | None:
    reader = csv.reader(io.StringIO(text, newline=""), strict=True, skipinitialspace=True)
    header: list[str] = []
    cells: list[str] = []
    lines: list[int] = []
    shared: dict[str, str] = {}  # equal cells share one string, which saves most of the memory
    line = header_line = 1
    try:
        for record in reader:
            if header and len(record) == len(header):
                cells.extend(map(shared.setdefault, record, record))
                lines.append(line)
            elif "".join(record).strip() and not header:
                header, header_line = [name.strip() for name in record], line
            elif "".join(record).strip():
                cause = f"the row has {len(record)} cells and the header has {len(header)}"
                remedy = "Give every column a cell, and quote text that holds a comma"
                findings.problems.append(Problem(file, line, None, cause, remedy))
            line = reader.line_num + 1
    except csv.Error as error:
        cause = f"this is not valid CSV ({error})"
        findings.problems.append(Problem(file, line, None, cause, "Check the quotation marks"))
        return None
    grid = np.array(cells, dtype=object).reshape(len(lines), len(header))
    columns = [_texts(column) for column in grid.T]
    return _Sheet(header, header_line, columns, np.array(lines, dtype=np.intp))


def _frame_sheet(frame: pd.DataFrame) -> _Sheet:
    named = [name for name in frame.index.names if name is not None and name not in frame]
    frame = frame.reset_index(named) if named else frame
    header = [str(name).strip() for name in frame.columns]
    columns = [_texts(column.array) for _, column in frame.items()]
    return _Sheet(header, 1, columns, np.arange(len(frame)) + 2)


def _texts(values: Any) -> Texts:
    """The text of each value of a NumPy or pandas array."""
    codes, distinct = pd.factorize(values)
    texts: Texts = np.array([*map(_text, distinct), ""], dtype=object)[codes]
    return texts  # a missing value has the code -1, which picks the empty text


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value).removesuffix(".0")


def _name_columns(
    sheet: _Sheet, layout: Layout, file: str, findings: Findings
) -> dict[str, Texts] | None:
    """The known columns, or None if one that is required is missing.

    A misspelt column is refused but read as it was meant, so that its cells are checked too.
    """

    def about(column: str | None, cause: str, remedy: str) -> Problem:
        return Problem(file, sheet.header_line, column, cause, remedy)

    known = layout.required + layout.optional
    absent = [name for name in known if name not in sheet.header]
    cells: dict[str, Texts] = {}
    extra = []
    for number, (name, column) in enumerate(zip(sheet.header, sheet.columns, strict=True), 1):
        meant = nearest(name, known, likeness=1) or nearest(name, absent, _NEAR_MISS)
        if meant is None:
            extra += [name or f"column {number}"] if (column != "").any() else []
        elif meant in cells:
            findings.problems.append(about(name, f"'{meant}' is given twice", "Keep one column"))
        else:
            cells[meant] = column
            if meant != name:
                remedy = f"Rename it '{meant}', or unlike that if it is something else"
                findings.problems.append(about(name, "the column is unknown", remedy))
    if missing := [name for name in layout.required if name not in cells]:
        remedy = f"Start with a comma-separated header that has {','.join(layout.required)}"
        findings.problems.append(about(None, f"the header lacks {', '.join(missing)}", remedy))
        return None
    if layout.closed:
        remedy = f"Remove it; the columns are {', '.join(known)}"
        findings.problems.extend(about(name, "the column is unknown", remedy) for name in extra)
    elif extra:
        findings.warnings.append(about(None, f"these columns are not read: {', '.join(extra)}", ""))
    return cells
