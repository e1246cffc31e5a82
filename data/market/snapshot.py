"""market/DATE.csv: one day's quotes, each checked on its own and against the others."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Literal
from unicodedata import normalize

import numpy as np

from xvacube.data.problems import Findings, Problem, nearest
from xvacube.data.tables.fields import (
    BadValue,
    Field,
    declared_field,
    intensity,
    one_of,
    parse_number,
    read_field,
)
from xvacube.data.tables.plain_cells import NUMBER, QUOTED, Form
from xvacube.data.tables.sheets import Texts
from xvacube.data.tables.table import Layout, Table, TableSource, first_alike, read_table
from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.products.columns import Column

SWAPTION_KIND = "swaption_vol"
USUAL_RATE_VOLATILITY = 0.03
_HIGHEST_NORMAL_VOLATILITY = 0.05


def _parse_recovery(text: str) -> float:
    if not 0 <= (recovery := parse_number(text)) <= 1:
        raise BadValue(f"a recovery of {text} is outside 0 to 1", "Write 0.4 for 40%")
    return recovery


def _parse_normal_volatility(text: str) -> float:
    if not 0 < (volatility := parse_number(text)) <= _HIGHEST_NORMAL_VOLATILITY:
        cause = f"{text} is not a normal volatility above 0 and up to {_HIGHEST_NORMAL_VOLATILITY}"
        raise BadValue(cause, "Write 0.0075 for 75 basis points; convert a lognormal one")
    return volatility


def parse_swaption_term(text: str) -> tuple[Tenor, Tenor]:
    """The expiry and the swap's tenor, from `5Yx10Y`."""
    expiry, cross, tenor = text.upper().partition("X")
    if not cross:
        raise BadValue(f"'{text}' is not an expiry and a tenor", "Write it like 5Yx10Y")
    return Tenor.parse(expiry), Tenor.parse(tenor)


@dataclass(frozen=True)
class _Kind:
    value: Field
    tenor: Literal["required", "optional", "none", "swaption"]


_RATE = declared_field(Column("value", "rate"))
_PRICE = declared_field(Column("value", "positive"))
_NORMAL_VOLATILITY = Field("value", _parse_normal_volatility, math.nan, usual=USUAL_RATE_VOLATILITY)
_KINDS = {
    "zero": _Kind(_RATE, "required"),
    "par": _Kind(_RATE, "required"),
    "deposit": _Kind(_RATE, "required"),
    "ois": _Kind(_RATE, "required"),
    "swap": _Kind(_RATE, "required"),
    "hazard": _Kind(Field("value", intensity(10), math.nan, usual=1), "optional"),
    "cds": _Kind(Field("value", intensity(2), math.nan, usual=0.3), "required"),
    "recovery": _Kind(Field("value", _parse_recovery, math.nan), "none"),
    "fx": _Kind(_PRICE, "none"),
    "equity": _Kind(_PRICE, "none"),
    "dividend": _Kind(_RATE, "none"),
    SWAPTION_KIND: _Kind(_NORMAL_VOLATILITY, "swaption"),
}
QUOTE_KINDS = tuple(_KINDS)
_MOST_SUGGESTIONS = 50  # each one searches all the quoted names
_LAYOUT = Layout(
    "market",
    ("kind", "name", "tenor", "value"),
    forms={"kind": Form("choice", QUOTE_KINDS), "name": QUOTED, "value": NUMBER},
)


@dataclass(frozen=True)
class Snapshot:
    """Each row's value and days to its pillar or expiry (0 without a tenor).

    `quotes` gives, by kind and name, the rows of the distinct pillars in ascending order.
    `doubtful` has the names with a refused row, of which nothing more should be said.
    """

    day: date
    table: Table
    days: Floats
    values: Floats
    quotes: dict[tuple[str, str], Ints]
    doubtful: frozenset[str]

    def report_missing(self, factor: str, what: str, remedy: str) -> None:
        """Record that a factor lacks a quote, unless a refused row may be that quote."""
        name = factor.partition(":")[2]
        if not self.table.whole or self.doubtful & {name, ""}:
            return
        cause, problems = f"'{name}' has no {what} on {self.day}", self.table.findings.problems
        if len(problems) < _MOST_SUGGESTIONS:
            match = nearest(name, {quoted for _, quoted in self.quotes}, likeness=0.8)
            if match and match != name:
                twin = normalize("NFC", match) == normalize("NFC", name)
                cause += f" ('{match}' is quoted{', with its accents encoded otherwise' * twin})"
        problems.append(Problem(self.table.file, None, None, cause, remedy, factor))


def read_snapshot(source: TableSource | None, day: date, findings: Findings) -> Snapshot:
    """Parse every quote, in use or not. A row may repeat another but not contradict it."""
    table = read_table(source, _LAYOUT, findings)
    kinds = read_field(table, Field("kind", one_of(_KINDS)))
    names = read_field(table, Field("name"))
    days, values = _read_quotes(table, kinds, day)
    lengths = _swaption_days(table, (kinds == SWAPTION_KIND) & ~table.faulty, day, part=1)
    first = first_alike([kinds, names, days, lengths], ~table.faulty)
    table.refuse(
        ~table.faulty & (values != values[first]),
        "value",
        lambda row: (
            f"{kinds[row]} {names[row]} {table.text('tenor')[row]}".rstrip()
            + f" is {values[row]} here and {values[first[row]]} in row {table.lines[first[row]]}"
        ),
        "Keep one of the two",
    )
    distinct = np.flatnonzero(~table.faulty & (first == np.arange(len(first))))
    grouped: dict[tuple[str, str], list[int]] = {}
    for row in distinct[np.argsort(days[distinct], kind="stable")].tolist():
        grouped.setdefault((kinds[row], names[row]), []).append(row)
    quotes: dict[tuple[str, str], Ints] = {key: np.array(rows) for key, rows in grouped.items()}
    _refuse_rival_hazards(table, quotes, days)
    return Snapshot(day, table, days, values, quotes, frozenset(names[table.faulty]))


def _read_quotes(table: Table, kinds: Texts, day: date) -> tuple[Floats, Floats]:
    def parse_tenor(text: str) -> float:
        return Tenor.parse(text).days_from(day)

    days, values = np.zeros(len(kinds)), np.zeros(len(kinds))
    for name, kind in _KINDS.items():
        rows = kinds == name
        values[rows] = read_field(table, kind.value, rows)[rows]
        if kind.tenor == "none":
            filled = rows & (table.text("tenor") != "")
            table.refuse(
                filled, "tenor", lambda row: f"{kinds[row]} has no tenor", "Leave it empty"
            )
        elif kind.tenor == "swaption":
            days[rows] = _swaption_days(table, rows, day, part=0)[rows]
        else:
            tenor = Field("tenor", parse_tenor, 0.0, required=kind.tenor == "required")
            days[rows] = read_field(table, tenor, rows)[rows]
    return days, values


def _swaption_days(table: Table, rows: Flags, day: date, part: int) -> Floats:
    """The days in the flagged rows' expiry (part 0) or swap tenor (part 1)."""
    field = Field("tenor", lambda text: parse_swaption_term(text)[part].days_from(day), 0.0)
    return read_field(table, field, rows)


def _refuse_rival_hazards(table: Table, quotes: dict[tuple[str, str], Ints], days: Floats) -> None:
    for (kind, name), rows in quotes.items():
        if kind == "hazard" and ("cds", name) in quotes:
            line = table.lines[quotes["cds", name][0]]
            cause = f"'{name}' has both hazard rates and cds quotes (row {line})"
            table.refuse_row(rows[0], "kind", cause, "Keep one kind")
        elif kind == "hazard" and len(rows) > 1 and days[rows[0]] == 0:
            cause = f"'{name}' has a flat hazard rate and others by tenor"
            table.refuse_row(rows[0], "tenor", cause, "Give this row a tenor, or remove it")
