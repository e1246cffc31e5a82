"""`xvacube backfill`."""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from typing import TYPE_CHECKING

from xvacube.commands.book_options import add_book_options, book_source, iso_date
from xvacube.commands.run import add_run_options
from xvacube.terminal import BAD_INPUT, FAILED, print_error, print_warnings, printable

if TYPE_CHECKING:
    from xvacube.pipeline.runs.backfill import BackfillError, DateOutcome

SUMMARY = "run every snapshot in a range of dates, but for those that are stored and unchanged"


def add_arguments(parser: ArgumentParser) -> None:
    add_book_options(parser, one_date=False)
    for option, name, end in (("--from", "start", "first"), ("--to", "end", "last")):
        parser.add_argument(
            option, dest=name, required=True, type=iso_date, metavar="DATE", help=f"the {end} date"
        )
    parser.add_argument(
        "--drop-cubes", action="store_true", help="keep each date's results without its cubes"
    )
    add_run_options(parser)


def execute(arguments: Namespace) -> None:
    from xvacube.api.execution import execute_backfill
    from xvacube.data.book import parse_override
    from xvacube.pipeline.cluster.connection import ClusterChoice
    from xvacube.pipeline.runs.backfill import Backfill, BackfillError, DateRange

    cluster = ClusterChoice(arguments.workers, arguments.scheduler, processes=True)
    overrides = dict(map(parse_override, arguments.overrides))
    book = DateRange(book_source(arguments), arguments.start, arguments.end, overrides)
    print_warnings(book.warnings())
    backfill = Backfill(book, arguments.out, arguments.drop_cubes, _print_date)
    try:
        _print_counts(execute_backfill(backfill, cluster, arguments.direct), arguments.out)
    except BackfillError as error:
        _print_counts(error.outcomes, arguments.out)
        sys.exit(_report(error))


def _print_date(outcome: "DateOutcome") -> None:
    replaced = ", and replaced the earlier run" if outcome.replaced else ""
    print(f"{outcome.date}  {outcome.status}{replaced}", flush=True)
    print_warnings(f"{outcome.date}: {warning}" for warning in outcome.warnings)


def _print_counts(outcomes: "tuple[DateOutcome, ...]", out: str) -> None:
    from xvacube.data.results.result_store import ResultStore
    from xvacube.pipeline.report.page import REPORT

    counts, root = Counter(outcome.status for outcome in outcomes), ResultStore(out).root
    print(f"\n{counts['computed']} computed, {counts['unchanged']} unchanged, ", end="")
    print(f"{counts['failed']} failed.\nResults: {printable(root.url)}", flush=True)
    if stored := [outcome.date for outcome in outcomes if outcome.error is None]:
        print(f"Report: {printable(root.url)}/{stored[-1]}/{REPORT}", flush=True)


def _report(error: "BackfillError") -> int:
    """Print each failed date with its cause, and give the exit status."""
    from xvacube.data.problems import InputError

    print_error(str(error))
    faults = [each for each in error.failures.values() if not isinstance(each, InputError)]
    if faults and os.environ.get("XVACUBE_DEBUG"):
        raise faults[0]
    return FAILED if faults else BAD_INPUT
