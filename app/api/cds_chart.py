"""A CDS sweep's chart, as a page that needs no network: adjustments above, spreads below."""

import math
from html import escape

import pandas as pd
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from xvacube.api.cds import FIGURES

_PANELS = {
    "Adjustment (bp of notional)": {"bilateral_cva": "#1f4e79", "cva": "#c55a11", "dva": "#2e8b57"},
    "Spread (bp a year)": {"fair_spread": "#6a3d9a", "risk_free_spread": "#7f7f7f"},
}
_BASIS_POINTS = 1e4


def sweep_page(sweep: pd.DataFrame, key: str, values: list[float], title: str) -> str:
    """The page's HTML. Bars are one standard error, and dotted lines mark infeasible points."""
    chart = make_subplots(rows=len(_PANELS), shared_xaxes=True, vertical_spacing=0.06)
    for row, (axis, colours) in enumerate(_PANELS.items(), 1):
        for name, colour in colours.items():
            _add_line(chart, row, sweep, values, name, colour)
        chart.update_yaxes(title_text=axis, row=row)
    if refused := [value for value, why in zip(values, sweep["infeasible"], strict=True) if why]:
        _mark_infeasible(chart, refused)
    chart.update_xaxes(title_text=escape(key, quote=False), row=len(_PANELS))
    simulated = any(name.endswith("_se") for name in sweep.columns)
    heading = escape(title, quote=False) + ("; bars are one standard error" if simulated else "")
    chart.update_layout(title_text=heading, template="plotly_white", hovermode="x unified")
    buttons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]]
    body = chart.to_html(full_html=False, config={"displaylogo": False, "modeBarButtons": buttons})
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>'
        f'<body style="margin:0;height:100vh">{body}</body></html>'
    )


def _add_line(
    chart: Figure, row: int, sweep: pd.DataFrame, values: list[float], name: str, colour: str
) -> None:
    figures, errors = (_series(sweep, each) for each in (name, f"{name}_se"))
    if any(figure is not None for figure in figures):
        chart.add_scatter(
            x=values,
            y=figures,
            error_y={"array": errors, "visible": any(errors), "thickness": 1},
            name=FIGURES[name],
            mode="lines+markers",
            line_color=colour,
            yhoverformat=".3f",
            row=row,
            col=1,
        )


def _series(sweep: pd.DataFrame, name: str) -> list[float | None]:
    figures = sweep.reindex(columns=[name])[name]
    return [None if math.isnan(figure) else _BASIS_POINTS * figure for figure in figures]


def _mark_infeasible(chart: Figure, values: list[float]) -> None:
    line = {"dash": "dot", "color": "#b22222", "width": 1}
    for value in values:
        place = {"x0": value, "x1": value, "y0": 0, "y1": 1, "xref": "x", "yref": "paper"}
        first = value == values[0]
        chart.add_shape(type="line", line=line, name="Infeasible", showlegend=first, **place)
