"""Typed values from a table's text. Each distinct text of a column is parsed once."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xvacube.data.problems import Problem, name_some, offer
from xvacube.data.tables.currency_signs import split_sign
from xvacube.data.tables.notation import USUAL_RATE
from xvacube.data.tables.plain_cells import CODE, DATE, NUMBER, Form
from xvacube.data.tables.table import Table
from xvacube.pricing.arrays import Flags
from xvacube.pricing.dates.indices import find_index
from xvacube.pricing.products.columns import Column

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_CURRENCY = re.compile("[A-Z]{3}")
_YEARS = range(1902, 2199)  # QuantLib's range, less room to roll a date
_AS_DECIMAL = "Write rates as decimals or with their unit: 0.025, 2.5% or 250bp"
_CHECK_DECIMAL = "Check that it is a decimal: 0.005 for 0.5%"
_OF_RATES = "a year"
_MOST_PERCENT = 15  # a larger rate with no unit is more likely in basis points


class BadValue(ValueError):
    """A text that does not parse, with what to do about it."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.remedy = remedy


@dataclass(frozen=True)
class Field:
    """How to read a column. `parse` raises ValueError; an empty or bad cell becomes `empty`.

    The values are text if `empty` is, and otherwise floats. A rate whose size is above `usual`
    is accepted with a warning, unless it has its unit.
    """

    name: str
    parse: Callable[[str], str | float] = str
    empty: str | float = ""
    required: bool = True
    usual: float = math.inf
    unit: str = _OF_RATES

    def blank(self, count: int) -> NDArray[Any]:
        """The values of so many empty cells."""
        return np.full(count, self.empty, dtype=object if isinstance(self.empty, str) else float)


def parse_number(text: str, like: str = "1250000, or a rate like 0.025, 2.5% or 25bp") -> float:
    """A finite number in plain or scientific notation, perhaps in per cent."""
    if text.endswith("%") and _NUMBER.fullmatch(text[:-1]):
        text = str(Decimal(text[:-1]).scaleb(-2))
    if not _NUMBER.fullmatch(text) or not math.isfinite(number := float(text)):
        if signed := split_sign(text):
            cause = f"'{text}' is in {signed[0]}, which is not known to be this column's currency"
            raise BadValue(cause, "Give it in that currency, as a plain number")
        raise BadValue(f"'{text}' is not a finite number", f"Write it like {like}")
    return number


def parse_positive(text: str) -> float:
    """A number above zero."""
    if (number := parse_number(text)) <= 0:
        raise BadValue(f"{text} is not positive", "Give a number above zero")
    return number


def parse_amount(text: str, like: str = "1250000") -> float:
    """A number that is zero or more."""
    if (number := parse_number(text, like)) < 0:
        raise BadValue(f"{text} is negative", "Give zero or more")
    return number


def parse_limit(text: str) -> float:
    """An amount whose empty cell means that there is none."""
    return parse_amount(text, "250000, or leave it empty for no limit")


def parse_rate(text: str) -> float:
    """An interest rate or spread, smaller than 100% unless it has its unit."""
    if (rate := parse_number(text)) <= -1 or (rate >= 1 and not text.endswith("%")):
        raise BadValue(f"{text} would be a rate of {rate:.0%}{_with_unit(rate)}", _AS_DECIMAL)
    return rate


def _with_unit(rate: float) -> str:
    return f", where {rate:g}{'%' if abs(rate) <= _MOST_PERCENT else 'bp'} may be meant"


def parse_date(text: str) -> float:
    """An ISO date, as its proleptic Gregorian ordinal."""
    try:
        day = date.fromisoformat(text if _DATE.fullmatch(text) else "")
    except ValueError:
        raise BadValue(f"'{text}' is not a date", "Write it as YYYY-MM-DD") from None
    if day.year not in _YEARS:
        raise BadValue(f"{text} is out of range", f"Use the years {_YEARS[0]} to {_YEARS[-1]}")
    return day.toordinal()


def is_currency(text: str) -> bool:
    """Whether a text has the form of an ISO 4217 code."""
    return bool(_CURRENCY.fullmatch(text))


def parse_currency(text: str) -> str:
    """A currency code."""
    if not is_currency(text):
        raise BadValue(f"'{text}' is not a currency", "Use three capitals, such as EUR")
    return text


def parse_index(text: str) -> str:
    """The name of a known rate index."""
    return find_index(text).name


@dataclass(frozen=True)
class _OneOf:
    known: tuple[str, ...]

    def __call__(self, text: str) -> str:
        if text not in self.known:
            raise BadValue(f"'{text}' is not known here", offer(text, self.known))
        return text


def one_of(choices: Iterable[str]) -> Callable[[str], str]:
    """A parser that accepts only these words."""
    return _OneOf(tuple(choices))


def forms_of(fields: Iterable[Field]) -> dict[str, Form]:
    """What the fields' columns hold. Fields of one name pool their choices."""
    forms: dict[str, Form] = {}
    for field in fields:
        if isinstance(field.parse, _OneOf):
            earlier = forms[field.name].choices if field.name in forms else ()
            forms[field.name] = Form("choice", earlier + field.parse.known)
        elif field.parse is parse_currency:
            forms[field.name] = CODE
        elif field.parse in (parse_positive, parse_amount, parse_limit):
            forms.setdefault(field.name, Form("amount"))
        elif not isinstance(field.empty, str):
            forms[field.name] = DATE if field.parse is parse_date else NUMBER
    return forms


def intensity(limit: float) -> Callable[[str], float]:
    """A parser of hazard rates or credit spreads, from zero up to a limit."""

    def parse(text: str) -> float:
        if (rate := parse_amount(text, "0.012 or 120bp")) > limit and not text.endswith("%"):
            raise BadValue(f"{text} would be {rate:.0%} a year{_with_unit(rate)}", _AS_DECIMAL)
        return rate

    return parse


def declared_field(column: Column) -> Field:
    """The field that reads a declared column."""
    if column.kind == "rate":
        return Field(column.name, parse_rate, math.nan, column.required, usual=USUAL_RATE)
    numbers = {"date": parse_date, "number": parse_number, "positive": parse_positive}
    if column.kind in numbers:
        return Field(column.name, numbers[column.kind], math.nan, column.required)
    words: dict[str, Callable[[str], str]] = {
        **dict.fromkeys(("text", "schedule", "share", "reference"), str),
        "choice": one_of(column.choices),
        "currency": parse_currency,
        "index": parse_index,
    }
    return Field(column.name, column.parse or words[column.kind], "", column.required)


def read_field(table: Table, field: Field, where: Flags | None = None) -> NDArray[Any]:
    """A value for every row, read from the flagged rows (by default all). Refuses bad cells."""
    values = field.blank(len(table.lines))
    rows = np.arange(len(values)) if where is None else np.flatnonzero(where)
    if field.name not in table.cells:
        if field.required and len(rows):
            _refuse_missing(table, field.name, rows[0])
            table.faulty[rows] = True
        return values
    codes, texts = pd.factorize(table.cells[field.name][rows])
    parsed, refusals = _parse_each(texts, field)
    values[rows] = parsed[codes]
    refused = np.isin(codes, list(refusals))
    for row, code in zip(rows[refused].tolist(), codes[refused].tolist(), strict=True):
        table.refuse_row(row, field.name, *refusals[code])
    if field.usual < math.inf:
        for row in np.flatnonzero(np.abs(values) > field.usual).tolist():
            if field.unit == _OF_RATES and table.cells[field.name][row].endswith("%"):
                continue
            cause = f"{values[row]:g} is read as {values[row]:.0%} {field.unit}"
            table.warn_row(row, field.name, cause, _CHECK_DECIMAL)
    return values


def _refuse_missing(table: Table, column: str, row: int) -> None:
    """Once for the column, naming the first row that needs it."""
    problems, place = table.findings.problems, (table.file, None, column)
    if all((problem.file, problem.row, problem.column) != place for problem in problems):
        trade, unread = table.text("trade_id")[row], name_some(list(table.header.unread))
        needing = f"trade '{trade}' in " * bool(trade) + f"row {table.lines[row]}"
        remedy = "Add it" + f", or rename the one that holds it (not read: {unread})" * bool(unread)
        problems.append(Problem(*place, f"the column is missing, and {needing} needs it", remedy))


def _parse_each(
    texts: NDArray[Any], field: Field
) -> tuple[NDArray[Any], dict[int, tuple[str, str]]]:
    """Each text's value, and the cause and remedy by position for those that have none."""
    parsed = field.blank(len(texts))
    refusals = {}
    for code, text in enumerate(texts.tolist()):
        try:
            if text:
                parsed[code] = field.parse(text)
            elif field.required:
                refusals[code] = ("the cell is empty", "Fill it in")
        except ValueError as error:
            refusals[code] = (str(error), error.remedy if isinstance(error, BadValue) else "")
    return parsed, refusals
