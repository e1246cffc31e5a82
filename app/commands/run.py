"""`xvacube run`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING

from xvacube.commands.book_options import add_book_options, plan_book
from xvacube.terminal import print_totals, print_warnings, printable, progress_bars

if TYPE_CHECKING:
    from argparse import _ArgumentGroup

    from xvacube.data.results.results import Results
    from xvacube.pipeline.planning.plan import Plan

SUMMARY = "simulate a book, and write its exposures, CVA, DVA and risky values"
WORKERS_HELP = "local workers (default: one for a small run, else one a core)"


def add_arguments(parser: ArgumentParser) -> None:
    add_book_options(parser)
    add_run_options(parser)


def add_run_options(parser: ArgumentParser) -> None:
    """Where the results go, and where they are computed."""
    parser.add_argument("--out", required=True, metavar="DIR", help="results go to DIR/DATE")
    group = parser.add_argument_group("where to compute")
    add_cluster_options(group)
    group.add_argument("--direct", action="store_true", help="run the same stages without Prefect")


def add_cluster_options(group: "_ArgumentGroup") -> None:
    cluster = group.add_mutually_exclusive_group()
    cluster.add_argument("--workers", type=int, metavar="N", help=WORKERS_HELP)
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="use an existing Dask cluster")


def execute(arguments: Namespace) -> None:
    simulate(plan_book(arguments), arguments, print_totals)


def simulate(plan: "Plan", arguments: Namespace, show: Callable[["Results"], None]) -> None:
    """Carry out a plan where the options say, show its figures, and say where they are."""
    from xvacube.api.execution import execute_plan
    from xvacube.data.results.result_store import ResultStore
    from xvacube.data.results.results import open_results
    from xvacube.pipeline.cluster.connection import ClusterChoice
    from xvacube.pipeline.report.page import REPORT

    cluster = ClusterChoice(arguments.workers, arguments.scheduler, processes=True)
    print_warnings(plan.warnings)
    day = plan.book.valuation_date
    replaces = ResultStore(arguments.out).manifest(day) is not None
    with progress_bars() as progress:
        folder = execute_plan(plan, arguments.out, cluster, arguments.direct, progress)
    results = open_results(folder)
    print_warnings(warning for warning in results.warnings if warning not in plan.warnings)
    show(results)
    print(f"\nReplaced the earlier run of {day}." if replaces else "")
    print(f"Results: {printable(folder)}\nReport: {printable(folder)}/{REPORT}")
