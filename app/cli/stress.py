"""`xvacube stress`: print the portfolio's adjustments under each scenario."""

from argparse import ArgumentParser, Namespace

import xvacube
from xvacube.cli.question_options import (
    CHANGES,
    add_question_options,
    add_rerun_options,
    print_written,
    rerun_arguments,
)
from xvacube.cli.terminal import ADJUSTMENTS, decimals_for, print_figures, print_heading

SUMMARY = "revalue a stored run under named shocks, side by side with the base"


def add_arguments(parser: ArgumentParser) -> None:
    add_question_options(parser)
    text = "a table with the columns scenario, kind, name, tenor, shift and factor"
    parser.add_argument("scenarios", metavar="SCENARIOS", help=text)
    add_rerun_options(parser)


def execute(arguments: Namespace) -> None:
    import pandas as pd

    results = xvacube.open_results(arguments.results)
    table = xvacube.stress(results, arguments.scenarios, **rerun_arguments(arguments))
    whole = table[table["level"] == "portfolio"]
    whole = whole.assign(name=whole["scenario"])
    base = whole.head(1).filter(regex="^(base_|incomplete)")
    base = base.rename(columns=lambda column: column.removeprefix("base_")).assign(name="Base")
    levels = pd.concat([base, whole])
    decimals = decimals_for(levels[list(ADJUSTMENTS)].to_numpy().ravel())
    print_heading(results)
    print_figures("Portfolio", levels, ADJUSTMENTS, decimals)
    print()
    print_figures("Change", whole, CHANGES, decimals)
    print_written(arguments.out)
