"""`run`: simulate a book, given as a folder, as DataFrames, or both."""

import os
import weakref
from collections.abc import Mapping
from contextlib import ExitStack
from tempfile import TemporaryDirectory
from typing import Unpack

from xvacube.api.arguments import Day, FilesOfOneDate, Location, book_source, plan_book
from xvacube.api.caller import Caller, current_caller
from xvacube.api.errors import refusal
from xvacube.api.execution import execute_plan
from xvacube.api.progress import progress_bars
from xvacube.data.results.result_store import ResultStore
from xvacube.data.results.results import Results, open_results
from xvacube.pipeline.cluster.connection import ClusterChoice, Scheduler
from xvacube.pipeline.planning.plan import Plan


def run(
    book: Location | None = None,
    *,
    out: Location | None = None,
    date: Day | None = None,
    settings: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    direct: bool = True,
    progress: bool = False,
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
        scheduler: an existing Dask cluster, in place of `workers`: its address, or a
            `distributed.Client`, which stays open.
        direct: False runs the stages as a Prefect flow.
        progress: draws a bar for each stage on standard error, if that is a terminal.
        **files: `trades`, `legs`, `netting_sets`, `market`, `fixings`, `holidays`,
            `counterparties`, `correlations` and `joint_defaults`, each a path or a DataFrame, in
            place of the folder's file; and `config`, a path or a mapping, for run.toml.

    Raises:
        InputError: with every problem of the input, before anything is simulated.
    """
    with current_caller() as caller:
        cluster = ClusterChoice(workers, scheduler, caller.processes)
        plan = plan_book(book_source(book, files), date, settings)
        return simulate(plan, out, cluster, caller, direct=direct, progress=progress)


def simulate(
    plan: Plan,
    out: Location | None,
    cluster: ClusterChoice,
    caller: Caller,
    *,
    direct: bool,
    progress: bool,
) -> Results:
    """Carry out a plan, in a temporary folder if there is no `out`, and open its results."""
    if cluster.scheduler is not None and out is None:
        raise refusal("out", "is needed with a scheduler", "name a folder that the workers share")
    caller.warn(plan.warnings)
    with ExitStack() as cleanup:
        root = cleanup.enter_context(TemporaryDirectory(prefix="xvacube-")) if out is None else out
        earlier = ResultStore(root).manifest(plan.book.valuation_date)
        with progress_bars(progress) as bars:
            folder = execute_plan(plan, os.fspath(root), cluster, direct, bars)
        results = open_results(folder)
        weakref.finalize(results, cleanup.pop_all().close)
    if earlier is not None:
        trades = earlier.get("inputs", {}).get("trades")
        caller.run_replaced(folder, other_trades=trades != plan.book.hashes["trades"])
    caller.warn(warning for warning in results.warnings if warning not in plan.warnings)
    return results
