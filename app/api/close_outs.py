"""`close_outs`: a run that also values the book under every close-out rule."""

from collections.abc import Mapping
from typing import Unpack

from xvacube.api.arguments import Day, FilesOfOneDate, Location, book_source, plan_book
from xvacube.api.caller import current_caller
from xvacube.api.run import simulate
from xvacube.data.problems import InputError, Problem
from xvacube.data.results.results import Results
from xvacube.pipeline.cluster.connection import ClusterChoice, Scheduler

_SETTING = "valuation.compare_close_outs"


def close_outs(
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
    """Run a book so that `Results.close_outs` has its bilateral CVA under each close-out rule.

    The arguments are those of `run`.

    Raises:
        InputError: as `run` does, and if `settings` turn the comparison off.
    """
    with current_caller() as caller:
        cluster = ClusterChoice(workers, scheduler, caller.processes)
        plan = plan_book(book_source(book, files), date, {_SETTING: True, **(settings or {})})
        if not plan.book.settings.valuation.compare_close_outs:
            cause, remedy = "the rules are always compared here", "Leave it out, or use run"
            raise InputError([Problem("settings", None, _SETTING, cause, remedy)])
        return simulate(plan, out, cluster, caller, direct=direct, progress=progress)
