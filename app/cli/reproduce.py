"""`xvacube reproduce`: print the validation page."""

from argparse import ArgumentParser, Namespace

import xvacube
from xvacube.api.reproduce import PAPERS

SUMMARY = "recompute the papers' tables, and print them as Markdown with a verdict on each figure"


def add_arguments(parser: ArgumentParser) -> None:
    text = f"one of {', '.join(PAPERS)} (default: all, which takes minutes)"
    parser.add_argument(
        "paper", nargs="?", type=str.lower, choices=PAPERS, metavar="PAPER", help=text
    )


def execute(arguments: Namespace) -> None:
    print(xvacube.reproduce(arguments.paper))
