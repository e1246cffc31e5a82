"""The curves and prices that a book uses, built from a snapshot's quotes."""

from collections.abc import Iterable, Mapping

from xvacube.data.market.factors import InUse
from xvacube.data.market.prices import build_equities, build_fx
from xvacube.data.market.rate_curves import build_curves
from xvacube.data.market.snapshot import Snapshot
from xvacube.data.settings.schema import Settings
from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.pricing.market.curves import DiscountCurve, HazardCurve
from xvacube.pricing.market.hazard_bootstrap import ImpossibleQuote, bootstrap_hazard
from xvacube.pricing.market.today import Credit, Fixings, Market


def build_market(
    snapshot: Snapshot,
    settings: Settings,
    used: InUse,
    parties: Iterable[str],
    fixings: Mapping[str, Fixings] = {},
) -> Market:
    """The market of the factors in use, the bank and the other names."""
    reporting = settings.currency
    curves = build_curves(snapshot, {reporting, *used.currencies} - {""}, settings.conventions)
    names = dict.fromkeys(filter(None, [settings.bank, *parties]))
    base = reporting or min(used.currencies, default="")  # any one shows which pairs are missing
    return Market(
        valuation_date=snapshot.day,
        curves=curves,
        credit=build_credit(snapshot, names, curves.get(reporting)),
        fixings=fixings,
        fx=build_fx(snapshot, base, used.currencies) if base else {},
        equities=build_equities(snapshot, used.underlyings),
    )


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
            snapshot.report_missing(f"credit:{name}", "credit curve", "Add its hazard or cds rows")
        if ("recovery", name) not in snapshot.quotes:
            snapshot.report_missing(f"credit:{name}", "recovery rate", "Add its recovery row")
        elif quoted:
            recovery = float(snapshot.values[snapshot.quotes["recovery", name][0]])
            if quoted == ["hazard"]:
                credit[name] = Credit(_given_hazard(snapshot, name), recovery)
            elif discount and (hazard := _implied_hazard(snapshot, name, recovery, discount)):
                credit[name] = Credit(hazard, recovery)
    return credit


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
