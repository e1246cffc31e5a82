"""Marks the figures that lack a skipped trade, in every result table."""

import pandas as pd

from xvacube.data.book import Book
from xvacube.data.portfolio.skipped import SKIPPED

_UNKNOWN = "(unknown)"
_GROUPS = ("rating", "sector", "country")
_SET_TABLES = ("xva.csv", "exposure.csv", "cashflows.csv")
_Tables = dict[str, pd.DataFrame]


def mark_incomplete(tables: _Tables, book: Book) -> _Tables:
    """Add skipped.csv, the column `incomplete`, and rows of zeros for names with no trade left."""
    sets = _sets_concerned(book)
    parties = {*sets["counterparty"], *book.skipped["counterparty"]} - {""}
    marked = {"netting_set": set(sets["netting_set"]), "counterparty": parties}
    marked["portfolio"] = {"Portfolio"} if len(book.skipped) else set()
    details, totals = book.counterparties, tables["totals.csv"]
    own = details[details["counterparty"].isin(parties)]
    for level in _GROUPS:
        groups = totals.loc[totals["level"] == level, "name"]
        # A counterparty with no trade left could be in any group.
        marked[level] = set(groups if len(own) < len(parties) else own[level].replace("", "(none)"))
    tables = _with_emptied(tables, sets, book)
    flagged = {name: t.assign(incomplete=_flags(t, marked)) for name, t in tables.items()}
    return flagged | {SKIPPED: book.skipped}


def _sets_concerned(book: Book) -> pd.DataFrame:
    """Each set that lacks a trade, under the counterparty of its remaining trades if it has any."""
    named = book.skipped[["netting_set", "counterparty"]].itertuples(index=False)
    owners = dict(
        zip(*(book.netting_sets[k] for k in ("netting_set", "counterparty")), strict=True)
    )
    found: dict[str, str] = {}
    for given, party in named:
        if name := given or (party and f"{_UNKNOWN} {party}"):
            found[name] = owners.get(name) or found.get(name) or party
    rows = [(name, party or _UNKNOWN) for name, party in found.items()]
    return pd.DataFrame(rows, columns=["netting_set", "counterparty"])


def _with_emptied(tables: _Tables, sets: pd.DataFrame, book: Book) -> _Tables:
    gone = sets[~sets["netting_set"].isin(book.netting_sets["netting_set"])]
    parties = gone[~gone["counterparty"].isin(book.netting_sets["counterparty"])]
    parties = parties[["counterparty"]].drop_duplicates()
    totals = pd.DataFrame({"level": "counterparty", "name": parties["counterparty"]})
    labels = dict.fromkeys(_SET_TABLES, gone) | {"counterparty_exposure.csv": parties}
    labels["totals.csv"] = totals
    if "close_outs.csv" in tables:
        own = pd.DataFrame({"level": "netting_set", "name": gone["netting_set"]})
        rules = tables["close_outs.csv"][["close_out"]].drop_duplicates()
        labels["close_outs.csv"] = pd.concat([own, totals]).merge(rules, how="cross")
    day = book.valuation_date.isoformat()
    return tables | {
        name: _with_zeros(tables[name], rows.assign(date=day))
        for name, rows in labels.items()
        if len(rows)
    }


def _with_zeros(table: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    figures = table.select_dtypes("float").columns.difference(
        [*labels.columns, "pfe_limit", "full_name", *_GROUPS]
    )
    rows = labels.filter(table.columns).assign(**dict.fromkeys(figures, 0.0))
    return pd.concat([table, rows], ignore_index=True)


def _flags(table: pd.DataFrame, marked: dict[str, set[str]]) -> list[bool]:
    if "level" in table:
        rows = zip(table["level"], table["name"], strict=True)
        return [name in marked[level] for level, name in rows]
    key = "netting_set" if "netting_set" in table else "counterparty"
    return table[key].isin(marked[key]).tolist()
