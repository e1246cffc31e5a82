"""A table's layout, and which of its columns each heading of a sheet names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from xvacube.data.problems import Findings, Problem, letters, nearest
from xvacube.data.tables.plain_cells import Form
from xvacube.data.tables.sheets import Sheet
from xvacube.data.tables.vocabulary import column_names

_NEAR_MISS = 0.8
_SIDES = ("_counterparty", "_bank")
_UNIT = re.compile(r"[%(\[]|[ _](bps?|pct|k|m|mn|mio)$", re.IGNORECASE)
_UNKNOWN = "the column is unknown"


@dataclass(frozen=True)
class Layout:
    """A table's known columns. Other columns get a warning, or are refused if it is `closed`.

    A column of numbers, dates or fixed words needs its entry in `forms`; the rest stay as typed.
    A heading that only resembles one of the `exact` columns is not taken for a slip.
    `sums_in` is set if all its amounts are sums of money in one currency: empty if not known.
    """

    role: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    closed: bool = False
    forms: Mapping[str, Form] = field(default_factory=dict)
    sums_in: str | None = None
    exact: tuple[str, ...] = ()


@dataclass(frozen=True)
class Header:
    """The known columns' positions, and the headings of the other columns that hold values."""

    places: dict[str, int]
    unread: tuple[str, ...]


def read_header(sheet: Sheet, layout: Layout, file: str, findings: Findings) -> Header | None:
    """None if a required column is missing.

    A misspelt column is refused but read as it was meant, so that its cells are checked too.
    """

    def about(column: str | None, cause: str, remedy: str) -> Problem:
        return Problem(file, sheet.header_line, column, cause, remedy)

    known = layout.required + layout.optional
    named = column_names(sheet.header, known)
    absent = [name for name in known if name not in named and name not in layout.exact]
    places: dict[str, int] = {}
    extra = []
    for at, (heading, name) in enumerate(zip(sheet.header, named, strict=True)):
        meant = (name,) if name else _meant(heading, known, absent)
        if not meant:
            extra += [heading or f"column {at + 1}"] if (sheet.columns[at] != "").any() else []
        elif len(meant) == 1 and meant[0] in places:
            cause = f"'{meant[0]}' is given twice"
            findings.problems.append(about(heading, cause, "Keep one column"))
        else:
            places |= {each: at for each in meant if name or each in absent}
            if not name:
                findings.problems.append(about(heading, _UNKNOWN, _renaming(heading, meant)))
    if missing := [name for name in layout.required if name not in places]:
        remedy = f"Start with a header that has {','.join(layout.required)}"
        findings.problems.append(about(None, f"the header lacks {', '.join(missing)}", remedy))
        return None
    if layout.closed:
        remedy = f"Rename it, or remove it if it is only a note. The columns are {', '.join(known)}"
        findings.problems.extend(about(heading, _UNKNOWN, remedy) for heading in extra)
    elif extra:
        findings.warnings.append(about(None, f"these columns are not read: {', '.join(extra)}", ""))
    return Header(places, tuple(extra))


def _meant(heading: str, known: tuple[str, ...], absent: list[str]) -> tuple[str, ...]:
    """The column that a heading nearly names, or both parties' if it names only their term."""
    terms = [name.removesuffix(_SIDES[0]) for name in known if name.endswith(_SIDES[0])]
    terms = [term for term in terms if term not in known]
    within = (term for term in terms if letters(term) in letters(heading))
    match = nearest(heading, [*absent, *terms], _NEAR_MISS) or max(within, key=len, default=None)
    if match is None:
        return ()
    return tuple(match + side for side in _SIDES) if match in terms else (match,)


def _renaming(heading: str, meant: tuple[str, ...]) -> str:
    unit = ""
    if _UNIT.search(heading):
        unit = ", and move its unit into the cells, as in 2.5%, 15bp or 10000000"
    if len(meant) == 1:
        return (
            f"If it is '{meant[0]}', give it that name{unit}. "
            "If not, remove it or name it differently"
        )
    return (
        f"Each party has its own: give both '{meant[0]}' and '{meant[1]}', with the same value "
        f"if the term holds for both{unit}"
    )
