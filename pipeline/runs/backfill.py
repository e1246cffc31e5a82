"""A backfill: one run for each snapshot in a range of dates, but for those stored already."""

import datetime
import logging
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal

from xvacube.data.book import BookSource, load_book
from xvacube.data.problems import InputError, Problem
from xvacube.data.results.history import update_history
from xvacube.data.results.result_store import DamagedResultError, ResultStore
from xvacube.data.sources import book_folder, list_snapshots, undated_names
from xvacube.pipeline.cluster.connection import Cluster, ClusterChoice
from xvacube.pipeline.cluster.runner import Progress
from xvacube.pipeline.planning.plan import Plan, plan_run
from xvacube.pipeline.report.stored import refresh_reports
from xvacube.pipeline.runs.session import RunSession
from xvacube.pipeline.runs.stage_keys import run_key

Compare = Callable[[RunSession, datetime.date], bool]
"""Reads a date's book, and says whether its stored result is up to date."""
Compute = Callable[[RunSession], object]
"""Takes a date's run through its steps."""


@dataclass(frozen=True)
class DateRange:
    """A book over the valuation dates from `start` to `end`, both included."""

    source: BookSource
    start: datetime.date
    end: datetime.date
    overrides: Mapping[str, object]

    def dates(self) -> list[datetime.date]:
        """The dates that have a snapshot, in order. Raises InputError if there is none."""
        snapshots = sorted(list_snapshots(self._market))
        if dates := [day for day in snapshots if self.start <= day <= self.end]:
            return dates
        cause = f"there is no snapshot from {self.start} to {self.end}"
        if self.start > self.end:
            remedy = "Give the earlier date first"
        elif snapshots:
            remedy = f"The snapshots run from {snapshots[0]} to {snapshots[-1]}"
        else:
            remedy = "Give a book whose market folder has files named YYYY-MM-DD.csv"
        raise InputError([Problem(self._market, None, None, cause, remedy)])

    def plan(self, day: datetime.date) -> Plan:
        """Read the book as it was known on one date."""
        return plan_run(load_book(self.source, day, self.overrides))

    def warnings(self) -> list[str]:
        """One for each file that may be meant as a snapshot, and so as a date to run."""
        cause, remedy = "not taken for a snapshot", "Name it YYYY-MM-DD.csv if it is one"
        files = (f"{self._market}/{name}" for name in undated_names(self._market))
        return [str(Problem(file, None, None, cause, remedy)) for file in files]

    @property
    def _market(self) -> str:
        return f"{book_folder(self.source)}/market"


@dataclass(frozen=True)
class DateOutcome:
    """What a backfill did on one date. A failed date has an `error`.

    `replaced` says that the date was stored already, and that the new run took its place.
    """

    date: datetime.date
    status: Literal["computed", "unchanged", "failed"]
    warnings: tuple[str, ...] = ()
    error: Exception | None = None
    replaced: bool = False


class BackfillError(Exception):
    """Some dates failed, and the others are stored. `failures` has each failed date's error."""

    def __init__(self, outcomes: tuple[DateOutcome, ...]) -> None:
        super().__init__(outcomes)
        self.outcomes = outcomes
        self.failures = {each.date: each.error for each in outcomes if each.error is not None}

    def __str__(self) -> str:
        lines = [f"{len(self.failures)} of {len(self.outcomes)} dates failed:"]
        for day, error in self.failures.items():
            kind = "" if isinstance(error, InputError | OSError) else f"{type(error).__name__}: "
            lines.append(f"{day}: {kind}{error}")
        return "\n".join(lines)


@dataclass(frozen=True)
class Backfill:
    """A risk run for each date of a range, into `out`. `report` hears of each date as it ends."""

    book: DateRange
    out: str
    drop_cubes: bool
    report: Callable[[DateOutcome], None]

    def check(self) -> None:
        """Refuse an empty range, before anything is written, and then an unusable `out`."""
        self.book.dates()
        ResultStore(self.out).require_writable()

    def run(
        self, choice: ClusterChoice, progress: Progress, compare: Compare, compute: Compute
    ) -> tuple[DateOutcome, ...]:
        """Go through every date, and then raise BackfillError if any failed.

        The first date that has to be computed starts the cluster, and sizes it. A cluster that
        cannot be had would fail every date, so its error ends the backfill.
        """
        outcomes = []
        with Cluster(choice) as cluster:
            for day in self.book.dates():
                with RunSession(partial(self.book.plan, day), self.out, cluster, progress) as run:
                    outcome = self._bring_up_to_date(run, day, compare, compute)
                if cluster.fault is not None:
                    raise cluster.fault
                outcomes.append(outcome)
                self.report(outcome)
        if any(outcome.status == "unchanged" for outcome in outcomes):
            update_history(self.out)  # a run may have been killed between its result and this
        computed = {outcome.date for outcome in outcomes if outcome.status == "computed"}
        for fault in refresh_reports(ResultStore(self.out), computed) if computed else ():
            logging.getLogger(__name__).warning("warning: %s", fault)
        if any(outcome.error for outcome in outcomes):
            raise BackfillError(tuple(outcomes))
        return tuple(outcomes)

    def _bring_up_to_date(
        self, run: RunSession, day: datetime.date, compare: Compare, compute: Compute
    ) -> DateOutcome:
        store = run.results
        try:
            unchanged = compare(run, day)
            replaced = not unchanged and store.manifest(day) is not None
            if not unchanged:
                compute(run)
            if self.drop_cubes:
                store.drop_cubes(day)
            warnings = tuple((store.manifest(day) or {}).get("warnings", ()))
        except Exception as error:
            return _failed(day, error)
        return DateOutcome(day, "unchanged" if unchanged else "computed", warnings, None, replaced)


def is_stored(run: RunSession) -> bool:
    """Whether the store has this run's result, with none of its files lost or altered."""
    plan, store = run.plan, run.results
    day = plan.book.valuation_date
    manifest = store.manifest(day) or {}
    if manifest.get("key") != run_key(plan):
        return False
    try:
        for name in manifest.get("files", ()):
            store.read(day, name)
    except DamagedResultError:
        return False
    return True


def _failed(day: datetime.date, error: Exception) -> DateOutcome:
    traceback.clear_frames(error.__traceback__)  # or each failed date's book stays in memory
    return DateOutcome(day, "failed", error=error)
