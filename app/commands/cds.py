"""`xvacube cds`."""

import json
import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from xvacube.terminal import print_table, print_warnings, printable

if TYPE_CHECKING:
    from xvacube.api.cds_valuation import Sweep

SUMMARY = "value one credit default swap under a model of joint default"
_MOST_POINTS = 1000
_UNITS = "In basis points of the notional, and spreads in basis points a year"


def add_arguments(parser: ArgumentParser) -> None:
    deal = parser.add_mutually_exclusive_group(required=True)
    deal.add_argument("deal", nargs="?", metavar="DEAL.toml", help="the deal file")
    deal.add_argument(
        "--example",
        metavar="MODEL",
        help="the built-in deal of common-shock, gaussian-copula, contagion or joint-bernoulli",
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="overrides",
        metavar="KEY=VALUE",
        help="override a key of the deal, like contract.maturity=3; may be repeated",
    )
    task = parser.add_mutually_exclusive_group()
    task.add_argument(
        "--survival-at",
        type=float,
        metavar="YEARS",
        help="show the reference's survival before and on a party's default at that time",
    )
    task.add_argument(
        "--sweep",
        type=_sweep_range,
        action="append",
        default=[],
        metavar="KEY=FROM:TO:N",
        help="value the deal at N values of a key, or of all the entries of a table",
    )
    parser.add_argument(
        "--chart", metavar="FILE", help="the sweep's chart (default: DEAL-sweep.html, here)"
    )


def execute(arguments: Namespace) -> None:
    from xvacube.data.example import example_deal
    from xvacube.data.problems import InputError, Problem
    from xvacube.data.settings.tree import parse_override

    if arguments.chart is not None and not arguments.sweep:
        raise InputError([Problem("--chart", None, None, "there is no sweep", "Add --sweep")])
    if len(arguments.sweep) > 1:
        raise InputError([Problem("--sweep", None, None, "it is repeated", "Sweep one key")])
    deal = arguments.deal if arguments.example is None else str(example_deal(arguments.example))
    overrides = dict(map(parse_override, arguments.overrides))
    if arguments.survival_at is not None:
        _survival(deal, overrides, arguments)
    else:
        (_sweep if arguments.sweep else _value)(deal, overrides, arguments)


def _survival(deal: str, overrides: Mapping[str, object], arguments: Namespace) -> None:
    from xvacube.api.cds_valuation import survival_at_default

    curves = survival_at_default(deal, overrides, arguments.survival_at)
    if arguments.json:
        print(json.dumps(curves, indent=2, allow_nan=False))
        return
    rows = [[f"{value:.4f}" for value in row] for row in zip(*curves.values(), strict=True)]
    print_table([[name.replace("_", " ").capitalize() for name in curves], *rows])


def _sweep_range(text: str) -> tuple[str, list[float]]:
    key, _, span = text.partition("=")
    try:
        first, last, count = map(float, span.split(":"))
    except ValueError:
        first = last = count = math.nan
    if not (key and math.isfinite(last - first) and count in range(2, _MOST_POINTS + 1)):
        raise ArgumentTypeError(
            f"{text!r} is not like contract.spread=0.01:0.02:5, with 2 to {_MOST_POINTS} points"
        )
    steps = (first + (last - first) * step / (count - 1) for step in range(int(count)))
    return key.strip(), [round(value, 12) + 0.0 for value in steps]


def _value(deal: str, overrides: Mapping[str, object], arguments: Namespace) -> None:
    from xvacube.api.cds_valuation import FIGURES, figures_of, value_deal

    valuation = value_deal(deal, overrides)
    print_warnings(valuation.warnings)
    figures = figures_of(valuation)
    if arguments.json:
        print(json.dumps(figures, indent=2, allow_nan=False))
        return
    columns = {"": "Value", "_se": "s.e."} if valuation.standard_errors else {"": "Value"}
    rows = [
        [title, *(_basis_points(figures.get(name + suffix)) for suffix in columns)]
        for name, title in FIGURES.items()
        if name in figures
    ]
    print(f"{_UNITS}\n")
    print_table([["Figure", *columns.values()], *rows])


def _sweep(deal: str, overrides: Mapping[str, object], arguments: Namespace) -> None:
    from xvacube.api.cds_chart import sweep_page
    from xvacube.api.cds_valuation import sweep_deal
    from xvacube.data.problems import InputError, Problem

    chart = Path(arguments.chart or f"{Path(deal).stem}-sweep.html")
    if chart.suffix.lower() not in (".html", ".htm") or chart.is_dir() or not chart.parent.is_dir():
        cause, remedy = (
            f"the chart cannot go to '{chart}'",
            "Name an .html file in a folder that exists",
        )
        raise InputError([Problem("--chart", None, None, cause, remedy)])
    sweep = sweep_deal(deal, overrides, *arguments.sweep[0])
    print_warnings(sweep.warnings)
    if arguments.json:
        points = [
            {"value": point.value, **(point.figures or {"infeasible": point.infeasible})}
            for point in sweep.points
        ]
        print(json.dumps({"keys": sweep.keys, "points": points}, indent=2, allow_nan=False))
    else:
        _print_sweep(sweep)
    chart.write_text(sweep_page(sweep, printable(Path(deal).name)), encoding="utf-8")
    if not arguments.json:
        print(f"\nChart: {printable(str(chart))}")


def _print_sweep(sweep: "Sweep") -> None:
    from xvacube.api.cds_valuation import FIGURES

    names = list(dict.fromkeys(name for point in sweep.points for name in point.figures))
    rows = [[sweep.key, *(FIGURES.get(name, "s.e.") for name in names)]]
    for point in sweep.points:
        cells = [_basis_points(point.figures.get(name)) for name in names]
        rows.append(
            [f"{point.value:g}", "infeasible" if point.infeasible else cells[0], *cells[1:]]
        )
    if sweep.keys != [sweep.key]:
        print(printable(f"Moving together: {', '.join(sweep.keys)}"))
    print(f"{_UNITS}\n")
    print_table(rows)
    if refused := [f"At {p.value:g}, {p.infeasible}" for p in sweep.points if p.infeasible]:
        print("", *map(printable, refused), sep="\n")


def _basis_points(figure: float | None) -> str:
    return "" if figure is None else f"{1e4 * figure:z,.3f}"
