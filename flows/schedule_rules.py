"""What a scheduled run decides for itself: its date, how long to wait, and whether to try again."""

import time
from datetime import date, datetime
from zoneinfo import ZoneInfo

from fsspec.core import url_to_fs

from xvacube.data.problems import InputError, Problem
from xvacube.data.sources import list_snapshots

POLL_SECONDS = 3.0


def business_date(scheduled: datetime, timezone: str) -> date:
    """The date on the calendar of `timezone` at the scheduled instant."""
    return scheduled.astimezone(ZoneInfo(timezone)).date()


def wait_for_snapshot(book: str, day: date, minutes: float) -> None:
    """Return once the day's snapshot is there and has the same size at two looks in a row.

    Raises InputError if it is absent, empty or still growing after `minutes`.
    """
    folder, deadline = f"{book.rstrip('/')}/market", time.monotonic() + 60 * minutes
    size = _snapshot_size(folder, day)
    while True:
        time.sleep(POLL_SECONDS)
        before, size = size, _snapshot_size(folder, day)
        if size and size == before:
            return
        just_arrived = size and not before
        if time.monotonic() >= deadline and not just_arrived:
            state = "was still being written" if size else "had not arrived"
            cause = f"the snapshot for {day} {state} after {minutes:g} minutes"
            remedy = f"when it is there, use xvacube run with --date {day}"
            raise InputError([Problem(f"{folder}/{day}.csv", None, None, cause, remedy)])


def _snapshot_size(folder: str, day: date) -> int:
    """In bytes; zero if the file is absent or the store does not answer."""
    filesystem, path = url_to_fs(folder)
    filesystem.invalidate_cache()  # an object store would repeat its first listing for ever
    name = list_snapshots(folder).get(day)
    try:
        return filesystem.size(f"{path}/{name}") if name else 0
    except OSError:
        return 0


def may_pass(error: object) -> bool:
    """Whether another attempt could end differently. Bad input stays bad."""
    return not isinstance(error, InputError)
