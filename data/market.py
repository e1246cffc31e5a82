"""The curves that a book uses, built from a snapshot's quotes."""

from collections.abc import Iterable

from xvacube.data.fields import is_currency
from xvacube.data.problems import Problem, nearest
from xvacube.data.snapshot import Snapshot
from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.pricing.curves import DiscountCurve, HazardCurve
from xvacube.pricing.dates.indices import find_index
from xvacube.pricing.hazard_bootstrap import ImpossibleQuote, bootstrap_hazard
from xvacube.pricing.market import Credit

_UNSUPPORTED_RATE_QUOTES = ("par", "deposit", "ois", "swap")
_MOST_SUGGESTIONS = 50  # each one searches all the quoted names


def build_curves(snapshot: Snapshot, currency: str) -> dict[str, DiscountCurve]:
    """A currency's discount curve, and the projection curves of its indices."""
    curves, refused = {}, False
    for (kind, name), rows in snapshot.quotes.items():
        if kind not in ("zero", *_UNSUPPORTED_RATE_QUOTES):
            continue
        owner, curve = _identify_curve(snapshot, name, int(rows[0]), currency)
        if owner != currency:
            continue
        if kind != "zero":
            cause = f"the curve of {name} cannot be built from {kind} quotes"
            snapshot.table.refuse_row(rows[0], "kind", cause, "Give zero rates instead")
            refused = True
        elif curve in curves:
            cause = f"{curve} is quoted under two spellings"
            snapshot.table.refuse_row(rows[0], "name", cause, "Use one")
        else:
            times = snapshot.days[rows] / DAYS_PER_YEAR
            curves[curve] = DiscountCurve.from_zero_rates(times, snapshot.values[rows])
    if currency not in curves and not refused:
        remedy = f"Add rows like zero,{currency},5Y,0.025"
        _report_missing(snapshot, currency, "discount curve", remedy)
    return curves


def build_credit(
    snapshot: Snapshot, names: Iterable[str], discount: DiscountCurve | None
) -> dict[str, Credit]:
    """Each name's credit. CDS quotes are bootstrapped on `discount`, if there is one."""
    credit = {}
    for name in names:
        if name in snapshot.doubtful:
            continue
        quoted = [kind for kind in ("hazard", "cds") if (kind, name) in snapshot.quotes]
        if not quoted:
            _report_missing(snapshot, name, "credit curve", "Add its hazard or cds rows")
        if ("recovery", name) not in snapshot.quotes:
            _report_missing(snapshot, name, "recovery rate", "Add its recovery row")
        elif quoted:
            recovery = float(snapshot.values[snapshot.quotes["recovery", name][0]])
            if quoted == ["hazard"]:
                credit[name] = Credit(_given_hazard(snapshot, name), recovery)
            elif discount and (hazard := _implied_hazard(snapshot, name, recovery, discount)):
                credit[name] = Credit(hazard, recovery)
    return credit


def _identify_curve(snapshot: Snapshot, name: str, row: int, in_use: str) -> tuple[str, str]:
    """A curve's currency and proper name.

    An unknown index is refused unless it is plainly of a currency not in use: the trades on a
    misspelt one would be projected on the discount curve.
    """
    if is_currency(name):
        return name, name
    try:
        index = find_index(name)
    except ValueError as error:
        prefix = name.partition("-")[0]
        if is_currency(prefix) and prefix != in_use:
            snapshot.table.warn_row(row, "name", f"'{name}' is not a known index: it is unused", "")
        else:
            snapshot.table.refuse_row(row, "name", str(error), "Name a currency or an index")
        return "", name
    return index.currency, index.name


def _given_hazard(snapshot: Snapshot, name: str) -> HazardCurve:
    rows = snapshot.quotes["hazard", name]
    if snapshot.days[rows[0]] == 0:
        return HazardCurve.flat(float(snapshot.values[rows[0]]))
    return HazardCurve(snapshot.days[rows] / DAYS_PER_YEAR, snapshot.values[rows])


def _implied_hazard(
    snapshot: Snapshot, name: str, recovery: float, discount: DiscountCurve
) -> HazardCurve | None:
    table, rows = snapshot.table, snapshot.quotes["cds", name]
    if recovery == 1:
        cause = f"with a recovery of 1, the cds quotes of '{name}' imply no hazard rate"
        table.refuse_row(rows[0], "value", cause, "Lower the recovery, or give hazard rows")
        return None
    try:
        times = snapshot.days[rows] / DAYS_PER_YEAR
        return bootstrap_hazard(times, snapshot.values[rows], recovery, discount)
    except ImpossibleQuote as error:
        row = rows[error.pillar]
        cause = f"the {table.text('tenor')[row]} cds quote of '{name}' is impossible: {error}"
        table.refuse_row(
            row, "value", cause, "Check it against the shorter quotes and the recovery"
        )
        return None


def _report_missing(snapshot: Snapshot, name: str, what: str, remedy: str) -> None:
    table = snapshot.table
    if not table.whole or snapshot.doubtful & {name, ""}:
        return
    cause = f"'{name}' has no {what}"
    if len(table.findings.problems) < _MOST_SUGGESTIONS:
        match = nearest(name, {quoted for _, quoted in snapshot.quotes}, likeness=0.8)
        cause += f" ('{match}' is quoted)" if match and match != name else ""
    table.findings.problems.append(Problem(table.file, None, None, cause, remedy))
