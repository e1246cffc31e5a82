"""`xvacube calibrate`."""

from argparse import ArgumentParser, Namespace
from datetime import date

from xvacube.commands.book_options import iso_date
from xvacube.terminal import print_table, print_warnings, printable

SUMMARY = "estimate volatilities, drifts and correlations from a book's snapshots"
_LISTED_ESTIMATES = 60


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("book", metavar="BOOK", help="the book's folder")
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="where run.toml and correlations.csv go"
    )
    for option, end, default in (("--from", "first", date.min), ("--to", "last", date.max)):
        text = f"the {end} snapshot to use (default: the book's {end})"
        parser.add_argument(
            option, dest=end, type=iso_date, default=default, metavar="DATE", help=text
        )


def execute(arguments: Namespace) -> None:
    import shlex
    from pathlib import Path

    from xvacube.data.calibration.calibrated_book import calibrate_book

    out = Path(arguments.out)
    calibration = calibrate_book(arguments.book, out, arguments.first, arguments.last)
    print_warnings(calibration.warnings)
    days, listed = calibration.days, calibration.estimates.head(_LISTED_ESTIMATES)
    print(f"{len(days):,} snapshots from {days[0]} to {days[-1]}; s.e. is one standard error\n")
    rows = [
        [f"{factor} {parameter}", f"{value:z.5f}", f"{error:.5f}", f"{changes:,}", written]
        for factor, parameter, value, error, changes, written in listed.to_numpy().tolist()
    ]
    print_table([["Parameter", "Estimate", "s.e.", "Changes", "Written"], *rows])
    if more := len(calibration.estimates) - len(listed):
        print(f"and {more:,} more in estimates.csv")
    command = ["xvacube", "run", arguments.book, "--config", str(out / "run.toml")]
    command += ["--correlations", str(out / "correlations.csv"), "--out", "results"]
    print(f"\nTo use them: {printable(shlex.join(command))}")
