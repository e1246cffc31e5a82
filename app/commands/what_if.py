"""`xvacube what-if`."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from xvacube.commands.question_options import add_question_options, check_out, comma_list, finish
from xvacube.terminal import ADJUSTMENTS, name_text, print_figures, print_heading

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
    ):
        group.add_argument(option, action="append", default=[], metavar="FILE", help=text)
    text = "the ids of trades to take out"
    group.add_argument("--remove", action="extend", type=comma_list, metavar="ID,...", help=text)


def execute(arguments: Namespace) -> None:
    from xvacube.data.problems import InputError, Problem
    from xvacube.data.results.results import open_results
    from xvacube.pipeline.questions.variants.amendments import Amendments
    from xvacube.pipeline.questions.what_if import increment_of

    add, change, terms = (_one_file(arguments, name) for name in ("add", "change", "terms"))
    files = [file for file in (add, change, terms) if file is not None]
    if not (files or arguments.remove):
        remedy = "Give --add, --remove, --change or --terms"
        raise InputError([Problem("what-if", None, None, "nothing would change", remedy)])
    results = open_results(arguments.results)
    check_out(arguments.out, [results], files)
    answer = increment_of(results, Amendments(add, arguments.remove or (), change, terms))
    print_heading(results)
    _print(answer.table)
    finish(answer, arguments.out, "what-if")


def _one_file(arguments: Namespace, option: str) -> str | None:
    from xvacube.data.problems import InputError, Problem

    files: list[str] = getattr(arguments, option)
    if len(files) > 1:
        cause, remedy = "it is given more than once", "Put the rows in one file"
        raise InputError([Problem(f"--{option}", None, None, cause, remedy)])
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
