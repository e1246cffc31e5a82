"""`xvacube schedule`."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from xvacube.commands.book_options import add_replacements
from xvacube.commands.run import add_cluster_options
from xvacube.data.file_names import FILES
from xvacube.terminal import print_warnings, printable

if TYPE_CHECKING:
    from xvacube.flows.schedule import StandingOrder

SUMMARY = "run a book on a cron schedule, as a deployment on the server at PREFECT_API_URL"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("book", metavar="BOOK", help="the book's folder, read anew for each run")
    parser.add_argument("--out", required=True, metavar="DIR", help="results go to DIR/DATE")
    _add_timetable(parser)
    add_replacements(parser.add_argument_group("the book"))
    add_cluster_options(parser.add_argument_group("where to compute"))


def _add_timetable(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("when to run")
    group.add_argument("--cron", required=True, help="the times, like '0 19 * * 1-5'")
    group.add_argument(
        "--timezone",
        required=True,
        metavar="ZONE",
        help="the zone of the schedule and of the valuation date, like Europe/London",
    )
    group.add_argument(
        "--wait-minutes",
        type=_minutes,
        default=60.0,
        metavar="M",
        help="how long a run waits for its snapshot (default: 60)",
    )
    group.add_argument(
        "--retries",
        type=_count,
        default=2,
        metavar="N",
        help="further attempts after a fault that is not bad input (default: 2)",
    )
    group.add_argument(
        "--name",
        type=_name,
        default="nightly",
        help="the deployment to create or replace (default: nightly)",
    )


def execute(arguments: Namespace) -> None:
    from xvacube.flows.schedule import FLOW_NAME, check_server, check_timetable, serve

    check_timetable(arguments.cron, arguments.timezone)
    order = _standing_order(arguments)
    check_server()
    _try_book(order)
    line = f"Serving {FLOW_NAME}/{arguments.name} at '{arguments.cron}' in {arguments.timezone}"
    print(printable(line), flush=True)
    serve(order, arguments.name, arguments.cron)


def _standing_order(arguments: Namespace) -> "StandingOrder":
    from xvacube.data.book import parse_override
    from xvacube.data.files.reading import list_folder
    from xvacube.data.problems import InputError, Problem
    from xvacube.data.results.result_store import ResultStore
    from xvacube.flows.schedule import StandingOrder
    from xvacube.pipeline.cluster.connection import ClusterChoice

    if list_folder(arguments.book) is None:
        remedy = "give the folder that holds trades.csv"
        raise InputError([Problem(arguments.book, None, None, "there is no such folder", remedy)])
    for override in arguments.overrides:
        parse_override(override)
    cluster = ClusterChoice(arguments.workers, arguments.scheduler)
    results = ResultStore(arguments.out)
    results.require_writable()
    return StandingOrder(
        book=_absolute(arguments.book),
        files={role: _absolute(file) for role in FILES if (file := getattr(arguments, role))},
        overrides=arguments.overrides,
        out=results.root.url,
        workers=cluster.workers,
        scheduler=cluster.scheduler,
        timezone=arguments.timezone,
        wait_minutes=arguments.wait_minutes,
        retries=arguments.retries,
    )


def _try_book(order: "StandingOrder") -> None:
    """Warn now of what would fail a run. One bad snapshot must not keep the schedule down."""
    from xvacube.data.problems import InputError, describe

    try:
        order.plan(None)
    except InputError as error:
        print_warnings(f"a run would fail now: {line}" for line in describe(error.problems))


def _absolute(location: str) -> str:
    return location if "://" in location else str(Path(location).expanduser().absolute())


def _minutes(text: str) -> float:
    try:
        minutes = float(text)
    except ValueError:
        minutes = math.nan
    if not 0 <= minutes < math.inf:
        raise ArgumentTypeError(f"{text!r} is not a number of minutes, 0 or more")
    return minutes


def _count(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a whole number, 0 or more")
    return int(text)


def _name(text: str) -> str:
    if not text.replace("-", "").replace("_", "").isalnum():
        raise ArgumentTypeError(f"{text!r} is not a name of letters, digits, - and _")
    return text
