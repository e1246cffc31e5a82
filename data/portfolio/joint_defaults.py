"""joint_defaults.csv: common shocks, or a Gaussian copula, between parties and reference names."""

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Literal

import numpy as np

from xvacube.data.portfolio.trades import Trades
from xvacube.data.problems import Findings, Problem, nearest
from xvacube.data.settings.config import Config
from xvacube.data.tables.fields import BadValue, Field, intensity, parse_number, read_field
from xvacube.data.tables.plain_cells import NUMBER
from xvacube.data.tables.sheets import Texts
from xvacube.data.tables.table import Layout, Table, TableSource, read_table
from xvacube.pricing.arrays import Flags
from xvacube.pricing.cds.joint_defaults import JointDefaults
from xvacube.pricing.market.today import Credit

_SIDES = ("first", "second", "third")
_SHOCK, _CORRELATION = "shock_rate", "copula_correlation"
_MODELS: Mapping[str, Literal["common-shock", "gaussian-copula"]] = {
    _SHOCK: "common-shock",
    _CORRELATION: "gaussian-copula",
}
LAYOUT = Layout(
    "joint_defaults",
    _SIDES[:2],
    (_SIDES[2], *_MODELS),
    closed=True,
    forms=dict.fromkeys(_MODELS, NUMBER),
)
_MOST_SUGGESTIONS = 50  # each one searches all the known names
_ROUNDING = 1e-12

_Group = frozenset[str]


@dataclass(frozen=True)
class Roles:
    """The names of a book.

    `traded` has the counterparty and reference name (or "") of each trade in the file, and
    `booked` of those that exist today. `known` has every factor, and is None if those are in doubt.
    """

    bank: str | None
    traded: Set[tuple[str, str]]
    booked: Set[tuple[str, str]]
    known: Set[str] | None

    @property
    def references(self) -> list[str]:
        return sorted({reference for _, reference in self.booked} - {""})


def roles_of(trades: Trades, booked: Flags, bank: str | None, known: Set[str] | None) -> Roles:
    """Who trades with the bank, and on whom. The bank is refused as a reference name."""
    parties, ids = trades.terms["counterparty"], trades.terms["trade_id"]
    traded: set[tuple[str, str]] = set()
    current: set[tuple[str, str]] = set()
    for column, names in trades.naming("credit").items():
        if column == "counterparty":
            continue
        own_bonds = (names == parties) & (column == "issuer")  # these refer to no third name
        references = np.where(own_bonds, "", names)
        trades.table.refuse(
            booked & (references == bank),
            column,
            partial(_on_the_bank, ids, column, bank),
            f"Remove the trade, or correct the {column} or the setting 'bank'",
        )
        traded.update(zip(parties, references, strict=True))
        current.update(zip(parties[booked], references[booked], strict=True))
    return Roles(bank, traded, current, known)


def _on_the_bank(ids: Texts, column: str, bank: str | None, row: int) -> str:
    what = "a bond of" if column == "issuer" else "protection on"
    return f"trade '{ids[row]}' is {what} '{bank}', which is the bank itself"


def read_joint_defaults(
    source: TableSource | None,
    config: Config,
    roles: Roles,
    credit: Mapping[str, Credit],
    findings: Findings,
) -> JointDefaults | None:
    """The rows that bear on a netting set; None if there are none."""
    table = read_table(source, LAYOUT, findings)
    if not len(table.lines):
        return None
    _check_settings(table, config)
    column = _value_column(table)
    parse = intensity(10) if column == _SHOCK else _parse_correlation
    numbers = read_field(table, Field(column, parse, math.nan))
    rows = _distinct_rows(table, column)
    if roles.known is None or "bank" in config.doubtful:
        return None
    _check_names(table, rows, roles)
    rows = {group: row for group, row in rows.items() if not table.faulty[row]}
    values = {group: float(numbers[row]) for group, row in rows.items()}
    if column == _SHOCK:
        _check_shocks(table, rows, values, credit)
    elif not table.faulty.any():
        _check_triples(table, rows, values, roles)
    effective = {group: values[group] for group in _effective(table, rows, roles)}
    return JointDefaults(model=_MODELS[column], values=effective) if effective else None


def _parse_correlation(text: str) -> float:
    if abs(value := parse_number(text)) >= 1:
        cause = f"a copula correlation of {text} is not strictly between -1 and 1"
        raise BadValue(cause, "Write 0.3 for 30%")
    return value


def _check_settings(table: Table, config: Config) -> None:
    valuation = config.settings.valuation
    if "valuation" in config.doubtful:
        return

    def refuse(key: str, why: str, remedy: str) -> None:
        cause = f"it cannot be combined with {table.file}, {why}"
        table.findings.problems.append(
            Problem(config.file, None, f"valuation.{key}", cause, remedy)
        )

    only = "whose models are defined for the risk-free close-out only"
    if valuation.default_correlation:
        remedy = "Leave it out, and give the bank and the counterparty a row"
        refuse("default_correlation", "which also ties the parties' defaults", remedy)
    if valuation.close_out != "risk-free":
        refuse("close_out", only, f'Set it to "risk-free" in place of "{valuation.close_out}"')
    if valuation.compare_close_outs:
        refuse("compare_close_outs", only, "Compare the rules on the book without that table")


def _value_column(table: Table) -> str:
    """The column of the first value. A book has one model, so values in the other are refused."""
    shocks, correlations = (table.text(column) != "" for column in _MODELS)
    filled = np.flatnonzero(shocks | correlations)
    if not len(filled):
        return _CORRELATION if _CORRELATION in table.cells else _SHOCK
    column, other = (_SHOCK, _CORRELATION) if shocks[filled[0]] else (_CORRELATION, _SHOCK)
    table.refuse(
        table.text(other) != "",
        other,
        lambda _: f"a book has one model, and row {table.lines[filled[0]]} gives a {column}",
        f"Fill in either {_SHOCK} or {_CORRELATION} throughout",
    )
    return column


def _distinct_rows(table: Table, column: str) -> dict[_Group, int]:
    sides = [read_field(table, Field(side, required=side != "third")) for side in _SIDES]
    rows: dict[_Group, int] = {}
    for row, cells in enumerate(zip(*sides, strict=True)):
        names = list(filter(None, cells))
        if not all(cells[:2]):
            continue
        if len(set(names)) < len(names):
            cause = f"'{max(names, key=names.count)}' is named twice"
            table.refuse_row(row, _SIDES[len(names) - 1], cause, "Give different names")
        elif cells[2] and column == _CORRELATION:
            cause = "a correlation is between two names"
            table.refuse_row(row, "third", cause, "Give each pair its own row")
        elif (earlier := rows.setdefault(frozenset(names), row)) != row:
            cause = f"these names are also those of row {table.lines[earlier]}"
            table.refuse_row(row, "first", cause, "Keep one of the two")
    return rows


def _check_names(table: Table, rows: Mapping[_Group, int], roles: Roles) -> None:
    known = {f.removeprefix("credit:") for f in roles.known or () if f.startswith("credit:")}
    parties = {party for party, _ in roles.traded}
    references = {reference for _, reference in roles.traded}
    for group, row in rows.items():
        others = sorted(group - {roles.bank})
        if not group <= known:
            _refuse_unknown(table, row, known)
        elif len(group) == 3:
            orders = (others, others[::-1]) if len(others) == 2 else ()
            if not any(party in parties and name in references for party, name in orders):
                cause = "three names must be the bank, a counterparty and a reference name"
                table.refuse_row(row, "third", cause, "Correct them, or remove the row")
        elif roles.bank not in group and not group & parties:
            cause = f"neither '{others[0]}' nor '{others[1]}' is the bank or a counterparty"
            table.refuse_row(row, "first", cause, "Correct a name, or remove the row")


def _refuse_unknown(table: Table, row: int, known: Set[str]) -> None:
    for side in _SIDES:
        if (name := table.text(side)[row]) and name not in known:
            few = len(table.findings.problems) < _MOST_SUGGESTIONS
            meant = nearest(name, sorted(known)) if few else None
            remedy = f"The nearest known is '{meant}'" if meant else "Correct it, or remove the row"
            cause = f"'{name}' is in neither the trades nor the snapshot"
            table.refuse_row(row, side, cause, remedy)


def _check_shocks(
    table: Table,
    rows: Mapping[_Group, int],
    rates: Mapping[_Group, float],
    credit: Mapping[str, Credit],
) -> None:
    groups: dict[str, list[_Group]] = {}
    for group in rows:
        for name in sorted(group & credit.keys()):
            groups.setdefault(name, []).append(group)
    for name, own in groups.items():
        total, lowest = sum(rates[group] for group in own), credit[name].hazard.hazards.min()
        if total > lowest + _ROUNDING:
            cause = (
                f"the shocks to '{name}' add up to {total:g}, but they are part of its market "
                f"hazard rate, whose lowest value is {lowest:.6g}"
            )
            remedy = f"Keep their sum between 0 and {lowest:.6g}"
            table.refuse_row(rows[max(own, key=rates.__getitem__)], _SHOCK, cause, remedy)


def _check_triples(
    table: Table, rows: Mapping[_Group, int], values: Mapping[_Group, float], roles: Roles
) -> None:
    """Given correlations a and b, the third lies within sqrt((1 - a^2)(1 - b^2)) of ab."""
    for party, reference in sorted(roles.booked):
        names = {roles.bank or "", party, reference} - {""}
        if len(names) < 3:
            continue
        pairs = sorted(map(frozenset, combinations(names, 2)), key=lambda p: rows.get(p, -1))
        a, b, last = (values.get(pair, 0.0) for pair in pairs)
        reach = math.sqrt((1 - a * a) * (1 - b * b))
        if abs(last - a * b) >= reach - _ROUNDING:
            given = " and ".join(
                f"{' with '.join(sorted(pair))} at {values.get(pair, 0.0):g}" for pair in pairs[:2]
            )
            cause = f"a correlation of {last:g} is impossible beside {given}"
            remedy = f"Keep it strictly between {a * b - reach:.4f} and {a * b + reach:.4f}"
            table.refuse_row(rows[pairs[2]], _CORRELATION, cause, remedy)


def _effective(table: Table, rows: Mapping[_Group, int], roles: Roles) -> list[_Group]:
    """The groups with two of some trade's bank, counterparty and reference. Warns of the rest."""
    met = {
        frozenset(pair) for names in roles.booked for pair in combinations((roles.bank, *names), 2)
    }
    effective = []
    for group, row in rows.items():
        if any(frozenset(pair) in met for pair in combinations(group, 2)):
            effective.append(group)
        else:
            cause = "the row has no effect: no netting set depends on two of its names"
            table.warn_row(row, "first", cause, "")
    return effective
