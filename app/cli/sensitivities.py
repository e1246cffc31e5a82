"""`xvacube sensitivities`: print the largest changes in CVA and DVA for each risk."""

from argparse import ArgumentParser, Namespace

import xvacube
from xvacube.cli.question_options import (
    CHANGES,
    add_question_options,
    add_rerun_options,
    comma_list,
    print_written,
    rerun_arguments,
)
from xvacube.cli.terminal import print_figures, print_heading

SUMMARY = "bump each quote and volatility of a stored run, and give the change in CVA and DVA"
_LISTED = 8


def add_arguments(parser: ArgumentParser) -> None:
    add_question_options(parser)
    text = "some of credit, rates, fx, equity and volatility (default: all)"
    parser.add_argument("--only", action="extend", type=comma_list, metavar="RISK,...", help=text)
    add_rerun_options(parser)


def execute(arguments: Namespace) -> None:
    results = xvacube.open_results(arguments.results)
    table = xvacube.sensitivities(results, only=arguments.only, **rerun_arguments(arguments))
    whole = table[table["level"] == "portfolio"]
    print_heading(results)
    print("The book has no such risk." if whole.empty else "The portfolio's change for each bump")
    for risk, own in whole.groupby("risk", sort=False):
        shown = own.loc[own[list(CHANGES)].abs().max(axis=1).nlargest(_LISTED).index]
        size = shown["bump"].map(lambda bump: f"+{bump:g}" if bump < 0.01 else f"+{bump:.0%}")
        labels = (shown["factor"] + " " + shown["tenor"]).str.rstrip() + " " + size
        print()
        heading = "FX" if risk == "fx" else str(risk).capitalize()
        print_figures(heading, shown.assign(name=labels.str.replace("+0.0001", "+1 bp")), CHANGES)
        if more := len(own) - len(shown):
            print(f"and {more:,} more, which --out writes")
    print_written(arguments.out)
