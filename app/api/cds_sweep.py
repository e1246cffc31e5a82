"""`cds_sweep`: one credit default swap valued along a range of one key of its deal."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path

import pandas as pd

from xvacube.api.arguments import Location
from xvacube.api.caller import current_caller
from xvacube.api.cds import figures_of, value_deal
from xvacube.api.cds_chart import sweep_page
from xvacube.api.errors import refusal
from xvacube.data.cds_deal import keys_under
from xvacube.data.problems import InputError, Problem
from xvacube.data.settings.tree import ConfigSource


def cds_sweep(
    deal: ConfigSource,
    key: str,
    values: Iterable[float],
    *,
    settings: Mapping[str, object] | None = None,
    chart: Location | None = None,
) -> pd.DataFrame:
    """Value a swap at each value of a key. Warnings are issued as Python's.

    Args:
        deal: a deal file, or a mapping with the same keys.
        key: a dotted key. If it is a table, all the entries that the deal gives it move together.
        values: the numbers to give it.
        settings: overrides of the deal, with dotted or nested keys.
        chart: an .html file to draw the figures in.

    Returns:
        A row for each value: a column for each key that moved, the figures of `CdsValuation`
        with an `_se` for each simulated one, and `infeasible`. That is empty, or else says why
        the value was refused and has no figures.

    Raises:
        InputError: if no value is feasible, or the chart cannot go where it is asked to.
    """
    numbers = _numbers(values)
    page = None if chart is None else _chart_file(Path(chart))
    with current_caller() as caller:
        table, warnings = _sweep(deal, settings or {}, str(key), numbers)
        caller.warn(warnings)
        if page is not None:
            title = "deal" if isinstance(deal, Mapping) else Path(deal).name
            text = sweep_page(table, key, numbers, title)
            page.write_text(text, encoding="utf-8", errors="backslashreplace")
        return table


def _numbers(values: object) -> list[float]:
    given = list(values) if isinstance(values, Iterable) else []
    if not given or not all(isinstance(v, Real) and math.isfinite(v) for v in given):
        raise refusal("values", "they are not finite numbers", "Give a list like [0.01, 0.02]")
    return [float(value) for value in given]


def _chart_file(chart: Path) -> Path:
    if chart.suffix.lower() not in (".html", ".htm") or chart.is_dir() or not chart.parent.is_dir():
        remedy = "Name an .html file in a folder that exists"
        raise refusal("chart", f"the chart cannot go to '{chart}'", remedy)
    return chart


def _sweep(
    deal: ConfigSource, settings: Mapping[str, object], key: str, values: list[float]
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and the warnings, each with its values unless it holds at all of them."""
    keys = keys_under(deal, settings, key)
    figures: list[dict[str, float]] = []
    causes: list[str] = []
    refusals: list[Problem] = []
    warnings: dict[str, list[str]] = {}
    for value in values:
        moved = dict.fromkeys(keys, int(value) if value.is_integer() else value)
        try:
            valuation = value_deal(deal, {**settings, **moved})
        except InputError as error:
            figures.append({})
            causes.append(" ".join(str(replace(problem, file="")) for problem in error.problems))
            refusals += (replace(p, file="key") if p.column in keys else p for p in error.problems)
            continue
        figures.append(figures_of(valuation))
        causes.append("")
        for warning in valuation.warnings:
            warnings.setdefault(warning, []).append(f"{value:g}")
    if not any(figures):
        raise InputError(dict.fromkeys(refusals))
    rows = [dict.fromkeys(keys, v) | own for v, own in zip(values, figures, strict=True)]
    located = [
        text if len(at) == len(values) else f"at {', '.join(at)}: {text}"
        for text, at in warnings.items()
    ]
    return pd.DataFrame(rows).assign(infeasible=causes), located
