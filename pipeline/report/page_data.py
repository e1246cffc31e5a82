"""What the page's script reads: a run's tables, cut down to what it shows."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from xvacube.pipeline.report.curves import BUCKETS, bucket_sums, packed, profiles
from xvacube.pipeline.report.earlier_dates import HEADLINES, EarlierDates

Tables = Mapping[str, pd.DataFrame]
"""By file name."""

_ESTIMATES = (*HEADLINES, "effective_epe", "peak_pfe")
_FIGURES = [*_ESTIMATES, *(f"{name}_se" for name in _ESTIMATES)]
_DETAILS = ["full_name", "rating", "sector", "country"]
_SET_CURVES = ["pfe", "ee", "uncollateralised_pfe", "uncollateralised_ee"]
_TOP_TRADES = 8
# These bound the page's size: the dates of all profiles, and counterparties times past dates.
_POINTS, _HISTORY_CELLS = 140_000, 250_000


def page_data(tables: Tables, manifest: dict[str, Any], earlier: EarlierDates) -> dict[str, Any]:
    xva, totals = tables["xva.csv"], tables["totals.csv"]
    sets, joint = xva["netting_set"], tables["counterparty_exposure.csv"]
    flows = tables["cashflows.csv"]
    most = min(max(_POINTS // max(len(sets), 1), 24), 1000)
    several = xva.loc[xva["counterparty"].duplicated(), "counterparty"]
    joint = joint[joint["counterparty"].isin(several)]
    return {
        "date": manifest["valuation_date"],
        "currency": manifest["currency"],
        "paths": manifest["settings"]["simulation"]["paths"],
        "quantile": manifest["settings"]["valuation"]["pfe_quantile"],
        "warnings": [*manifest["warnings"], *earlier.notes],
        "trade_count": len(tables["npv.csv"]),
        "incomplete": {"totals": _marks(totals), "sets": _marks(xva)},
        "totals": _rows(_with_changes(totals, earlier)),
        "sets": _rows(xva[["netting_set", "counterparty", *_FIGURES]]),
        "set_curves": profiles(tables["exposure.csv"], "netting_set", _SET_CURVES, most),
        "joint_curves": profiles(joint, "counterparty", ["pfe", "ee"], most),
        "buckets": list(BUCKETS),
        "bucket_cva": packed(bucket_sums(tables["exposure.csv"], "bucket_cva", sets, at_end=True)),
        "cashflows": packed(bucket_sums(flows, "expected_cashflow", sets, at_end=False)),
        "trades": _top_trades(tables.get("allocation.csv")),
        "history": _history(earlier.totals | {manifest["valuation_date"]: totals}),
    }


def _marks(table: pd.DataFrame) -> list[int]:
    """The positions of the rows that lack a skipped trade."""
    return [row for row, marked in enumerate(table.get("incomplete", ())) if marked]


def _rows(table: pd.DataFrame) -> dict[str, Any]:
    """`columns` and `data`, with null for a missing figure."""
    return json.loads(table.to_json(orient="split", index=False, double_precision=8))


def _with_changes(totals: pd.DataFrame, earlier: EarlierDates) -> pd.DataFrame:
    """A name that the date before lacks has changed by its whole figure."""
    shown = ["risk_free_value", "fca", "fba", "pfe_limit"]
    table = totals[["level", "name", *_DETAILS, *_FIGURES, *shown]]
    table = table.assign(breach=table["peak_pfe"] > table["pfe_limit"].astype(float))
    if not earlier.totals:
        return table
    keys = ["level", "name"]
    before = table[keys].merge(list(earlier.totals.values())[-1], how="left", on=keys)
    changes = {f"{n}_change": table[n] - before[n].fillna(0).to_numpy() for n in HEADLINES}
    return table.assign(**changes)


def _top_trades(allocation: pd.DataFrame | None) -> dict[str, Any] | None:
    if allocation is None:
        return None
    ranked = allocation.sort_values("cva", ascending=False, kind="stable")
    top = ranked.groupby("netting_set", sort=False).head(_TOP_TRADES)
    return _rows(top[["trade_id", "netting_set", "cva", "dva"]]) | {"most": _TOP_TRADES}


def _history(totals: dict[str, pd.DataFrame]) -> dict[str, Any] | None:
    """The portfolio on every date, and `cva` as [counterparty, date] on the latest `depth`."""
    if len(totals) < 2:
        return None
    portfolio = pd.concat([own[own["level"] == "portfolio"] for own in totals.values()])
    columns = [own[own["level"] == "counterparty"].set_index("name") for own in totals.values()]
    cva = pd.concat([own["cva"] for own in columns], axis=1, ignore_index=True).fillna(0.0)
    cva = cva.iloc[:, -max(_HISTORY_CELLS // max(len(cva), 1), 2) :]
    return {
        "dates": list(totals),
        "portfolio": {name: portfolio[name].tolist() for name in HEADLINES},
        "names": cva.index.tolist(),
        "depth": cva.shape[1],
        "cva": packed(cva.to_numpy(float)),
    }
