"""`xvacube stress`."""

from argparse import ArgumentParser, Namespace

from xvacube.commands.shock_options import add_shock_options, finish, open_run, print_estimates

SUMMARY = "revalue a stored run under named shocks, side by side with the base"
_TITLES = {"cva": "CVA", "dva": "DVA", "bilateral_cva": "Bilateral CVA"}


def add_arguments(parser: ArgumentParser) -> None:
    add_shock_options(parser)
    text = "a CSV file of scenario,kind,name,tenor,shift,factor"
    parser.add_argument("scenarios", metavar="FILE", help=text)


def execute(arguments: Namespace) -> None:
    import pandas as pd

    from xvacube.pipeline.cluster.connection import ClusterChoice
    from xvacube.shocks import find_stresses

    results, cluster = open_run(arguments), ClusterChoice(arguments.workers, processes=True)
    outcome = find_stresses(results, arguments.scenarios, cluster)
    whole = outcome.table[outcome.table["level"] == "portfolio"]
    base = whole.head(1).filter(like="base_").rename(columns=lambda c: c.removeprefix("base_"))
    levels = pd.concat([base.assign(scenario="(base)"), whole])
    manifest = results.manifest
    print(f"{manifest['valuation_date']}, in {manifest['currency']}: the portfolio\n")
    print_estimates(levels["scenario"].rename("Scenario"), levels, _TITLES)
    print()
    changes = {f"{column}_change": title for column, title in _TITLES.items()}
    print_estimates(whole["scenario"].rename("Change"), whole, changes)
    finish(outcome, arguments)
