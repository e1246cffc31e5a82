"""Price indices' curves, from a snapshot's quotes and the published levels."""

from collections.abc import Iterable, Mapping
from datetime import date
from itertools import pairwise

import numpy as np

from xvacube.data.market.snapshot import Snapshot
from xvacube.data.problems import Problem, offer
from xvacube.pricing.arrays import Floats
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.conventions import ConventionTables
from xvacube.pricing.dates.price_indices import PRICE_INDICES, PriceIndex, last_due_month
from xvacube.pricing.dates.schedules import year_fractions
from xvacube.pricing.market.inflation_curve import (
    InflationCurve,
    ZeroCouponQuote,
    bootstrap_inflation,
)
from xvacube.pricing.market.today import Fixings, published_levels

_SPOT_LAG = 2
_LARGEST_MONTHLY_MOVE = 0.1
"""In the logarithm. More than this between two published levels is a new base or a slip."""


def build_inflation(
    snapshot: Snapshot,
    names: Iterable[str],
    fixings: Mapping[str, Fixings],
    conventions: ConventionTables,
) -> dict[str, InflationCurve]:
    """The curve of each named index, unless it is refused."""
    _refuse_unknown_names(snapshot)
    curves = {}
    for name in sorted(set(names) - snapshot.doubtful):
        levels = published_levels(fixings.get(name), snapshot.day)
        if ("inflation_swap", name) not in snapshot.quotes:
            remedy = f"Add rows like inflation_swap,{name},5Y,0.021"
            snapshot.report_missing(f"inflation:{name}", "inflation curve", remedy)
        elif quotes := _quotes(snapshot, PRICE_INDICES[name], levels, conventions):
            last, seasons = max(levels.items()), _log_seasons(snapshot, name)
            curves[name] = bootstrap_inflation(snapshot.day, last, seasons, quotes)
            _warn_of_jumps(snapshot, name, levels)
    return curves


def _refuse_unknown_names(snapshot: Snapshot) -> None:
    for (kind, name), rows in snapshot.quotes.items():
        if kind in ("inflation_swap", "seasonality") and name not in PRICE_INDICES:
            cause = f"'{name}' is not a known price index"
            snapshot.table.refuse_row(rows[0], "name", cause, offer(name, PRICE_INDICES))


def _log_seasons(snapshot: Snapshot, name: str) -> Floats:
    logs = np.zeros(12)
    if (rows := snapshot.quotes.get(("seasonality", name))) is not None:
        logs[snapshot.days[rows].astype(np.int64) - 1] = np.log(snapshot.values[rows])
    return logs


def _quotes(
    snapshot: Snapshot, index: PriceIndex, levels: dict[int, float], conventions: ConventionTables
) -> list[ZeroCouponQuote]:
    """By pillar; none if a row is refused or a level is missing."""
    today, rows = snapshot.day, snapshot.quotes["inflation_swap", index.name].tolist()
    calendar, roll = index.payment_rule(conventions.get(index.currency, {}))
    spot = advance_days(today, np.zeros(1, np.int64), calendar, _SPOT_LAG)
    (month,), (weight,) = (own.tolist() for own in index.observed(today, spot))
    needed = {month, month + (weight > 0), max([last_due_month(today), *levels])}
    if missing := sorted(needed - levels.keys()):
        _report_missing_level(snapshot, index.name, missing[0])
        return []
    for row in (row for row in rows if snapshot.values[row] <= -1):
        snapshot.table.refuse_row(row, "value", "the rate is not above -100%", "Correct it")
    if snapshot.table.faulty[rows].any() or min(levels.values()) <= 0:  # it has been refused
        return []
    base = (1.0 - weight) * levels[month] + weight * levels[month + (weight > 0)]
    start = date.fromordinal(today.toordinal() + int(spot[0]))
    dates = [p if isinstance(p, date) else p.after(start) for p in map(snapshot.pillar, rows)]
    ends = np.array([(end - today).days for end in dates])
    try:
        pays = advance_days(today, ends, calendar, 0, roll)
    except ValueError as error:
        snapshot.table.refuse_row(rows[-1], "tenor", str(error), "Remove the row")
        return []
    grown = base * (1.0 + snapshot.values[rows]) ** year_fractions(today, spot, ends, "30/360")
    columns = (own.tolist() for own in (*index.observed(today, ends), grown, pays))
    quotes = dict(zip(rows, map(ZeroCouponQuote, *columns), strict=True))
    rows.sort(key=lambda row: quotes[row].pillar)
    return [quotes[row] for row in rows] if _ascend(snapshot, rows, quotes, max(levels)) else []


def _ascend(
    snapshot: Snapshot, rows: list[int], quotes: Mapping[int, ZeroCouponQuote], last: int
) -> bool:
    """Whether each swap ends on a later month than the last published and the swap before."""
    table, faults = snapshot.table, []
    if quotes[rows[0]].pillar <= last:
        faults.append((rows[0], "is already published"))
    for earlier, row in pairwise(rows):
        if quotes[earlier].pillar == quotes[row].pillar:
            faults.append((row, f"is also that of row {table.lines[earlier]}"))
    for row, fault in faults:
        cause = f"this swap's last month, {_month(quotes[row].pillar)}, {fault}"
        table.refuse_row(row, "tenor", cause, "Remove the row")
    return not faults


def _report_missing_level(snapshot: Snapshot, name: str, month: int) -> None:
    table, row = snapshot.table, snapshot.quotes["inflation_swap", name][0]
    cause = f"the curve of {name} needs its fixing of {_month(month)}-01"
    remedy = "Add it to fixings.csv, whose header is index,date,value"
    problem = Problem(table.file, int(table.lines[row]), "name", cause, remedy, f"inflation:{name}")
    table.findings.problems.append(problem)


def _warn_of_jumps(snapshot: Snapshot, name: str, levels: Mapping[int, float]) -> None:
    for (earlier, before), (month, level) in pairwise(levels.items()):
        allowed = _LARGEST_MONTHLY_MOVE * max(1.0, (month - earlier) / 12)
        if abs(np.log(level / before)) > allowed:
            cause = (
                f"{name} moves from {before:g} in {_month(earlier)} to {level:g} in {_month(month)}"
            )
            remedy = "Check these levels, and that all have the same base year"
            snapshot.table.findings.warnings.append(
                Problem("fixings.csv", None, "value", cause, remedy)
            )


def _month(number: int) -> str:
    return str(np.datetime64(number, "M"))
