"""`schedule`: run a book on a cron schedule, as a deployment on a Prefect server."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Unpack

from xvacube.api.arguments import Files, Location, as_count, dated_source
from xvacube.api.caller import current_caller
from xvacube.api.errors import refusal
from xvacube.data.file_names import FILES
from xvacube.data.files.reading import list_folder
from xvacube.data.problems import InputError, Problem, describe
from xvacube.data.results.result_store import ResultStore
from xvacube.data.settings.tree import format_override, leaves
from xvacube.data.sources import BookSource
from xvacube.flows.schedule import FLOW_NAME, StandingOrder, check_server, check_timetable, serve
from xvacube.pipeline.cluster.connection import ClusterChoice


def schedule(
    book: Location,
    *,
    out: Location,
    cron: str,
    timezone: str,
    wait_minutes: float = 60,
    retries: int = 2,
    name: str = "nightly",
    settings: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **files: Unpack[Files],
) -> None:
    """Deploy a book to the server at PREFECT_API_URL, and carry out its runs until stopped.

    Whatever would fail a run today is first issued as a Python warning.

    Args:
        book: the book's folder, which is read anew for each run.
        out: results go to `out`/DATE.
        cron: the times, like "0 19 * * 1-5".
        timezone: the zone of the schedule and of the valuation date, like "Europe/London".
        wait_minutes: how long a run waits for its snapshot.
        retries: further attempts after a fault that is not bad input.
        name: the deployment to create or replace.
        settings: overrides of run.toml, with dotted or nested keys.
        workers: processes to compute on; by default one for a small run, else one a core.
        scheduler: the address of an existing Dask cluster, in place of `workers`.
        **files: as for `backfill`, but paths only.

    Raises:
        InputError: for a bad argument, or if no Prefect server is named.
    """
    _check_timetable(cron, timezone, wait_minutes, name)
    if not isinstance(scheduler, str | None):
        raise refusal("scheduler", "a schedule connects anew for each run", "give an address")
    source, cluster = dated_source(book, files), ClusterChoice(workers, scheduler)
    if list_folder(os.fspath(book)) is None:
        remedy = "give the folder that holds trades.csv"
        raise refusal(os.fspath(book), "there is no such folder", remedy)
    results = ResultStore(out)
    order = StandingOrder(
        book=_absolute(book),
        files=_paths(source),
        overrides=_overrides(settings or {}),
        out=results.root.url,
        workers=cluster.workers,
        scheduler=scheduler,
        timezone=timezone,
        wait_minutes=float(wait_minutes),
        retries=as_count(retries, "retries", 0),
    )
    results.require_writable()
    check_server()
    with current_caller() as caller:
        try:
            order.plan(None)
        except InputError as error:  # one bad snapshot must not keep the schedule down
            caller.warn(f"a run would fail now: {line}" for line in describe(error.problems))
        caller.schedule_ready(f"{FLOW_NAME}/{name}")
    serve(order, name, cron)


def _check_timetable(cron: str, timezone: str, wait_minutes: object, name: object) -> None:
    if not (isinstance(wait_minutes, Real) and 0 <= float(wait_minutes) < math.inf):
        raise refusal("wait_minutes", f"{wait_minutes!r} is not a number of minutes, 0 or more", "")
    if not (isinstance(name, str) and name.replace("-", "").replace("_", "").isalnum()):
        raise refusal("name", f"{name!r} is not a name of letters, digits, - and _", "")
    try:
        check_timetable(str(cron), str(timezone))
    except InputError as error:
        raise InputError(replace(p, file=p.file.lstrip("-")) for p in error.problems) from None


def _paths(source: BookSource) -> dict[str, str]:
    given = {role: file for role in FILES if (file := getattr(source, role)) is not None}
    for role, file in given.items():
        if not isinstance(file, str | os.PathLike):
            raise refusal(role, "a schedule reads its files anew for each run", "give a path")
    return {role: _absolute(file) for role, file in given.items()}


def _overrides(settings: Mapping[str, object]) -> list[str]:
    changes = dict(leaves(settings))
    if unset := [".".join(key) for key, value in changes.items() if value is None]:
        cause, remedy = "a schedule cannot store None", "Give a value, or take it out of run.toml"
        raise InputError(Problem("settings", None, key, cause, remedy) for key in unset)
    return [format_override(key, value) for key, value in changes.items()]


def _absolute(location: Location) -> str:
    text = os.fspath(location)
    return text if "://" in text else str(Path(text).expanduser().absolute())
