"""The Python API: run, backfill or check a book, given as a folder, as DataFrames, or both."""

import datetime
import os
import warnings
import weakref
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from tempfile import TemporaryDirectory
from typing import TypedDict, Unpack

import pandas as pd

from xvacube.api.date_runs import as_date
from xvacube.api.execution import execute_backfill, execute_plan
from xvacube.data.book import BookSource, load_book
from xvacube.data.problems import Findings, InputError, Problem
from xvacube.data.results.result_store import ResultStore
from xvacube.data.results.results import Results, open_results
from xvacube.data.settings.tree import ConfigSource
from xvacube.data.sources import locate_inputs
from xvacube.pipeline.cluster.connection import ClusterChoice
from xvacube.pipeline.planning.plan import Plan, plan_run
from xvacube.pipeline.runs.backfill import Backfill, DateOutcome, DateRange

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
    config: ConfigSource | None


class FilesOfOneDate(Files, total=False):
    market: Table | None


@dataclass(frozen=True)
class BookSummary:
    """What was read of a valid book, and the size of its run.

    `files` names the file of each input that came from one, such as "trades".
    `margined_sets` counts the netting sets in which a party posts variation margin.
    `grid_dates` counts the valuation date too.
    """

    valuation_date: datetime.date
    files: Mapping[str, str]
    trades: int
    netting_sets: int
    margined_sets: int
    counterparties: int
    paths: int
    grid_dates: int
    cube_bytes: int
    warnings: tuple[str, ...]


def run(
    book: Location | None = None,
    *,
    out: Location | None = None,
    date: datetime.date | str | None = None,
    settings: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    direct: bool = True,
    **files: Unpack[FilesOfOneDate],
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
        **files: `trades`, `netting_sets`, `market`, `fixings`, `counterparties`,
            `correlations` and `joint_defaults`, each a path or a DataFrame, in place of the
            folder's file; and `config`, a path or a mapping, in place of run.toml.

    Raises:
        InputError: with every problem of the input, before anything is simulated.
    """
    cluster = ClusterChoice(workers, scheduler)
    if scheduler is not None and out is None:
        cause = "is needed with a scheduler"
        raise InputError(
            [Problem("out", None, None, cause, "name a folder that the workers share")]
        )
    plan = _plan(_source(book, files), date, settings or {})
    with ExitStack() as cleanup:
        root = cleanup.enter_context(TemporaryDirectory(prefix="xvacube-")) if out is None else out
        earlier = ResultStore(root).manifest(plan.book.valuation_date)
        folder = execute_plan(plan, os.fspath(root), cluster, direct, lambda *_: None)
        results = open_results(folder)
        weakref.finalize(results, cleanup.pop_all().close)
    if earlier and earlier.get("inputs", {}).get("trades") != plan.book.hashes["trades"]:
        warnings.warn(f"Replaced the run at {folder}, which had other trades.", stacklevel=2)
    for warning in results.warnings:
        warnings.warn(warning, stacklevel=2)
    return results


def backfill(
    book: Location,
    *,
    start: datetime.date | str,
    end: datetime.date | str,
    out: Location,
    drop_cubes: bool = False,
    settings: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    direct: bool = True,
    **files: Unpack[Files],
) -> tuple[DateOutcome, ...]:
    """Run each snapshot from `start` to `end` that `out` does not hold for the same inputs.

    With `drop_cubes` each date keeps its results without its cubes. The other arguments are those
    of `run`, but for `market`. Each date's warnings are also issued as Python's.

    Raises:
        InputError: if the range has no snapshot.
        BackfillError: after the last date, if any failed.
    """
    source = _source(book, files)
    if source.market is not None:
        cause, remedy = "each date has its own snapshot", "put them in the book's market folder"
        raise InputError([Problem("market", None, None, cause, remedy)])
    dates = DateRange(source, as_date(start, "start"), as_date(end, "end"), settings or {})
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
    **files: Unpack[FilesOfOneDate],
) -> BookSummary:
    """Validate a book as `run` would, and simulate nothing. Raises InputError if it is bad."""
    source = _source(book, files)
    return summarise(source, _plan(source, date, settings or {}))


def summarise(source: BookSource, plan: Plan) -> BookSummary:
    book = plan.book
    found = vars(locate_inputs(source, book.valuation_date, Findings())[0])
    read = {role: found[role] for role in found if role in book.hashes}
    return BookSummary(
        valuation_date=book.valuation_date,
        files={role: os.fspath(f) for role, f in read.items() if isinstance(f, str | os.PathLike)},
        trades=len(book.trades),
        netting_sets=len(book.netting_sets),
        margined_sets=sum(agreement.margined for agreement in book.agreements),
        counterparties=book.netting_sets["counterparty"].nunique(),
        paths=book.settings.simulation.paths,
        grid_dates=len(plan.days),
        cube_bytes=plan.cube_bytes,
        warnings=tuple(plan.warnings),
    )


def _plan(
    source: BookSource, date: datetime.date | str | None, settings: Mapping[str, object]
) -> Plan:
    return plan_run(load_book(source, None if date is None else as_date(date, "date"), settings))


def _source(book: Location | None, files: Files) -> BookSource:
    if unknown := sorted(files.keys() - FilesOfOneDate.__optional_keys__):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    return BookSource(None if book is None else os.fspath(book), **files)
