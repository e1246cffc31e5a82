"""Whether a curve's rows suit it and each other. Each check refuses those that do not."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from xvacube.data.market.rate_curves import GIVEN_KINDS, Rows, basis_legs
from xvacube.data.market.snapshot import Snapshot
from xvacube.data.tables.fields import is_currency
from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.pricing.dates.indices import find_index
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.market.rate_bootstrap import LARGEST_FORWARD

_GIVEN_WORDS = {"zero": "zero rates", "discount": "discount factors"}
_REMEDIES = {
    "discount": "Check its date, and that it is a factor such as 0.97",
    "fx_points": "Check its sign, and that it is a decimal, such as 0.0052, and not in pips",
}
_USUAL_FORWARD = 0.5
_CLOSE_DAYS, _USUAL_JUMP = 14, 0.02
_USUAL_BASIS = 0.1
"""A year, over the whole life of a quote."""


def kinds_suit(snapshot: Snapshot, name: str, rows: Rows) -> bool:
    """For the curve of a currency or an index."""
    table, suits = snapshot.table, True
    given = next((kind for kind in GIVEN_KINDS if kind in rows), None)
    for kind, (row, *_) in rows.items():
        if is_currency(name) and kind not in (*GIVEN_KINDS, "par"):
            cause, remedy = f"{kind} quotes are of an index, not of {name}", "Name the index"
        elif kind == "par" and not is_currency(name):
            cause, remedy = f"par yields are of a currency, not of {name}", f"Name {name[:3]}"
        elif kind == "ois" and not find_index(name).overnight:
            cause, remedy = f"{name} is not an overnight index", "Use the kind swap"
        elif kind == "fra" and find_index(name).overnight:
            cause, remedy = f"{name} is not a term index", "Use the kind ois or future"
        elif given and kind not in GIVEN_KINDS:
            line = table.lines[rows[given][0]]
            cause = f"{name} has both {kind} quotes and {_GIVEN_WORDS[given]} (row {line})"
            remedy = "Keep one kind"
        else:
            continue
        table.refuse_row(row, "kind", cause, remedy)
        suits = False
    for row in rows.get("convexity", ()) if suits else ():
        if snapshot.days[row] not in snapshot.days[rows.get("future", [])]:
            cause = f"{name} has no future of {table.text('tenor')[row]} for this convexity"
            table.refuse_row(row, "tenor", cause, "Give it its future's first day, or remove it")
            suits = False
    return suits


def in_order(snapshot: Snapshot, pillars: Mapping[int, float]) -> list[int] | None:
    """Some rows by their last days, unless two have the same."""
    table, rows = snapshot.table, sorted(pillars, key=lambda row: (pillars[row], row))
    rivals = [(a, b) for a, b in pairwise(rows) if pillars[a] == pillars[b]]
    for earlier, row in rivals:
        cause = (
            f"{snapshot.describe(row)} ends on the same day as "
            f"{snapshot.describe(earlier)} (row {table.lines[earlier]})"
        )
        table.refuse_row(row, "tenor", cause, "Keep one of the two")
    return None if rivals else rows


def given_pillars(snapshot: Snapshot, rows: Rows) -> list[int] | None:
    """The rows of zero rates and discount factors in order, but for a factor of 1 for today."""
    table, every = snapshot.table, np.concatenate(list(rows.values())).tolist()
    later = {row: snapshot.days[row] for row in every if snapshot.days[row] > 0}
    for row in (own for own in every if own not in later):
        if snapshot.days[row] or snapshot.values[row] != 1 or not later:
            cause = f"{table.text('tenor')[row]} is not after the valuation date, {snapshot.day}"
            table.refuse_row(row, "tenor", cause, "Remove the row")
    return None if table.faulty[every].any() else in_order(snapshot, later)


def factors_suit(snapshot: Snapshot, rows: list[int], curve: DiscountCurve) -> bool:
    """Whether discount factors or points imply forward rates that can be meant. Warns of some."""
    table = snapshot.table
    forwards = -np.diff(curve.log_discounts, prepend=0.0) / np.diff(curve.times, prepend=0.0)
    for row, forward in zip(rows, forwards.tolist(), strict=True):
        if (remedy := _REMEDIES.get(table.text("kind")[row])) and abs(forward) > _USUAL_FORWARD:
            cause = f"{snapshot.describe(row)} implies a forward rate of {forward:.0%} a year"
            record = table.refuse_row if abs(forward) > LARGEST_FORWARD else table.warn_row
            record(row, "value", cause, remedy)
            if table.faulty[row]:
                return False
    return True


def basis_is_anchored(snapshot: Snapshot, name: str, quoted: Mapping[str, Rows], own: str) -> bool:
    """Whether a curve's tenor basis quotes lead to other curves. `own` is the discount curve."""
    table, names = snapshot.table, snapshot.table.text("name")

    def others(curve: str) -> dict[str, int]:
        rows = quoted.get(curve, {}).get("basis", ())
        return {
            leg: int(row) for row in rows[::-1] for leg in basis_legs(names[row]) if leg != curve
        }

    for other, row in others(name).items():
        reached = [other if other in quoted else own]
        for curve in reached:
            reached += {leg if leg in quoted else own for leg in others(curve)} - set(reached)
        if name in reached:
            cause = f"{name} is built on {other}, which rests on {name} itself"
            table.refuse_row(row, "name", cause, f"Give {other} quotes of its own, and no basis")
            return False
        if other not in quoted and not find_index(other).overnight:
            cause = f"{other} has no quotes, so this basis is over the discount curve"
            table.warn_row(row, "name", cause, f"Add the quotes of {other}")
    return True


def warn_of_spikes(snapshot: Snapshot, rows: list[int], curve: DiscountCurve) -> None:
    """Where a FRA, a future or a basis ends just beside another quote, a small gap is magnified."""
    kinds, steps = snapshot.table.text("kind")[rows], np.diff(curve.times, prepend=0.0)
    forwards = -np.diff(curve.log_discounts, prepend=0.0) / steps
    close = steps[1:] * DAYS_PER_YEAR < _CLOSE_DAYS
    for at in np.flatnonzero(close & (np.abs(np.diff(forwards)) > _USUAL_JUMP)).tolist():
        if {*kinds[at : at + 2]} & {"fra", "future", "basis"}:
            cause = (
                f"{snapshot.describe(rows[at + 1])} ends just after {snapshot.describe(rows[at])}, "
                f"and the forward rate between them is {forwards[at + 1]:.1%}"
            )
            snapshot.table.warn_row(rows[at + 1], "value", cause, "Keep one of the two")


def warn_of_wide_basis(snapshot: Snapshot, rows: list[int], ratio: DiscountCurve) -> None:
    """Points in pips, or of the wrong sign, are usually what makes a currency basis so wide."""
    rates = np.abs(ratio.log_discounts) / np.maximum(ratio.times, 30 / DAYS_PER_YEAR)
    if rates.max() > _USUAL_BASIS:
        at = int((rates > _USUAL_BASIS).argmax())
        size = abs(ratio.log_discounts[at]) / ratio.times[at]
        cause = f"{snapshot.describe(rows[at])} implies a currency basis of {size:.0%} a year"
        snapshot.table.warn_row(rows[at], "value", cause, _REMEDIES["fx_points"])
