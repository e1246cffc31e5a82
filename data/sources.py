"""Where a book's inputs are, and which date it is valued on."""

import os
from dataclasses import dataclass, replace
from datetime import date
from pathlib import PurePath
from typing import Any

import pandas as pd

from xvacube.data.ore.rows import ORE_FILES
from xvacube.data.problems import Findings, InputError, Problem, nearest
from xvacube.data.settings.tree import ConfigSource
from xvacube.data.storage.files import list_folder
from xvacube.data.tables.fields import parse_date
from xvacube.data.tables.table import TableSource

_FILES = {
    "trades": "trades.csv",
    "netting_sets": "netting_sets.csv",
    "fixings": "fixings.csv",
    "counterparties": "counterparties.csv",
    "correlations": "correlations.csv",
    "joint_defaults": "joint_defaults.csv",
    "config": "run.toml",
}
_TABLES = (".csv", ".tsv", ".xlsx", ".parquet")
_DATED = ("trades", "netting_sets")


@dataclass(frozen=True)
class BookSource:
    """A book's folder, and any inputs that stand in for its files."""

    folder: str | None = None
    trades: TableSource | None = None
    netting_sets: TableSource | None = None
    market: TableSource | None = None
    fixings: TableSource | None = None
    counterparties: TableSource | None = None
    correlations: TableSource | None = None
    config: ConfigSource | None = None
    joint_defaults: TableSource | None = None


def locate_inputs(
    source: BookSource, day: date | None, findings: Findings
) -> tuple[BookSource, date | None]:
    """The source with the folder's files filled in, and the valuation date if there is one."""
    given, folder = source, book_folder(source)
    if folder is not None:
        source = _with_folder(source, folder, day, findings)
    elif source.market is None:
        cause, remedy = "no market is given", "Give a book's folder, or the market"
        findings.problems.append(Problem("market", None, None, cause, remedy))
    if source.market is not None:
        day = _valuation_date(source.market, day, findings)
    dated = {role: f"{folder}/{role}" for role in _DATED if folder and getattr(given, role) is None}
    for role, subfolder in dated.items():
        in_force = _file_in_force(subfolder, getattr(source, role), day, findings)
        source = replace(source, **{role: in_force})
    if source.trades is None and not ("trades" in dated and list_snapshots(dated["trades"])):
        cause, remedy = "the book has no trades.csv", "Add it, or give the trades"
        findings.problems.append(Problem(str(source.folder or "trades"), None, None, cause, remedy))
    return source, day


def book_folder(source: BookSource) -> str | None:
    """The book's folder, in a form that a file's name can be added to."""
    return None if source.folder is None else os.fspath(source.folder).rstrip("/") or "."


def _file_in_force(folder: str, undated: str | None, day: date | None, findings: Findings) -> Any:
    """The latest of a folder's dated files on or before the day, or else the undated file.

    A day before every file is refused: to go on with no trades or no margin terms would give
    figures that look right.
    """
    files = list_snapshots(folder)
    for name in undated_names(folder):
        cause, remedy = "it is not known from when this applies", "Name it YYYY-MM-DD.csv"
        findings.problems.append(Problem(f"{folder}/{name}", None, None, cause, remedy))
    if known := [named for named in files if day is None or named <= day]:
        return f"{folder}/{files[max(known)]}"
    if files and undated is None:
        cause = f"no file is dated on or before {day}; the first is of {min(files)}"
        remedy = f"Add one, or {PurePath(folder).name}.csv for the dates before it"
        findings.problems.append(Problem(folder, None, None, cause, remedy))
    return undated


def _with_folder(
    source: BookSource, folder: str, day: date | None, findings: Findings
) -> BookSource:
    names = list_folder(folder)
    if names is None:
        remedy = "Give the folder that holds trades.csv; 'xvacube example DIR' writes one"
        raise InputError([Problem(folder, None, None, "there is no such folder", remedy)])
    wanted = {role: name for role, name in _FILES.items() if getattr(source, role) is None}
    files = {role: [n for n in names if _as_csv(n) == name] for role, name in wanted.items()}
    found = {role: f"{folder}/{_only(own, folder)}" for role, own in files.items() if own}
    absent = [name for role, name in wanted.items() if role not in found]
    for name in names:
        ours = _as_csv(name) in _FILES.values() or name in _DATED
        if not ours and (meant := nearest(name, absent, likeness=0.8)):
            remedy = f"Rename it {meant} if it is part of the book"
            findings.warnings.append(Problem(f"{folder}/{name}", None, None, "not read", remedy))
    if source.market is None:
        source = replace(source, market=_find_snapshot(f"{folder}/market", day, findings))
    return replace(source, **found)


def _as_csv(name: str) -> str:
    """A file's name in lower case, with any table's extension as .csv, and ORE's as ours."""
    for role, theirs in ORE_FILES.items():
        if name.lower() == theirs:
            return _FILES[role]
    path = PurePath(name.lower())
    return f"{path.stem}.csv" if path.suffix in _TABLES else path.name


def _only(names: list[str], folder: str) -> str:
    if len(names) > 1:
        cause = f"{' and '.join(names)} are files for the same input"
        raise InputError([Problem(folder, None, None, cause, "Keep one of them")])
    return names[0]


def list_snapshots(folder: str) -> dict[date, str]:
    """The names of the files in a folder that are named after a date, by date.

    Raises InputError if a date has two.
    """
    files: dict[date, list[str]] = {}
    for name in _table_names(folder):
        if named := _date_in_name(name):
            files.setdefault(named, []).append(name)
    return {named: _only(names, folder) for named, names in files.items()}


def undated_names(folder: str) -> list[str]:
    """The tables in a folder that `list_snapshots` leaves out, but for hidden ones."""
    dated = set(list_snapshots(folder).values())
    return [
        name
        for name in _table_names(folder)
        if name not in dated and not name.startswith((".", "~$"))
    ]


def _table_names(folder: str) -> list[str]:
    return [name for name in list_folder(folder) or () if name.lower().endswith(_TABLES)]


def _find_snapshot(folder: str, day: date | None, findings: Findings) -> str | None:
    snapshots = list_snapshots(folder)
    if day is None:
        for name in undated_names(folder):
            cause, remedy = "not taken for a snapshot", "Name it YYYY-MM-DD.csv if it is one"
            findings.warnings.append(Problem(f"{folder}/{name}", None, None, cause, remedy))
    if not snapshots:
        cause, remedy = "there is no market snapshot", "Add one, named YYYY-MM-DD.csv"
    elif day is None or day in snapshots:
        return f"{folder}/{snapshots[day or max(snapshots)]}"
    else:
        closest = min(snapshots, key=lambda other: abs(other - day))
        cause, remedy = f"there is no snapshot for {day}", f"Add it; the nearest is {closest}"
    findings.problems.append(Problem(folder, None, None, cause, remedy))
    return None


def _valuation_date(market: TableSource, day: date | None, findings: Findings) -> date | None:
    file = "market (DataFrame)" if isinstance(market, pd.DataFrame) else os.fspath(market)
    named = _date_in_name(file)
    if day is None and named is None:
        remedy = "Give the date, or a market file named YYYY-MM-DD.csv"
        findings.problems.append(Problem(file, None, None, "there is no valuation date", remedy))
    elif day and named and day != named:
        cause = f"the quotes of {named} are used for {day}"
        findings.warnings.append(Problem(file, None, None, cause, ""))
    return day or named


def _date_in_name(file: str) -> date | None:
    try:
        return date.fromordinal(int(parse_date(PurePath(file).stem)))
    except ValueError:
        return None
