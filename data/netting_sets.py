"""netting_sets.csv: how each set nets, and its margin agreement."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xvacube.data.fields import BadValue, Field, one_of, parse_amount, read_field
from xvacube.data.problems import Findings, nearest
from xvacube.data.settings import NETTING_MODES
from xvacube.data.tables import Layout, Table, TableSource, read_table
from xvacube.pricing.arrays import Ints

_LONGEST_MARGIN_PERIOD = 365


def _parse_days(text: str) -> float:
    days = parse_amount(text)
    if not days.is_integer() or days > _LONGEST_MARGIN_PERIOD:
        remedy = f"Give whole calendar days, up to {_LONGEST_MARGIN_PERIOD}"
        raise BadValue(f"{text} is not a margin period", remedy)
    return days


_KEYS = ("netting_set", "counterparty")
_TERMS = (  # `empty` is also the term of a set that is not listed, and gives the column's type
    Field("netting", one_of(NETTING_MODES), empty="", required=False),
    Field("threshold_counterparty", parse_amount, empty=math.inf, required=False),
    Field("threshold_bank", parse_amount, empty=math.inf, required=False),
    Field("mta", parse_amount, empty=0.0, required=False),
    Field("mpor_days", _parse_days, empty=0, required=False),
)
_THRESHOLDS = ["threshold_counterparty", "threshold_bank"]
_NEED_A_THRESHOLD = ("mta", "mpor_days")
_LAYOUT = Layout("netting_sets", _KEYS, tuple(term.name for term in _TERMS), closed=True)


@dataclass(frozen=True)
class Agreements:
    """The listed sets' parsed rows, in the file's order."""

    table: Table
    terms: pd.DataFrame


def read_agreements(source: TableSource | None, findings: Findings) -> Agreements:
    """Parse every row, and refuse terms that would have no effect."""
    table = read_table(source, _LAYOUT, findings)
    fields = [*map(Field, _KEYS), *_TERMS]
    terms = pd.DataFrame({field.name: read_field(table, field) for field in fields})
    table.refuse_repeats("netting_set")
    unmargined = np.logical_and.reduce([table.text(name) == "" for name in _THRESHOLDS])
    for name in _NEED_A_THRESHOLD:
        table.refuse(
            unmargined & (terms[name].to_numpy() != 0),
            name,
            lambda _: "it has no effect, since with both thresholds empty nobody posts",
            "Give a threshold (0 for full collateral), or leave this empty",
        )
    return Agreements(table, terms)


def netting_sets_of(trades: pd.DataFrame, agreements: Agreements, netting: str) -> pd.DataFrame:
    """The terms of each set with trades, in the trades' order. `netting` is the default mode."""
    sets = trades.drop_duplicates("netting_set", ignore_index=True)
    listed = agreements.terms.drop_duplicates("netting_set")
    found = pd.Index(listed["netting_set"]).get_indexer(pd.Index(sets["netting_set"]))
    rows = np.append(listed.index, -1)[found]  # -1, for a set not listed, picks the default
    frame = sets[list(_KEYS)].copy()
    for term in _TERMS:
        values = np.append(agreements.terms[term.name].to_numpy(), term.blank(1))[rows]
        frame[term.name] = values.astype(int) if isinstance(term.empty, int) else values
    frame["netting"] = frame["netting"].replace("", netting)
    for position in np.flatnonzero(rows >= 0).tolist():
        _check_counterparty(agreements, int(rows[position]), sets, position)
    _refuse_margin_without_netting(agreements.table, frame, rows)
    _warn_of_misspelt_sets(agreements, sets[rows < 0], set(rows.tolist()))
    return frame


def _check_counterparty(agreements: Agreements, row: int, sets: pd.DataFrame, at: int) -> None:
    table = agreements.table
    listed, traded = table.text("counterparty")[row], sets["counterparty"].iat[at]
    if listed and traded and listed != traded:
        cause = (
            f"netting set '{table.text('netting_set')[row]}' is under '{listed}' here and under "
            f"'{traded!s}' in row {sets['row'].iat[at]!s} of the trades"
        )
        table.refuse_row(row, "counterparty", cause, "Name the same counterparty in both")


def _refuse_margin_without_netting(table: Table, frame: pd.DataFrame, rows: Ints) -> None:
    margined = np.isfinite(frame[_THRESHOLDS].to_numpy(dtype=float)).any(axis=1)
    at_fault = margined & (frame["netting"] != "net").to_numpy()
    remedy = "Put 'net' in this row's netting column, or empty its margin terms"
    for row, mode in zip(rows[at_fault].tolist(), frame["netting"][at_fault], strict=True):
        if not table.faulty[row]:
            cause = f"'{table.text('netting_set')[row]}' is margined, but its netting is '{mode}'"
            table.refuse_row(row, "netting", cause, remedy)


def _warn_of_misspelt_sets(agreements: Agreements, unlisted: pd.DataFrame, used: set[int]) -> None:
    """Warn where a listed set has no trades, and one named much like it has no terms."""
    table = agreements.table
    unused = [row for row in range(len(table.lines)) if row not in used]
    names, parties = table.text("netting_set"), table.text("counterparty")
    candidates = unlisted[unlisted["counterparty"].isin(parties[unused])]
    by_party = {
        party: list(sets) for party, sets in candidates.groupby("counterparty")["netting_set"]
    }
    for row in unused:
        if match := nearest(names[row], by_party.get(parties[row], ()), likeness=0.8):
            cause = f"'{names[row]}' has no trades, while '{match}' has trades and is not listed"
            table.warn_row(row, "netting_set", cause, "If they are one set, spell them alike")
