"""A header and columns of text, from delimited text or a DataFrame."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, time
from hashlib import sha256
from itertools import islice
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xvacube.data.problems import Findings, Problem
from xvacube.pricing.arrays import Flags, Ints

Texts = NDArray[np.object_]
HeaderScore = Callable[[Sequence[str]], int]
"""How many of a row's cells name a column of the table."""

HEADER_WITHIN = 50
_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """`typed` flags, by column position, the cells that were numbers rather than text.

    In a `plain` sheet the decimal mark is a point unless something says otherwise.
    `ragged` has, by line, the records that were refused for their number of cells.
    """

    header: list[str]
    header_line: int
    columns: list[Texts]
    lines: Ints
    plain: bool = True
    typed: dict[int, Flags] = field(default_factory=dict)
    ragged: dict[int, list[str]] = field(default_factory=dict)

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


def find_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> tuple[int, int]:
    """The best score among the first rows, and the position of the first filled row with it."""
    filled = ((at, row) for at, row in enumerate(rows[:HEADER_WITHIN]) if "".join(row).strip())
    return max(((score(row), at) for at, row in filled), key=lambda pair: pair[0], default=(0, 0))


def check_titles(rows: Sequence[Sequence[str]], header: int, file: str) -> list[Problem]:
    """Refuse the rows above the header that are too full to be a title."""
    counts = [sum(bool(cell.strip()) for cell in row) for row in rows[: header + 1]]
    cause, remedy = "this row is above the header", "Move it below the header, or remove it"
    full = (at for at in range(header) if counts[at] > max(2, counts[header] // 2))
    return [Problem(file, at + 1, None, cause, remedy) for at in full]


def text_sheet(text: str, file: str, score: HeaderScore, findings: Findings) -> Sheet | None:
    """The delimiter is the one that is declared, or else the one that gives the best header."""
    delimiters = _DELIMITERS
    if declared := _DECLARED.match(text):
        delimiters, text = declared[1], text[declared.end() :]
    stream = io.StringIO(text, newline="")
    openings = {mark: _opening(stream, mark) for mark in delimiters}
    delimiter = max(openings, key=lambda mark: find_header(openings[mark], score)[0])
    skipped = find_header(openings[delimiter], score)[1]
    findings.problems.extend(check_titles(openings[delimiter], skipped, file))
    reader = _records(stream, delimiter)
    cells: list[str] = []
    lines: list[int] = []
    ragged: dict[int, list[str]] = {}
    shared: dict[str, str] = {}  # equal cells share one string, which saves most of the memory
    line = 1
    try:
        for _ in islice(reader, skipped):
            line = reader.line_num + 1
        header, header_line = [name.strip() for name in next(reader, [])], line
        line = reader.line_num + 1
        for record in reader:
            if len(record) == len(header):
                cells.extend(map(shared.setdefault, record, record))
                lines.append(line)
            elif "".join(record).strip():
                cause = f"the row has {len(record)} cells and the header has {len(header)}"
                remedy = f"Give every column a cell, and quote text that holds {delimiter!r}"
                findings.problems.append(Problem(file, line, None, cause, remedy))
                ragged[line] = [cell.strip() for cell in record]
            line = reader.line_num + 1
    except csv.Error as error:
        cause = f"this is not valid CSV ({error})"
        findings.problems.append(Problem(file, line, None, cause, "Check the quotation marks"))
        return None
    grid = np.array(cells, dtype=object).reshape(len(lines), len(header))
    columns = [_texts(column) for column in grid.T]
    numbers = np.array(lines, dtype=np.intp)
    return Sheet(header, header_line, columns, numbers, delimiter == ",", ragged=ragged)


def _records(stream: io.StringIO, delimiter: str) -> Any:
    stream.seek(0)
    return csv.reader(stream, delimiter=delimiter, strict=True, skipinitialspace=True)


def _opening(stream: io.StringIO, delimiter: str) -> list[list[str]]:
    """The first records, as far as they are valid."""
    rows: list[list[str]] = []
    records: Iterator[list[str]] = _records(stream, delimiter)
    with suppress(csv.Error):
        rows.extend(islice(records, HEADER_WITHIN))
    return rows


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """The rows are numbered as the lines of the frame's CSV file would be, from 2."""
    named = [name for name in frame.index.names if name is not None and name not in frame]
    frame = frame.reset_index(named) if named else frame
    header = [str(name).strip() for name in frame.columns]
    arrays = [column.array for _, column in frame.items()]
    typed = {at: _are_numbers(values) for at, values in enumerate(arrays)}
    return Sheet(header, 1, list(map(_texts, arrays)), np.arange(len(frame)) + 2, typed=typed)


def _are_numbers(values: Any) -> Flags:
    if pd.api.types.is_numeric_dtype(values.dtype):
        return np.ones(len(values), bool)
    codes, distinct = pd.factorize(values)
    return np.array([*(isinstance(value, Number) for value in distinct), False])[codes]


def _texts(values: Any) -> Texts:
    """The text of each value of a NumPy or pandas array."""
    codes, distinct = pd.factorize(values)
    texts: Texts = np.array([*map(cell_text, distinct), ""], dtype=object)[codes]
    return texts  # a missing value has the code -1, which picks the empty text


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value).removesuffix(".0")
