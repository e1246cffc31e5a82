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

SUMMARY = "run every snapshot in a range of dates that is not stored already"


def add_arguments(parser: ArgumentParser) -> None:
    add_book_options(parser, one_date=False)
    for option, end in (("--from", "first"), ("--to", "last")):
        parser.add_argument(
            option, dest=end, required=True, type=iso_date, metavar="DATE", help=f"the {end} date"
        )
    parser.add_argument(
        "--drop-cubes", action="store_true", help="keep each date's results without its cubes"
    )
    add_run_options(parser)


def execute(arguments: Namespace) -> None:
    from xvacube.data.book import parse_override
    from xvacube.date_runs import execute_backfill
    from xvacube.pipeline.cluster.connection import ClusterChoice
    from xvacube.pipeline.runs.backfill import Backfill, BackfillError, DateRange

    cluster = ClusterChoice(arguments.workers, arguments.scheduler, processes=True)
    overrides = dict(map(parse_override, arguments.overrides))
    book = DateRange(book_source(arguments), arguments.first, arguments.last, overrides)
    print_warnings(book.warnings())
    backfill = Backfill(book, arguments.out, arguments.drop_cubes, _print_date)
    try:
        _print_counts(execute_backfill(backfill, cluster, arguments.direct), arguments.out)
    except BackfillError as error:
        _print_counts(error.outcomes, arguments.out)
        sys.exit(_report(error))


def _print_date(outcome: "DateOutcome") -> None:
    print(f"{outcome.date}  {outcome.status}", flush=True)
    print_warnings(f"{outcome.date}: {warning}" for warning in outcome.warnings)


def _print_counts(outcomes: "tuple[DateOutcome, ...]", out: str) -> None:
    counts = Counter(outcome.status for outcome in outcomes)
    print(f"\n{counts['computed']} computed, {counts['unchanged']} unchanged, ", end="")
    print(f"{counts['failed']} failed. Results: {printable(out)}", flush=True)


def _report(error: "BackfillError") -> int:
    """Print each failed date with its cause, and give the exit status."""
    from xvacube.data.problems import InputError

    print_error(str(error))
    faults = [each for each in error.failures.values() if not isinstance(each, InputError)]
    if faults and os.environ.get("XVACUBE_DEBUG"):
        raise faults[0]
    return FAILED if faults else BAD_INPUT
