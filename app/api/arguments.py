"""The arguments that several functions share: dates, counts, and a book with its files."""

import datetime
import os
from collections.abc import Mapping
from numbers import Integral
from typing import TypedDict

import pandas as pd

from xvacube.api.errors import refusal
from xvacube.data.book import BookSource, load_book
from xvacube.data.settings.tree import ConfigSource
from xvacube.pipeline.planning.plan import Plan, plan_run

Day = datetime.date | str
Location = str | os.PathLike[str]
Table = Location | pd.DataFrame


class Files(TypedDict, total=False):
    """What stands in for a book's files: a path, a DataFrame, or a mapping for run.toml."""

    trades: Table | None
    netting_sets: Table | None
    fixings: Table | None
    counterparties: Table | None
    correlations: Table | None
    joint_defaults: Table | None
    legs: Table | None
    holidays: Table | None
    config: ConfigSource | None


class FilesOfOneDate(Files, total=False):
    """The same, and the market snapshot."""

    market: Table | None


def as_date(date: Day, argument: str) -> datetime.date:
    """Raises InputError, naming the argument, unless it is a date or one in ISO text."""
    if isinstance(date, datetime.datetime):
        return date.date()
    if isinstance(date, datetime.date):
        return date
    try:
        return datetime.date.fromisoformat(date)
    except (TypeError, ValueError):
        raise refusal(argument, f"{date!r} is not a date", "write it like 2026-06-30") from None


def as_count(count: object, argument: str, least: int) -> int:
    """Raises InputError, naming the argument, unless it is a whole number of `least` or more."""
    if not isinstance(count, Integral) or isinstance(count, bool) or int(count) < least:
        raise refusal(argument, f"{count!r} is not a whole number, {least} or more", "")
    return int(count)


def book_source(book: Location | None, files: Files) -> BookSource:
    """A book's folder with the files that stand in for its own."""
    if unknown := sorted(files.keys() - FilesOfOneDate.__optional_keys__):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    return BookSource(None if book is None else os.fspath(book), **files)


def dated_source(book: Location, files: Files) -> BookSource:
    """The same for many dates, where no one snapshot can stand in."""
    source = book_source(book, files)
    if source.market is not None:
        cause, remedy = "each date has its own snapshot", "put them in the book's market folder"
        raise refusal("market", cause, remedy)
    return source


def plan_book(source: BookSource, date: Day | None, settings: Mapping[str, object] | None) -> Plan:
    """Read and validate a book, and plan its run."""
    day = None if date is None else as_date(date, "date")
    return plan_run(load_book(source, day, settings or {}))
