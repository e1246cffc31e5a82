"""`xvacube check`: validate a book, and print what was read."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

import xvacube
from xvacube.cli.book_options import add_book_options, book_arguments
from xvacube.cli.terminal import print_table, print_warnings, printable

if TYPE_CHECKING:
    import pandas as pd

SUMMARY = "validate a book without simulating it, and list the files that were read"


def add_arguments(parser: ArgumentParser) -> None:
    add_book_options(parser)


def execute(arguments: Namespace) -> None:
    summary = xvacube.check(**book_arguments(arguments))
    print_warnings(summary.warnings)
    skipped = summary.skipped_trades
    but = f", but for {skipped:,} skipped trade{'s' * (skipped > 1)}" if skipped else ""
    print(f"The book is valid on {summary.valuation_date}{but}.")
    print(f"  trades          {summary.trades:,}")
    print(
        f"  netting sets    {summary.netting_sets:,}, of which {summary.margined_sets:,} margined"
    )
    print(f"  counterparties  {summary.counterparties:,}")
    print(f"  paths           {summary.paths:,}")
    print(f"  grid dates      {summary.grid_dates:,}")
    print(f"  cubes           about {summary.cube_bytes / 2**20:,.1f} MiB")
    print("\nRead:")
    for role, file in summary.files.items():
        print(f"  {role.replace('_', ' '):<16}{printable(file)}")
    if summary.calibration is not None:
        _print_swaption_fit(summary.calibration)


def _print_swaption_fit(fit: "pd.DataFrame") -> None:
    model = " or ".join(fit["model"].unique()).title()
    names = fit["currency"] + " " + fit["expiry"] + "x" + fit["tenor"]
    volatilities = fit.filter(like="_volatility").to_numpy()
    rows = [
        [name, *(f"{1e4 * volatility:.2f}" for volatility in own)]
        for name, own in zip(names, volatilities, strict=True)
    ]
    print(f"\nNormal volatilities in basis points, and {model}'s up to each expiry:")
    print_table([["Swaption", "Market", "Model", model], *rows])
