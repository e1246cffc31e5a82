"""counterparties.csv: what is known of each counterparty beside its credit quotes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xvacube.data.problems import Findings
from xvacube.data.tables.fields import Field, forms_of, parse_amount, read_field
from xvacube.data.tables.table import Layout, TableSource, read_table

_DETAILS = (
    *(Field(name, required=False) for name in ("name", "rating", "sector", "country")),
    Field("pfe_limit", parse_amount, empty=math.nan, required=False),
)
LAYOUT = Layout(
    "counterparties",
    ("counterparty",),
    tuple(field.name for field in _DETAILS),
    forms=forms_of(_DETAILS),
)


def read_counterparties(
    source: TableSource | None, in_use: Sequence[str], currency: str, findings: Findings
) -> tuple[pd.DataFrame, dict[str, str] | None]:
    """A row for each counterparty in use, with empty details where the file has none.

    With it come the ratings of all who are listed, or None if the file could not be read whole.
    """
    table = read_table(source, replace(LAYOUT, sums_in=currency), findings)
    names = read_field(table, Field("counterparty"))
    table.refuse_repeats("counterparty")
    position = {name: row for row, name in enumerate(names)}
    rows = [position.get(name, -1) for name in in_use]  # -1 picks the blank appended below
    details = {
        field.name: np.append(read_field(table, field), field.blank(1))[rows] for field in _DETAILS
    }
    ratings = dict(zip(names, table.text("rating"), strict=True)) if table.whole else None
    return pd.DataFrame({"counterparty": np.array(in_use, dtype=object), **details}), ratings
