"""`xvacube close-outs`: run a book, and print its bilateral CVA under each close-out rule."""

from argparse import ArgumentParser, Namespace

import xvacube
from xvacube.cli import run
from xvacube.cli.terminal import print_close_outs

SUMMARY = "run a book, and show its bilateral CVA under each close-out rule"


def add_arguments(parser: ArgumentParser) -> None:
    run.add_arguments(parser)


def execute(arguments: Namespace) -> None:
    run.run_and_print(xvacube.close_outs, arguments, print_close_outs)
