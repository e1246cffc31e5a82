"""Entries of run.toml and correlations, estimated from the factors' histories."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import combinations, product
from typing import Any

import numpy as np
from pydantic import ValidationError

from xvacube.data.calibration.market_history import Series
from xvacube.data.market.correlations import simulated_correlations
from xvacube.data.problems import name_some
from xvacube.data.settings.schema import Settings
from xvacube.pricing.calibration.history import (
    FEWEST_CHANGES,
    Estimate,
    Walk,
    hazard_walk,
    rate_walk,
)
from xvacube.pricing.models import MODELS
from xvacube.pricing.models.hull_white import HullWhiteParameters
from xvacube.pricing.simulation.dependence import Pair

Entry = dict[str, Any]
_ESTIMATED = ("hull-white", "gbm", "black-karasinski", "cir++")
_CREDIT_MEAN_REVERSION = 0.5
_DECIMALS = 6
_SHRINKAGE = 0.9999
"""Takes a singular matrix far enough inside the possible ones to survive rounding."""


@dataclass(frozen=True)
class Row:
    """An estimate, and whether it was written: "yes", "no" and why, or the value in its place."""

    factor: str
    parameter: str
    estimate: Estimate
    written: str


@dataclass(frozen=True)
class Estimation:
    """The book's `models` by kind and name, which `add` updates, and a record of what it did.

    `idle_drifts` are those left out, by factor. `notes` has the factors that each remark is on.
    """

    models: dict[str, dict[str, Entry]]
    walks: dict[str, Walk] = field(default_factory=dict)
    idle_drifts: dict[str, Estimate] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    notes: dict[str, list[str]] = field(default_factory=dict)

    def add(self, factor: str, series: Series, days: Sequence[date]) -> None:
        """Estimate one factor's model from its series, out of the snapshots on `days`."""
        kind, _, name = factor.partition(":")
        entries = self.models.get(kind, {})
        given = entries.get(name, entries.get("default", {}) if kind == "credit" else {})
        entry = {"model": next(iter(MODELS[kind]))} | given
        if obstacle := _obstacle(kind, entry, series):
            self._note(f"not estimated, as {obstacle}", factor)
            return
        if gaps := sorted(map(str, set(days) - set(series.days))):
            self._note(f"not quoted on {name_some(gaps)}, so estimated on the other dates", factor)
        walk = _walk(kind, entry, series)
        volatility = walk.volatility()
        entry["volatility"] = _rounded(volatility.value)
        if not _is_accepted(kind, entry):
            self.rows.append(Row(factor, "volatility", volatility, "no: out of range"))
            self._note("not written, as the estimates are out of the model's range", factor)
            return
        self.rows.append(Row(factor, "volatility", volatility, "yes"))
        self.walks[factor] = walk
        self.models.setdefault(kind, {})[name] = entry
        if kind != "credit":
            self._add_drift(factor, entry, walk.drift() if kind == "rates" else walk.growth())

    def correlations(self, settings: Settings, given: Mapping[Pair, float]) -> dict[Pair, float]:
        """The book's correlations with the estimates laid over them, made possible together.

        A credit name is paired only with the market factors and the bank.
        """
        common = [f for f in self.walks if not f.startswith("credit:")]
        common += self.walks.keys() & {f"credit:{settings.bank}"}
        names = sorted(self.walks.keys() - set(common))
        estimates = {}
        for first, second in (*combinations(common, 2), *product(common, names)):
            if estimate := self.walks[first].correlation(self.walks[second]):
                estimates[first, second] = estimate
            else:
                self._note("not estimated, as too few changes are shared", f"{first} with {second}")
        asked = {**given} | {Pair(p): round(e.value, _DECIMALS) for p, e in estimates.items()}
        entries = _possible(settings, asked)
        for pair, value in entries.items():
            if abs(value - asked.get(pair, 0.0)) > 0.001:
                moved = f"{' with '.join(sorted(pair))} to {value:.3f}"
                self._note("moved, so that the correlations can hold together", moved)
        for (first, second), estimate in estimates.items():
            pair = Pair((first, second))
            written = "yes" if entries[pair] == asked[pair] else f"as {entries[pair]:g}"
            self.rows.append(Row(first, f"correlation with {second}", estimate, written))
        return entries

    def _add_drift(self, factor: str, entry: Entry, drift: Estimate) -> None:
        written = "yes" if drift.significant else "no: not significant"
        if not _is_accepted(factor.partition(":")[0], entry | {"drift": _rounded(drift.value)}):
            written = "no: out of range"
        self.rows.append(Row(factor, "drift", drift, written))
        if written == "yes":
            entry["drift"] = _rounded(drift.value)
            return
        self.idle_drifts[factor] = drift
        if "drift" in entry:
            self._note("the book's own drift is kept", factor)

    def _note(self, remark: str, subject: str) -> None:
        self.notes.setdefault(remark, []).append(subject)


def _obstacle(kind: str, entry: Entry, series: Series) -> str:
    if entry["model"] not in _ESTIMATED or (kind, entry["model"]) == ("rates", "cir++"):
        return f"the book chooses the model '{entry['model']}'"
    if entry.get("volatility") == "calibrate":
        return "the book fits the volatility to quotes"
    if len(series.days) <= FEWEST_CHANGES:
        return f"fewer than {FEWEST_CHANGES + 1} snapshots have quotes"
    return "the quotes never move" if len(series.distinct_quotes) == 1 else ""


def _walk(kind: str, entry: Entry, series: Series) -> Walk:
    """The factor's walk. Fills in the entry's parameters that go with the volatility."""
    if kind == "rates":
        reversion = entry.setdefault("mean_reversion", HullWhiteParameters().mean_reversion)
        return rate_walk(series.times, series.curves, reversion)
    levels = np.array(series.levels)
    if kind != "credit":
        return Walk(series.times, np.log(levels))
    reversion = entry.setdefault("mean_reversion", _CREDIT_MEAN_REVERSION)
    # A long-term level above today's would need a negative shift, and so allow negative hazards.
    entry["initial"] = _rounded(levels[-1])
    entry["long_term"] = _rounded(min(levels.mean(), levels[-1]))
    return hazard_walk(series.times, levels, reversion)


def _is_accepted(kind: str, entry: Entry) -> bool:
    try:
        MODELS[kind][entry["model"]](**{k: v for k, v in entry.items() if k != "model"})
    except ValidationError:
        return False
    return True


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")


def _possible(settings: Settings, entries: dict[Pair, float]) -> dict[Pair, float]:
    asked = simulated_correlations(settings, entries)
    if not asked.conflicts():
        return entries
    moved = {Pair((a, b)): after for a, b, _, after in asked.changes(asked.dependence())}
    repaired = {**asked.entries, **moved}
    return entries | {pair: round(_SHRINKAGE * v, _DECIMALS) for pair, v in repaired.items()}
