"""From the rows of trades and of legs to a portfolio, with each fault in its row."""

from collections.abc import Callable

import numpy as np

from xvacube.data.limits import MOST_YEARS
from xvacube.data.portfolio.leg_rows import LegRows
from xvacube.data.portfolio.trades import Trades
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
            for row in np.flatnonzero(counted & ~own.table.faulty & (own.terms[column] > last)):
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
    leg_rows = np.flatnonzero(~legs.table.faulty & (places[legs.owners] >= 0))
    terms, row_terms = (
        trades.terms_on(setting.valuation_date, rows),
        legs.terms_on(setting.valuation_date, leg_rows),
    )
    resolution = resolve_trades(terms, row_terms, places[legs.owners[leg_rows]], setting)
    for table, positions, own in (
        (trades.table, rows, resolution.trades),
        (legs.table, leg_rows, resolution.rows),
    ):
        faults = filter(None, map(reported, own.faults))
        for record, found in ((table.refuse_row, faults), (table.warn_row, own.cautions)):
            for fault in dict.fromkeys(found):
                cause = f"trade '{own.terms['trade_id'][fault.trade]}': {fault.cause}"
                record(int(positions[fault.trade]), fault.column, cause, fault.remedy)
    return resolution.portfolio
