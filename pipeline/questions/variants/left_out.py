"""A variant of a stored book leaves out the trades that its run left out, and no others.

They stay in its table with no id. So they cannot turn valid, and other tables, such as the
correlations, may still name a party or currency that only they have.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import pandas as pd

from xvacube.data.book import Book, BookSource, load_book
from xvacube.data.portfolio.skipped import skip_warnings

_SKIP = "inputs.skip_invalid"


def left_out(trades: pd.DataFrame) -> pd.DataFrame:
    """These rows as a variant's table has them."""
    return trades.assign(trade_id="", netting_set="")


def load_variant(source: BookSource, day: date, overrides: Mapping[str, object]) -> Book:
    """Raises InputError for a bad trade that has an id, whatever the run's `skip_invalid`."""
    trades = source.trades
    if not isinstance(trades, pd.DataFrame):  # the run's own file
        return load_book(source, day, overrides)
    named = (trades["trade_id"] != "").to_numpy()
    book = load_book(source, day, overrides if named.all() else {**overrides, _SKIP: True})
    if (book.skipped["trade_id"] != "").any():
        return load_book(replace(source, trades=trades[named]), day, {**overrides, _SKIP: False})
    said = skip_warnings(book.skipped)
    return replace(book, warnings=tuple(text for text in book.warnings if text not in said))
