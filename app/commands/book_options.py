"""The options that name a book, shared by every command that reads one."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import date
from typing import TYPE_CHECKING

from xvacube.data.file_names import FILES

if TYPE_CHECKING:
    from argparse import _ArgumentGroup

    from xvacube.data.book import BookSource
    from xvacube.pipeline.planning.plan import Plan


def add_book_options(parser: ArgumentParser, one_date: bool = True) -> None:
    """A command that is not of `one_date` has neither --date nor --market, so it needs a folder."""
    group = parser.add_argument_group("the book")
    book = group.add_mutually_exclusive_group(required=not one_date)
    text = "the book's folder" + "; not needed with --trades and --market" * one_date
    book.add_argument("book", nargs="?", metavar="BOOK", help=text)
    book.add_argument("--example", action="store_true", help="use the built-in book")
    if one_date:
        group.add_argument(
            "--date", type=iso_date, help="the valuation date (default: the latest snapshot's)"
        )
        group.add_argument("--market", metavar="FILE", help="in place of the book's snapshot")
    else:
        parser.set_defaults(market=None)
    add_replacements(group)


def add_replacements(group: "_ArgumentGroup") -> None:
    """The options that stand in for the book's files and settings."""
    for role, replaced in FILES.items():
        text = f"in place of the book's {replaced}"
        group.add_argument(f"--{role.replace('_', '-')}", metavar="FILE", help=text)
    group.add_argument(
        "--set",
        action="append",
        default=[],
        dest="overrides",
        metavar="KEY=VALUE",
        help="override a setting, like simulation.paths=1024; may be repeated",
    )
    group.add_argument(
        "--skip-invalid",
        action="append_const",
        const="inputs.skip_invalid=true",
        dest="overrides",
        help="leave out invalid trades, and mark the figures that lack them as incomplete",
    )


def plan_book(arguments: Namespace) -> "Plan":
    """Read and validate the book that the options name."""
    from xvacube.data.book import load_book, parse_override
    from xvacube.pipeline.planning.plan import plan_run

    overrides = dict(map(parse_override, arguments.overrides))
    return plan_run(load_book(book_source(arguments), arguments.date, overrides))


def book_source(arguments: Namespace) -> "BookSource":
    """The folder and the files that the options name."""
    from xvacube.data.book import BookSource
    from xvacube.data.example import example_folder
    from xvacube.data.problems import InputError, Problem

    folder = str(example_folder()) if arguments.example else arguments.book
    if folder is None and not (arguments.trades and arguments.market):
        remedy = "Give the book's folder, or --example, or both --trades and --market"
        raise InputError([Problem("BOOK", None, None, "no book is given", remedy)])
    files = {role: getattr(arguments, role) for role in (*FILES, "market")}
    return BookSource(folder, **files)


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date like 2026-06-30") from None
