"""`xvacube close-outs`."""

from argparse import ArgumentParser, Namespace

from xvacube.commands import run
from xvacube.commands.book_options import plan_book
from xvacube.terminal import print_close_outs

SUMMARY = "run a book, and show its bilateral CVA under each close-out rule"
_SETTING = "valuation.compare_close_outs"


def add_arguments(parser: ArgumentParser) -> None:
    run.add_arguments(parser)
    parser.set_defaults(overrides=[f"{_SETTING}=true"])


def execute(arguments: Namespace) -> None:
    from xvacube.data.problems import InputError, Problem

    plan = plan_book(arguments)
    if not plan.book.settings.valuation.compare_close_outs:
        cause = "this command always compares the rules"
        raise InputError([Problem("--set", None, _SETTING, cause, "Leave it out, or use run")])
    run.simulate(plan, arguments, print_close_outs)
