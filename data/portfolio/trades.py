"""trades.csv, read as the products declare their columns."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xvacube.data.limits import MOST_TRADES
from xvacube.data.problems import Findings, InputError, Problem
from xvacube.data.tables.fields import Field, declared_field, forms_of, read_field
from xvacube.data.tables.plain_cells import Form
from xvacube.data.tables.table import Layout, Table, TableSource, first_alike, read_table
from xvacube.pricing.arrays import Flags, Ints
from xvacube.pricing.dates.conventions import CONVENTION_KEYS
from xvacube.pricing.products import PRODUCTS
from xvacube.pricing.products.columns import Column, Kind

Terms = dict[str, NDArray[Any]]

_IDENTIFIERS = ("trade_id", "type", "counterparty", "netting_set", "currency")
_BASIC_COLUMNS = """
    trade_date notional start direction fixed_rate index spread final_notional notional_schedule
    other_index other_spread other_float_frequency other_float_day_count other_fixing_lag
    other_currency other_notional other_fixed_rate other_fixed_frequency other_fixed_day_count
    strike option_type underlying quantity position exercise settlement reference calendar
    business_day date_rule end_of_month fixed_frequency fixed_day_count float_frequency
    float_day_count fixing_lag
"""
"""A heading that resembles one of these is refused as a slip. Near any other, it is only unread."""
_FACTOR_KINDS: dict[str, Kind] = {
    "rates": "currency",
    "fx": "currency",
    "equity": "share",
    "inflation": "price index",
    "commodity": "commodity",
    "credit": "reference",
}
"""By kind of factor, the kind of column that names one."""


@dataclass(frozen=True)
class Trades:
    """The parsed rows in the file's order. Dates in `terms` are ordinals.

    A stand-alone trade's `netting_set` is its own id. A product's column that the file lacks is
    one read-only blank, repeated without taking any room.
    """

    table: Table
    terms: Terms

    def booked_by(self, day: date | None) -> Flags:
        """The rows that exist on a day; all of them if the day is not known."""
        booked: Flags = ~(self.terms["trade_date"] > (day or date.max).toordinal())
        return booked

    def in_order(self, flagged: Flags) -> Ints:
        """The flagged rows' positions, by counterparty, netting set and trade id."""
        rows = np.flatnonzero(flagged)
        keys = ("trade_id", "netting_set", "counterparty")
        return rows[np.lexsort([_ranks(self.terms[key][rows]) for key in keys])]

    def terms_on(self, day: date, rows: Ints) -> Terms:
        """Some rows' terms, with dates as days from a valuation date."""
        dates = columns_of("date")

        def picked(name: str, values: NDArray[Any]) -> NDArray[Any]:
            if values.strides == (0,):
                return np.broadcast_to(values[:1], len(rows))
            return values[rows] - day.toordinal() if name in dates else values[rows]

        return {name: picked(name, values) for name, values in self.terms.items()}

    def naming(self, kind: str) -> dict[str, NDArray[Any]]:
        """By column, the cells that name a risk factor of a kind. The others are empty."""
        found = {}
        for column in factor_columns(kind):
            found[column] = cells = self.terms[column]
            others = _reading_otherwise(column, _FACTOR_KINDS[kind])
            if others and column in self.table.cells:
                types = pd.Index(self.terms["type"], dtype=object)
                found[column] = np.where(types.isin(others), "", cells)
        return found | self._named_by_legs("rates" if kind == "fx" else kind)

    def _named_by_legs(self, kind: str) -> dict[str, NDArray[Any]]:
        """As many columns as it takes to hold the factors of each trade's ORE legs."""
        found: dict[str, NDArray[Any]] = {}
        for row, factors in self.table.ore.factors.items() if self.table.ore else ():
            for count, name in enumerate(sorted(name for own, name in factors if own == kind)):
                if (column := f"LegData {count + 1}" if count else "LegData") not in found:
                    found[column] = np.full(len(self.table.lines), "", dtype=object)
                found[column][row] = name
        return found

    def frame(self, rows: Ints) -> pd.DataFrame:
        """Some rows' identifiers, and their line in the file as `row`."""
        identifiers = pd.DataFrame({name: self.terms[name][rows] for name in _IDENTIFIERS})
        if self.table.ore:
            shown, types = self.table.ore.shown_as, self.terms["type"]
            identifiers["type"] = [shown.get(row, types[row]) for row in rows.tolist()]
        return identifiers.assign(row=self.table.lines[rows])


def read_trades(source: TableSource | None, findings: Findings) -> Trades:
    """Parse every row, and check the rows against each other."""
    common = [declared_field(column) for column in _common_columns()]
    known = _known_fields()
    table = read_table(source, trade_layout(), findings)
    if len(table.lines) > MOST_TRADES:
        cause = f"there are {len(table.lines):,} trades, and the limit is {MOST_TRADES:,}"
        raise InputError([Problem(table.file, None, None, cause, "Split the book by counterparty")])

    terms = {field.name: read_field(table, field) for field in common}
    count = len(table.lines)
    own = {
        name: field.blank(count) if name in table.cells else np.broadcast_to(field.blank(1), count)
        for name, field in known.items()
        if name not in terms
    }
    for product in PRODUCTS:
        _read_product(table, product, terms["type"] == product, own)
    table.refuse_repeats("trade_id")
    _name_stand_alone_sets(table, terms)
    return Trades(table, terms | own)


def trade_layout() -> Layout:
    required = (*_IDENTIFIERS, "maturity")
    optional = tuple(name for name in _known_fields() if name not in required)
    forms = forms_of(map(declared_field, _declared_columns()))
    forms |= dict.fromkeys(columns_of("schedule"), Form("schedule"))
    exact = tuple(name for name in optional if name not in _BASIC_COLUMNS.split())
    return Layout("trades", required, optional, forms=forms, exact=exact)


def columns_of(kind: Kind) -> tuple[str, ...]:
    """The columns that are declared to hold this kind of value."""
    return tuple(dict.fromkeys(c.name for c in _declared_columns() if c.kind == kind))


def factor_columns(kind: str) -> tuple[str, ...]:
    """The columns whose cells may name risk factors of a kind."""
    return ("counterparty",) * (kind == "credit") + columns_of(_FACTOR_KINDS[kind])


def _reading_otherwise(column: str, kind: Kind) -> list[str]:
    """The products that declare a column to hold something else."""
    return [
        name
        for name, product in PRODUCTS.items()
        if any(own.name == column and own.kind != kind for own in product.columns)
    ]


def _known_fields() -> dict[str, Field]:
    known = {column.name: declared_field(column) for column in _declared_columns()}
    return known | {key: _convention_field(key) for key in CONVENTION_KEYS}


def _common_columns() -> tuple[Column, ...]:
    return (
        Column("trade_id", "text"),
        Column("type", "choice", choices=tuple(PRODUCTS)),
        Column("counterparty", "text"),
        Column("netting_set", "text", required=False),
        Column("currency", "currency"),
        Column("maturity", "date"),
        Column("trade_date", "date", required=False),
    )


def _declared_columns() -> Iterator[Column]:
    yield from _common_columns()
    for product in PRODUCTS.values():
        yield from product.columns


def _convention_field(key: str) -> Field:
    return Field(key, CONVENTION_KEYS[key], required=False)


def _read_product(table: Table, product: str, rows: Flags, terms: Terms) -> None:
    """Fill in one product's rows, and refuse their cells that only other products read."""
    if not rows.any():
        return
    fields = [declared_field(column) for column in PRODUCTS[product].columns]
    fields += [_convention_field(key) for key in PRODUCTS[product].conventions]
    for field in fields:
        if field.name in table.cells:
            terms[field.name][rows] = read_field(table, field, rows)[rows]
        elif field.required:
            read_field(table, field, rows)  # which refuses them
    read = {field.name for field in fields}
    for name, cells in table.cells.items():
        if name in terms and name not in read:
            for row in np.flatnonzero(rows & (cells != "")).tolist():
                cause = f"a trade of type {product} does not read '{cells[row]}'"
                table.refuse_row(row, name, cause, "Leave the cell empty, or correct the type")


def _name_stand_alone_sets(table: Table, terms: Terms) -> None:
    """Give each stand-alone trade its own set, and check that a set has one counterparty."""
    ids, sets, parties = terms["trade_id"], terms["netting_set"], terms["counterparty"]
    alone = sets == ""
    table.refuse(
        alone & pd.Index(ids, dtype=object).isin(set(sets[~alone])),
        "netting_set",
        lambda row: f"'{ids[row]}' stands alone, but other trades are in a set of that name",
        "Name its netting set, or rename the trade",
    )
    first = first_alike([sets], ~alone & (parties != ""))
    table.refuse(
        parties != parties[first],
        "counterparty",
        lambda row: (
            f"netting set '{sets[row]}' is under '{parties[row]}' here and under "
            f"'{parties[first[row]]}' in row {table.lines[first[row]]}"
        ),
        "Give each counterparty its own netting sets",
    )
    sets[alone] = ids[alone]


def _ranks(names: NDArray[Any]) -> Ints:
    """Each name's place among the distinct names in alphabetical order."""
    codes, distinct = pd.factorize(names)
    order = sorted(range(len(distinct)), key=distinct.tolist().__getitem__)
    return np.argsort(order)[codes]
