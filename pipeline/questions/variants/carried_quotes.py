"""One date's quotes, made to serve on a later date and beside that date's own."""

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import date

import pandas as pd

from xvacube.data.book import BookSource
from xvacube.data.market.quote_kinds import CREDIT_CURVE_KINDS, FX_KINDS, KINDS
from xvacube.data.market.rate_curves import BASIS_KINDS, RATE_KINDS, currencies_of_quote
from xvacube.data.market.snapshot import read_snapshot
from xvacube.data.problems import Findings, InputError
from xvacube.pipeline.questions.variants.left_out import load_variant

_COLUMNS = ("kind", "name", "tenor", "value")
_MOVING_KINDS = (
    "discount",
    "fx_points",
    *(name for name, kind in KINDS.items() if kind.tenor in ("pillar", "optional", "swaption")),
)
"""Those whose dates stand for a time from the valuation date, and not for a contract."""
_BUILT_WITH = {
    **dict.fromkeys((*CREDIT_CURVE_KINDS, "cds_coupon"), "hazard"),
    "dividend": "equity",
    "seasonality": "inflation_swap",
}


def quotes_of(source: BookSource, day: date) -> pd.DataFrame:
    """Those of a book that has been loaded before, as clean text."""
    table = read_snapshot(source.market, day, Findings()).table
    return pd.DataFrame({column: table.text(column) for column in _COLUMNS})


def carried_quotes(source: BookSource, earlier: date, day: date) -> pd.DataFrame:
    """The `earlier` date's quotes, for a book on `day`. A dated pillar stays as far ahead.

    A contract that has expired by then is left out, as is one that now ends on another's day.
    """
    quotes = quotes_of(source, earlier)
    moving = quotes["kind"].isin(_MOVING_KINDS)

    def later(found: re.Match[str]) -> str:
        return str(date.fromisoformat(found[0]) + (day - earlier))

    tenors = quotes["tenor"][moving]
    quotes.loc[moving, "tenor"] = [re.sub(r"\d{4}-\d\d-\d\d", later, own) for own in tenors]
    while True:
        try:
            load_variant(replace(source, market=quotes), day, {})
        except InputError as error:
            if stale := {
                problem.position
                for problem in error.problems
                if problem.file.startswith("market") and problem.column == "tenor"
            } - {None}:
                quotes = quotes[~quotes.index.isin(stale)].reset_index(drop=True)
                continue
        return quotes


def _subject(kind: str, name: str) -> tuple[str, ...]:
    """The quotes of one subject are built together, so they must all be of one date."""
    if kind in (*RATE_KINDS, *BASIS_KINDS):
        return "rates", *sorted(set(currencies_of_quote(kind, name)))
    if kind == "fx_vol":
        return kind, *sorted([name[:3], name[3:]])
    return _BUILT_WITH.get(kind, kind), name


def filled_quotes(new: pd.DataFrame, old: pd.DataFrame, reporting: str) -> pd.DataFrame:
    """The new quotes, and the old ones of what is no longer quoted.

    The points and basis between two currencies stay only while one of the two has no new quotes.
    """
    quoted = set(map(_subject, new["kind"], new["name"]))
    rated = {currency for kind, *names in quoted if kind == "rates" for currency in names}
    subjects = map(_subject, old["kind"], old["name"])
    gone = pd.Series(
        [not set(own[1:]) <= rated if own[0] == "rates" else own not in quoted for own in subjects],
        index=old.index,
    )
    fx = old["kind"].isin(FX_KINDS)
    pairs = _missing_pairs(new["name"][new["kind"].isin(FX_KINDS)], old["name"][fx], reporting)
    return pd.concat([new, old[(~fx & gone) | (fx & old["name"].isin(pairs))]])


def _missing_pairs(new: Collection[str], old: Collection[str], reporting: str) -> list[str]:
    """The old pairs that reach further currencies. Any other would contradict a new cross."""
    reached, chosen = {reporting}, []
    while leading := [p for p in (*new, *old) if (p[:3] in reached) != (p[3:] in reached)]:
        reached |= {leading[0][:3], leading[0][3:]}
        chosen.append(leading[0])
    return sorted(set(chosen) - set(new))
