"""The Prefect flow of a backfill, with a risk run as a subflow for each date that it computes."""

import datetime
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from xvacube.data.book import BookSource
from xvacube.flows.handover import Handover
from xvacube.flows.importing import IMPORTING_PREFECT
from xvacube.pipeline.cluster.connection import ClusterChoice
from xvacube.pipeline.cluster.runner import Progress
from xvacube.pipeline.runs.backfill import Backfill, DateOutcome, DateRange, is_stored
from xvacube.pipeline.runs.session import RunSession, no_progress

with IMPORTING_PREFECT:
    from prefect import get_run_logger

    from xvacube.flows.console import quiet_console
    from xvacube.flows.private_flow import private_flow
    from xvacube.flows.retries import retried_task
    from xvacube.flows.risk_run import run_as_flow
    from xvacube.flows.tasks import SESSIONS

FLOW_NAME, _RUN_NAME = "xvacube-backfill", "{start} to {end}"
_BACKFILLS = Handover[Callable[[], tuple[DateOutcome, ...]]]()


@private_flow(FLOW_NAME, _RUN_NAME)
def backfill_book(
    book: str | Path,
    out: str | Path,
    start: datetime.date,
    end: datetime.date,
    settings: dict[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, str]:
    """Run each snapshot in a range that is not stored for the same inputs, and give each status.

    If a date fails the others finish, and the flow then fails with a BackfillError.

    Args:
        book: the book's folder, as a path or URL.
        out: results go to `out`/DATE.
        start: the first date.
        end: the last date.
        settings: overrides of run.toml, with dotted or nested keys.
        workers: threads to compute on; by default one for a small run, else one a core.
        scheduler: the address of an existing Dask cluster, in place of `workers`.
    """
    cluster = ClusterChoice(workers, scheduler)
    dates = DateRange(BookSource(str(book)), start, end, settings or {})
    backfill = Backfill(dates, str(out), drop_cubes=False, report=lambda outcome: None)
    backfill.check()
    return {str(each.date): each.status for each in _run_dates(backfill, cluster, no_progress)}


@private_flow(FLOW_NAME, _RUN_NAME)
def _backfill_held(
    key: str, start: datetime.date, end: datetime.date, out: str
) -> tuple[DateOutcome, ...]:
    """Backfill a book that the calling process holds. The dates and `out` label the run."""
    return _BACKFILLS[key]()


def backfill_as_flow(
    backfill: Backfill, cluster: ClusterChoice, progress: Progress
) -> tuple[DateOutcome, ...]:
    """Do as `backfill_book` does, on a book that plain parameters cannot name, like DataFrames."""
    work = partial(_run_dates, backfill, cluster, progress)
    with quiet_console(), _BACKFILLS.holding(work) as key:
        return _backfill_held(key, backfill.book.start, backfill.book.end, backfill.out)


@retried_task
def compare(key: str) -> bool:
    """Read a date's book, and say whether its stored result is up to date."""
    return is_stored(SESSIONS[key])


def _run_dates(
    backfill: Backfill, cluster: ClusterChoice, progress: Progress
) -> tuple[DateOutcome, ...]:
    def report(outcome: DateOutcome) -> None:
        _log(outcome)
        backfill.report(outcome)

    for warning in backfill.book.warnings():
        get_run_logger().warning("%s", warning)
    return replace(backfill, report=report).run(cluster, progress, _compare, _compute)


def _compare(session: RunSession, day: datetime.date) -> bool:
    with SESSIONS.holding(session) as key:
        return compare.with_options(task_run_name=f"compare {day}")(key)


def _compute(session: RunSession) -> str:
    return run_as_flow(session, session.plan.book.valuation_date)


def _log(outcome: DateOutcome) -> None:
    log = get_run_logger()
    if outcome.error is not None:
        log.error("%s: failed: %s", outcome.date, outcome.error)
        return
    log.info("%s: %s", outcome.date, outcome.status)
    if outcome.status == "unchanged":  # a computed date's subflow has logged its own
        for warning in outcome.warnings:
            log.warning("%s: %s", outcome.date, warning)
