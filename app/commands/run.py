"""`xvacube run`."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from xvacube.commands.book_options import add_book_options, plan_book
from xvacube.terminal import print_totals, print_warnings, progress_bars

if TYPE_CHECKING:
    from xvacube.data.store.results import Results
    from xvacube.pipeline.planning.plan import Plan

SUMMARY = "simulate a book, and write its exposures, CVA, DVA and risky values"


def add_arguments(parser: ArgumentParser) -> None:
    add_book_options(parser)
    add_run_options(parser)


def add_run_options(parser: ArgumentParser) -> None:
    """Where the results go, and where they are computed."""
    parser.add_argument("--out", required=True, metavar="DIR", help="results go to DIR/DATE")
    group = parser.add_argument_group("where to compute")
    cluster = group.add_mutually_exclusive_group()
    cluster.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="local workers (default: one for a small run, else one a core)",
    )
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="use an existing Dask cluster")
    group.add_argument("--direct", action="store_true", help="run the same stages without Prefect")


def execute(arguments: Namespace) -> None:
    print_totals(simulate(plan_book(arguments), arguments))


def simulate(plan: "Plan", arguments: Namespace) -> "Results":
    """Carry out a plan where the options say, and print its warnings."""
    from xvacube.data.store.results import open_results
    from xvacube.execution import execute_plan
    from xvacube.pipeline.cluster.connection import ClusterChoice

    cluster = ClusterChoice(arguments.workers, arguments.scheduler, processes=True)
    print_warnings(plan.warnings)
    with progress_bars() as progress:
        folder = execute_plan(plan, arguments.out, cluster, arguments.direct, progress)
    results = open_results(folder)
    print_warnings(warning for warning in results.warnings if warning not in plan.warnings)
    return results
