"""Where a book's inputs are, and which date it is valued on."""

import os
from dataclasses import dataclass, replace
from datetime import date
from pathlib import PurePath
from typing import Any

import pandas as pd

from xvacube.data.file_names import DATED, FILES, TABLES, Contents, is_hidden, is_unread_table
from xvacube.data.files.reading import list_folder
from xvacube.data.problems import Findings, InputError, Problem
from xvacube.data.settings.tree import ConfigSource
from xvacube.data.tables.fields import parse_date
from xvacube.data.tables.table import TableSource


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
    legs: TableSource | None = None
    holidays: TableSource | None = None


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
    dated = {role: f"{folder}/{role}" for role in DATED if folder and getattr(given, role) is None}
    for role, subfolder in dated.items():
        in_force = _file_in_force(subfolder, getattr(source, role), day, findings)
        source = replace(source, **{role: in_force})
    if folder is None and source.trades is None:
        cause, remedy = "no trades are given", "Give a book's folder, or the trades"
        findings.problems.append(Problem("trades", None, None, cause, remedy))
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
        if is_unread_table(name):
            cause, remedy = "a file of this kind is not read", "Save it as .csv or .xlsx"
        findings.problems.append(Problem(f"{folder}/{name}", None, None, cause, remedy))
    if known := [named for named in files if day is None or named <= day]:
        return f"{folder}/{files[max(known)]}"
    if files and undated is None and not folder.endswith("/legs"):  # their trades say if any lack
        cause = f"no file is dated on or before {day}; the first is of {min(files)}"
        remedy = f"Add one, or {PurePath(folder).name}.csv for the dates before it"
        findings.problems.append(Problem(folder, None, None, cause, remedy))
    return undated


def _with_folder(
    source: BookSource, folder: str, day: date | None, findings: Findings
) -> BookSource:
    if (names := list_folder(folder)) is None:
        cause = "this is not a folder" if PurePath(folder).suffix else "there is no such folder"
        remedy = "Give the folder that holds trades.csv; 'xvacube example DIR' writes one"
        raise InputError([Problem(folder, None, None, cause, remedy)])
    given = [os.fspath(own) for own in vars(source).values() if isinstance(own, str | os.PathLike)]
    contents = Contents(folder, names, frozenset(PurePath(own).name for own in given))
    files = {role: contents.files_of(role) for role in FILES if getattr(source, role) is None}
    found = {role: f"{folder}/{_only(own, folder)}" for role, own in files.items() if own}
    absent = [role for role in files if role not in found]
    if "trades" in absent and not list_snapshots(f"{folder}/trades"):
        _refuse_results(contents)
        if not contents.unreadable("trades"):
            findings.problems.append(Problem(folder, None, None, *contents.why_no_trades()))
    contents.report_unread(absent, findings)
    if "config" in absent and (misnamed := contents.unreadable("config")):
        found["config"] = f"{folder}/{misnamed}"  # refused, but read so that it is checked too
    if source.market is None:
        source = replace(source, market=_find_snapshot(contents, day, findings))
    return replace(source, **found)


def _refuse_results(contents: Contents) -> None:
    """Raises InputError if the folder is that of a run, or holds runs by date."""
    days = [f"{contents.folder}/{name}" for name in contents.names if _date_in_name(name)]
    for run in (contents.folder, *days[-1:]):
        if "manifest.json" in (list_folder(run) or ()):
            cause = "this folder holds results, not a book"
            remedy = f"Give the book's folder. A copy of what was run is in {run}/inputs"
            raise InputError([Problem(contents.folder, None, None, cause, remedy)])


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
    files = list_snapshots(folder)
    dated, days = set(files.values()), {None, *files}
    others = filter(is_unread_table, list_folder(folder) or ())
    names = [*_table_names(folder), *(name for name in others if _date_in_name(name) not in days)]
    return [name for name in names if name not in dated and not is_hidden(name)]


def _table_names(folder: str) -> list[str]:
    return [name for name in list_folder(folder) or () if name.lower().endswith(TABLES)]


def _find_snapshot(contents: Contents, day: date | None, findings: Findings) -> str | None:
    folder = f"{contents.folder}/market"
    snapshots = list_snapshots(folder)
    if day is None:
        for name in undated_names(folder):
            cause, remedy = "not taken for a snapshot", "Name it YYYY-MM-DD.csv if it is one"
            findings.warnings.append(Problem(f"{folder}/{name}", None, None, cause, remedy))
    if not snapshots:
        cause, remedy = contents.why_no_snapshot(list_folder(folder) or [])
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
