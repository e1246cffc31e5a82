"""`xvacube check`."""

from argparse import ArgumentParser, Namespace

from xvacube.commands.book_options import add_book_options, book_source, plan_book
from xvacube.terminal import print_table, print_warnings, printable

SUMMARY = "validate a book without simulating it, and list the files that were read"


def add_arguments(parser: ArgumentParser) -> None:
    add_book_options(parser)


def execute(arguments: Namespace) -> None:
    from xvacube.api.run import summarise

    plan = plan_book(arguments)
    summary = summarise(book_source(arguments), plan)
    print_warnings(summary.warnings)
    skipped = len(plan.book.skipped)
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
    rows = [["Swaption", "Market", "Model", "Hull-White"]]
    for quote in plan.book.calibration:
        figures = quote.market_volatility, quote.model_volatility, quote.hull_white_volatility
        name = f"{quote.currency} {quote.expiry}x{quote.tenor}"
        rows.append([name, *(f"{1e4 * volatility:.2f}" for volatility in figures)])
    if plan.book.calibration:
        print("\nNormal volatilities in basis points, and Hull-White's up to each expiry:")
        print_table(rows)
