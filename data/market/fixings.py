"""fixings.csv: the past fixings of each index."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from xvacube.data.problems import Findings
from xvacube.data.tables.fields import Field, declared_field, forms_of, parse_index, read_field
from xvacube.data.tables.table import Layout, TableSource, first_alike, read_table
from xvacube.pricing.market.today import Fixings
from xvacube.pricing.products.columns import Column


def _index_name(text: str) -> str:
    """An index's proper name. An unknown one is kept: no trade can need its fixings."""
    try:
        return parse_index(text)
    except ValueError:
        return text


_FIELDS = (
    Field("index", _index_name),
    declared_field(Column("date", "date")),
    declared_field(Column("value", "rate")),
)
_LAYOUT = Layout("fixings", tuple(field.name for field in _FIELDS), forms=forms_of(_FIELDS))


@dataclass(frozen=True)
class FixingHistory:
    """Fixings by index. If it is not `whole`, one that seems missing may be in a refused row."""

    by_index: dict[str, Fixings]
    whole: bool


def read_fixings(source: TableSource | None, day: date, findings: Findings) -> FixingHistory:
    """The fixings known on a valuation date. A row may repeat another but not contradict it."""
    table = read_table(source, _LAYOUT, findings)
    indices, dates, rates = (read_field(table, field) for field in _FIELDS)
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
    return FixingHistory(by_index, table.whole and bool(placed.all()))
