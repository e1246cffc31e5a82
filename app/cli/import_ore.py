"""`xvacube import-ore`: write a book from an ORE run, and print its values beside ORE's."""

import shlex
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

import xvacube
from xvacube.cli.terminal import amount_text, decimals_for, print_table, printable

if TYPE_CHECKING:
    from xvacube import ImportedBook

SUMMARY = "write a book from the input folder of an ORE run"
_LISTED_TRADES = 10
_LISTED_PROBLEMS = 10


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("ore_xml", metavar="ORE.xml", help="the file that ORE was run with")
    parser.add_argument("--out", required=True, metavar="BOOK", help="a new or empty folder")
    parser.add_argument(
        "--ore-output", metavar="DIR", help="ORE's output folder (default: as ORE.xml says)"
    )


def execute(arguments: Namespace) -> None:
    from xvacube.api.import_ore import NOTES_FILE

    book = xvacube.import_ore(arguments.ore_xml, out=arguments.out, ore_output=arguments.ore_output)
    name = printable(shlex.quote(str(book.path)))
    print(f"Wrote the book of {book.valuation_date} to {name}.")
    _print_values(book)
    left_out = book.notes.loc[book.notes["status"] == "left out", "subject"]
    if len(left_out):
        print(f"\nNot carried over: {printable('; '.join(left_out))}.")
    print(f"{printable(str(book.path / NOTES_FILE))} lists all that is not as in ORE.")
    command = f"xvacube run {name} --out results"
    if not book.problems:
        print(f"\nTo run it: {command}")
        return
    print(f"\nThe book does not run yet. `xvacube check {name}` lists its problems:")
    for problem in book.problems[:_LISTED_PROBLEMS]:
        print(f"  {printable(str(problem))}")
    if len(book.problems) > _LISTED_PROBLEMS:
        print(f"  and {len(book.problems) - _LISTED_PROBLEMS:,} more")
    if len(book.npv):
        print(f"\nTo run only the trades that can be valued: {command} --skip-invalid")


def _print_values(book: "ImportedBook") -> None:
    if book.npv["ore_npv"].isna().all():
        if len(book.npv):
            print(f"ORE's run has no values in {book.currency} to hold the book's against.")
        return
    gaps = book.npv["gap"].fillna(book.npv["npv"])  # ORE's figures lack a trade with no value
    listed = book.npv.loc[gaps.abs().nlargest(_LISTED_TRADES).index]
    decimals = decimals_for(listed[["npv", "ore_npv"]].to_numpy().ravel())
    rows = [
        [printable(trade), *(amount_text(amount, decimals) for amount in amounts)]
        for trade, *amounts in listed.itertuples(index=False)
    ]
    print(f"\nToday's values in {book.currency}, the largest gaps first\n")
    print_table([["Trade", "xvacube", "ORE", "Gap"], *rows])
    if more := len(book.npv) - len(listed):
        print(f"and {more:,} more with smaller gaps")
