"""`xvacube what-if`: print the adjustments before and after a change of trades or terms."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

import xvacube
from xvacube.api.errors import refusal
from xvacube.cli.question_options import add_question_options, comma_list, print_written
from xvacube.cli.terminal import ADJUSTMENTS, name_text, print_figures, print_heading

if TYPE_CHECKING:
    import pandas as pd

SUMMARY = "show what new, removed or changed trades or margin terms do to a stored run"
_LISTED = 10


def add_arguments(parser: ArgumentParser) -> None:
    add_question_options(parser)
    group = parser.add_argument_group("what to change")
    for option, text in (
        ("--add", "new trades, with the columns of trades.csv"),
        ("--change", "trade_id, and the columns of trades.csv to override"),
        ("--terms", "netting_set, and the columns of netting_sets.csv to override"),
        ("--legs", "rows of legs.csv for added trades, or in place of a trade's own"),
    ):
        group.add_argument(option, action="append", default=[], metavar="FILE", help=text)
    text = "the ids of trades to take out"
    group.add_argument("--remove", action="extend", type=comma_list, metavar="ID,...", help=text)


def execute(arguments: Namespace) -> None:
    add, change, terms, legs = (_one_file(arguments, n) for n in ("add", "change", "terms", "legs"))
    if not (add or change or terms or legs or arguments.remove):
        raise refusal(
            "what-if", "nothing would change", "Give --add, --remove, --change or --terms"
        )
    results = xvacube.open_results(arguments.results)
    table = xvacube.what_if(
        results,
        add=add,
        remove=arguments.remove or (),
        change=change,
        terms=terms,
        legs=legs,
        out=arguments.out,
    )
    print_heading(results)
    _print(table)
    print_written(arguments.out)


def _one_file(arguments: Namespace, option: str) -> str | None:
    files: list[str] = getattr(arguments, option)
    if len(files) > 1:
        raise refusal(f"--{option}", "it is given more than once", "Put the rows in one file")
    return files[0] if files else None


def _print(table: "pd.DataFrame") -> None:
    """Under each name, its figures before and after, and the change with its error."""
    import pandas as pd

    sets = table[table["level"] == "netting_set"]
    listed = sets.sort_values("cva_change", key=abs, ascending=False).head(_LISTED)
    rows = []
    for own in pd.concat([listed, table.tail(1)]).to_dict("records"):
        rows.append({"name": name_text(own["name"], own.get("incomplete"))})
        for part, column in (("Base", "base_{}"), ("After", "{}"), ("Change", "{}_change")):
            rows.append({"name": f"  {part}", **{m: own[column.format(m)] for m in ADJUSTMENTS}})
        rows[-1] |= {f"{m}_se": own[f"{m}_change_se"] for m in ADJUSTMENTS}
    print_figures("Netting set", pd.DataFrame(rows), ADJUSTMENTS)
    if more := len(sets) - len(listed):
        print(f"and {more:,} more, which --out writes")
