"""legs.csv: each row is told to be one of the forms by the cells that it fills."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from xvacube.data.portfolio.trades import Terms, Trades
from xvacube.data.problems import Findings, Problem, name_some, nearest
from xvacube.data.tables.fields import Field, declared_field, forms_of, read_field
from xvacube.data.tables.plain_cells import Form
from xvacube.data.tables.sheets import Texts
from xvacube.data.tables.table import Layout, Table, TableSource, read_table
from xvacube.pricing.arrays import Flags, Ints
from xvacube.pricing.dates.conventions import CONVENTION_KEYS
from xvacube.pricing.dates.price_indices import find_price_index
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.dated_rows import DATED_FORMS
from xvacube.pricing.products.leg_rows import ROW_FORMS

_COMMON = (
    Column("trade_id", "text"),
    Column("direction", "choice", choices=("pay", "receive")),
    Column("currency", "currency"),
)
_COLUMNS = {c.name: c for form in ROW_FORMS.values() for c in form.columns}
_DATED = {c.name: c for form in DATED_FORMS.values() for c in form.columns}
_KEYS = tuple(dict.fromkeys(key for form in ROW_FORMS.values() for key in form.conventions))
LAYOUT = Layout(
    "legs",
    tuple(column.name for column in _COMMON),
    (*_COLUMNS, *_KEYS),
    closed=True,
    forms=forms_of(map(declared_field, (*_COMMON, *_COLUMNS.values())))
    | {name: Form("schedule") for name, column in _COLUMNS.items() if column.kind == "schedule"},
)
_MOST_SUGGESTIONS = 50  # each one searches all the trades


@dataclass(frozen=True)
class LegRows:
    """The parsed rows. Dates in `terms` are ordinals, and `type` is each row's form.

    `owners` has each row's position among the trades, or -1. The rows of the `table` come first,
    and then those of the trades' ORE legs, whose faults are their trades'.
    """

    table: Table
    terms: Terms
    owners: Ints

    @property
    def faulty(self) -> Flags:
        return np.append(
            self.table.faulty, np.zeros(len(self.owners) - len(self.table.lines), bool)
        )

    def naming(self, kind: str) -> list[Texts]:
        """Columns of the names that may be those of the rows' risk factors of a kind."""
        underlyings = self.terms["underlying"]
        if kind in ("rates", "fx"):
            pairs = [
                name[:3] if name[3:] == own else ""
                for name, own in zip(underlyings, self.terms["currency"], strict=True)
            ]
            return [self.terms["currency"], np.array(pairs, object)]
        by_kind = {
            "inflation": self.terms["index"],
            "equity": underlyings,
            "commodity": underlyings,
        }
        return [by_kind[kind]] if kind in by_kind else []

    def terms_on(self, day: date, rows: Ints) -> Terms:
        """Some rows' terms, with dates as days from a valuation date."""
        dates = {name for name, column in (_DATED | _COLUMNS).items() if column.kind == "date"}
        return {
            name: values[rows] - day.toordinal() if name in dates else values[rows]
            for name, values in self.terms.items()
        }

    def on_their_trades(self, problems: list[Problem], trades: Trades) -> list[Problem]:
        """The problems, with those of a row as problems of its trade, which can be left out."""

        def moved(problem: Problem) -> Problem:
            if problem.file != self.table.file or problem.position is None:
                return problem
            if (row := int(self.owners[problem.position])) < 0:
                return problem
            cause = f"in row {problem.row} of its legs, {problem.cause}"
            line = int(trades.table.lines[row])
            return replace(problem, file=trades.table.file, row=line, cause=cause, position=row)

        return list(map(moved, problems))


def read_leg_rows(
    source: TableSource | None, trades: Trades, findings: Findings, apart: bool = False
) -> LegRows:
    """Parse every row, and check that rows and trades of the type `legs` have each other.

    If the trades are given `apart` from the book that has the rows, it may have others.
    """
    table = read_table(source, LAYOUT, findings)
    table = _of_given_trades(table, trades) if apart else table
    terms = {column.name: read_field(table, declared_field(column)) for column in _COMMON}
    terms["type"] = forms = _forms(table)
    known = [*map(declared_field, _COLUMNS.values()), *map(_convention_field, _KEYS)]
    terms |= {field.name: field.blank(len(forms)) for field in known}
    for name in sorted(set(forms) - {""}):
        rows, form = forms == name, ROW_FORMS[name]
        fields = [*map(declared_field, form.columns), *map(_convention_field, form.conventions)]
        for field in fields:
            terms[field.name][rows] = read_field(table, field, rows)[rows]
        read = {*LAYOUT.required, *(field.name for field in fields)}
        for column in (column for column in table.cells if column not in read):
            for row in np.flatnonzero(rows & (table.cells[column] != "")).tolist():
                cause = f"this row is a {name}, which does not read '{table.cells[column][row]}'"
                table.refuse_row(row, column, cause, "Leave the cell empty, or give it its own row")
    owners = _owners(table, trades)
    if not (ore := trades.table.ore):
        return LegRows(table, terms, owners)
    blanks = {name: declared_field(column).blank(len(forms)) for name, column in _DATED.items()}
    terms = {name: ore.legs.joined_to(name, own) for name, own in (blanks | terms).items()}
    return LegRows(table, terms, np.append(owners, np.array(ore.legs.owners, np.int64)))


def _of_given_trades(table: Table, trades: Trades) -> Table:
    """Without the rows of other trades, which get one warning."""
    named = table.text("trade_id")
    kept = pd.Index(named, dtype=object).isin([*trades.terms["trade_id"], ""])
    if kept.all() or not trades.table.whole:
        return table
    others = name_some(list(dict.fromkeys(named[~kept])))
    cause = f"the rows of {others} are left out, since the trades that are given lack them"
    table.findings.warnings.append(Problem(table.file, None, "trade_id", cause, ""))
    cells = {name: own[kept] for name, own in table.cells.items()}
    table = replace(table, lines=table.lines[kept], cells=cells, faulty=table.faulty[kept])
    table.findings.inputs[LAYOUT.role] = pd.DataFrame(cells).to_csv(index=False).encode()
    return table


def _convention_field(key: str) -> Field:
    return Field(key, CONVENTION_KEYS[key], required=False)


def _forms(table: Table) -> Texts:
    def filled(column: str) -> Flags:
        return np.asarray(table.text(column) != "")

    of_prices = np.array([bool(find_price_index(text)) for text in table.text("index")], bool)
    marks = {
        "price payment": filled("underlying"),
        "price-index payment": of_prices,
        "floating period": filled("index") & filled("payment_date"),
        "floating leg": filled("index"),
        "fixed period": filled("fixed_rate") & filled("payment_date"),
        "fixed leg": filled("fixed_rate"),
        "payment": filled("amount"),
    }
    forms = np.select(list(marks.values()), list(marks), "").astype(object)
    table.refuse(
        forms == "",
        "amount",
        lambda _: "the row does not say what it pays",
        "Give an amount, a fixed_rate, an index or an underlying",
    )
    return forms


def _owners(table: Table, trades: Trades) -> Ints:
    ids, named = trades.terms["trade_id"], table.text("trade_id")
    owners = np.zeros(0, np.int64)
    if len(named):
        distinct = np.flatnonzero(~pd.Index(ids, dtype=object).duplicated())
        places = pd.Index(ids[distinct], dtype=object).get_indexer(pd.Index(named, dtype=object))
        owners = np.append(distinct, -1)[places]
    strays = np.flatnonzero((owners < 0) & (named != "")).tolist() if trades.table.whole else []
    for count, row in enumerate(strays):
        match = nearest(named[row], ids) if count < _MOST_SUGGESTIONS else None
        remedy = f"The nearest known is '{match}'" if match else "Add it, or remove the row"
        table.refuse_row(row, "trade_id", f"'{named[row]}' is not among the trades", remedy)
    if table.whole:
        bare = trades.terms["type"] == "legs"
        bare[owners[owners >= 0]] = False
        bare[list(trades.table.ore.shown_as if trades.table.ore else ())] = False
        cause = f"has the type legs, but no row in {table.file}"
        trades.table.refuse(bare, "type", lambda row: f"trade '{ids[row]}' {cause}", "Add its rows")
    return owners
