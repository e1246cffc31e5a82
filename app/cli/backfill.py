"""`xvacube backfill`: run a range of dates, and print how each ended."""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from dataclasses import replace

import xvacube
from xvacube.api.caller import called_by
from xvacube.api.errors import InputError
from xvacube.cli.book_options import add_book_options, book_arguments, iso_date
from xvacube.cli.failures import BAD_INPUT, FAILED, with_flags
from xvacube.cli.run_options import add_run_options, run_arguments
from xvacube.cli.terminal import Terminal, print_error, printable

SUMMARY = "run every snapshot in a range of dates, but for those that are stored and unchanged"


class _BackfillTerminal(Terminal):
    """A terminal that prints each date as it ends."""

    def date_ended(self, outcome: "xvacube.DateOutcome") -> None:
        replaced = ", and replaced the earlier run" if outcome.replaced else ""
        print(f"{outcome.date}  {outcome.status}{replaced}", flush=True)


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
    try:
        with called_by(_BackfillTerminal()):
            outcomes = xvacube.backfill(
                **book_arguments(arguments),
                **run_arguments(arguments),
                start=arguments.start,
                end=arguments.end,
                drop_cubes=arguments.drop_cubes,
            )
    except xvacube.BackfillError as error:
        _print_counts(error.outcomes, arguments.out)
        sys.exit(_report(error, arguments))
    _print_counts(outcomes, arguments.out)


def _print_counts(outcomes: "tuple[xvacube.DateOutcome, ...]", out: str) -> None:
    from xvacube.api.report import REPORT
    from xvacube.api.results import full_location

    counts, root = Counter(outcome.status for outcome in outcomes), printable(full_location(out))
    print(f"\n{counts['computed']} computed, {counts['unchanged']} unchanged, ", end="")
    print(f"{counts['failed']} failed.\nResults: {root}", flush=True)
    if stored := [outcome.date for outcome in outcomes if outcome.error is None]:
        print(f"Report: {root}/{stored[-1]}/{REPORT}", flush=True)


def _report(error: "xvacube.BackfillError", arguments: Namespace) -> int:
    """Print each failed date with its cause, and give the exit status."""
    outcomes = tuple(
        replace(own, error=with_flags(own.error, arguments))
        if isinstance(own.error, InputError)
        else own
        for own in error.outcomes
    )
    print_error(str(xvacube.BackfillError(outcomes)))
    faults = [each for each in error.failures.values() if not isinstance(each, InputError)]
    if faults and os.environ.get("XVACUBE_DEBUG"):
        raise faults[0]
    return FAILED if faults else BAD_INPUT
