"""Each currency's discount curve and projection curves, from a snapshot's rate quotes."""

from collections.abc import Collection, Mapping
from itertools import pairwise

from xvacube.data.market.snapshot import Snapshot
from xvacube.data.tables.fields import is_currency
from xvacube.pricing.arrays import DAYS_PER_YEAR, Ints
from xvacube.pricing.dates.indices import find_index
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.market.rate_bootstrap import (
    IndexQuotes,
    RateQuote,
    UnmetQuote,
    bootstrap_curve,
    par_bond,
)

RATE_KINDS = ("zero", "par", "deposit", "ois", "swap")
_SECOND_OVERNIGHT_INDICES = ("EUR-EONIA", "USD-FEDFUNDS")
_Rows = dict[str, Ints]
"""One curve's rows, by kind."""


def build_curves(
    snapshot: Snapshot, currencies: Collection[str], conventions: Mapping[str, Mapping[str, str]]
) -> dict[str, DiscountCurve]:
    """The currencies' discount curves, and the projection curves of their indices."""
    quoted = rows_by_curve(snapshot, currencies)
    curves: dict[str, DiscountCurve] = {}
    for currency in sorted(currencies):
        own = {name: rows for name, rows in quoted.items() if name[:3] == currency}
        overrides = conventions.get(currency, {})
        if (source := discounting_curve(currency, own)) is None:
            if not any(name.upper().startswith(f"{currency}-") for name in snapshot.doubtful):
                remedy = f"Add rows like zero,{currency},5Y,0.025, or its overnight index's quotes"
                snapshot.report_missing(f"rates:{currency}", "discount curve", remedy)
        elif discount := _build(snapshot, source, own[source], overrides, None):
            curves[currency] = curves[source] = discount
            for name in sorted(own.keys() - {source}):
                if projection := _build(snapshot, name, own[name], overrides, discount):
                    curves[name] = projection
    return curves


def currency_of(name: str) -> str:
    """That of a curve, however its index is spelt. An unknown index starts with its currency."""
    try:
        return name if is_currency(name) else find_index(name).currency
    except ValueError:
        return name.partition("-")[0]


def discounting_curve(currency: str, names: Collection[str]) -> str | None:
    if currency in names:
        return currency
    overnight = (name for name in names if find_index(name).overnight)
    return min(overnight, key=_SECOND_OVERNIGHT_INDICES.__contains__, default=None)


def rows_by_curve(snapshot: Snapshot, currencies: Collection[str]) -> dict[str, _Rows]:
    quoted: dict[str, _Rows] = {}
    for (kind, name), rows in snapshot.quotes.items():
        if kind not in RATE_KINDS:
            continue
        curve = _proper_name(snapshot, name, int(rows[0]), currencies)
        if curve[:3] not in currencies:
            continue
        if kind in quoted.setdefault(curve, {}):
            cause = f"{curve} is quoted under two spellings"
            snapshot.table.refuse_row(rows[0], "name", cause, "Use one")
        else:
            quoted[curve][kind] = rows
    return quoted


def _proper_name(snapshot: Snapshot, name: str, row: int, in_use: Collection[str]) -> str:
    """A curve's proper name, which starts with its currency; empty if it has none.

    An unknown index is refused unless it is plainly of a currency not in use: the trades on a
    misspelt one would be projected on the discount curve.
    """
    try:
        return name if is_currency(name) else find_index(name).name
    except ValueError as error:
        prefix = name.partition("-")[0]
        if is_currency(prefix) and prefix not in in_use:
            snapshot.table.warn_row(row, "name", f"'{name}' is not a known index: it is unused", "")
        else:
            snapshot.table.refuse_row(row, "name", str(error), "Name a currency or an index")
        return ""


def _build(
    snapshot: Snapshot,
    name: str,
    rows: _Rows,
    overrides: Mapping[str, str],
    discount: DiscountCurve | None,
) -> DiscountCurve | None:
    """One curve, or None if a row is refused."""
    if not _kinds_suit(snapshot, name, rows):
        return None
    if "zero" in rows:
        times = snapshot.days[rows["zero"]] / DAYS_PER_YEAR
        return DiscountCurve.from_zero_rates(times, snapshot.values[rows["zero"]])
    quotes = {}
    for row in (row for of_kind in rows.values() for row in of_kind.tolist()):
        try:
            quotes[row] = rate_quote(snapshot, row, overrides)
        except (ValueError, RuntimeError) as error:  # QuantLib raises the second
            cause = f"{_describe(snapshot, row)} has no schedule: {error}"
            snapshot.table.refuse_row(row, "tenor", cause, "")
            return None
    return _bootstrap(snapshot, quotes, discount)


def _kinds_suit(snapshot: Snapshot, name: str, rows: _Rows) -> bool:
    """Whether each kind suits the curve and the other kinds. Refuses those that do not."""
    table, suits = snapshot.table, True
    for kind, (row, *_) in rows.items():
        if is_currency(name) and kind not in ("zero", "par"):
            cause, remedy = f"{kind} quotes are of an index, not of {name}", "Name the index"
        elif kind == "par" and not is_currency(name):
            cause, remedy = f"par yields are of a currency, not of {name}", f"Name {name[:3]}"
        elif kind == "ois" and not find_index(name).overnight:
            cause, remedy = f"{name} is not an overnight index", "Use the kind swap"
        elif kind != "zero" and "zero" in rows:
            line = table.lines[rows["zero"][0]]
            cause = f"{name} has both {kind} quotes and zero rates (row {line})"
            remedy = "Keep one kind"
        else:
            continue
        table.refuse_row(row, "kind", cause, remedy)
        suits = False
    return suits


def rate_quote(snapshot: Snapshot, row: int, overrides: Mapping[str, str]) -> RateQuote:
    kind, name, text = (snapshot.table.text(column)[row] for column in ("kind", "name", "tenor"))
    tenor, rate = Tenor.parse(text), float(snapshot.values[row])
    if kind == "par":
        return par_bond(snapshot.day, tenor, rate)
    quoted = IndexQuotes.on(snapshot.day, find_index(name), overrides)
    quote = quoted.deposit(tenor, rate) if kind == "deposit" else quoted.swap(tenor, rate)
    if not len(quote.ends) or quote.pillar == quote.starts[0]:
        raise ValueError("it starts and ends on one business day")
    return quote


def _bootstrap(
    snapshot: Snapshot, quotes: dict[int, RateQuote], discount: DiscountCurve | None
) -> DiscountCurve | None:
    table, rows = snapshot.table, sorted(quotes, key=lambda row: (quotes[row].pillar, row))
    rivals = [(a, b) for a, b in pairwise(rows) if quotes[a].pillar == quotes[b].pillar]
    for earlier, row in rivals:
        cause = (
            f"{_describe(snapshot, row)} ends on the same day as "
            f"{_describe(snapshot, earlier)} (row {table.lines[earlier]})"
        )
        table.refuse_row(row, "tenor", cause, "Keep one of the two")
    try:
        return None if rivals else bootstrap_curve([quotes[row] for row in rows], discount)
    except UnmetQuote as error:
        cause = f"{_describe(snapshot, rows[error.quote])} cannot be met: {error}"
        table.refuse_row(rows[error.quote], "value", cause, "Check it against the shorter quotes")
        return None


def _describe(snapshot: Snapshot, row: int) -> str:
    kind, name, tenor = (snapshot.table.text(column)[row] for column in ("kind", "name", "tenor"))
    return f"the {tenor} {kind} quote of {name}"
