"""The options that name a book, shared by every command that reads one."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import date
from typing import TYPE_CHECKING, Any

from xvacube.api.errors import refusal
from xvacube.api.file_names import FILES

if TYPE_CHECKING:
    from argparse import _ArgumentGroup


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
        metavar="KEY=VALUE",
        help="override a setting, like simulation.paths=1024; may be repeated",
    )
    group.add_argument(
        "--skip-invalid",
        action="append_const",
        const="inputs.skip_invalid=true",
        dest="set",
        help="leave out invalid trades, and mark the figures that lack them as incomplete",
    )


def book_arguments(arguments: Namespace) -> dict[str, Any]:
    """The API's arguments for the book that the options name: its folder, files and settings."""
    from xvacube.api.example import example_folder
    from xvacube.api.settings import parse_settings

    given = vars(arguments)
    folder = example_folder() if given.get("example") else arguments.book
    if folder is None and not (arguments.trades and arguments.market):
        remedy = "Give the book's folder, or --example, or both --trades and --market"
        raise refusal("BOOK", "no book is given", remedy)
    own = {name: given[name] for name in (*FILES, "market", "date") if name in given}
    return {"book": folder, "settings": parse_settings(arguments.set), **own}


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date like 2026-06-30") from None
