"""`xvacube calibrate`: estimate models from history, and print the estimates."""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

import xvacube
from xvacube.cli.book_options import iso_date
from xvacube.cli.terminal import print_table, printable

SUMMARY = "estimate volatilities, drifts and correlations from a book's snapshots"
_LISTED_ESTIMATES = 60


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("book", metavar="BOOK", help="the book's folder")
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="where run.toml and correlations.csv go"
    )
    for option, name, end in (("--from", "start", "first"), ("--to", "end", "last")):
        text = f"the {end} snapshot to use (default: the book's {end})"
        parser.add_argument(option, dest=name, type=iso_date, metavar="DATE", help=text)


def execute(arguments: Namespace) -> None:
    out = Path(arguments.out)
    calibration = xvacube.calibrate(
        arguments.book, out=out, start=arguments.start, end=arguments.end
    )
    days, listed = calibration.dates, calibration.estimates.head(_LISTED_ESTIMATES)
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
