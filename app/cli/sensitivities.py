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

SUMMARY = "give the change in a stored run's CVA and DVA for a bump of each quote and volatility"
_LISTED = 8
_HEADINGS = {"fx": "FX", "default": "Jump to default", "cross_gamma": "Cross-gamma"}
_BY_THEIR_RATE = ("discount", "future", "fx_points", "cds_upfront")
_NAMED_KINDS = (*_BY_THEIR_RATE, "convexity", "fx_vol", "equity_vol")


def add_arguments(parser: ArgumentParser) -> None:
    add_question_options(parser)
    text = (
        "some of credit, rates, basis, fx, equity, inflation, commodity, volatility, dividend, "
        "seasonality, recovery and default"
    )
    parser.add_argument("--only", action="extend", type=comma_list, metavar="RISK,...", help=text)
    text = "adjoint takes all slopes in one pass (default); bump reruns for each"
    parser.add_argument("--method", choices=("adjoint", "bump"), default="adjoint", help=text)
    text = "also the change in the deltas after each of these moves, like rates,fx:USD,credit"
    parser.add_argument("--gamma", action="extend", type=comma_list, metavar="MOVE,...", help=text)
    add_rerun_options(parser)


def execute(arguments: Namespace) -> None:
    results = xvacube.open_results(arguments.results)
    asked = {"only": arguments.only, "method": arguments.method, "gamma": arguments.gamma or ()}
    table = xvacube.sensitivities(results, **asked, **rerun_arguments(arguments))
    whole = table[table["level"] == "portfolio"]
    print_heading(results)
    print("The book has no such risk." if whole.empty else "The portfolio's change for each bump")
    moves = whole["against"] if "against" in whole else [""] * len(whole)
    for (move, risk), own in whole.assign(move=moves).groupby(["move", "risk"], sort=False):
        shown = own.loc[own[list(CHANGES)].abs().max(axis=1).nlargest(_LISTED).index]
        named = shown["kind"].isin(_NAMED_KINDS)
        labels = (
            shown["factor"] + " " + (shown["kind"] + " ").where(named, "") + shown["tenor"]
        ).str.rstrip()
        sizes = shown["bump"].map(_size).mask(shown["kind"].isin(_BY_THEIR_RATE), " +1 bp of rate")
        labels += "" if risk == "default" else sizes
        heading = _HEADINGS.get(str(risk), str(risk).capitalize())
        heading += f" after {move}{_size(own['against_bump'].iloc[0])}" if move else ""
        print()
        print_figures(heading, shown.assign(name=labels), CHANGES)
        if more := len(own) - len(shown):
            print(f"and {more:,} more, which --out writes")
    print_written(arguments.out)


def _size(bump: float) -> str:
    return f" +{bump * 1e4:g} bp" if bump < 0.01 else f" +{bump:.0%}"
