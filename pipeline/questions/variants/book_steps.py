"""The books that lead from one date's inputs to another's, changing one kind of input a step."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import pandas as pd

from xvacube.data.book import Book, BookSource, own_definitions
from xvacube.data.market import correlations
from xvacube.data.market.credit_curves import CREDIT_KINDS
from xvacube.data.market.fixings import read_fixings
from xvacube.data.portfolio import counterparties, joint_defaults, leg_rows, netting_sets
from xvacube.data.portfolio.trades import trade_layout
from xvacube.data.problems import Findings
from xvacube.data.settings.tree import assign, read_tree
from xvacube.data.tables.fields import is_currency, parse_date
from xvacube.data.tables.notation import USUAL_RATE, with_unit_if_large
from xvacube.data.tables.table import Layout, TableSource, read_table
from xvacube.pipeline.questions.variants.amendments import with_parties
from xvacube.pipeline.questions.variants.carried_quotes import (
    carried_quotes,
    filled_quotes,
    quotes_of,
)
from xvacube.pipeline.questions.variants.left_out import left_out
from xvacube.pricing.dates.indices import find_index


@dataclass(frozen=True)
class End:
    """One of the two runs: its inputs, with no folder, and the book that they give."""

    source: BookSource
    book: Book


def steps_between(earlier: End, later: End) -> Iterator[tuple[str, BookSource]]:
    """Each step's name and its inputs, which are for the later date. The last are `later`'s."""
    day, reporting = later.book.valuation_date, earlier.book.settings.currency
    source = replace(
        earlier.source,
        trades=_trades_held(earlier, day),
        legs=_legs_of(earlier),
        fixings=_all_fixings(earlier, later),
        holidays=_holidays_so_far(earlier, later),
    )
    old = carried_quotes(source, earlier.book.valuation_date, day)
    moved = filled_quotes(quotes_of(later.source, day), old, reporting)
    yield "time", replace(source, market=old)
    without_credit = moved[~moved["kind"].isin(CREDIT_KINDS)]
    old_credit = old[old["kind"].isin(CREDIT_KINDS)]
    yield "market", replace(source, market=pd.concat([without_credit, old_credit]))
    yield "credit", replace(source, market=moved)
    yield (
        "trades",
        replace(_with_later_trades(earlier, later), market=moved, holidays=source.holidays),
    )
    yield "terms", later.source


def _cells(source: TableSource | None, layout: Layout) -> pd.DataFrame:
    """A table that has been loaded before, as clean text."""
    table = pd.DataFrame(read_table(source, layout, Findings()).cells)
    if layout is correlations.LAYOUT and len(table):
        for side in ("first", "second"):
            table[side] = table[side].map(correlations.parse_factor)
    return table


def _trades_of(end: End) -> pd.DataFrame:
    """Those that the run left out stay out, though another date's market might let them in."""
    with own_definitions(end.source):
        table = read_table(end.source.trades, trade_layout(), Findings())
    trades = pd.DataFrame(table.whole_cells())
    gone = pd.Index(table.lines).isin(end.book.skipped["row"])
    skipped = left_out(trades[gone])
    if "trade_date" in skipped:  # which may be the cell at fault
        skipped = skipped.assign(trade_date="")
    return pd.concat([trades[~gone], skipped], ignore_index=True)


def _legs_of(end: End) -> TableSource | None:
    """But for those of the trades that the run left out."""
    if end.source.legs is None or not len(end.book.skipped):
        return end.source.legs
    legs = _cells(end.source.legs, leg_rows.LAYOUT)
    legs = legs[legs["trade_id"].isin({*_trades_of(end)["trade_id"]} - {""})]
    return legs if len(legs) else None


def _holidays_so_far(earlier: End, later: End) -> pd.DataFrame | None:
    """The earlier ones, and those of the later run that have passed, as they have no fixings."""
    passed = {own for own in later.book.holidays if own[1] <= later.book.valuation_date}
    rows = [(calendar, str(day)) for calendar, day in sorted(earlier.book.holidays | passed)]
    return pd.DataFrame(rows, columns=["calendar", "date"]) if rows else None


def _trades_held(earlier: End, day: date) -> pd.DataFrame:
    """The earlier trades, of which those that were not yet booked stay unbooked on `day`."""
    trades = _trades_of(earlier)
    if "trade_date" in trades:
        held = earlier.book.valuation_date.toordinal()
        waiting = [bool(text) and parse_date(text) > held for text in trades["trade_date"]]
        trades.loc[waiting, "trade_date"] = str(day + timedelta(days=1))
    return trades


def _all_fixings(earlier: End, later: End) -> pd.DataFrame:
    """The later fixings, and the past ones that only the earlier run has."""
    day, rates = later.book.valuation_date, {}
    for end, last in ((earlier, -1), (later, 0)):
        for index, known in read_fixings(end.source.fixings, day, Findings()).by_index.items():
            for days, rate in zip(known.days.tolist(), known.rates.tolist(), strict=True):
                if days <= last:
                    rates[index, day + timedelta(days=days)] = rate
    rows = [(index, str(fixed), _cell(index, rate)) for (index, fixed), rate in rates.items()]
    return pd.DataFrame(rows, columns=["index", "date", "value"])


def _cell(index: str, value: float) -> str | float:
    """A large rate needs its unit."""
    try:
        find_index(index)
    except ValueError:
        return value
    return with_unit_if_large(repr(value)) if abs(value) > USUAL_RATE else value


def _with_later_trades(earlier: End, later: End) -> BookSource:
    """The later trades on the earlier terms. A set, name or factor that is new brings its own."""
    old, new = earlier.source, later.source
    factors = _factors(earlier.book) ^ _factors(later.book)
    factors -= {f"credit:{end.book.settings.bank}" for end in (earlier, later)}
    names = {factor.removeprefix("credit:") for factor in factors if factor.startswith("credit:")}
    sets = {name for name, _ in _sets(earlier.book) ^ _sets(later.book)}
    parties = earlier.book.counterparties
    unrated = set(parties.loc[parties["rating"] == "", "counterparty"])
    listed = _spliced(netting_sets.LAYOUT, (old, new), sets, ["netting_set"])
    return replace(
        new,
        trades=_trades_of(later),
        legs=_legs_of(later),
        netting_sets=None if listed is None else with_parties(listed, dict(_sets(later.book))),
        counterparties=_spliced(
            counterparties.LAYOUT, (old, new), names | unrated, ["counterparty"]
        ),
        correlations=_spliced(correlations.LAYOUT, (old, new), factors, ["first", "second"]),
        joint_defaults=_spliced(
            joint_defaults.LAYOUT, (old, new), names, ["first", "second", "third"]
        ),
        config=_with_new_models(earlier, later, factors),
    )


def _sets(book: Book) -> set[tuple[str, str]]:
    sets = book.netting_sets
    return set(zip(sets["netting_set"], sets["counterparty"], strict=True))


def _factors(book: Book) -> set[str]:
    market = book.market
    named: dict[str, Collection[str]] = {
        "rates": market.fx,
        "fx": market.fx,
        "equity": market.equities,
    }
    named |= {"inflation": market.inflation, "real": market.inflation}
    named |= {"commodity": market.commodities}
    return {f"{kind}:{name}" for kind, names in named.items() for name in names} | {
        f"credit:{name}" for name in market.credit
    }


def _spliced(
    layout: Layout, sources: tuple[BookSource, BookSource], names: Collection[str], keys: list[str]
) -> pd.DataFrame | None:
    """The new rows that have one of the names in a key column, and the old rows that have none."""
    parts = []
    for source, wanted in zip(sources, (False, True), strict=True):
        table = _cells(getattr(source, layout.role), layout)
        named = table.filter(keys).isin(names).any(axis=1)
        parts.append(table[named == wanted])
    rows = pd.concat(parts).fillna("")
    return rows if len(rows) else None


def _is_built_in(name: str) -> bool:
    """Whether a table of conventions is of something that is known without it."""
    try:
        return is_currency(name) or name.startswith("FX-") or bool(find_index(name))
    except ValueError:
        return False


def _with_new_models(earlier: End, later: End, changed: Collection[str]) -> dict[str, Any]:
    """The earlier settings, but the later ones of each factor that enters or leaves the book."""
    tree, new = (read_tree(end.source.config, Findings()) or {} for end in (earlier, later))
    before, after = _factors(earlier.book), _factors(later.book)
    for factor in sorted(own for own in before | after if not own.startswith("real:")):
        kind, _, name = factor.partition(":")
        own = tree.get("models", {}).get(kind, {})
        needed = kind != "credit" and name not in own
        if needed or factor in changed:
            assign(tree, ("models", kind, name), new.get("models", {}).get(kind, {}).get(name))
    known = {*tree.get("conventions", {}), *filter(_is_built_in, new.get("conventions", {}))}
    for name, conventions in new.get("conventions", {}).items():
        if {f"rates:{part}" for part in name.split("-")} & (after - before) or name not in known:
            assign(tree, ("conventions", name), conventions)
    return tree | {"currency": later.book.settings.currency}
