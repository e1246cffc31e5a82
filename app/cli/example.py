"""`xvacube example`: write the built-in book and deals."""

import shlex
from argparse import ArgumentParser, Namespace

import xvacube
from xvacube.cli.terminal import printable

SUMMARY = "write the built-in book and deals to a new folder, to edit"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="a folder that is new or empty")


def execute(arguments: Namespace) -> None:
    folder = xvacube.example(arguments.folder)
    name = printable(shlex.quote(str(folder)))
    print(f"Wrote the example book and deals. To run it: xvacube run {name} --out results")
