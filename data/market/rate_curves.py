"""Which curve each of a snapshot's rate quotes builds."""

from collections.abc import Collection

import numpy as np

from xvacube.data.market.quote_kinds import FX_KINDS, SWAPTION_KIND
from xvacube.data.market.snapshot import Snapshot
from xvacube.data.problems import nearest
from xvacube.data.tables.fields import is_currency
from xvacube.pricing.arrays import Ints
from xvacube.pricing.dates.indices import find_index

GIVEN_KINDS = ("zero", "discount")
"""Those that state a curve, and need no bootstrap."""
RATE_KINDS = (*GIVEN_KINDS, "par", "deposit", "fra", "future", "ois", "swap")
BASIS_KINDS = ("convexity", "basis", "fx_points")
"""Those that are a gap between two rates."""
_SECOND_OVERNIGHT_INDICES = ("EUR-EONIA", "USD-FEDFUNDS", "CHF-TOIS")
_LIKE_A_SLIP = 0.7
_BASIS_REMEDY = "Write it like EUR-EURIBOR-3M/EUR-EURIBOR-6M or EUR-ESTR/USD-SOFR"
Rows = dict[str, Ints]
"""One curve's rows, by kind."""


def currency_of(name: str) -> str:
    """That of a curve, however its index is spelt. An unknown index starts with its currency."""
    try:
        return name if is_currency(name) else find_index(name).currency
    except ValueError:
        return name.partition("-")[0]


def currencies_of_quote(kind: str, name: str) -> list[str]:
    """Those whose rates or prices a quote is of, if any."""
    if kind in (*FX_KINDS, "fx_points"):
        return [name[:3], name[3:]]
    if kind in (*RATE_KINDS, *BASIS_KINDS, SWAPTION_KIND):
        return [currency_of(part.strip()) for part in name.split("/")]
    return []


def quoted_currencies(snapshot: Snapshot) -> set[str]:
    """Those that any row names, even a refused one."""
    quoted = set(zip(snapshot.table.text("kind"), snapshot.table.text("name"), strict=True))
    return {own for quote in quoted for own in currencies_of_quote(*quote) if is_currency(own)}


def discounting_curve(currency: str, names: Collection[str]) -> str | None:
    """Among some curves of any currencies."""
    if currency in names:
        return currency
    own = (name for name in names if name.startswith(f"{currency}-"))
    overnight = (name for name in own if find_index(name).overnight)
    return min(overnight, key=_SECOND_OVERNIGHT_INDICES.__contains__, default=None)


def basis_legs(name: str) -> tuple[str, str]:
    """The proper names of the indices of a basis quote that `rows_by_curve` has taken."""
    first, second = (find_index(part).name for part in name.split("/"))
    return first, second


def rows_by_curve(snapshot: Snapshot, in_use: Collection[str]) -> dict[str, Rows]:
    """By a currency, an index, or for the quotes between two currencies their `link_name`.

    Refuses the names that are none of these.
    """
    quoted: dict[str, Rows] = {}
    for (kind, name), rows in snapshot.quotes.items():
        if kind in (*RATE_KINDS, "convexity") and (curve := _name(snapshot, name, rows)):
            if kind in quoted.get(curve, {}) and curve[:3] in in_use:
                cause = f"{curve} is quoted under two spellings"
                snapshot.table.refuse_row(rows[0], "name", cause, "Use one")
            else:
                _add(quoted, curve, kind, rows)
    whole = {name for name, rows in quoted.items() if rows.keys() & {"swap", "ois", *GIVEN_KINDS}}
    for (kind, name), rows in snapshot.quotes.items():
        if kind == "fx_points" and (pair := snapshot.pair(int(rows[0]))):
            _add(quoted, link_name(*pair), kind, rows)
        elif kind == "basis" and _is_basis(snapshot, name, rows):
            first, second = basis_legs(name)
            curve = second if first in whole else first
            _add(quoted, curve if first[:3] == second[:3] else link_name(first, second), kind, rows)
    return quoted


def refuse_misspelt_indices(snapshot: Snapshot, used: Collection[str]) -> None:
    """Refuse an unknown index that is like a `used` one with no quotes.

    The trades on that one would be projected on the discount curve.
    """
    quoted, unknown = set(), []
    for (kind, names), rows in snapshot.quotes.items():
        for name in names.split("/") if kind in (*RATE_KINDS, "convexity", "basis") else ():
            try:
                quoted.add(name if is_currency(name := name.strip()) else find_index(name).name)
            except ValueError as error:
                unknown.append((name, int(rows[0]), str(error)))
    for name, row, cause in unknown:
        lacking = [own for own in used if own not in quoted and name.startswith(own[:4])]
        if nearest(name[4:], [own[4:] for own in lacking], _LIKE_A_SLIP):
            snapshot.table.refuse_row(row, "name", cause, "Name a currency or an index")


def link_name(one: str, other: str) -> str:
    """That of the curve Q_a / Q_b, for two currencies or their indices: `EUR/USD`."""
    return "/".join(sorted([one[:3], other[:3]]))


def _add(quoted: dict[str, Rows], curve: str, kind: str, rows: Ints) -> None:
    own = quoted.setdefault(curve, {})
    own[kind] = np.append(own[kind], rows) if kind in own else rows


def _is_basis(snapshot: Snapshot, name: str, rows: Ints) -> bool:
    parts = [part.strip() for part in name.split("/")]
    if len(parts) == 2 and not any(map(is_currency, parts)):
        parts = [_name(snapshot, part, rows) for part in parts]
        if not all(parts) or parts[0] != parts[1]:
            return all(parts)
    snapshot.table.refuse_row(rows[0], "name", f"'{name}' is not two indices", _BASIS_REMEDY)
    return False


def _name(snapshot: Snapshot, name: str, rows: Ints) -> str:
    """A curve's proper name, which starts with its currency; empty if it has none.

    An unknown index of some currency gets a warning. See `refuse_misspelt_indices`.
    """
    try:
        return name if is_currency(name) else find_index(name).name
    except ValueError as error:
        if is_currency(name.partition("-")[0]):
            cause = f"'{name}' is not a known index: it is unused"
            snapshot.table.warn_row(int(rows[0]), "name", cause, "")
        else:
            snapshot.table.refuse_row(
                int(rows[0]), "name", str(error), "Name a currency or an index"
            )
        return ""
