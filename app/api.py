"""The Python API: run, backfill or check a book, given as a folder, as DataFrames, or both."""

import datetime
import os
import warnings
import weakref
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from tempfile import TemporaryDirectory
from typing import Self, TypedDict, Unpack

import pandas as pd

from xvacube.data.book import BookSource, load_book
from xvacube.data.problems import InputError, Problem
from xvacube.data.store.results import Results, open_results
from xvacube.date_runs import execute_backfill
from xvacube.execution import execute_plan
from xvacube.pipeline.cluster.connection import ClusterChoice
from xvacube.pipeline.planning.plan import Plan, plan_run
from xvacube.pipeline.runs.backfill import Backfill, DateOutcome, DateRange

Location = str | os.PathLike[str]
Table = Location | pd.DataFrame


class Tables(TypedDict, total=False):
    """Tables that stand in for a book's files: each a path, or a DataFrame of the same columns."""

    trades: Table | None
    netting_sets: Table | None
    market: Table | None
    fixings: Table | None
    counterparties: Table | None
    correlations: Table | None
    joint_defaults: Table | None


@dataclass(frozen=True)
class BookSummary:
    """The size of a valid book's run. `dates` counts the valuation date too."""

    valuation_date: datetime.date
    trades: int
    netting_sets: int
    counterparties: int
    paths: int
    dates: int
    cube_bytes: int
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, plan: Plan) -> Self:
        book = plan.book
        return cls(
            valuation_date=book.valuation_date,
            trades=len(book.trades),
            netting_sets=len(book.netting_sets),
            counterparties=book.netting_sets["counterparty"].nunique(),
            paths=book.settings.simulation.paths,
            dates=len(plan.days),
            cube_bytes=plan.cube_bytes,
            warnings=tuple(plan.warnings),
        )


def run(
    book: Location | None = None,
    *,
    out: Location | None = None,
    date: datetime.date | str | None = None,
    settings: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    direct: bool = True,
    **tables: Unpack[Tables],
) -> Results:
    """Simulate a book and return its results. The run's warnings are also issued as Python's.

    Args:
        book: the book's folder; not needed if `trades`, `market`, `date` and `settings` are given.
        out: results go to `out`/DATE; by default to a temporary folder, which is removed once
            the `Results` and the cubes opened from it are no longer in use.
        date: the valuation date; by default that of the latest snapshot.
        settings: overrides of run.toml, with dotted or nested keys.
        workers: threads to compute on; by default one for a small run, else one a core.
        scheduler: the address of an existing Dask cluster, in place of `workers`.
        direct: False runs the stages as a Prefect flow.
        **tables: `trades`, `netting_sets`, `market`, `fixings`, `counterparties`,
            `correlations` and `joint_defaults`, each a path or a DataFrame, in place of the
            folder's file.

    Raises:
        InputError: with every problem of the input, before anything is simulated.
    """
    cluster = ClusterChoice(workers, scheduler)
    if scheduler is not None and out is None:
        cause = "is needed with a scheduler"
        raise InputError(
            [Problem("out", None, None, cause, "name a folder that the workers share")]
        )
    plan = _plan(book, date, settings or {}, tables)
    with ExitStack() as cleanup:
        root = cleanup.enter_context(TemporaryDirectory(prefix="xvacube-")) if out is None else out
        folder = execute_plan(plan, os.fspath(root), cluster, direct, lambda *_: None)
        results = open_results(folder)
        weakref.finalize(results, cleanup.pop_all().close)
    for warning in results.warnings:
        warnings.warn(warning, stacklevel=2)
    return results


def backfill(
    book: Location,
    *,
    first: datetime.date | str,
    last: datetime.date | str,
    out: Location,
    drop_cubes: bool = False,
    settings: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    direct: bool = True,
    **tables: Unpack[Tables],
) -> tuple[DateOutcome, ...]:
    """Run each snapshot from `first` to `last` that `out` does not hold for the same inputs.

    With `drop_cubes` each date keeps its results without its cubes. The other arguments are those
    of `run`, but for `market`. Each date's warnings are also issued as Python's.

    Raises:
        InputError: if the range has no snapshot.
        BackfillError: after the last date, if any failed.
    """
    source = _source(book, tables)
    if source.market is not None:
        cause, remedy = "each date has its own snapshot", "put them in the book's market folder"
        raise InputError([Problem("market", None, None, cause, remedy)])
    dates = DateRange(source, _as_date(first), _as_date(last), settings or {})
    cautions = dates.warnings()

    def report(outcome: DateOutcome) -> None:
        cautions.extend(f"{outcome.date}: {warning}" for warning in outcome.warnings)

    work = Backfill(dates, os.fspath(out), drop_cubes, report)
    try:
        return execute_backfill(work, ClusterChoice(workers, scheduler), direct)
    finally:
        for caution in cautions:
            warnings.warn(caution, stacklevel=2)


def check(
    book: Location | None = None,
    *,
    date: datetime.date | str | None = None,
    settings: Mapping[str, object] | None = None,
    **tables: Unpack[Tables],
) -> BookSummary:
    """Validate a book as `run` would, and simulate nothing. Raises InputError if it is bad."""
    return BookSummary.of(_plan(book, date, settings or {}, tables))


def _plan(
    book: Location | None,
    date: datetime.date | str | None,
    settings: Mapping[str, object],
    tables: Tables,
) -> Plan:
    source = _source(book, tables)
    return plan_run(load_book(source, None if date is None else _as_date(date), settings))


def _source(book: Location | None, tables: Tables) -> BookSource:
    if unknown := sorted(tables.keys() - Tables.__optional_keys__):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    return BookSource(None if book is None else os.fspath(book), **tables)


def _as_date(date: datetime.date | str) -> datetime.date:
    if isinstance(date, datetime.datetime):
        return date.date()
    if isinstance(date, datetime.date):
        return date
    try:
        return datetime.date.fromisoformat(date)
    except (TypeError, ValueError):
        problem = Problem("date", None, None, f"{date!r} is not a date", "write it like 2026-06-30")
        raise InputError([problem]) from None
