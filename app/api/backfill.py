"""`backfill`: run a book on each snapshot in a range of dates."""

import os
from collections.abc import Mapping
from typing import Unpack

from xvacube.api.arguments import Day, Files, Location, as_date, dated_source
from xvacube.api.caller import current_caller
from xvacube.api.execution import execute_backfill
from xvacube.api.progress import progress_bars
from xvacube.pipeline.cluster.connection import ClusterChoice, Scheduler
from xvacube.pipeline.runs.backfill import Backfill, BackfillError, DateOutcome, DateRange

__all__ = ["BackfillError", "DateOutcome", "backfill"]


def backfill(
    book: Location,
    *,
    start: Day,
    end: Day,
    out: Location,
    drop_cubes: bool = False,
    settings: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    direct: bool = True,
    progress: bool = False,
    **files: Unpack[Files],
) -> tuple[DateOutcome, ...]:
    """Run each snapshot from `start` to `end` that `out` does not hold for the same inputs.

    With `drop_cubes` each date keeps its results without its cubes. The other arguments are those
    of `run`, but for `market`. Each date's warnings are also issued as Python's.

    Raises:
        InputError: if the range has no snapshot.
        BackfillError: after the last date, if any failed.
    """
    source = dated_source(book, files)
    dates = DateRange(source, as_date(start, "start"), as_date(end, "end"), settings or {})
    with current_caller() as caller, progress_bars(progress) as bars:
        cluster = ClusterChoice(workers, scheduler, caller.processes)
        caller.warn(dates.warnings())
        days = dates.dates()
        bars("dates", 0, len(days))

        def report(outcome: DateOutcome) -> None:
            bars("dates", sum(day <= outcome.date for day in days), len(days))
            caller.date_ended(outcome)
            caller.warn(f"{outcome.date}: {warning}" for warning in outcome.warnings)

        work = Backfill(dates, os.fspath(out), drop_cubes, report)
        return execute_backfill(work, cluster, direct, bars)
