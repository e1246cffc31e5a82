"""`xvacube sensitivities`."""

from argparse import ArgumentParser, Namespace

from xvacube.commands.shock_options import add_shock_options, finish, open_run, print_estimates

SUMMARY = "bump each quote and volatility of a stored run, and give the change in CVA and DVA"
_LISTED = 8
_TITLES = {"cva_change": "CVA", "dva_change": "DVA", "bilateral_cva_change": "Bilateral CVA"}


def add_arguments(parser: ArgumentParser) -> None:
    add_shock_options(parser)
    text = "some of credit,rates,fx,equity,volatility (default: all)"
    parser.add_argument("--only", metavar="RISKS", help=text)


def execute(arguments: Namespace) -> None:
    from xvacube.pipeline.cluster.connection import ClusterChoice
    from xvacube.pipeline.questions.bumps import RISKS
    from xvacube.shocks import find_sensitivities

    results, cluster = open_run(arguments), ClusterChoice(arguments.workers, processes=True)
    outcome = find_sensitivities(
        results, RISKS if arguments.only is None else arguments.only, cluster
    )
    whole = outcome.table[outcome.table["level"] == "portfolio"]
    manifest = results.manifest
    print(f"{manifest['valuation_date']}, in {manifest['currency']}: the portfolio's change")
    for risk, own in whole.groupby("risk", sort=False):
        shown = own.loc[own[list(_TITLES)].abs().max(axis=1).nlargest(_LISTED).index]
        size = shown["bump"].map(lambda bump: f"+{bump:g}" if bump < 0.01 else f"+{bump:.0%}")
        labels = (shown["factor"] + " " + shown["tenor"]).str.rstrip() + " " + size
        print()
        title = f"{risk}, largest {len(shown)} of {len(own):,}" if len(own) > _LISTED else risk
        print_estimates(labels.str.replace("+0.0001", "+1 bp").rename(str(title)), shown, _TITLES)
    if whole.empty:
        print("The book has no such risk.")
    finish(outcome, arguments)
