"""`xvacube what-if`."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from xvacube.terminal import print_table, print_warnings

if TYPE_CHECKING:
    import pandas as pd

SUMMARY = "show what new, removed or changed trades or margin terms do to a stored run"
_TITLES = {"cva": "CVA", "dva": "DVA", "bilateral_cva": "Bilateral CVA"}
_LISTED_SETS = 10


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("results", metavar="RESULTS", help="DIR/DATE, or DIR for its latest date")
    for option, text in (
        ("--add", "new trades, with the columns of trades.csv"),
        ("--change", "trade_id, and the columns of trades.csv to override"),
        ("--terms", "netting_set, and the columns of netting_sets.csv to override"),
    ):
        parser.add_argument(option, action="append", default=[], metavar="FILE", help=text)
    parser.add_argument(
        "--remove", action="extend", nargs="+", default=[], metavar="ID", help="trades to take out"
    )
    parser.add_argument("--out", metavar="FILE", help="write the full table as CSV")


def execute(arguments: Namespace) -> None:
    from xvacube.data.changes.amendments import Amendments
    from xvacube.data.store.results import open_latest
    from xvacube.pipeline.questions.what_if import increment_of

    add, change, terms = (_one_file(arguments, name) for name in ("add", "change", "terms"))
    results = open_latest(arguments.results)
    if arguments.out:
        _refuse_inside(arguments.out, str(results.path))
    increment = increment_of(results, Amendments(add, arguments.remove, change, terms))
    print_warnings(increment.warnings)
    day, currency = results.manifest["valuation_date"], results.manifest["currency"]
    print(f"{day}, in {currency}; s.e. is one standard error of the increment\n")
    _print(increment.table)
    if arguments.out:
        increment.table.to_csv(arguments.out, index=False)


def _one_file(arguments: Namespace, option: str) -> str | None:
    from xvacube.data.problems import InputError, Problem

    files: list[str] = getattr(arguments, option)
    if len(files) > 1:
        cause, remedy = "it is given more than once", "Put the rows in one file"
        raise InputError([Problem(f"--{option}", None, None, cause, remedy)])
    return files[0] if files else None


def _refuse_inside(out: str, folder: str) -> None:
    from pathlib import Path

    from xvacube.data.problems import InputError, Problem

    if Path(out).resolve().is_relative_to(Path(folder).resolve()):
        cause, remedy = f"{out} is inside the stored run", "Name a file elsewhere"
        raise InputError([Problem("--out", None, None, cause, remedy)])


def _print(table: "pd.DataFrame") -> None:
    sets = table[table["level"] == "netting_set"]
    listed = sets.sort_values("cva_change", key=abs, ascending=False).head(_LISTED_SETS)
    decimals = 0 if sets.select_dtypes("number").abs().to_numpy().max() >= 1_000 else 6
    rows = [["Netting set", "", "Before", "After", "Increment", "s.e."]]
    for row in [*listed.to_dict("records"), *table.tail(1).to_dict("records")]:
        for name, title in _TITLES.items():
            columns = (f"base_{name}", name, f"{name}_change", f"{name}_change_se")
            figures = [f"{row[column]:z,.{decimals}f}" for column in columns]
            rows.append([row["name"] if name == "cva" else "", title, *figures])
    print_table(rows)
    if len(sets) > len(listed):
        print(f"{len(sets) - len(listed):,} more sets are touched; --out writes them all.")
