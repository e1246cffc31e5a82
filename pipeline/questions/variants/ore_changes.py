"""A what-if's changed cells on an ORE trade, whose terms are in its XML and not in its row.

A trade that a product can say becomes that product's row, so every column has its usual meaning.
In any other, the few terms that have one place in the XML are changed there.
"""

from collections.abc import Callable
from contextlib import suppress
from datetime import date

from xvacube.data.ore.changed_terms import with_term
from xvacube.data.ore.elements import Refusal
from xvacube.data.ore.portfolio import parse_trade, read_trade
from xvacube.data.ore.product_row import product_row
from xvacube.data.ore.record import Record
from xvacube.data.ore.rows import TRADE_MARKUP
from xvacube.data.tables.fields import parse_date, parse_positive, parse_rate
from xvacube.data.tables.table import Table

_Cells = dict[str, str]
_BESIDE_TERMS = (
    "trade_id",
    "counterparty",
    "netting_set",
    "trade_date",
    "fee",
    "fee_date",
    "fee_currency",
)
_BESIDE_LEGS = {"legs_swaption": ("settlement",), "bond": ("issuer",)}
"""By type, the cells of the row on which no leg depends."""
_SPAN = ("start", "maturity")
"""A swaption's listed exercise dates would not follow these."""
_OPTIONS = ("fx_option", "equity_option")
"""Their terms are in their rows, and their only legs are premiums."""


def _day(cell: str) -> str:
    return str(date.fromordinal(int(parse_date(cell))))


def _position(cell: str) -> str:
    if cell.lower() not in ("buy", "sell"):
        raise ValueError(f"'{cell}' is neither buy nor sell")
    return "Long" if cell.lower() == "buy" else "Short"


_IN_XML: dict[str, Callable[[str], str]] = {
    "notional": lambda cell: repr(parse_positive(cell)),
    "fixed_rate": lambda cell: repr(parse_rate(cell)),
    "spread": lambda cell: repr(parse_rate(cell or "0")),
    "start": _day,
    "maturity": _day,
    "position": _position,
}
"""The columns that can be changed in the XML, each with its cell as ORE writes it."""


class _Unchangeable(Exception):
    def __init__(self, column: str, cause: str) -> None:
        super().__init__(cause)
        self.column = column


def changed_cells(markup: str, change: Table, row: int, day: date) -> _Cells:
    """The cells to write over an ORE trade's, for a row of `change`. It may be refused."""
    given = {column: str(cells[row]) for column, cells in change.cells.items()}
    beside = {column: given.pop(column) for column in _BESIDE_TERMS if column in given}
    product = product_row(markup, day)
    terms = product.cells if product else _stated(markup)
    new = {
        column: cell
        for column, cell in given.items()
        if not ((product or column in terms) and _same(cell, terms.get(column, "")))
    }
    if ("credit", beside.get("counterparty")) in _read(markup).factors and "reference" not in new:
        change.refuse_row(row, "counterparty", "it is the trade's reference", "Correct it")
    if not new:
        return beside
    if product is None or product.warnings:
        try:
            return _in_xml(markup, new) | beside
        except _Unchangeable as fault:
            if product is None:
                remedy = "Correct it, or remove the trade and add it with the new terms"
                change.refuse_row(row, fault.column, str(fault), remedy)
                return beside
        cause = (
            f"the changed trade is valued as a row of trades.csv, which takes "
            f"{product.warnings[0][1]} otherwise than ORE, and the increment includes that gap"
        )
        change.warn_row(
            row, next(iter(new)), cause, "To avoid it, remove the trade and add its XML"
        )
    if "type" in new:
        terms = terms | {"adjusted_accrual": ""}  # which only a bond reads
    emptied = dict.fromkeys([*_own_cells(_read(markup)), TRADE_MARKUP], "")
    return emptied | terms | new | beside


def _read(markup: str) -> Record:
    record = Record()
    read_trade(parse_trade(markup), record)
    return record


def _own_cells(trade: Record) -> _Cells:
    return {column: cell for column, cell in trade.cells.items() if column not in _BESIDE_TERMS}


def _stated(markup: str) -> _Cells:
    """The cells that a user may repeat, of a trade that no product can say."""
    trade = _read(markup)
    cells = _own_cells(trade)
    if cells["type"] in _OPTIONS:
        return cells
    names = ("currency", "position", "direction", *_BESIDE_LEGS.get(cells["type"], ()))
    return {"type": trade.shown_as} | {name: cells[name] for name in names if name in cells}


def _same(first: str, second: str) -> bool:
    for parse in (parse_rate, parse_positive):
        with suppress(ValueError):
            return bool(parse(first) == parse(second))
    return first == second


def _in_xml(markup: str, new: _Cells) -> _Cells:
    kind, in_row = _read(markup).cells["type"], {}
    for column, cell in new.items():
        try:
            if kind in _OPTIONS and column in ("direction", "type"):
                raise ValueError("this ORE option has a premium, which would not follow")
            if kind in _OPTIONS or column in _BESIDE_LEGS.get(kind, ()):
                in_row[column] = cell
            elif column not in _IN_XML or (kind == "legs_swaption" and column in _SPAN):
                raise ValueError(
                    f"no product has this ORE trade's terms, so it has no one {column}"
                )
            else:
                markup = with_term(markup, column, _IN_XML[column](cell))
        except ValueError as error:
            raise _Unchangeable(column, str(error)) from None
    try:
        return _own_cells(_read(markup)) | in_row | {TRADE_MARKUP: markup}
    except Refusal as refusal:
        raise _Unchangeable(next(iter(new)), f"{refusal.tag}: {refusal.cause}") from None
