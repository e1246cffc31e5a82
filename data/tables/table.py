"""The one reader of tables: a file or a DataFrame becomes text cells with line numbers."""

import hashlib
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xvacube.data.files.reading import Location, decode, read_bytes
from xvacube.data.ore.elements import Refusal
from xvacube.data.ore.record import Occasion
from xvacube.data.ore.rows import TRADE_MARKUP, OreRows, is_ore, read_markups, read_ore
from xvacube.data.problems import Findings, Problem
from xvacube.data.tables.currency_signs import without_signs
from xvacube.data.tables.headers import Header, Layout, read_header
from xvacube.data.tables.notation import number_readings
from xvacube.data.tables.plain_cells import plain_columns
from xvacube.data.tables.sheets import Sheet, Texts, frame_sheet, text_sheet
from xvacube.data.tables.vocabulary import column_names
from xvacube.data.tables.workbooks import excel_sheet, parquet_sheet
from xvacube.pricing.arrays import Flags, Ints

__all__ = ["Layout", "Table", "TableSource", "first_alike", "read_table"]

TableSource = Location | pd.DataFrame

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum):?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Stripped text by column, and each row's line. `faulty` marks the rows refused so far.

    A table is not `whole` if some of its source could not be read: then nothing may be
    concluded from what it lacks. `ore` is set if the rows come from ORE's XML.
    `ragged` has, by line, the records with too many or too few cells for the header's `width`.
    """

    file: str
    lines: Ints
    cells: dict[str, Texts]
    whole: bool
    faulty: Flags
    findings: Findings
    ore: OreRows | None = None
    header: Header = field(default_factory=lambda: Header({}, ()))
    width: int = 0
    ragged: dict[int, list[str]] = field(default_factory=dict)

    def text(self, column: str) -> Texts:
        """A column's cells; all empty if the table does not have it."""
        if column in self.cells:
            return self.cells[column]
        return np.full(len(self.lines), "", dtype=object)

    def whole_cells(self) -> dict[str, Texts]:
        """The `cells`, and all else that a DataFrame of some rows needs to stand for them."""
        if not (self.ore and self.ore.factors):
            return self.cells
        return self.cells | {TRADE_MARKUP: np.array(self.ore.markups(), dtype=object)}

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

    def check_provisos(self, occasion: Occasion, counted: Flags | None = None) -> None:
        """Refuse, or warn of, what ORE's XML says and the cells cannot, on this occasion.

        Only the `counted` rows are looked at; by default all.
        """
        if self.ore is None:
            return
        counted = np.ones(len(self.lines), bool) if counted is None else counted
        for row, objects, refusal in self.ore.provisos:
            if counted[row] and objects(occasion):
                self.refuse_element(row, refusal)
        for row, objects, caution in self.ore.cautions:
            if counted[row] and objects(occasion):
                cause = f"{caution.cause} (line {caution.line})"
                self.warn_row(row, caution.tag, cause, caution.remedy)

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
    if isinstance(source, pd.DataFrame) and TRADE_MARKUP in source:
        return _with_ore_legs(source, layout, findings)
    known = len(findings.problems)
    sheet: Sheet | OreRows | None
    if source is None:
        file, sheet = f"{layout.role}.csv", None
    elif isinstance(source, pd.DataFrame):
        file, sheet = f"{layout.role} (DataFrame)", frame_sheet(source)
        findings.hashes[layout.role] = sheet.digest()
        findings.inputs.pop(layout.role, None)
    elif isinstance(source, str | os.PathLike):
        file, sheet = os.fspath(source), _file_sheet(source, layout, findings)
    else:
        raise TypeError(f"{layout.role} must be a path or a DataFrame, not {type(source).__name__}")
    if isinstance(sheet, OreRows):
        return _ore_table(sheet, layout, file, findings)
    whole = len(findings.problems) == known
    header = None if sheet is None else read_header(sheet, layout, file, findings)
    plain = _plain_sheet(sheet, header, layout, file, findings) if sheet and header else None
    if header is None or plain is None:
        none = np.zeros(0, dtype=np.intp)
        return Table(file, none, {}, source is None, none.astype(bool), findings)
    kept = np.logical_or.reduce([column != "" for column in plain.columns])
    for row in _totals(plain, [header.places[name] for name in layout.required], kept):
        cause, kept[row] = "this row is a total, and is not read", False
        findings.warnings.append(Problem(file, int(plain.lines[row]), None, cause, ""))
    cells = {name: plain.columns[at][kept] for name, at in header.places.items()}
    table = Table(file, plain.lines[kept], cells, whole, np.zeros(kept.sum(), bool), findings)
    return replace(table, header=header, width=len(plain.header), ragged=plain.ragged)


def _plain_sheet(
    sheet: Sheet, header: Header, layout: Layout, file: str, findings: Findings
) -> Sheet | None:
    """The sheet with clean cells. They are kept if the file alone would not give them again."""
    places, role, of_sums = header.places, layout.role, layout.sums_in is not None
    forms = {at: (name, layout.forms[name]) for name, at in places.items() if name in layout.forms}
    amounts = [name for name, form in forms.values() if form.kind in ("amount", "number")]
    bare = without_signs(sheet, places, amounts, layout.sums_in)
    beside = findings.marks.get("trades", "") if of_sums else None
    if (plain := plain_columns(bare, forms, file, findings, beside)) is None:
        return None
    findings.marks[role] = plain.mark
    helped = plain.borrowed or (of_sums and bare is not sheet)
    sheet = replace(sheet, columns=plain.columns)
    if helped or role not in findings.inputs or findings.date_order or findings.decimal_mark:
        findings.inputs[role] = sheet.encode()
    return sheet


def _totals(sheet: Sheet, required: list[int], filled: Flags) -> list[int]:
    """The rows that have a word such as Total, numbers, and too little else to be an entry."""
    given = np.sum([sheet.columns[at] != "" for at in required], axis=0)
    rows = []
    for row in np.flatnonzero(filled & (given < min(2, len(required)))).tolist():
        words = [c[row] for c in sheet.columns if c[row] and not number_readings(c[row])]
        if len(words) == 1 and _TOTAL.fullmatch(words[0]):
            rows.append(row)
    return rows


def _ore_table(rows: OreRows, layout: Layout, file: str, findings: Findings) -> Table:
    names = dict.fromkeys([*layout.required, *(name for row in rows.cells for name in row)])
    cells = {n: np.array([row.get(n, "") for row in rows.cells], dtype=object) for n in names}
    lines = np.array(rows.lines, dtype=np.intp)
    return _with_ore(Table(file, lines, cells, True, np.zeros(len(lines), bool), findings), rows)


def _with_ore_legs(trades: pd.DataFrame, layout: Layout, findings: Findings) -> Table:
    table = read_table(trades.drop(columns=TRADE_MARKUP), layout, findings)
    markups = trades[TRADE_MARKUP].fillna("").to_numpy()[table.lines - 2].tolist()
    whole = "".join([findings.hashes[layout.role], *markups])
    findings.hashes[layout.role] = hashlib.sha256(whole.encode()).hexdigest()
    return _with_ore(table, read_markups(markups))


def _with_ore(table: Table, rows: OreRows) -> Table:
    table = replace(table, ore=rows)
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
