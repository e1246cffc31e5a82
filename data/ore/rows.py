"""A whole file of ORE's as rows, with what is refused in each."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from xvacube.data.ore.elements import Element, Refusal, parse_records
from xvacube.data.ore.leg_cells import LegCells
from xvacube.data.ore.netting import read_netting_set
from xvacube.data.ore.portfolio import parse_trade, read_trade
from xvacube.data.ore.record import Objection, Record
from xvacube.data.problems import Findings, Problem, name_some

_PORTFOLIO = ("Portfolio", "Trade", "trade", "trade_id", read_trade)
_FORMS = {
    "trades": _PORTFOLIO,
    "add": _PORTFOLIO,
    "netting_sets": (
        "NettingSetDefinitions",
        "NettingSet",
        "netting set",
        "netting_set",
        read_netting_set,
    ),
}
TRADE_MARKUP = "ORE trade"
"""A DataFrame of trades may have their XML in this column, so that their legs go with them."""
_MARKUP = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*<\0?[?!A-Za-z]")


@dataclass(frozen=True)
class OreRows:
    """By position: each row's cells, line, name in messages, and refusals.

    Only some rows have an entry in the dictionaries. See `Record` for what they hold.
    """

    content: bytes = b""
    cells: list[dict[str, str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    refusals: dict[int, list[Refusal]] = field(default_factory=dict)
    provisos: list[tuple[int, Objection, Refusal]] = field(default_factory=list)
    cautions: list[tuple[int, Objection, Refusal]] = field(default_factory=list)
    legs: LegCells = field(default_factory=LegCells)
    factors: dict[int, set[tuple[str, str]]] = field(default_factory=dict)
    shown_as: dict[int, str] = field(default_factory=dict)

    def markups(self) -> list[str]:
        """The cells of `TRADE_MARKUP`: empty for a trade that has no legs."""
        found: list[str] = []

        def take(trade: Element) -> None:
            found.append(trade.markup() if len(found) in self.factors else "")

        parse_records(self.content, "Portfolio", take)
        return found

    def keep(self, row: int, record: Record) -> None:
        """What a record that is not refused has beside its cells."""
        self.provisos.extend((row, *proviso) for proviso in record.provisos)
        self.cautions.extend((row, *caution) for caution in record.cautions)
        self.legs.add(row, record.legs)
        if record.factors:
            self.factors[row] = record.factors
        if record.shown_as:
            self.shown_as[row] = record.shown_as


def read_markups(markups: Sequence[str]) -> OreRows:
    """What the cells of `TRADE_MARKUP` add to their rows. They have been read before."""
    rows = OreRows(labels=[""] * len(markups))
    for row, markup in enumerate(markups):
        record = Record()
        try:
            if markup:
                read_trade(parse_trade(markup), record)
            rows.keep(row, record)
        except Refusal as refusal:
            rows.refusals[row] = [refusal]
    return rows


def is_ore(content: bytes, role: str) -> bool:
    """It goes by content, since a run stores its inputs under the tables' names."""
    return role in _FORMS and _MARKUP.match(content) is not None


def read_ore(content: bytes, role: str, file: str, findings: Findings) -> OreRows | None:
    """None if the file as a whole is refused. A refused row keeps only its names."""
    root, tag, noun, key, read = _FORMS[role]
    rows = OreRows(content)
    warned: dict[tuple[str, str], list[tuple[int, str]]] = {}

    def take(element: Element) -> None:
        if element.tag != tag:
            raise Refusal(element, f"this element of {root} is not supported")
        record, row = Record(), len(rows.cells)
        try:
            read(element, record)
            refusals = list(element.unread())
        except Refusal as refusal:
            refusals = [refusal.with_traceback(None)]
        cells, name = record.cells, record.cells.get(key, "")
        if refusals:
            rows.refusals[row] = refusals
            cells = {n: cells.get(n, "") for n in (key, "netting_set", "counterparty")}
        else:
            rows.keep(row, record)
        rows.cells.append(cells)
        rows.lines.append(element.line)
        rows.labels.append(f"{noun} '{name}'")
        for child, cause in () if refusals else record.warnings:
            warned.setdefault((child.tag, cause), []).append((child.line, f"'{name}'"))

    try:
        parse_records(content, root, take)
    except Refusal as fault:
        findings.problems.append(Problem(file, fault.line, fault.tag, fault.cause, fault.remedy))
        return None
    for (name, cause), places in warned.items():
        owners = name_some(list(dict.fromkeys(owner for _, owner in places)))
        said = f"{cause} ({noun} {owners})"
        findings.warnings.append(Problem(file, places[0][0], name, said, ""))
    return rows
