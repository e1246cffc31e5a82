"""The valuation date of a scheduled run, and its wait for that date's market snapshot."""

import time
from datetime import date, datetime
from zoneinfo import ZoneInfo

from xvacube.data.files.folder import locate
from xvacube.data.files.retries import is_passing
from xvacube.data.problems import InputError, Problem
from xvacube.data.sources import list_snapshots

POLL_SECONDS = 3.0


def business_date(scheduled: datetime, timezone: str) -> date:
    """The date on the calendar of `timezone` at the scheduled instant."""
    return scheduled.astimezone(ZoneInfo(timezone)).date()


def wait_for_snapshot(book: str, day: date, minutes: float) -> None:
    """Return once the day's snapshot is there and has the same size at two looks in a row.

    Raises InputError if it is absent, empty or still growing after `minutes`, and
    ConnectionError if the store does not answer then.
    """
    folder, deadline = f"{book.rstrip('/')}/market", time.monotonic() + 60 * minutes
    size, _ = _look(folder, day)
    while True:
        time.sleep(POLL_SECONDS)
        before, (size, fault) = size, _look(folder, day)
        if size and size == before:
            return
        just_arrived = size and not before
        if time.monotonic() < deadline or just_arrived:
            continue
        remedy = f"use xvacube run with --date {day}"
        if fault:
            raise ConnectionError(
                f"{folder} did not answer after {minutes:g} minutes "
                f"({type(fault).__name__}: {fault}). When it is back, {remedy}"
            ) from fault
        state = "was still being written" if size else "had not arrived"
        cause = f"the snapshot for {day} {state} after {minutes:g} minutes"
        remedy = f"when it is there, {remedy}"
        raise InputError([Problem(f"{folder}/{day}.csv", None, None, cause, remedy)])


def _look(folder: str, day: date) -> tuple[int, Exception | None]:
    """The snapshot's size in bytes, or zero; and the fault, if the store does not answer."""
    try:
        filesystem, path = locate(folder)
        name = list_snapshots(folder).get(day)
        return (filesystem.size(f"{path}/{name}") if name else 0), None
    except FileNotFoundError:  # renamed since the listing
        return 0, None
    except Exception as error:
        if not is_passing(error):
            raise
        return 0, error
