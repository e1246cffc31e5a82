"""Estimate a book's models from its snapshots, and write them in the form that a run reads."""

import os
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd
import tomlkit

from xvacube.data.book import reporting_currency
from xvacube.data.calibration.estimated_models import Estimation
from xvacube.data.calibration.market_history import read_history
from xvacube.data.files.reading import read_text
from xvacube.data.market.correlations import read_entries
from xvacube.data.market.factors import currencies_of
from xvacube.data.market.fixings import read_fixings
from xvacube.data.market.holidays import read_holidays
from xvacube.data.market.snapshot import read_snapshot
from xvacube.data.portfolio.trades import read_trades
from xvacube.data.problems import Findings, InputError, Problem, describe, name_some
from xvacube.data.settings.config import read_config
from xvacube.data.settings.schema import Settings
from xvacube.data.settings.tree import MISSING_SETTING, as_decimals
from xvacube.data.sources import BookSource, list_snapshots, locate_inputs
from xvacube.pricing.calibration.history import FEWEST_CHANGES
from xvacube.pricing.dates.calendars import holidays_added
from xvacube.pricing.dates.own_tables import tables_in_force
from xvacube.pricing.market.today import Fixings
from xvacube.pricing.models import MODELS
from xvacube.pricing.simulation.dependence import Pair

_SHORT_HISTORY_DAYS = 360
_OUTPUTS = ("run.toml", "correlations.csv", "estimates.csv")


@dataclass(frozen=True, eq=False)
class Calibration:
    """Model parameters estimated from the snapshots of `dates`. `estimates` is estimates.csv."""

    dates: tuple[date, ...]
    estimates: pd.DataFrame
    warnings: tuple[str, ...]


def calibrate_book(folder: str, out: Path, first: date, last: date) -> Calibration:
    """Write run.toml, correlations.csv and estimates.csv to `out`. Raises InputError."""
    findings = Findings()
    source, latest = locate_inputs(BookSource(folder), None, findings)
    _protect_books(Path(folder), out, findings)
    if latest is None:
        raise InputError(findings.problems)
    settings, traded = _read_settings(source, latest, findings)
    findings = settings.inputs.applied_to(findings)
    given = read_entries(source.correlations, findings)
    files = _snapshots_between(f"{folder.rstrip('/')}/market", first, last, findings)
    fixings = partial(_fixings, source, settings)
    holidays = read_holidays(source.holidays, findings)
    with holidays_added(holidays), tables_in_force(settings.conventions):
        history = {} if findings.problems else read_history(files, fixings, settings, findings)
    text = read_text(source.config, "config", findings) if isinstance(source.config, str) else ""
    if findings.problems:
        raise InputError(findings.problems)

    days, document = sorted(files), tomlkit.parse(text or "")
    estimation = Estimation(as_decimals(document.unwrap().get("models", {})))
    for factor in sorted(history, key=lambda f: ([*MODELS].index(f.partition(":")[0]), f)):
        estimation.add(factor, history[factor], days)
    if not estimation.walks:
        causes = [f"nothing can be estimated from {len(days)} snapshots", *_remarks(estimation)]
        raise InputError(Problem(folder, None, None, cause, "") for cause in causes)
    document.pop("models", None)
    config = "\n\n".join([tomlkit.dumps(document).strip(), *_model_tables(estimation)]).lstrip()
    written = read_config({"models": estimation.models}, {}, findings).settings
    settings = settings.model_copy(update={"models": written.models})
    correlations = _correlation_table(estimation.correlations(settings, given))
    estimates = _estimate_table(estimation)

    out.mkdir(parents=True, exist_ok=True)
    texts = (config + "\n", correlations.to_csv(index=False), estimates.to_csv(index=False))
    for name, content in zip(_OUTPUTS, texts, strict=True):
        (out / name).write_text(content, encoding="utf-8", newline="")
    warnings = [*describe(findings.warnings), *_remarks(estimation)]
    warnings += _cautions(days, settings, {*traded, *history})
    return Calibration(tuple(days), estimates, tuple(warnings))


def _protect_books(book: Path, out: Path, findings: Findings) -> None:
    shared = any(
        (out / name).exists() and (book / name).exists() and (out / name).samefile(book / name)
        for name in _OUTPUTS
    )
    if shared or (out / "trades.csv").exists() or (out.exists() and not out.is_dir()):
        cause = "this is a file, or holds a book's own files, which are never overwritten"
        findings.problems.append(Problem(os.fspath(out), None, None, cause, "Name another folder"))


def _read_settings(source: BookSource, day: date, findings: Findings) -> tuple[Settings, set[str]]:
    """The settings, whose models may be incomplete, and the traded currencies' factors."""
    found = Findings()
    config = read_config(source.config, {}, found)
    findings.problems.extend(p for p in found.problems if p.cause != MISSING_SETTING)
    findings, found = map(config.settings.inputs.applied_to, (findings, found))
    with tables_in_force(config.settings.conventions):
        trades = read_trades(source.trades, replace(findings, warnings=[]))
    booked = trades.booked_by(day)
    currency = reporting_currency(config, trades, booked, read_snapshot(source.market, day, found))
    traded = currencies_of(trades, booked)
    factors = {f"{kind}:{name}" for kind in ("rates", "fx") for name in traded}
    return config.settings.model_copy(update={"currency": currency}), factors - {f"fx:{currency}"}


def _fixings(source: BookSource, settings: Settings, day: date) -> dict[str, Fixings]:
    return read_fixings(source.fixings, day, settings.inputs.applied_to(Findings())).by_index


def _snapshots_between(folder: str, first: date, last: date, findings: Findings) -> dict[date, str]:
    every = list_snapshots(folder)
    files = {day: f"{folder}/{name}" for day, name in every.items() if first <= day <= last}
    if len(files) <= FEWEST_CHANGES:
        cause = (
            f"the history is too short: it has {len(files)} of the {FEWEST_CHANGES + 1} snapshots "
            f"that an estimate needs (the book's run from {min(every)} to {max(every)})"
        )
        remedy = "Add snapshots" if files.keys() == every.keys() else "Widen the range of dates"
        findings.problems.append(Problem(folder, None, None, cause, remedy))
    return files


def _model_tables(estimation: Estimation) -> list[str]:
    tables = []
    for kind, entries in estimation.models.items():
        for name, entry in entries.items():
            text = tomlkit.dumps({"models": {kind: {name: entry}}}).strip()
            if drift := estimation.idle_drifts.get(f"{kind}:{name}"):
                text += f"\n# drift = {drift.value:.5g}  # standard error {drift.error:.2g}"
            tables.append(text)
    return tables


def _correlation_table(entries: dict[Pair, float]) -> pd.DataFrame:
    rows = sorted((*sorted(pair, reverse=True), value) for pair, value in entries.items())
    return pd.DataFrame(rows, columns=["first", "second", "value"])


def _estimate_table(estimation: Estimation) -> pd.DataFrame:
    return pd.DataFrame(
        [(r.factor, r.parameter, *vars(r.estimate).values(), r.written) for r in estimation.rows],
        columns=["factor", "parameter", "estimate", "standard_error", "changes", "written"],
    )


def _remarks(estimation: Estimation) -> list[str]:
    return [f"{name_some(names)}: {remark}." for remark, names in estimation.notes.items()]


def _cautions(days: list[date], settings: Settings, factors: set[str]) -> list[str]:
    cautions = []
    if (span := (days[-1] - days[0]).days) < _SHORT_HISTORY_DAYS:
        cautions.append(
            f"The history spans only {span} days. The standard errors do not cover how much "
            "that period may differ from others."
        )
    modelled = {f"{kind}:{name}" for kind, entries in settings.models.items() for name in entries}
    if lacking := sorted(f for f in factors - modelled if not f.startswith("credit:")):
        cautions.append(f"{name_some(lacking)}: no model yet. Add one before a run that uses it.")
    return cautions
