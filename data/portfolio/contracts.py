"""From the rows of trades and of legs to a portfolio, with each fault in its row."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from xvacube.data.limits import MOST_YEARS
from xvacube.data.portfolio.leg_rows import LegRows
from xvacube.data.portfolio.trades import Trades
from xvacube.data.tables.table import Table
from xvacube.pricing.arrays import Flags, Ints
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.products.resolution import Fault, Setting, resolve_trades

_LONGEST_DAYS = MOST_YEARS * 365.25


def check_horizon(trades: Trades, legs: LegRows, booked: Flags, setting: Setting) -> None:
    """Refuse the booked trades, and the rows of legs, that have a date too far ahead."""
    last = setting.valuation_date.toordinal() + _LONGEST_DAYS
    for own, counted, columns in (
        (trades, booked, ("maturity", "fee_date")),
        (legs, np.append(booked, False)[legs.owners], ("end", "payment_date")),
    ):
        ids, cause = own.terms["trade_id"], f"runs for more than the limit of {MOST_YEARS} years"
        for column in columns:
            late = (counted & (own.terms[column] > last))[: len(own.table.lines)]
            for row in np.flatnonzero(late & ~own.table.faulty):
                own.table.refuse_row(
                    int(row), column, f"trade '{ids[row]}' {cause}", "Correct the year"
                )


def resolve_rows(
    trades: Trades,
    legs: LegRows,
    rows: Ints,
    setting: Setting,
    reported: Callable[[Fault], Fault | None],
) -> Portfolio:
    """That of some trades' `rows`, in that order. `reported` may change or drop a fault."""
    places = np.full(len(trades.table.lines) + 1, -1)
    places[rows] = np.arange(len(rows))
    leg_rows = np.flatnonzero(~legs.faulty & (places[legs.owners] >= 0))
    terms, row_terms = (
        trades.terms_on(setting.valuation_date, rows),
        legs.terms_on(setting.valuation_date, leg_rows),
    )
    resolution = resolve_trades(terms, row_terms, places[legs.owners[leg_rows]], setting)

    def located(of_trades: list[Fault], of_rows: list[Fault]) -> Iterator[tuple[Table, int, Fault]]:
        """Each once, in the table that the user can mend. Its `trade` is its place in that."""
        found = [(False, replace(own, trade=int(rows[own.trade]))) for own in of_trades]
        for own in of_rows:
            listed = (row := int(leg_rows[own.trade])) < len(legs.table.lines)
            found.append((listed, replace(own, trade=row if listed else int(legs.owners[row]))))
        for listed, own in dict.fromkeys(found):
            trade = int(legs.owners[own.trade]) if listed else own.trade
            yield legs.table if listed else trades.table, trade, own

    ids, parts = trades.terms["trade_id"], (resolution.trades, resolution.rows)
    faults = (list(filter(None, map(reported, own.faults))) for own in parts)
    for record, found in (
        (Table.refuse_row, located(*faults)),
        (Table.warn_row, located(*(own.cautions for own in parts))),
    ):
        for table, trade, own in found:
            record(table, own.trade, own.column, f"trade '{ids[trade]}': {own.cause}", own.remedy)
    return resolution.portfolio
