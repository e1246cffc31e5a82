"""`xvacube report`: write a stored run's report and exports, and say where they are."""

from argparse import ArgumentParser, Namespace

import xvacube
from xvacube.cli.question_options import RESULTS_HELP
from xvacube.cli.terminal import printable

SUMMARY = "write a stored run's report.html again, and export its tables"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("results", metavar="RESULTS", help=RESULTS_HELP)
    parser.add_argument("--excel", metavar="FILE", help="also write the tables to this .xlsx file")
    parser.add_argument("--parquet", metavar="DIR", help="also write the tables to this folder")


def execute(arguments: Namespace) -> None:
    page = xvacube.report(arguments.results, excel=arguments.excel, parquet=arguments.parquet)
    written = {"Report": page, "Excel": arguments.excel, "Parquet": arguments.parquet}
    for kind, place in written.items():
        if place is not None:
            print(f"{kind}: {printable(place)}")
