"""market/DATE.csv: one day's quotes, each checked on its own and against the others."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from unicodedata import normalize

import numpy as np

from xvacube.data.market.quote_kinds import (
    CREDIT_CURVE_KINDS,
    KINDS,
    parse_pillar,
    read_tenor,
)
from xvacube.data.problems import Findings, Problem, nearest
from xvacube.data.tables.fields import Field, is_currency, one_of, read_field
from xvacube.data.tables.plain_cells import DATE, NUMBER, QUOTED, Form
from xvacube.data.tables.sheets import Texts
from xvacube.data.tables.table import Layout, Table, TableSource, first_alike, read_table
from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.dates.tenor import Tenor

QUOTE_KINDS = tuple(KINDS)
_MOST_SUGGESTIONS = 50  # each one searches all the quoted names
_LAYOUT = Layout(
    "market",
    ("kind", "name", "tenor", "value"),
    forms={"kind": Form("choice", QUOTE_KINDS), "name": QUOTED, "tenor": DATE, "value": NUMBER},
)


@dataclass(frozen=True)
class Snapshot:
    """Each row's value and days to its pillar or expiry (0 without a tenor).

    `days` are unadjusted and count from `day`, even where the kind counts from spot. They are
    those to the start of a FRA or a future, and a seasonality's are its month's number. Only a
    future, its convexity, a commodity or a discount factor can have a date that is not later.
    `quotes` gives, by kind and name, the rows of the distinct pillars in ascending order.
    `doubtful` has the names with a refused row, of which nothing more should be said.
    """

    day: date
    table: Table
    days: Floats
    values: Floats
    quotes: dict[tuple[str, str], Ints]
    doubtful: frozenset[str]

    def pillar(self, row: int) -> Tenor | date:
        """A row's tenor or date, as it was given."""
        return parse_pillar(self.table.text("tenor")[row])

    def pair(self, row: int) -> tuple[str, str] | None:
        """The two currencies of a row's name. Refuses any other name."""
        name = self.table.text("name")[row]
        if is_currency(name[:3]) and is_currency(name[3:]) and name[:3] != name[3:]:
            return name[:3], name[3:]
        cause = f"'{name}' is not a pair of currencies"
        self.table.refuse_row(row, "name", cause, "Write EURUSD for dollars for one euro")
        return None

    def describe(self, row: int) -> str:
        """A row's quote, for a message."""
        kind, name, tenor = (self.table.text(column)[row] for column in ("kind", "name", "tenor"))
        return f"the {tenor} {kind} quote of {name}"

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
    kinds = read_field(table, Field("kind", one_of(KINDS)))
    names = read_field(table, Field("name"))
    days, lengths, values = _read_quotes(table, kinds, day)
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
    _refuse_rival_credit(table, quotes, days)
    return Snapshot(day, table, days, values, quotes, frozenset(names[table.faulty]))


def _read_quotes(table: Table, kinds: Texts, day: date) -> tuple[Floats, Floats, Floats]:
    """The days, what else tells one tenor from another, and the values."""
    days, lengths, values = np.zeros((3, len(kinds)))
    present = set(kinds)
    for name, kind in ((name, kind) for name, kind in KINDS.items() if name in present):
        rows = kinds == name
        values[rows] = read_field(table, kind.value, rows)[rows]
        if kind.tenor == "none":
            filled = rows & (table.text("tenor") != "")
            table.refuse(
                filled, "tenor", lambda row: f"{kinds[row]} has no tenor", "Leave it empty"
            )
            continue
        read = partial(_tenor_part, kind.tenor, day)
        for part, found in enumerate((days, lengths)):
            field = Field("tenor", partial(read, part), 0.0, required=kind.tenor != "optional")
            found[rows] = read_field(table, field, rows & ~(table.faulty & bool(part)))[rows]
    return days, lengths, values


def _tenor_part(form: str, day: date, part: int, text: str) -> float:
    return read_tenor(form, day, text)[part]


def _refuse_rival_credit(table: Table, quotes: dict[tuple[str, str], Ints], days: Floats) -> None:
    for (kind, name), rows in quotes.items():
        if kind not in CREDIT_CURVE_KINDS:
            continue
        later = CREDIT_CURVE_KINDS[CREDIT_CURVE_KINDS.index(kind) + 1 :]
        if rival := next((other for other in later if (other, name) in quotes), None):
            own = "hazard rates" if kind == "hazard" else f"{kind} quotes"
            line = table.lines[quotes[rival, name][0]]
            cause = f"'{name}' has both {own} and {rival} quotes (row {line})"
            table.refuse_row(rows[0], "kind", cause, "Keep one kind")
        elif kind == "hazard" and len(rows) > 1 and days[rows[0]] == 0:
            cause = f"'{name}' has a flat hazard rate and others by tenor"
            table.refuse_row(rows[0], "tenor", cause, "Give this row a tenor, or remove it")
