"""`xvacube explain`: print what moved the adjustments between two dates."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

import xvacube
from xvacube.cli.book_options import iso_date
from xvacube.cli.question_options import (
    add_question_options,
    add_rerun_options,
    print_written,
    rerun_arguments,
)
from xvacube.cli.terminal import ADJUSTMENTS, decimals_for, print_figures, print_heading

if TYPE_CHECKING:
    import pandas as pd

SUMMARY = "split the change between two stored dates into time, market, credit, trades and terms"
_LISTED = 10


def add_arguments(parser: ArgumentParser) -> None:
    add_question_options(parser)
    for option, name, text in (
        ("--from", "start", "the earlier date (default: the last stored before --to)"),
        ("--to", "end", "the later date (default: that of RESULTS)"),
    ):
        parser.add_argument(option, dest=name, type=iso_date, metavar="DATE", help=text)
    add_rerun_options(parser)


def execute(arguments: Namespace) -> None:
    from xvacube.api.explain import open_ends

    ends = open_ends(arguments.results, arguments.start, arguments.end)
    start, end = (run.manifest["valuation_date"] for run in ends)
    table = xvacube.explain(arguments.results, start=start, end=end, **rerun_arguments(arguments))
    whole = table[table["level"] == "portfolio"]
    whole = whole.assign(name=whole["part"].str.capitalize())
    decimals = decimals_for(whole[list(ADJUSTMENTS)].to_numpy().ravel())
    print_heading(*ends)
    print_figures("Portfolio", whole, ADJUSTMENTS, decimals)
    _print_movers(table[table["level"] == "counterparty"], decimals)
    print_written(arguments.out)


def _print_movers(parts: "pd.DataFrame", decimals: int) -> None:
    """The counterparties whose CVA changed most."""
    steps = parts[~parts["part"].isin(["start", "end"])]
    if steps.empty:
        return
    labels = list(steps.filter(["name", "incomplete"]))
    cva = steps.pivot(index=labels, columns="part", values="cva").reset_index()
    shown = cva.loc[cva["change"].abs().nlargest(_LISTED).index]
    print()
    print_figures("CVA", shown, {part: part.capitalize() for part in steps["part"]}, decimals)
    if more := len(cva) - len(shown):
        print(f"and {more:,} more, which --out writes")
