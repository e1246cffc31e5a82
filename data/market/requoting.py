"""What becomes of a day's market and calibrations when a few of its quotes move."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from xvacube.data.market.prices import build_equities, build_fx
from xvacube.data.market.rate_curves import RATE_KINDS, build_curves, currency_of
from xvacube.data.market.snapshot import SWAPTION_KIND, Snapshot
from xvacube.data.market.swaption_calibration import recalibrated
from xvacube.data.market.today import build_credit
from xvacube.data.problems import InputError
from xvacube.data.settings.schema import Settings
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.market.today import Market


def requoted(
    snapshot: Snapshot,
    values: Mapping[int, float],
    built: tuple[Market, Settings],
    calibrated: Collection[str],
) -> tuple[Market, Settings]:
    """Only those parts of the market that follow from some rows with new `values`, and the settings.

    `built` is what the snapshot gave, with models `calibrated` for some currencies. The rows are
    of one kind and, but for exchange rates, of one name. Raises InputError if nothing fits them.
    """
    (market, settings), problems = built, snapshot.table.findings.problems
    moved = replace(snapshot, values=snapshot.values.copy())
    moved.values[list(values)] = list(values.values())
    kind, name = (snapshot.table.text(column)[min(values)] for column in ("kind", "name"))
    part, home = Market(market.valuation_date, {}, {}), settings.currency
    problems.clear()
    if kind == "fx":
        part = replace(part, fx=build_fx(moved, home, market.fx))
    elif kind in ("equity", "dividend"):
        part = replace(part, equities=build_equities(moved, {name} & market.equities.keys()))
    elif kind not in (*RATE_KINDS, SWAPTION_KIND):
        part = replace(part, credit=build_credit(moved, [name], market.curves.get(home)))
    elif (currency := currency_of(name)) in market.curves:
        if kind != SWAPTION_KIND:
            part = replace(part, curves=build_curves(moved, [currency], settings.conventions))
        if currency == home and home in part.curves:
            names = _bootstrapped(snapshot, market, market.curves[home], part.curves[home])
            part = replace(part, credit=build_credit(moved, names, part.curves[home]))
        if currency in calibrated and not problems:
            whole = replace(market, curves={**market.curves, **part.curves})
            settings = recalibrated(moved, whole, currency, settings)
    if problems:
        raise InputError(list(problems))
    return part, settings


def _bootstrapped(
    snapshot: Snapshot, market: Market, before: DiscountCurve, after: DiscountCurve
) -> list[str]:
    """The names whose default swaps reach the part of their discount curve that has moved."""
    if not (moved := before.log_discounts != after.log_discounts).any():
        return []
    unmoved = [0.0, *before.times][int(moved.argmax())]
    return [
        name
        for name, credit in market.credit.items()
        if ("cds", name) in snapshot.quotes and credit.hazard.times[-1] > unmoved
    ]
