"""Cells rewritten as a clean file has them: ISO dates, plain numbers and our own words.

The decimal mark and the order of day and month are each decided once for the whole file. A rate
so large that it would be doubted keeps its per cent sign, which says that it is meant.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from xvacube.data.problems import Findings, Problem
from xvacube.data.tables.notation import (
    ANY,
    Readings,
    date_readings,
    number_readings,
    settled,
    with_unit_if_large,
)
from xvacube.data.tables.sheets import Sheet, Texts
from xvacube.data.tables.vocabulary import choice_name

_NAMED_BY_PAIR = ("fx", "fx_spot", "fx_points", "fx_vol")
_NAMED_BY_CODE = (
    *("zero", "discount", "par", "deposit", "fra", "future", "convexity", "ois", "swap", "basis"),
    *("swaption_vol", "inflation_swap", "seasonality", *_NAMED_BY_PAIR),
)
_PAIR = re.compile(r"^([A-Z]{3}) ?[-/._ ] ?([A-Z]{3})$")
_UNIT = re.compile("%|bp", re.IGNORECASE)
_STEP_PARTS = re.compile(r"\s*([:;])\s*")


@dataclass(frozen=True)
class Form:
    """What a column holds. A `schedule` is date:amount;... and `steps` are level:amount;...

    An `amount` is a number that cannot be in % or bp.
    A `quoted` name is a code, in any case, where the row's kind is a rate or an FX rate.
    """

    kind: Literal["number", "amount", "date", "schedule", "steps", "code", "choice", "quoted"]
    choices: tuple[str, ...] = ()


NUMBER, DATE, CODE, QUOTED = Form("number"), Form("date"), Form("code"), Form("quoted")


@dataclass(frozen=True)
class PlainColumns:
    """`mark` is the decimal mark that the cells show, if any; a `borrowed` one is the trades'."""

    columns: list[Texts]
    mark: str
    borrowed: bool


@dataclass(frozen=True)
class _Cell:
    line: int
    column: str
    text: str


@dataclass
class _Question:
    """One choice of notation: the first cell that shows each answer, and one that needs it.

    `needs` has the column of each cell that needs it, and whether that cell has a comma.
    """

    setting: str
    answers: tuple[str, str]
    read: Callable[[str], Readings]
    shown: dict[str, _Cell] = field(default_factory=dict)
    open: _Cell | None = None
    needs: set[tuple[str, bool]] = field(default_factory=set)
    answer: str = ANY

    def hear(self, text: str, line: int, column: str) -> bool:
        """Take a cell's evidence, and say whether it has to be rewritten."""
        readings = self.read(text)
        if len(readings) > 1:
            self.needs.add((column, "," in text))
            if self.open is None or ("," in text and "," not in self.open.text):
                self.open = _Cell(line, column, text)
            return True
        for answer, plain in readings.items():
            if answer != ANY and answer not in self.shown:
                self.shown[answer] = _Cell(line, column, text)
            return plain != text
        return False

    def decide(self, given: str | None, usual: str | None, file: str) -> Problem | None:
        if len(self.shown) > 1:
            (one, first), (other, cell) = sorted(self.shown.items(), key=lambda s: s[1].line)
            cause = (
                f"'{cell.text}' needs {self.setting} \"{other}\", but '{first.text}' in row "
                f'{first.line} needs "{one}"'
            )
            return Problem(file, cell.line, cell.column, cause, "Write the whole file one way")
        self.answer = next(iter(self.shown), given or usual or ANY)
        if self.open is None or self.answer in (given or self.answer or None, usual):
            return None
        readings = self.read(self.open.text)
        options = (f'{_shown(readings[answer])} ("{answer}")' for answer in self.answers)
        cause = f"'{self.open.text}' could be {' or '.join(options)}"
        if self.answer:
            row = self.shown[self.answer].line
            cause += f': the setting is "{given}", but row {row} needs "{self.answer}"'
        remedy = (
            f"Say which with --set {self.setting}=ANSWER, or with the line "
            f'{self.setting} = "ANSWER" at the top of run.toml'
        )
        return Problem(file, self.open.line, self.open.column, cause, remedy)

    def plain(self, text: str) -> str:
        readings = self.read(text)
        plain = readings.get(ANY) or readings.get(self.answer)
        return with_unit_if_large(plain) if plain and _UNIT.search(text) else plain or text


def _shown(plain: str) -> str:
    """A reading without the zeros that end its fraction."""
    return f"{Decimal(plain).normalize():f}" if "." in plain else plain


def plain_columns(
    sheet: Sheet,
    forms: Mapping[int, tuple[str, Form]],
    file: str,
    findings: Findings,
    beside: str | None,
) -> PlainColumns | None:
    """The sheet's columns, with those in `forms` (a name and a form, by position) rewritten.

    None if the notation cannot be decided. A cell that fits no notation is left for its field
    to refuse. `beside` is the trades' decimal mark, or empty, if the amounts are sums of money.
    """
    marks = _Question("inputs.decimal_mark", ("point", "comma"), number_readings)
    orders = _Question("inputs.date_order", ("day-first", "month-first"), date_readings)
    columns, pending = [column.copy() for column in sheet.columns], []
    for at, (name, form) in forms.items():
        typed = sheet.typed.get(at) if form.kind in ("number", "amount") else None
        rows = np.arange(len(sheet.lines))
        if typed is not None:
            columns[at][typed] = _mapped(columns[at][typed], settled)
            rows = rows[~typed]
        if form.kind in ("number", "amount", "date", "schedule", "steps"):
            codes, texts = pd.factorize(columns[at][rows])
            lines = sheet.lines[rows[np.unique(codes, return_index=True)[1]]].tolist()
            odd = []
            for code, text in enumerate(texts.tolist()):
                for part, question in _parts(text, form, marks, orders):
                    if question and question.hear(part, lines[code], name):
                        odd.append(code)
            pending.append((at, form, rows, codes, texts, set(odd)))
    usual = "point" if sheet.plain and not (marks.open and "," in marks.open.text) else None
    sums = {name for name, form in forms.values() if form.kind == "amount" and beside is not None}
    if borrowing := bool(sums & {column for column, _ in marks.needs}):
        usual = _mark_of_sums(marks, sums, beside, usual)
    faults = (
        marks.decide(findings.decimal_mark, usual, file),
        _against_the_trades(marks, beside, file)
        if borrowing and not findings.decimal_mark
        else None,
        orders.decide(findings.date_order, None, file),
    )
    if any(faults):
        findings.problems.extend(filter(None, faults))
        return None
    for at, form, rows, codes, texts, changed in pending:
        for code in changed:
            parts = _parts(texts[code], form, marks, orders)
            texts[code] = "".join(asked.plain(part) if asked else part for part, asked in parts)
        columns[at][rows] = texts[codes]
    _fold_words(columns, forms)
    shown = next(iter(marks.shown), "")
    return PlainColumns(columns, shown, borrowing and not shown)


def _mark_of_sums(
    marks: _Question, sums: set[str], beside: str | None, usual: str | None
) -> str | None:
    """The mark to assume where 250.000 is a sum of money, which seldom has three decimals.

    The tables may come from different systems, so the trades' mark is taken only where it makes
    thousands of every cell in doubt. Nor does the delimiter alone make 250 of such a cell.
    """
    if marks.shown:
        return usual if usual in marks.shown else None
    grouped = all(column in sums and comma == (beside == "point") for column, comma in marks.needs)
    return beside if beside and grouped else None


def _against_the_trades(marks: _Question, beside: str | None, file: str) -> Problem | None:
    """One stray decimal mark must not make 250 of a sum that the trades' mark makes 250,000."""
    if not (beside and marks.open) or marks.shown.keys() != set(marks.answers) - {beside}:
        return None
    ((mark, cell),), doubt = marks.shown.items(), marks.open
    if ("," in doubt.text) != (mark == "comma"):
        return None
    cause = (
        f"'{doubt.text}' would be {_shown(marks.read(doubt.text)[mark])}, since '{cell.text}' "
        f"in row {cell.line} has a decimal {mark}, but the trades have a decimal {beside}"
    )
    return Problem(file, doubt.line, doubt.column, cause, "Write it with no thousands separator")


def _parts(
    text: str, form: Form, marks: _Question, orders: _Question
) -> Iterator[tuple[str, _Question | None]]:
    """A cell's pieces, each with the question that it bears on."""
    if form.kind == "amount":
        yield text, None if "%" in text or "bp" in text.lower() else marks
        return
    if form.kind in ("number", "date"):
        yield text, marks if form.kind == "number" else orders
        return
    pieces = _STEP_PARTS.split(text)
    for piece, before in zip(pieces, [";", *pieces], strict=False):
        yield piece, orders if form.kind == "schedule" and before == ";" else marks


def _fold_words(columns: list[Texts], forms: Mapping[int, tuple[str, Form]]) -> None:
    for at, (_, form) in forms.items():
        if form == CODE:
            columns[at] = _mapped(columns[at], str.upper)
        elif form.kind == "choice":
            columns[at] = _mapped(columns[at], partial(choice_name, choices=form.choices))
    for at in (at for at, (_, form) in forms.items() if form == QUOTED):
        kinds = next(columns[other] for other, (name, _) in forms.items() if name == "kind")
        coded = pd.Index(kinds, dtype=object).isin(_NAMED_BY_CODE)
        columns[at][coded] = _mapped(columns[at][coded], str.upper)
        pairs = pd.Index(kinds, dtype=object).isin(_NAMED_BY_PAIR)
        columns[at][pairs] = _mapped(columns[at][pairs], partial(_PAIR.sub, r"\1\2"))


def _mapped(cells: Texts, change: Callable[[str], str]) -> Texts:
    codes, texts = pd.factorize(cells)
    return np.array([change(text) for text in texts.tolist()], dtype=object)[codes]
