"""Commodities' futures curves, from a snapshot's quotes."""

from collections.abc import Iterable

import numpy as np

from xvacube.data.market.snapshot import Snapshot
from xvacube.pricing.market.futures_curve import FuturesCurve


def build_commodities(snapshot: Snapshot, names: Iterable[str]) -> dict[str, FuturesCurve]:
    """Each one's contracts that still trade."""
    curves = {}
    for name in sorted(names):
        rows = snapshot.quotes.get(("commodity", name), np.zeros(0, np.int64))
        if len(rows := rows[snapshot.days[rows] >= 0]):
            curves[name] = FuturesCurve(snapshot.days[rows].astype(np.int64), snapshot.values[rows])
        else:
            remedy = f"Add a row for each contract, like commodity,{name},LAST_TRADING_DAY,PRICE"
            snapshot.report_missing(f"commodity:{name}", "futures price", remedy)
    return curves
