"""correlations.csv: the correlations of the factors' Brownian drivers."""

from collections.abc import Mapping, Set
from itertools import combinations

import numpy as np

from xvacube.data.problems import Findings, Problem, nearest
from xvacube.data.settings.config import Config
from xvacube.data.settings.schema import Settings
from xvacube.data.tables.fields import BadValue, Field, parse_number, read_field
from xvacube.data.tables.plain_cells import NUMBER
from xvacube.data.tables.table import Layout, Table, TableSource, read_table
from xvacube.pricing.arrays import Floats
from xvacube.pricing.models import MODELS
from xvacube.pricing.models.parameters import Parameters
from xvacube.pricing.simulation.dependence import ANY_NAME, Correlations, Dependence, Pair

_MARKET_KINDS = ("rates", "fx", "equity", "inflation", "real", "commodity")
_KINDS = (*_MARKET_KINDS, "credit")
_SIDES = ("first", "second")
LAYOUT = Layout("correlations", (*_SIDES, "value"), forms={"value": NUMBER})
_MOST_SUGGESTIONS = 50  # each one searches all the known factors


def read_dependence(
    source: TableSource | None, config: Config, known: Set[str] | None, findings: Findings
) -> Dependence:
    """The dependence that a table asks for, repaired if the settings allow it.

    `known` has the factors of the trades and the snapshot, and is None if those are in doubt.
    It only tells a misspelt factor from one that is not simulated.
    """
    settings = config.settings
    table = read_table(source, LAYOUT, findings)
    rows, values = _read_rows(table)
    if not settings.currency or config.doubtful & {"models", "bank"}:
        return Dependence.independent(())
    rows = _effective_rows(table, rows, settings, known)
    asked = simulated_correlations(settings, {p: float(values[row]) for p, row in rows.items()})
    dependence = asked.dependence()
    if not table.whole or table.faulty.any() or not (conflicts := asked.conflicts()):
        return dependence
    if settings.simulation.repair_correlations:
        findings.warnings.append(_repairs(table, rows, asked, dependence))
    else:
        refusals = (_refusal(table, rows, asked, factors) for factors in conflicts)
        findings.problems.extend(dict.fromkeys(refusals))
    return dependence


def read_entries(source: TableSource | None, findings: Findings) -> dict[Pair, float]:
    """A table's correlations as they are given, whatever the models."""
    rows, values = _read_rows(read_table(source, LAYOUT, findings))
    return {pair: float(values[row]) for pair, row in rows.items()}


def simulated_correlations(settings: Settings, entries: Mapping[Pair, float]) -> Correlations:
    """The entries between factors that the settings simulate."""
    bank = f"credit:{settings.bank}"
    return Correlations(
        _market_factors(settings),
        bank if settings.bank and not _why_idle(bank, settings) else None,
        {p: value for p, value in entries.items() if not any(_why_idle(f, settings) for f in p)},
    )


def _read_rows(table: Table) -> tuple[dict[Pair, int], Floats]:
    pairs = list(zip(*(read_field(table, Field(s, parse_factor)) for s in _SIDES), strict=True))
    values = read_field(table, Field("value", _parse_correlation, np.nan))
    return _distinct_rows(table, pairs, values), values


def parse_factor(text: str) -> str:
    kind, _, name = (part.strip() for part in text.partition(":"))
    if (kind := kind.lower()) in _KINDS and name:
        return f"{kind}:{name if kind in ('equity', 'commodity', 'credit') else name.upper()}"
    remedy = "Write it like rates:EUR, fx:USD, equity:X or credit:ACME"
    if name and (meant := nearest(kind, _KINDS)):
        remedy = f"The nearest known is '{meant}:{name}'"
    raise BadValue(f"'{text}' is not a factor", remedy)


def _parse_correlation(text: str) -> float:
    if abs(value := parse_number(text)) > 1:
        raise BadValue(f"a correlation of {text} is outside -1 to 1", "Write 0.3 for 30%")
    return value


def _distinct_rows(table: Table, pairs: list[tuple[str, ...]], values: Floats) -> dict[Pair, int]:
    """Each pair's row. A row may repeat another, in either order, but not contradict it."""
    rows: dict[Pair, int] = {}
    for row in np.flatnonzero(~table.faulty).tolist():
        first, second = pairs[row]
        if first == second:
            cause = f"{first} is paired with itself"
            table.refuse_row(row, "second", cause, "Name two factors, or remove the row")
        elif values[earlier := rows.setdefault(Pair(pairs[row]), row)] != values[row]:
            cause = (
                f"the correlation of {first} and {second} is {values[row]:g} here and "
                f"{values[earlier]:g} in row {table.lines[earlier]}"
            )
            table.refuse_row(row, "value", cause, "Keep one of the two")
    return rows


def _effective_rows(
    table: Table, rows: dict[Pair, int], settings: Settings, known: Set[str] | None
) -> dict[Pair, int]:
    """The rows between simulated factors. Each of the others is refused or warned of."""
    modelled = {f"{kind}:{name}" for kind in _KINDS for name in _models(settings, kind)}
    factors = {*modelled, *(known or ()), ANY_NAME}
    effective = {}
    for pair, row in rows.items():
        sides = {side: parse_factor(table.text(side)[row]) for side in _SIDES}
        for side, factor in sides.items():
            if known is not None and factor not in factors:
                _refuse_unknown(table, row, side, factors)
            elif ANY_NAME in pair and _is_other_name(factor, settings):
                cause = f"{ANY_NAME} pairs only with a market factor or the bank, not with {factor}"
                table.refuse_row(row, side, cause, "Name both credits")
        if table.faulty[row]:
            continue
        idle = {side: why for side, f in sides.items() if (why := _why_idle(f, settings))}
        for side, why in idle.items():
            table.warn_row(row, side, f"the correlation has no effect: {sides[side]} {why}", "")
        if not idle:
            effective[pair] = row
    return effective


def _refuse_unknown(table: Table, row: int, side: str, factors: Set[str]) -> None:
    factor = parse_factor(table.text(side)[row])
    kind, _, name = factor.partition(":")
    remedy = "Correct it, or remove the row"
    if len(table.findings.problems) < _MOST_SUGGESTIONS:
        names = sorted(each.partition(":")[2] for each in factors if each.startswith(f"{kind}:"))
        if meant := nearest(name, names):
            remedy = f"The nearest known is '{kind}:{meant}'"
    cause = f"the factor '{factor}' has no model, and is in neither the trades nor the snapshot"
    table.refuse_row(row, side, cause, remedy)


def _is_other_name(factor: str, settings: Settings) -> bool:
    return factor.startswith("credit:") and factor not in (ANY_NAME, f"credit:{settings.bank}")


def _why_idle(factor: str, settings: Settings) -> str:
    """Why a factor is not simulated; empty if it is."""
    kind, _, name = factor.partition(":")
    entries = _models(settings, kind)
    if factor == f"fx:{settings.currency}":
        return "is the reporting currency, whose price is 1"
    if factor == ANY_NAME:
        simulated = any(_is_stochastic(kind, model) for model in entries.values())
        return "" if simulated else "stands for no name with a stochastic model"
    model = entries.get(name, entries.get("default") if kind == "credit" else None)
    if kind == "real":
        return "" if getattr(model, "real_volatility", 0) else "has no real_volatility"
    return "" if _is_stochastic(kind, model) else "has no stochastic model"


def _models(settings: Settings, kind: str) -> Mapping[str, Parameters]:
    """Those of a kind of factor, by name. A price index's has its real rates too."""
    return settings.models.get("inflation" if kind == "real" else kind, {})


def _is_stochastic(kind: str, model: object) -> bool:
    return model is not None and type(model) is not MODELS[kind].get("deterministic")


def _market_factors(settings: Settings) -> tuple[str, ...]:
    modelled = (f"{k}:{name}" for k in _MARKET_KINDS for name in sorted(_models(settings, k)))
    return tuple(dict.fromkeys((f"rates:{settings.currency}", *modelled)))


def _refusal(
    table: Table, rows: dict[Pair, int], asked: Correlations, factors: list[str]
) -> Problem:
    entries = {pair: asked.entry_for(*pair) for pair in combinations(factors, 2)}
    at_fault = sorted({rows[entry] for entry in entries.values() if entry})
    first, second, value = (table.text(column) for column in LAYOUT.required)
    listed = "; ".join(
        f"{first[row]} with {second[row]} at {value[row]} (row {table.lines[row]})"
        for row in at_fault
    )
    cause = f"these correlations cannot hold together: {listed}"
    if unlisted := [" with ".join(pair) for pair, entry in entries.items() if not entry]:
        more = " and others" if len(unlisted) > 3 else ""
        cause += f"; and no entry for {', '.join(unlisted[:3])}{more}"
    remedy = "Change or add an entry, or set simulation.repair_correlations = true"
    return Problem(table.file, int(table.lines[at_fault[0]]), "value", cause, remedy)


def _repairs(
    table: Table, rows: dict[Pair, int], asked: Correlations, repaired: Dependence
) -> Problem:
    """One warning that has every change, since a flood of warnings would be shortened."""
    changes = []
    for first, second, before, after in asked.changes(repaired):
        entry = asked.entry_for(first, second)
        place = f"row {table.lines[rows[entry]]}" if entry else "not listed"
        changes.append(f"{first} with {second} from {before:g} to {after:.6g} ({place})")
    cause = f"impossible correlations were repaired: {'; '.join(changes) or 'by rounding only'}"
    return Problem(table.file, None, None, cause, "")
