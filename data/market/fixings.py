"""fixings.csv: the past fixings of each rate index, and past prices."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from xvacube.data.problems import Findings, letters, nearest
from xvacube.data.tables.fields import Field, declared_field, forms_of, parse_index, read_field
from xvacube.data.tables.sheets import Texts
from xvacube.data.tables.table import Layout, Table, TableSource, first_alike, read_table
from xvacube.pricing.arrays import Floats
from xvacube.pricing.dates.indices import COMPOUNDED
from xvacube.pricing.dates.price_indices import PRICE_INDICES, find_price_index
from xvacube.pricing.market.today import Fixings
from xvacube.pricing.products.columns import Column


def _is_index(text: str) -> bool:
    try:
        return bool(parse_index(text))
    except ValueError:
        return False


def _is_known(name: str) -> bool:
    return name in PRICE_INDICES or _is_index(name.removesuffix(COMPOUNDED))


def _index_name(text: str) -> str:
    """The proper name of a rate index, its compounded level or a price index; else as typed."""
    level = _LEVEL.fullmatch(text)
    if level and _is_index(level[1]):
        return parse_index(level[1]) + COMPOUNDED
    return parse_index(text) if _is_index(text) else find_price_index(text) or text


_FIELDS = (
    Field("index", _index_name),
    declared_field(Column("date", "date")),
    declared_field(Column("value", "number")),
)
_RATE = declared_field(Column("value", "rate"))
_LEVEL = re.compile(r"(.*)[-_ ]index", re.IGNORECASE)
_NEED = re.compile(r"needs the (\S+) fixing")
_LAYOUT = Layout("fixings", tuple(field.name for field in _FIELDS), forms=forms_of(_FIELDS))


@dataclass(frozen=True)
class FixingHistory:
    """Fixings by index. If it is not `whole`, one that seems missing may be in a refused row.

    `strays` are the names in the table that are those of no index.
    """

    by_index: dict[str, Fixings]
    whole: bool
    strays: tuple[str, ...]

    def remedy_for(self, cause: str) -> str | None:
        """What to do about a trade's fault, if that is a missing fixing."""
        if not (need := _NEED.search(cause)):
            return None
        index = need[1]
        strays = [name for name in self.strays if name != index]
        within = (name for name in strays if letters(name) in letters(index))
        if stray := max(within, key=len, default=None) or nearest(index, strays, 0.7):
            return f"The fixings have '{stray}', which is not an index. If it is {index}, rename it"
        return f"Add it to fixings.csv, whose header is {','.join(_LAYOUT.required)}"


def read_fixings(source: TableSource | None, day: date, findings: Findings) -> FixingHistory:
    """The fixings known on a valuation date. A row may repeat another but not contradict it."""
    table = read_table(source, _LAYOUT, findings)
    indices, dates = (read_field(table, field) for field in _FIELDS[:2])
    of_rates = pd.Index(indices, dtype=object).isin(list(filter(_is_index, set(indices))))
    rates = np.where(
        of_rates, read_field(table, _RATE, of_rates), read_field(table, _FIELDS[2], ~of_rates)
    )
    _check_levels(table, indices, dates, rates)
    placed = (indices != "") & ~np.isnan(dates)
    first = first_alike([indices, dates], ~table.faulty)
    table.refuse(
        ~table.faulty & (rates != rates[first]),
        "value",
        lambda row: (
            f"{indices[row]} on {table.text('date')[row]} is {rates[row]} here and "
            f"{rates[first[row]]} in row {table.lines[first[row]]}"
        ),
        "Keep one of the two",
    )
    days = dates - day.toordinal()
    known = placed & (days <= 0)
    by_index = {}
    for index in set(indices[known]):
        rows = np.flatnonzero(known & (indices == index))
        distinct, at = np.unique(days[rows].astype(np.int64), return_index=True)
        # A refused rate stands in as zero, so that it is not reported again as missing.
        by_index[index] = Fixings(distinct, np.nan_to_num(rates[rows[at]]))
    strays = tuple(sorted(name for name in set(indices) if letters(name) and not _is_known(name)))
    return FixingHistory(by_index, table.whole and bool(placed.all()), strays)


def _check_levels(table: Table, indices: Texts, dates: Floats, values: Floats) -> None:
    """Those of price indices and of compounded indices. A trade checks the prices that it reads."""
    names = pd.Index(indices, dtype=object)
    levels = [name for name in set(indices) if _is_known(name) and not _is_index(name)]
    table.refuse(
        names.isin(levels) & (values <= 0.0),
        "value",
        lambda row: f"the level of {indices[row]} is not positive",
        "Give the published level",
    )
    for row in np.flatnonzero(names.isin(list(PRICE_INDICES)) & ~np.isnan(dates)).tolist():
        if date.fromordinal(int(dates[row])).day != 1:
            cause = f"{indices[row]} is dated the first of the month that it measures"
            table.refuse_row(row, "date", cause, "Give that date, not the day of publication")
