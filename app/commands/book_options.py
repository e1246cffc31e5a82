"""The options that name a book, shared by every command that reads one."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import date
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import _ArgumentGroup

    from xvacube.data.book import BookSource
    from xvacube.pipeline.planning.plan import Plan

_FILES = {
    "trades": "trades.csv",
    "netting-sets": "netting_sets.csv",
    "market": "market snapshot",
    "correlations": "correlations.csv",
    "config": "run.toml",
}


def add_book_options(parser: ArgumentParser, one_date: bool = True) -> None:
    """A command that is not of `one_date` has neither --date nor --market."""
    group = parser.add_argument_group("the book")
    book = group.add_mutually_exclusive_group(required=True)
    book.add_argument("book", nargs="?", metavar="BOOK", help="the book's folder")
    book.add_argument("--example", action="store_true", help="use the built-in book")
    if one_date:
        group.add_argument(
            "--date", type=iso_date, help="the valuation date (default: the latest snapshot)"
        )
    else:
        parser.set_defaults(market=None)
    group.add_argument(
        "--set",
        action="append",
        default=[],
        dest="overrides",
        metavar="KEY=VALUE",
        help="override a setting, like simulation.paths=1024; may be repeated",
    )
    add_skip_option(group)
    for option, replaced in _FILES.items():
        if one_date or option != "market":
            text = f"replaces the book's {replaced}"
            group.add_argument(f"--{option}", metavar="FILE", help=text)


def add_skip_option(group: "_ArgumentGroup") -> None:
    """Short for a `--set`, whose list it adds to."""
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

    return BookSource(
        folder=str(example_folder()) if arguments.example else arguments.book,
        trades=arguments.trades,
        netting_sets=arguments.netting_sets,
        market=arguments.market,
        correlations=arguments.correlations,
        config=arguments.config,
    )


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date like 2026-06-30") from None
