"""`xvacube cds`: print one credit default swap's value, a sweep of it, or its survival curves."""

import json
import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xvacube
from xvacube.api.errors import refusal
from xvacube.cli.terminal import print_table, printable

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
    from xvacube.api.example import example_deal
    from xvacube.api.settings import parse_settings

    if arguments.chart is not None and not arguments.sweep:
        raise refusal("--chart", "there is no sweep", "Add --sweep")
    if len(arguments.sweep) > 1:
        raise refusal("--sweep", "it is repeated", "Sweep one key")
    deal = arguments.deal if arguments.example is None else str(example_deal(arguments.example))
    settings = parse_settings(arguments.set)
    if arguments.survival_at is not None:
        _survival(deal, settings, arguments)
    else:
        (_sweep if arguments.sweep else _value)(deal, settings, arguments)


def _survival(deal: str, settings: Mapping[str, object], arguments: Namespace) -> None:
    table = xvacube.cds_survival(deal, arguments.survival_at, settings=settings)
    curves = {name: table[name].tolist() for name in table.columns}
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


def _value(deal: str, settings: Mapping[str, object], arguments: Namespace) -> None:
    from xvacube.api.cds import FIGURES, figures_of

    valuation = xvacube.cds(deal, settings=settings)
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


def _sweep(deal: str, settings: Mapping[str, object], arguments: Namespace) -> None:
    from xvacube.api.cds import FIGURES

    key, values = arguments.sweep[0]
    chart = Path(arguments.chart or f"{Path(deal).stem}-sweep.html")
    table = xvacube.cds_sweep(deal, key, values, settings=settings, chart=chart)
    names = [name for name in table.columns if name.removesuffix("_se") in FIGURES]
    keys = [name for name in table.columns if name not in (*names, "infeasible")]
    points = [
        _point(value, row, names)
        for value, row in zip(values, table.to_dict("records"), strict=True)
    ]
    if arguments.json:
        print(json.dumps({"keys": keys, "points": points}, indent=2, allow_nan=False))
        return
    if keys != [key]:
        print(printable(f"Moving together: {', '.join(keys)}"))
    _print_sweep(key, {name: FIGURES.get(name, "s.e.") for name in names}, points)
    print(f"\nChart: {printable(str(chart))}")


def _point(value: float, row: Mapping[Any, Any], names: list[str]) -> dict[str, Any]:
    """A value of the sweep with its figures, or else with why it is infeasible."""
    figures = {name: row[name] for name in names if not math.isnan(row[name])}
    return {"value": value, **(figures or {"infeasible": row["infeasible"]})}


def _print_sweep(key: str, titles: Mapping[str, str], points: list[dict[str, Any]]) -> None:
    rows = [[key, *titles.values()]]
    for point in points:
        first, *rest = (_basis_points(point.get(name)) for name in titles)
        rows.append(
            [f"{point['value']:g}", "infeasible" if "infeasible" in point else first, *rest]
        )
    print(f"{_UNITS}\n")
    print_table(rows)
    if refused := [f"At {p['value']:g}, {p['infeasible']}" for p in points if "infeasible" in p]:
        print("", *map(printable, refused), sep="\n")


def _basis_points(figure: float | None) -> str:
    return "" if figure is None else f"{1e4 * figure:z,.3f}"
