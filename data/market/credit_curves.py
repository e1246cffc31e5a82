"""Each name's hazard curve and recovery rate, from a snapshot's quotes."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from xvacube.data.market.quote_kinds import CREDIT_CURVE_KINDS
from xvacube.data.market.snapshot import Snapshot
from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.pricing.dates.cds_dates import are_standard, standard_maturity
from xvacube.pricing.market.curves import DiscountCurve, HazardCurve
from xvacube.pricing.market.hazard_bootstrap import ImpossibleQuote, bootstrap_hazard
from xvacube.pricing.market.standard_bootstrap import StandardQuote, bootstrap_standard
from xvacube.pricing.market.today import Credit

STANDARD_KINDS = ("cds_par", "cds_conventional", "cds_upfront")
CREDIT_KINDS = (*CREDIT_CURVE_KINDS, "cds_coupon", "recovery")
"""All those that are named after a credit."""
_KINDS_WITH_A_COUPON = STANDARD_KINDS[1:]
_USUAL_COUPON = 0.01


def curve_kind(snapshot: Snapshot, name: str) -> str | None:
    """The kind of quote that gives a name's hazard curve, if it has one."""
    return next((kind for kind in CREDIT_CURVE_KINDS if (kind, name) in snapshot.quotes), None)


def build_credit(
    snapshot: Snapshot, names: Iterable[str], discount: DiscountCurve | None
) -> dict[str, Credit]:
    """Each name's credit. CDS quotes are bootstrapped on `discount`, if there is one."""
    credit = {}
    for name in names:
        if name in snapshot.doubtful:
            continue
        if kind := curve_kind(snapshot, name):
            _refuse_idle_coupon(snapshot, kind, name)
        else:
            snapshot.report_missing(f"credit:{name}", "credit curve", "Add its hazard or cds rows")
        if (recovery := _single(snapshot, "recovery", name)) is None:
            snapshot.report_missing(f"credit:{name}", "recovery rate", "Add its recovery row")
        elif kind == "hazard":
            credit[name] = Credit(_given_hazard(snapshot, name), recovery)
        elif kind and discount and (hazard := _implied(snapshot, kind, name, recovery, discount)):
            credit[name] = Credit(hazard, recovery)
    return credit


def rough_standard_hazard(snapshot: Snapshot, kind: str, name: str, years: float) -> float:
    """The mean hazard rate over some years, from one of STANDARD_KINDS, with no discounting.

    It is 0 if the quotes give none.
    """
    recovery, rows = _single(snapshot, "recovery", name), _by_maturity(snapshot, kind, name)
    if recovery is None or not rows:
        return 0.0
    needed = int(np.searchsorted(list(rows), years * DAYS_PER_YEAR)) + 1
    quotes = _standard_quotes(snapshot, kind, name, rows)[:needed]
    flat = DiscountCurve.from_zero_rates([1.0], [0.0])
    try:
        curve = bootstrap_standard(snapshot.day, quotes, recovery, flat)
    except ImpossibleQuote:
        return 0.0
    return float(curve.cumulative(years)) / years


def _single(snapshot: Snapshot, kind: str, name: str) -> float | None:
    """The value of a kind that has no tenor."""
    rows = snapshot.quotes.get((kind, name))
    return None if rows is None else float(snapshot.values[rows[0]])


def _refuse_idle_coupon(snapshot: Snapshot, kind: str, name: str) -> None:
    if kind not in _KINDS_WITH_A_COUPON and ("cds_coupon", name) in snapshot.quotes:
        snapshot.table.refuse_row(
            snapshot.quotes["cds_coupon", name][0],
            "kind",
            f"it has no effect, since '{name}' has {kind} quotes",
            f"Remove it, or give the quotes as {' or '.join(_KINDS_WITH_A_COUPON)}",
        )


def _given_hazard(snapshot: Snapshot, name: str) -> HazardCurve:
    rows = snapshot.quotes["hazard", name]
    if snapshot.days[rows[0]] == 0:
        return HazardCurve.flat(float(snapshot.values[rows[0]]))
    return HazardCurve(snapshot.days[rows] / DAYS_PER_YEAR, snapshot.values[rows])


def _implied(
    snapshot: Snapshot, kind: str, name: str, recovery: float, discount: DiscountCurve
) -> HazardCurve | None:
    table, rows = snapshot.table, snapshot.quotes[kind, name]
    if recovery == 1:
        cause = f"with a recovery of 1, the {kind} quotes of '{name}' imply no hazard rate"
        table.refuse_row(rows[0], "value", cause, "Lower the recovery, or give hazard rows")
        return None
    try:
        if kind not in STANDARD_KINDS:
            times = snapshot.days[rows] / DAYS_PER_YEAR
            return bootstrap_hazard(times, snapshot.values[rows], recovery, discount)
        if not (by_maturity := _by_maturity(snapshot, kind, name)):
            return None
        rows = np.array(list(by_maturity.values()))
        quotes = _standard_quotes(snapshot, kind, name, by_maturity)
        return bootstrap_standard(snapshot.day, quotes, recovery, discount)
    except ImpossibleQuote as error:
        row = rows[error.pillar]
        cause = f"the {table.text('tenor')[row]} {kind} quote of '{name}' is impossible: {error}"
        coupon = ", the cds_coupon" * (kind in _KINDS_WITH_A_COUPON)
        remedy = f"Check it against the shorter quotes{coupon} and the recovery"
        table.refuse_row(row, "value", cause, remedy)
        return None


def _standard_quotes(
    snapshot: Snapshot, kind: str, name: str, rows: dict[int, int]
) -> list[StandardQuote]:
    given = _single(snapshot, "cds_coupon", name)
    coupon = _USUAL_COUPON if given is None else given
    pairs = zip(rows, snapshot.values[list(rows.values())].tolist(), strict=True)
    if kind == "cds_upfront":
        return [StandardQuote(day, coupon, upfront) for day, upfront in pairs]
    traded = coupon if kind == "cds_conventional" else None
    return [StandardQuote(day, spread, coupon=traded) for day, spread in pairs]


def _by_maturity(snapshot: Snapshot, kind: str, name: str) -> dict[int, int]:
    """A name's rows by the ascending days to their maturities; none if one is refused."""
    table, rows, sound = snapshot.table, dict[int, int](), True
    for row in snapshot.quotes[kind, name].tolist():
        try:
            maturity = _maturity(snapshot, row)
        except ValueError as error:
            remedy = "Give a tenor like 6M or 5Y, or a 20th of March, June, September or December"
            table.refuse_row(row, "tenor", f"{error}, so it is no standard maturity", remedy)
            sound = False
            continue
        if (other := rows.setdefault((maturity - snapshot.day).days, row)) != row:
            cause = f"it ends on {maturity}, as the quote in row {table.lines[other]} does"
            table.refuse_row(row, "tenor", cause, "Keep one of the two")
            sound = False
    return dict(sorted(rows.items())) if sound else {}


def _maturity(snapshot: Snapshot, row: int) -> date:
    if not isinstance(pillar := snapshot.pillar(row), date):
        return standard_maturity(snapshot.day, pillar)
    if not are_standard(pillar, np.zeros(1, np.int64))[0]:
        raise ValueError(f"{pillar} is not the 20th of a quarter's last month")
    return pillar
