"""`xvacube sensitivities`."""

from argparse import ArgumentParser, Namespace

from xvacube.commands.question_options import (
    CHANGES,
    add_question_options,
    check_out,
    comma_list,
    finish,
)
from xvacube.commands.run import WORKERS_HELP
from xvacube.terminal import print_figures, print_heading

SUMMARY = "bump each quote and volatility of a stored run, and give the change in CVA and DVA"
_LISTED = 8


def add_arguments(parser: ArgumentParser) -> None:
    add_question_options(parser)
    text = "some of credit, rates, fx, equity and volatility (default: all)"
    parser.add_argument("--only", action="extend", type=comma_list, metavar="RISK,...", help=text)
    parser.add_argument("--workers", type=int, metavar="N", help=WORKERS_HELP)


def execute(arguments: Namespace) -> None:
    from xvacube.api.sensitivities import find_sensitivities
    from xvacube.data.results.results import open_results
    from xvacube.pipeline.cluster.connection import ClusterChoice
    from xvacube.pipeline.questions.bumps import RISKS

    results = open_results(arguments.results)
    check_out(arguments.out, [results])
    cluster = ClusterChoice(arguments.workers, processes=True)
    answer = find_sensitivities(results, arguments.only or RISKS, cluster)
    whole = answer.table[answer.table["level"] == "portfolio"]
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
    finish(answer, arguments.out, "sensitivities")
