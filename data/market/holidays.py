"""holidays.csv: days off that the built-in calendars lack."""

from datetime import date

import numpy as np

from xvacube.data.problems import Findings
from xvacube.data.tables.fields import BadValue, Field, declared_field, forms_of, read_field
from xvacube.data.tables.table import Layout, TableSource, read_table
from xvacube.pricing.dates.calendars import Holidays, parse_calendar
from xvacube.pricing.products.columns import Column


def _parse_one_calendar(text: str) -> str:
    if (name := parse_calendar(text)) == "none" or "+" in name:
        raise BadValue(f"'{text}' is not a single calendar", "Give each calendar its own row")
    return name


_FIELDS = (Field("calendar", _parse_one_calendar), declared_field(Column("date", "date")))
LAYOUT = Layout("holidays", tuple(field.name for field in _FIELDS), forms=forms_of(_FIELDS))


def read_holidays(source: TableSource | None, findings: Findings) -> Holidays:
    """Those of the rows that parse."""
    table = read_table(source, LAYOUT, findings)
    calendars, days = (read_field(table, field) for field in _FIELDS)
    rows = np.flatnonzero(~table.faulty)
    return frozenset((calendars[row], date.fromordinal(int(days[row]))) for row in rows)
