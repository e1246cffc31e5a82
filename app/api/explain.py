"""`explain`: what moved the adjustments between two stored dates."""

import pandas as pd

from xvacube.api.answers import deliver, workplace
from xvacube.api.arguments import Day, Location, as_date
from xvacube.api.caller import current_caller
from xvacube.api.errors import refusal
from xvacube.api.table_file import table_file
from xvacube.data.results.results import Results, Stored, locate, not_stored, open_results
from xvacube.pipeline.cluster.connection import Scheduler
from xvacube.pipeline.questions.explanation import explain_change


def explain(
    results: Stored,
    *,
    start: Day | None = None,
    end: Day | None = None,
    out: Location | None = None,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    scratch: Location | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Split the change in CVA, DVA and bilateral CVA into time, market, credit, trades and terms.

    Args:
        results: the folder of the stored dates, DIR; or a run's results or folder, for `end`.
        start: the earlier date; by default the last one stored before `end`.
        end: the later date; by default the last one stored.
        out: a .csv or .xlsx file to write the table to as well.
        workers: threads to compute on; by default one for a small book, else one a core.
        scheduler: an existing Dask cluster, in place of `workers`: its address, or a
            `distributed.Client`, which stays open.
        scratch: a folder or URL for the reruns' cubes, which are removed afterwards; by default
            the temporary folder or, with a scheduler, DIR.
        progress: draws bars on standard error, if that is a terminal.

    Returns:
        A row for each `level`, `name` and `part`. The parts are start, the five steps, their sum
        as change, and end. A column ending in `_se` is a standard error on the shared paths.

    Raises:
        InputError: if a date is not stored, or a step's book cannot be valued.
    """
    ends = open_ends(results, start, end)
    file = table_file(out, "explain", ends)
    with current_caller() as caller:
        with workplace(caller, workers, scheduler, scratch, progress) as place:
            answer = explain_change(*ends, place)
        return deliver(answer, caller, file)


def open_ends(results: Stored, start: Day | None, end: Day | None) -> tuple[Results, Results]:
    """The earlier and the later stored result."""
    store, named = locate(results)
    first = None if start is None else as_date(start, "start")
    last = named if end is None else as_date(end, "end")
    root = store.root.url
    if named not in (None, last):
        raise refusal(
            root, f"the later date is both {named} and {last}", "Name the folder of all dates"
        )
    if len(dates := store.dates()) < 2:
        raise refusal(
            root, "it has fewer than two stored dates", "Run or backfill two dates into it"
        )
    for day in (first, last):
        if day and day not in dates:
            raise not_stored(store, day)
    last = last or dates[-1]
    first = first or max((day for day in dates if day < last), default=None)
    if first is None:
        raise refusal(root, f"no date before {last} is stored", "Name a later date")
    if first >= last:
        raise refusal(root, f"{first} is not before {last}", "Start from the earlier date")
    return open_results(store.folder(first)), open_results(results if named else store.folder(last))
