"""Figures by date, made small enough for a page: thinned profiles, and sums by time bucket."""

from base64 import b64encode
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints

BUCKETS = {
    "0-3M": 0.0,
    "3-6M": 0.25,
    "6-12M": 0.5,
    **{f"{a}-{b}Y": float(a) for a, b in pairwise((1, 2, 3, 4, 5, 7, 10, 15, 20, 30))},
    "30Y+": 30.0,
}
"""The start of each, in years."""
_SLACK = 6 / DAYS_PER_YEAR  # calendar tenors and model years differ by some days


def packed(values: Floats) -> str:
    """Base64 of little-endian 32-bit floats, in row order."""
    return b64encode(values.astype("<f4").tobytes()).decode()


def kept_dates(figures: Floats, most: int) -> Ints:
    """At most `most` positions in `figures` [series, date], in order.

    They are both ends, every series' peak, and in each stretch of dates its start and the
    highest point of the first series.
    """
    series, count = figures.shape
    if count <= most:
        return np.arange(count)
    width = -(-count // ((most - series - 1) // 2))
    starts = np.arange(0, count, width)
    padded = np.full(len(starts) * width, -np.inf)
    padded[:count] = figures[0]
    highs = starts + padded.reshape(-1, width).argmax(axis=1)
    return np.unique(np.concatenate([starts, highs, figures.argmax(axis=1), [count - 1]]))


def profiles(table: pd.DataFrame, key: str, columns: list[str], most: int) -> list[dict[str, Any]]:
    """For each name in `key`, its `curve` as packed [day and then `columns`, date]."""
    days = np.rint(table["time"].to_numpy(float) * DAYS_PER_YEAR)
    figures = np.vstack([days, table[columns].to_numpy(float).T])
    found = []
    for name, rows in table.groupby(key, sort=False).indices.items():
        own = figures[:, rows]
        kept = kept_dates(own[1:], most)
        found.append({"name": name, "curve": packed(own[:, kept]), "dates": len(rows)})
    return found


def bucket_sums(table: pd.DataFrame, column: str, sets: pd.Series, *, at_end: bool) -> Floats:
    """`column` as [set, BUCKETS]. `at_end` says that a row's date ends its step of the grid."""
    codes, names = pd.factorize(table["netting_set"])
    rows = pd.Index(sets).get_indexer(names)[codes]
    times = np.maximum(table["time"].to_numpy(float) + (-_SLACK if at_end else _SLACK), 0)
    cells = rows * len(BUCKETS) + np.searchsorted(list(BUCKETS.values()), times, "right") - 1
    sums = np.bincount(cells, table[column].to_numpy(float), len(sets) * len(BUCKETS))
    return sums.reshape(len(sets), len(BUCKETS)).astype(float)
