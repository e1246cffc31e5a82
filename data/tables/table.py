"""The one reader of tables: a file or a DataFrame becomes text cells with line numbers."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xvacube.data.ore.elements import Refusal
from xvacube.data.ore.record import Occasion
from xvacube.data.ore.rows import OreRows, is_ore, read_ore
from xvacube.data.problems import Findings, Problem, nearest
from xvacube.data.storage.files import Location, decode, read_bytes
from xvacube.data.tables.plain_cells import Form, plain_columns
from xvacube.data.tables.sheets import Sheet, Texts, frame_sheet, text_sheet
from xvacube.data.tables.vocabulary import column_names
from xvacube.data.tables.workbooks import excel_sheet, parquet_sheet
from xvacube.pricing.arrays import Flags, Ints

TableSource = Location | pd.DataFrame

_NEAR_MISS = 0.8


@dataclass(frozen=True)
class Layout:
    """A table's known columns. Other columns get a warning, or are refused if it is `closed`.

    A column of numbers, dates or fixed words needs its entry in `forms`; the rest stay as typed.
    """

    role: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    closed: bool = False
    forms: Mapping[str, Form] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    """Stripped text by column, and each row's line. `faulty` marks the rows refused so far.

    A table is not `whole` if some of its source could not be read: then nothing may be
    concluded from what it lacks. `ore` is set if the rows come from ORE's XML.
    """

    file: str
    lines: Ints
    cells: dict[str, Texts]
    whole: bool
    faulty: Flags
    findings: Findings
    ore: OreRows | None = None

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
        if self.ore and row in self.ore.refusals:
            return  # it has only its names, and its own refusal says why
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

    def check_provisos(self, occasion: Occasion) -> None:
        """Refuse what ORE's XML says that the cells cannot, under these settings on this day."""
        for row, objects, refusal in self.ore.provisos if self.ore else ():
            if objects(occasion):
                self.refuse_element(row, refusal)

    def refuse_element(self, row: int, refusal: Refusal) -> None:
        """Record a problem with one of a row's XML elements."""
        self.faulty[row] = True
        cause = f"{refusal.cause} (line {refusal.line})"
        self.findings.problems.append(self._locate(row, refusal.tag, cause, refusal.remedy))

    def _locate(self, row: int, column: str, cause: str, remedy: str) -> Problem:
        if self.ore and self.ore.labels[row] not in cause:
            cause = f"{self.ore.labels[row]}: {cause}"
        return Problem(self.file, int(self.lines[row]), column, cause, remedy, position=row)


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
    """Read a table, with its cells as a clean file has them. No source, or a bad one, has no rows.

    What is kept to be read again is a text file's own bytes, or else the clean cells as CSV.
    """
    known = len(findings.problems)
    sheet: Sheet | OreRows | None
    if source is None:
        file, sheet = f"{layout.role}.csv", None
    elif isinstance(source, pd.DataFrame):
        file, sheet = f"{layout.role} (DataFrame)", frame_sheet(source)
        findings.hashes[layout.role] = sheet.digest()
        findings.inputs.pop(layout.role, None)
    else:
        file, sheet = os.fspath(source), _file_sheet(source, layout, findings)
    if isinstance(sheet, OreRows):
        return _ore_table(sheet, layout, file, findings)
    whole = len(findings.problems) == known
    places = None if sheet is None else _name_columns(sheet, layout, file, findings)
    columns = None
    if sheet is not None and places is not None:
        forms = {at: (n, layout.forms[n]) for n, at in places.items() if n in layout.forms}
        columns = plain_columns(sheet, forms, file, findings)
    if sheet is None or places is None or columns is None:
        none = np.zeros(0, dtype=np.intp)
        return Table(file, none, {}, source is None, none.astype(bool), findings)
    if layout.role not in findings.inputs or findings.date_order or findings.decimal_mark:
        findings.inputs[layout.role] = replace(sheet, columns=columns).encode()
    filled = np.logical_or.reduce([column != "" for column in columns])
    cells = {name: columns[at][filled] for name, at in places.items()}
    return Table(file, sheet.lines[filled], cells, whole, np.zeros(filled.sum(), bool), findings)


def _ore_table(rows: OreRows, layout: Layout, file: str, findings: Findings) -> Table:
    names = dict.fromkeys([*layout.required, *(name for row in rows.cells for name in row)])
    cells = {n: np.array([row.get(n, "") for row in rows.cells], dtype=object) for n in names}
    lines = np.array(rows.lines, dtype=np.intp)
    table = Table(file, lines, cells, True, np.zeros(len(lines), bool), findings, rows)
    for row, refusals in rows.refusals.items():
        for refusal in refusals:
            table.refuse_element(row, refusal)
    return table


def _file_sheet(source: Location, layout: Layout, findings: Findings) -> Sheet | OreRows | None:
    """The format is told from the content, whatever the file's name."""

    def score(row: Sequence[str]) -> int:
        return len(set(column_names(row, layout.required + layout.optional)) - {None})

    file, content = os.fspath(source), read_bytes(source, layout.role, findings)
    if content is None:
        return None
    if content.startswith(b"PK\x03\x04"):
        return excel_sheet(content, file, score, len(layout.required), findings)
    if content.startswith(b"PAR1"):
        return parquet_sheet(content, file, findings)
    findings.inputs[layout.role] = content
    if is_ore(content, layout.role):
        return read_ore(content, layout.role, file, findings)
    text = decode(content, file, findings)
    return None if text is None else text_sheet(text, file, score, findings)


def _name_columns(
    sheet: Sheet, layout: Layout, file: str, findings: Findings
) -> dict[str, int] | None:
    """The known columns' positions, or None if one that is required is missing.

    A misspelt column is refused but read as it was meant, so that its cells are checked too.
    """

    def about(column: str | None, cause: str, remedy: str) -> Problem:
        return Problem(file, sheet.header_line, column, cause, remedy)

    known = layout.required + layout.optional
    named = column_names(sheet.header, known)
    absent = [name for name in known if name not in named]
    cells: dict[str, int] = {}
    extra = []
    for number, (name, column) in enumerate(zip(sheet.header, sheet.columns, strict=True), 1):
        meant = named[number - 1] or nearest(name, absent, _NEAR_MISS)
        if meant is None:
            extra += [name or f"column {number}"] if (column != "").any() else []
        elif meant in cells:
            findings.problems.append(about(name, f"'{meant}' is given twice", "Keep one column"))
        else:
            cells[meant] = number - 1
            if not named[number - 1]:
                remedy = f"Rename it '{meant}', or unlike that if it is something else"
                findings.problems.append(about(name, "the column is unknown", remedy))
    if missing := [name for name in layout.required if name not in cells]:
        remedy = f"Start with a header that has {','.join(layout.required)}"
        findings.problems.append(about(None, f"the header lacks {', '.join(missing)}", remedy))
        return None
    if layout.closed:
        remedy = f"Remove it; the columns are {', '.join(known)}"
        findings.problems.extend(about(name, "the column is unknown", remedy) for name in extra)
    elif extra:
        findings.warnings.append(about(None, f"these columns are not read: {', '.join(extra)}", ""))
    return cells
