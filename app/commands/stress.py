"""`xvacube stress`."""

from argparse import ArgumentParser, Namespace

from xvacube.commands.question_options import CHANGES, add_question_options, check_out, finish
from xvacube.commands.run import WORKERS_HELP
from xvacube.terminal import ADJUSTMENTS, decimals_for, print_figures, print_heading

SUMMARY = "revalue a stored run under named shocks, side by side with the base"


def add_arguments(parser: ArgumentParser) -> None:
    add_question_options(parser)
    text = "a table with the columns scenario, kind, name, tenor, shift and factor"
    parser.add_argument("scenarios", metavar="SCENARIOS", help=text)
    parser.add_argument("--workers", type=int, metavar="N", help=WORKERS_HELP)


def execute(arguments: Namespace) -> None:
    import pandas as pd

    from xvacube.api.sensitivities import find_stresses
    from xvacube.data.results.results import open_results
    from xvacube.pipeline.cluster.connection import ClusterChoice

    results = open_results(arguments.results)
    check_out(arguments.out, [results], [arguments.scenarios])
    cluster = ClusterChoice(arguments.workers, processes=True)
    answer = find_stresses(results, arguments.scenarios, cluster)
    whole = answer.table[answer.table["level"] == "portfolio"]
    whole = whole.assign(name=whole["scenario"])
    base = whole.head(1).filter(regex="^(base_|incomplete)")
    base = base.rename(columns=lambda column: column.removeprefix("base_")).assign(name="Base")
    levels = pd.concat([base, whole])
    decimals = decimals_for(levels[list(ADJUSTMENTS)].to_numpy().ravel())
    print_heading(results)
    print_figures("Portfolio", levels, ADJUSTMENTS, decimals)
    print()
    print_figures("Change", whole, CHANGES, decimals)
    finish(answer, arguments.out, "stress")
