"""`xvacube reproduce`."""

from argparse import ArgumentParser, Namespace

SUMMARY = "recompute the papers' tables, and print them as Markdown with a verdict on each figure"
PAPERS = ("lee", "teng", "brigo", "durand", "xiao")


def add_arguments(parser: ArgumentParser) -> None:
    text = f"one of {', '.join(PAPERS)} (default: all, which takes minutes)"
    parser.add_argument(
        "paper", nargs="?", type=str.lower, choices=PAPERS, metavar="PAPER", help=text
    )


def execute(arguments: Namespace) -> None:
    from xvacube.validation.page import load_paper, validation_page

    keys = [arguments.paper] if arguments.paper else PAPERS
    print(validation_page([load_paper(key) for key in keys]))
