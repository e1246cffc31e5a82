"""A table as CSV: the text that pandas would write, several times as fast."""

import math
import re

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from xvacube.pricing.arrays import Floats

_ROWS_AT_ONCE = 10_000
_NEEDS_QUOTES = re.compile('[,"\r\n]')
_AS_JSON = TypeAdapter(list[float])


def as_csv(table: pd.DataFrame) -> bytes:
    """With a header and no index. A number has the fewest digits that read back to it exactly."""
    parts = [",".join(_quoted(list(table.columns)))]
    for first in range(0, len(table), _ROWS_AT_ONCE):
        columns = (_cells(own) for _, own in table.iloc[first : first + _ROWS_AT_ONCE].items())
        parts.append("\n".join(map(",".join, zip(*columns, strict=True))))
    return "\n".join([*parts, ""]).encode()


def _cells(column: pd.Series) -> list[str]:
    if column.dtype == np.float64:
        return _numbers(column.to_numpy())
    return _quoted(list(map(str, column.to_numpy(object, na_value="").tolist())))


def _numbers(values: Floats) -> list[str]:
    """pydantic's JSON has the digits of `repr` in a tenth of the time, but other exponents."""
    cells = _AS_JSON.dump_json(values.tolist()).decode()[1:-1].split(",")
    sizes = np.abs(values)
    others = np.flatnonzero(~((sizes >= 1e-4) & (sizes < 1e15) | (sizes == 0.0)))
    for row, value in zip(others.tolist(), values[others].tolist(), strict=True):
        cells[row] = "" if math.isnan(value) else repr(value)
    return cells


def _quoted(texts: list[str]) -> list[str]:
    if not _NEEDS_QUOTES.search("".join(texts)):
        return texts
    return ['"' + t.replace('"', '""') + '"' if _NEEDS_QUOTES.search(t) else t for t in texts]
