"""Value a deal file, once or along a range of one of its keys."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from xvacube.data.cds_deal import keys_under, read_deal
from xvacube.data.problems import InputError, Problem
from xvacube.data.settings.tree import ConfigSource
from xvacube.pricing.cds.deal import CdsValuation, DealError
from xvacube.pricing.cds.gaussian_copula import GaussianCopula

FIGURES = {
    "risk_free_value": "Risk-free value",
    "risky_value": "Risky value",
    "bilateral_cva": "Bilateral CVA",
    "cva": "CVA",
    "dva": "DVA",
    "risk_free_spread": "Risk-free spread",
    "fair_spread": "Fair spread",
}
"""The title of each figure of a valuation."""


@dataclass(frozen=True)
class SweepPoint:
    """The figures at one value of the swept key, or else why there are none."""

    value: float
    figures: Mapping[str, float]
    infeasible: str = ""


@dataclass(frozen=True)
class Sweep:
    """`keys` are those that moved: `key` itself, or the entries of that table."""

    key: str
    keys: list[str]
    points: list[SweepPoint]
    warnings: list[str]


def value_deal(source: ConfigSource, overrides: Mapping[str, object]) -> CdsValuation:
    """Raises InputError for a deal that is malformed, or that its model refuses."""
    read = read_deal(source, overrides)
    try:
        valuation = read.model.price(read.deal)
    except DealError as error:
        raise InputError([Problem(read.file, None, *error.args)]) from None
    return replace(valuation, warnings=(*read.warnings, *valuation.warnings))


def survival_at_default(
    source: ConfigSource, overrides: Mapping[str, object], time: float
) -> dict[str, list[float]]:
    """The reference's survival curves before and on each party's default, by column."""
    read = read_deal(source, overrides)
    if not isinstance(read.model, GaussianCopula):
        cause = "only the gaussian-copula model moves the survival curve at a default"
        raise InputError([Problem("--survival-at", None, None, cause, "Leave it out")])
    try:
        curves = read.model.survival_curves(read.deal, time)
    except DealError as error:
        raise InputError([Problem(read.file, None, *error.args)]) from None
    columns = ("times", "before_default", "on_bank_default", "on_counterparty_default")
    found = {name: getattr(curves, name) for name in columns}
    return {name: values.tolist() for name, values in found.items() if values is not None}


def figures_of(valuation: CdsValuation) -> dict[str, float]:
    """The figures that the model gives, each simulated one followed by its `_se`."""
    figures = {}
    for name in FIGURES:
        if (figure := getattr(valuation, name)) is not None:
            figures[name] = float(figure)
            if name in valuation.standard_errors:
                figures[f"{name}_se"] = float(valuation.standard_errors[name])
    return figures


def sweep_deal(
    source: ConfigSource, overrides: Mapping[str, object], key: str, values: Iterable[float]
) -> Sweep:
    """Value the deal at each value of a key. Raises InputError if no value is feasible."""
    keys = keys_under(source, overrides, key)
    points: list[SweepPoint] = []
    refusals: list[Problem] = []
    warnings: dict[str, list[str]] = {}
    for value in values:
        moved = dict.fromkeys(keys, int(value) if value.is_integer() else value)
        try:
            valuation = value_deal(source, {**overrides, **moved})
        except InputError as error:
            causes = [replace(problem, file="") for problem in error.problems]
            points.append(SweepPoint(value, {}, " ".join(map(str, causes))))
            refusals += (
                replace(p, file="--sweep") if p.column in keys else p for p in error.problems
            )
            continue
        points.append(SweepPoint(value, figures_of(valuation)))
        for warning in valuation.warnings:
            warnings.setdefault(warning, []).append(f"{value:g}")
    if not any(point.figures for point in points):
        raise InputError(dict.fromkeys(refusals))
    located = [
        text if len(at) == len(points) else f"at {', '.join(at)}: {text}"
        for text, at in warnings.items()
    ]
    return Sweep(key, keys, points, located)
