"""Trades added, removed or changed, and new margin terms, laid over a stored run's tables."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from xvacube.data.book import Book, BookSource, load_book, own_definitions
from xvacube.data.ore.record import Occasion
from xvacube.data.ore.rows import TRADE_MARKUP
from xvacube.data.portfolio import leg_rows
from xvacube.data.portfolio.netting_sets import LAYOUT
from xvacube.data.portfolio.trades import trade_layout
from xvacube.data.problems import Findings, InputError, Problem, describe, name_some, nearest
from xvacube.data.settings.config import read_config
from xvacube.data.tables.table import Layout, Table, TableSource, read_table
from xvacube.pipeline.questions.variants.left_out import left_out, load_variant
from xvacube.pipeline.questions.variants.ore_changes import changed_cells

_FILE, _ROW = "from_file", "from_row"
_ROLES = {f"{role} (DataFrame)": role for role in ("trades", "legs", "netting_sets")}


@dataclass(frozen=True)
class Amendments:
    """A row of `change` or `terms` overrides the columns that its table has, and no others.

    The rows of `legs` replace all those of the trades that they name.
    """

    add: TableSource | None = None
    remove: Sequence[str] = ()
    change: TableSource | None = None
    terms: TableSource | None = None
    legs: TableSource | None = None


@dataclass(frozen=True)
class BookTables:
    """A book's trades, legs and netting sets as text, indexed by name, with each row's origin.

    `skipped` has the trades that the run left out, which are not among `trades`.
    """

    source: BookSource
    day: date
    currency: str
    trades: pd.DataFrame
    legs: pd.DataFrame
    netting_sets: pd.DataFrame
    skipped: pd.DataFrame

    @classmethod
    def read(cls, source: BookSource, day: date, manifest: Mapping[str, Any]) -> "BookTables":
        findings = Findings()
        with own_definitions(source):
            table = read_table(source.trades, trade_layout(), findings)
        listed = _rows(read_table(source.netting_sets, LAYOUT, findings), LAYOUT)
        # The manifest's rows are those of the user's file, which a stored table may not share.
        lines = set(load_book(source, day, {}).skipped["row"] if manifest.get("skipped") else ())
        if faults := [p for p in findings.problems if p.file != table.file or p.row not in lines]:
            raise InputError(faults)
        trades = _rows(table, trade_layout())
        gone = trades[_ROW].isin(lines).to_numpy()
        legs = _rows(read_table(source.legs, leg_rows.LAYOUT, Findings()), leg_rows.LAYOUT)
        return cls(source, day, manifest["currency"], trades[~gone], legs, listed, trades[gone])

    def only(self, sets: Collection[str]) -> "BookTables":
        trades, listed = self.trades, self.netting_sets
        kept = trades[_sets_of(trades).isin(sets)]
        return replace(self, trades=kept, netting_sets=listed[listed.index.isin(sets)])

    def load(self) -> Book:
        """Problems and warnings name the file and row that each trade or set came from.

        No further trade is skipped, whatever the run's setting.
        """
        trades, legs, listed = (
            self._table(role).drop(columns=[_FILE, _ROW]) for role in _ROLES.values()
        )
        parties = dict(zip(_sets_of(self.trades), self.trades["counterparty"], strict=True))
        source = replace(
            self.source,
            trades=trades,
            legs=legs if len(legs) else None,
            netting_sets=with_parties(listed, parties),
        )
        try:
            book = load_variant(source, self.day, {"currency": self.currency})
        except InputError as error:
            raise InputError(map(self._traced, error.problems)) from None
        return replace(book, warnings=tuple(map(self._traced_warning, book.warnings)))

    def _table(self, role: str) -> pd.DataFrame:
        if role == "legs":
            return self.legs[self.legs.index.isin(self.trades.index)]
        if role == "netting_sets":
            return self.netting_sets
        return _joined(self.trades, left_out(self.skipped)) if len(self.skipped) else self.trades

    def _origin(self, role: str, row: int) -> tuple[str, int]:
        found = self._table(role).iloc[row - 2]
        return found[_FILE], int(found[_ROW])

    def _traced(self, problem: Problem) -> Problem:
        if (role := _ROLES.get(problem.file)) is None or (problem.row or 0) < 2:
            return problem

        def other_row(match: re.Match[str]) -> str:
            file, row = self._origin("trades" if match[2] else role, int(match[1]))
            return f"in row {row} of {file}"

        file, row = self._origin(role, problem.row or 0)
        cause = re.sub(r"in row (\d+)( of the trades)?$", other_row, problem.cause)
        return replace(problem, file=file, row=row, cause=cause)

    def _traced_warning(self, warning: str) -> str:
        def origin(match: re.Match[str]) -> str:
            return "{}, row {}".format(*self._origin(match[1], int(match[2])))

        return re.sub(r"^(trades|legs|netting_sets) \(DataFrame\), row (\d+)", origin, warning)


@dataclass(frozen=True)
class Amended:
    """The tables afterwards, and the netting sets that may differ, emptied ones included."""

    tables: BookTables
    touched: frozenset[str]
    warnings: tuple[str, ...]


def amend(tables: BookTables, amendments: Amendments) -> Amended:
    """Raises InputError for a name that fits nothing. `load` checks the cells."""
    settings = read_config(tables.source.config, {}, Findings()).settings
    findings, old = settings.inputs.applied_to(Findings()), tables.trades
    removed = _removed(old, amendments.remove, findings)
    kept = old.drop(index=removed)
    change = _read(amendments.change, _partial(trade_layout(), "change"), findings)
    _refuse_unknown(change, "trade_id", kept.index, "is not in the run, or is being removed")
    with own_definitions(tables.source):
        add = _read(amendments.add, replace(trade_layout(), role="add"), findings)
    _check_without_legs(
        add, Occasion(tables.day, tables.currency, settings.valuation.exercise_breaks)
    )
    ids = add.text("trade_id")
    add.refuse(ids == "", "trade_id", lambda _: "the cell is empty", "Give the trade an id")
    add.refuse(
        pd.Index(ids).isin(kept.index),
        "trade_id",
        lambda row: f"the run already has a trade '{ids[row]}'",
        "Give it a new id, or change that trade",
    )
    terms = _read(amendments.terms, _partial(LAYOUT, "terms"), findings)
    rows = read_table(amendments.legs, leg_rows.LAYOUT, findings)
    if findings.problems:
        raise InputError(findings.problems)
    relaid, named = list(rows.text("trade_id")), list(terms.text("netting_set"))
    trades = _joined(
        _changed(_without_ore_legs(kept, relaid), change, tables),
        _without_ore_legs(_rows(add, trade_layout()), relaid),
    )
    sets = _sets_of(trades)
    _refuse_unknown(terms, "netting_set", pd.Index(sets.unique()), "has no trades")
    _refuse_unknown(rows, "trade_id", trades.index, "is neither in the run nor being added")
    if findings.problems:
        raise InputError(findings.problems)

    changed = list(
        dict.fromkeys([*change.text("trade_id"), *(n for n in relaid if n in kept.index)])
    )
    legs = _joined(
        tables.legs[~tables.legs.index.isin([*removed, *ids, *relaid])],
        _rows(rows, leg_rows.LAYOUT),
    )
    was, now = old.loc[[*removed, *changed]], trades.loc[[*changed, *ids]]
    touched = frozenset({*_sets_of(was), *_sets_of(now), *named})
    if not touched:
        cause, remedy = "nothing would change", "Give a trade to add, remove or change, or terms"
        raise InputError([Problem("what-if", None, None, cause, remedy)])
    listed = _overridden(_with_rows_for(named, tables.netting_sets, trades), terms, "netting_set")
    warnings = describe(findings.warnings)
    if new := sorted(set(_sets_of(now)) - set(_sets_of(old)) - set(listed.index)):
        warnings.append(f"New and with no margin terms: the netting set {name_some(new)}.")
    both = _joined(was, now)
    if "trade_date" in both and (late := list(both.index[both["trade_date"] > str(tables.day)])):
        warnings.append(f"Not counted while traded after {tables.day}: {name_some(late)}.")
    return Amended(
        replace(tables, trades=trades, legs=legs, netting_sets=listed), touched, tuple(warnings)
    )


def _check_without_legs(add: Table, occasion: Occasion) -> None:
    """ORE's trades that have legs keep their XML, and are checked when it is loaded."""
    if add.ore:
        add.check_provisos(occasion, ~np.isin(np.arange(len(add.lines)), list(add.ore.factors)))


def _without_ore_legs(trades: pd.DataFrame, ids: Sequence[str]) -> pd.DataFrame:
    if TRADE_MARKUP not in trades:
        return trades
    return trades.assign(**{TRADE_MARKUP: trades[TRADE_MARKUP].mask(trades.index.isin(ids), "")})


def _changed(trades: pd.DataFrame, change: Table, tables: BookTables) -> pd.DataFrame:
    changed = _overridden(trades, change, "trade_id")
    if TRADE_MARKUP not in trades:
        return changed
    with own_definitions(tables.source):
        for row, name in enumerate(change.text("trade_id")):
            if markup := str(trades.at[name, TRADE_MARKUP]):
                old = {c: str(trades.at[name, c]) if c in trades else "" for c in change.cells}
                for column, cell in (old | changed_cells(markup, change, row, tables.day)).items():
                    if column not in changed:
                        changed[column] = pd.Series("", changed.index, dtype=object)
                    changed.at[name, column] = cell
    return changed


def _partial(layout: Layout, role: str) -> Layout:
    """Only the first column, the name, is needed. An unknown one would change nothing."""
    return Layout(
        role,
        layout.required[:1],
        layout.required[1:] + layout.optional,
        closed=True,
        forms=layout.forms,
    )


def _read(source: TableSource | None, layout: Layout, findings: Findings) -> Table:
    table = read_table(source, layout, findings)
    table.refuse_repeats(layout.required[0])
    return table


def _rows(table: Table, layout: Layout) -> pd.DataFrame:
    cells = {name: table.text(name) for name in layout.required} | table.whole_cells()
    index = pd.Index(table.text(layout.required[0]), dtype=object)
    return pd.DataFrame(cells | {_FILE: table.file, _ROW: table.lines}, index, dtype=object)


def with_parties(listed: pd.DataFrame, parties: Mapping[str, str]) -> pd.DataFrame:
    """ORE's netting sets name no counterparty. One with no trades either becomes an empty row."""
    given = zip(listed["netting_set"], listed["counterparty"], strict=True)
    named = listed.assign(counterparty=[party or parties.get(name, "") for name, party in given])
    named.loc[(named["counterparty"] == "").to_numpy(), :] = ""
    return named


def _joined(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    columns = first.columns.union(second.columns, sort=False)
    parts = [part.reindex(columns=columns, fill_value="") for part in (first, second)]
    return pd.concat([part.astype(object) for part in parts])


def _sets_of(trades: pd.DataFrame) -> "pd.Series[str]":
    return trades["netting_set"].where(trades["netting_set"] != "", trades["trade_id"])


def _removed(trades: pd.DataFrame, ids: Sequence[str], findings: Findings) -> list[str]:
    for name in ids:
        if name not in trades.index:
            cause, remedy = f"the run has no trade '{name}'", _suggestion(name, trades.index)
            findings.problems.append(Problem("remove", None, None, cause, remedy))
    return [name for name in dict.fromkeys(ids) if name in trades.index]


def _refuse_unknown(table: Table, column: str, known: pd.Index, cause: str) -> None:
    for row, name in enumerate(table.text(column)):
        if name not in known:
            table.refuse_row(row, column, f"'{name}' {cause}", _suggestion(name, known))


def _suggestion(name: str, known: pd.Index) -> str:
    match = nearest(name, known)
    return f"The nearest known is '{match}'" if match else "Check the name"


def _overridden(rows: pd.DataFrame, table: Table, key: str) -> pd.DataFrame:
    if not len(table.lines):
        return rows
    columns = rows.columns.union(list(table.cells), sort=False)
    rows = rows.reindex(columns=columns, fill_value="").astype(object)
    for column, cells in (table.cells | {_FILE: table.file, _ROW: table.lines}).items():
        rows.loc[table.text(key).tolist(), column] = np.asarray(cells)
    return rows


def _with_rows_for(sets: list[str], listed: pd.DataFrame, trades: pd.DataFrame) -> pd.DataFrame:
    """The listing, with an empty row for each of the sets that it lacks."""
    if not (new := [name for name in sets if name not in listed.index]):
        return listed
    parties = dict(zip(_sets_of(trades), trades["counterparty"], strict=True))
    rows = {"netting_set": new, "counterparty": [parties[name] for name in new]}
    return _joined(listed, pd.DataFrame(rows, index=new))
