"""`xvacube explain`."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from xvacube.commands.book_options import iso_date
from xvacube.terminal import print_table, print_warnings

if TYPE_CHECKING:
    import pandas as pd

SUMMARY = "split the change between two stored dates into time, market, credit, trades and terms"
_TITLES = {"cva": "CVA", "dva": "DVA", "bilateral_cva": "Bilateral CVA"}
_MOST_SHOWN = 10


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("results", metavar="DIR", help="the stored dates; DIR/DATE gives --to")
    for option, name, text in (
        ("--from", "start", "the earlier date (default: the last stored before --to)"),
        ("--to", "end", "the later date (default: the last stored)"),
    ):
        parser.add_argument(option, dest=name, type=iso_date, metavar="DATE", help=text)
    parser.add_argument("--out", metavar="FILE", help="write the full table as CSV")
    parser.add_argument("--workers", type=int, metavar="N", help="local workers, as for run")


def execute(arguments: Namespace) -> None:
    from xvacube.explanations import open_ends
    from xvacube.pipeline.cluster.connection import ClusterChoice
    from xvacube.pipeline.questions.explanation import explain_change

    ends = open_ends(arguments.results, arguments.start, arguments.end)
    explanation = explain_change(*ends, ClusterChoice(arguments.workers, None, processes=True))
    print_warnings(explanation.warnings)
    first, last = (results.manifest for results in ends)
    print(
        f"{first['valuation_date']} to {last['valuation_date']}, in {last['currency']}; "
        "s.e. is one standard error\n"
    )
    table = explanation.table
    decimals = 0 if table[list(_TITLES)].abs().to_numpy().max() >= 1_000 else 6
    _print_portfolio(table[table["level"] == "portfolio"], decimals)
    _print_movers(table[table["level"] == "counterparty"], decimals)
    if arguments.out:
        table.to_csv(arguments.out, index=False)


def _print_portfolio(parts: "pd.DataFrame", decimals: int) -> None:
    columns = [column for measure in _TITLES for column in (measure, f"{measure}_se")]
    rows = [
        [row["part"].capitalize(), *(f"{row[column]:z,.{decimals}f}" for column in columns)]
        for row in parts.to_dict("records")
    ]
    print_table([["Portfolio", *(_TITLES.get(column, "s.e.") for column in columns)], *rows])


def _print_movers(parts: "pd.DataFrame", decimals: int) -> None:
    """The counterparties whose CVA changed most."""
    steps = parts[~parts["part"].isin(["start", "end"])]
    if steps.empty:
        return
    cva = steps.pivot(index="name", columns="part", values="cva")[steps["part"].unique()]
    shown = cva.loc[cva["change"].abs().nlargest(_MOST_SHOWN).index]
    rows = [[str(name), *(f"{x:z,.{decimals}f}" for x in row)] for name, row in shown.iterrows()]
    print()
    print_table([["CVA", *map(str.capitalize, cva.columns)], *rows])
    if more := len(cva) - len(shown):
        print(f"and {more:,} more counterparties, which --out writes")
