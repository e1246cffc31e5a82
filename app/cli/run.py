"""`xvacube run`: simulate a book, and print its totals."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable

import xvacube
from xvacube.api.caller import called_by
from xvacube.cli.book_options import add_book_options, book_arguments
from xvacube.cli.run_options import add_run_options, run_arguments
from xvacube.cli.terminal import Terminal, print_totals, printable

SUMMARY = "simulate a book, and write its exposures, CVA, DVA and risky values"


class _RunTerminal(Terminal):
    """A terminal that notes a replaced run, to say so below the figures."""

    replaced = False

    def run_replaced(self, folder: str, other_trades: bool) -> None:
        self.replaced = True


def add_arguments(parser: ArgumentParser) -> None:
    add_book_options(parser)
    add_run_options(parser)


def execute(arguments: Namespace) -> None:
    run_and_print(xvacube.run, arguments, print_totals)


def run_and_print(
    run: "Callable[..., xvacube.Results]",
    arguments: Namespace,
    show: "Callable[[xvacube.Results], None]",
) -> None:
    """Call a function with the arguments of `run`, show its figures, and say where they are."""
    from xvacube.api.report import REPORT

    with called_by(terminal := _RunTerminal()):
        results = run(**book_arguments(arguments), **run_arguments(arguments), progress=True)
    show(results)
    day, folder = results.manifest["valuation_date"], printable(str(results.path))
    print(f"\nReplaced the earlier run of {day}." if terminal.replaced else "")
    print(f"Results: {folder}\nReport: {folder}/{REPORT}")
