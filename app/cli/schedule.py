"""`xvacube schedule`: serve a book's runs on a cron schedule."""

from argparse import ArgumentParser, Namespace

import xvacube
from xvacube.api.caller import called_by
from xvacube.cli.book_options import add_replacements, book_arguments
from xvacube.cli.run_options import add_cluster_options
from xvacube.cli.terminal import Terminal, printable

SUMMARY = "run a book on a cron schedule, as a deployment on the server at PREFECT_API_URL"


class _ScheduleTerminal(Terminal):
    """A terminal that says when the schedule is being served."""

    def __init__(self, timetable: str) -> None:
        super().__init__()
        self._timetable = timetable

    def schedule_ready(self, deployment: str) -> None:
        print(printable(f"Serving {deployment} at {self._timetable}"), flush=True)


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
        type=float,
        default=60.0,
        metavar="M",
        help="how long a run waits for its snapshot (default: 60)",
    )
    group.add_argument(
        "--retries",
        type=int,
        default=2,
        metavar="N",
        help="further attempts after a fault that is not bad input (default: 2)",
    )
    group.add_argument(
        "--name",
        default="nightly",
        help="the deployment to create or replace (default: nightly)",
    )


def execute(arguments: Namespace) -> None:
    with called_by(_ScheduleTerminal(f"'{arguments.cron}' in {arguments.timezone}")):
        xvacube.schedule(
            **book_arguments(arguments),
            out=arguments.out,
            cron=arguments.cron,
            timezone=arguments.timezone,
            wait_minutes=arguments.wait_minutes,
            retries=arguments.retries,
            name=arguments.name,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
        )
