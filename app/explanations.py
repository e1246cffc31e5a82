"""The Python API for what moved the adjustments between two stored dates."""

import datetime
import os
import warnings
from contextlib import suppress

import pandas as pd

from xvacube.data.problems import InputError, Problem
from xvacube.data.store.result_store import ResultStore
from xvacube.data.store.results import Results, open_results
from xvacube.pipeline.cluster.connection import ClusterChoice
from xvacube.pipeline.questions.explanation import explain_change

Day = datetime.date | str | None


def explain(
    results: str | os.PathLike[str],
    *,
    start: Day = None,
    end: Day = None,
    workers: int | None = None,
) -> pd.DataFrame:
    """Split the change in CVA, DVA and bilateral CVA into time, market, credit, trades and terms.

    Args:
        results: the folder of the stored dates, DIR; or DIR/DATE, which gives `end`.
        start: the earlier date; by default the last one stored before `end`.
        end: the later date; by default the last one stored.
        workers: threads to compute on; by default one for a small book, else one a core.

    Returns:
        A row for each `level`, `name` and `part`. The parts are start, the five steps, their sum
        as change, and end. A column ending in `_se` is a standard error on the shared paths.

    Raises:
        InputError: if a date is not stored, or a step's book cannot be valued.
    """
    explanation = explain_change(*open_ends(results, start, end), ClusterChoice(workers, None))
    for warning in explanation.warnings:
        warnings.warn(warning, stacklevel=2)
    return explanation.table


def open_ends(results: str | os.PathLike[str], start: Day, end: Day) -> tuple[Results, Results]:
    """The earlier and the later stored result."""
    store = ResultStore(results)
    place = store.root.url

    def refusal(cause: str, remedy: str) -> InputError:
        return InputError([Problem(place, None, None, cause, remedy)])

    if not store.dates():
        parent, _, name = place.rpartition("/")
        with suppress(ValueError):
            named = datetime.date.fromisoformat(name)
            if end is not None and str(end)[:10] != name:
                raise refusal(f"the later date is also given as {end}", "Name the folder above")
            store, end = ResultStore(parent or "/"), named
    stored = {str(day): day for day in store.dates()}
    if len(stored) < 2:
        raise refusal("it has fewer than two stored dates", "Run or backfill two dates into it")
    first, last = (str(day).removesuffix(" 00:00:00") if day else None for day in (start, end))
    for day in (first, last):
        if day and day not in stored:
            span = f"{len(stored)} are, from {min(stored)} to {max(stored)}"
            raise refusal(f"the date {day} is not stored; {span}", "Name one like YYYY-MM-DD")
    last = last or max(stored)
    first = first or max((day for day in stored if day < last), default=None)
    if first is None:
        raise refusal(f"no date before {last} is stored", "Name a later date")
    if first >= last:
        raise refusal(f"{first} is not before {last}", "Start from the earlier date")
    return open_results(store.folder(stored[first])), open_results(store.folder(stored[last]))
