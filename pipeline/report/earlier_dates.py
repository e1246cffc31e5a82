"""The totals of the dates before a report's own."""

import io
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from xvacube.data.results.result_store import DamagedResultError, ResultStore

HEADLINES = ["cva", "dva", "bilateral_cva"]
_MOST_DATES = 260


@dataclass(frozen=True)
class EarlierDates:
    """`totals` has each date's totals.csv, oldest first. `notes` say what is left out."""

    totals: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def earlier_dates(store: ResultStore, manifest: dict[str, Any]) -> EarlierDates:
    """The stored dates before the manifest's that can be compared with it."""
    own = date.fromisoformat(manifest["valuation_date"])
    days = [day for day in store.dates() if day < own]
    totals, notes = {}, []
    if len(days) > _MOST_DATES:
        notes.append(f"The history starts at {days[-_MOST_DATES]}; history.csv has every date.")
    for day in days[-_MOST_DATES:]:
        try:
            content = store.read(day, "totals.csv")
        except (DamagedResultError, FileNotFoundError):
            notes.append(f"{day} is left out of the history: its totals.csv is missing or altered.")
            continue
        if (currency := (store.manifest(day) or {}).get("currency")) != manifest["currency"]:
            notes.append(f"{day} is left out of the history: its figures are in {currency}.")
            continue
        totals[str(day)] = pd.read_csv(
            io.BytesIO(content),
            usecols=["level", "name", *HEADLINES],
            dtype={"level": str, "name": str},
            keep_default_na=False,
        )
    return EarlierDates(totals, tuple(notes))
