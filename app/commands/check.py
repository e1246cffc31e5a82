"""`xvacube check`."""

from argparse import ArgumentParser, Namespace

from xvacube.commands.book_options import add_book_options, plan_book
from xvacube.terminal import print_warnings

SUMMARY = "validate a book without simulating it"


def add_arguments(parser: ArgumentParser) -> None:
    add_book_options(parser)


def execute(arguments: Namespace) -> None:
    from xvacube.api import BookSummary

    summary = BookSummary.of(plan_book(arguments))
    print_warnings(summary.warnings)
    print(f"The book is valid on {summary.valuation_date}.")
    print(f"  trades          {summary.trades:,}")
    print(f"  netting sets    {summary.netting_sets:,}")
    print(f"  counterparties  {summary.counterparties:,}")
    print(f"  paths           {summary.paths:,}")
    print(f"  dates           {summary.dates:,}")
    print(f"  cubes           about {summary.cube_bytes / 2**20:,.1f} MiB")
