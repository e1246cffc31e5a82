"""Trades that are left out take their rows of legs.csv with them."""

import pandas as pd
import pytest

import xvacube
from tests.books import TODAY, Book, bond, trade
from xvacube.data.book import BookSource, load_book

END = "2028-06-30"
PAYMENT = {"trade_id": "B", "direction": "pay", "payment_date": END}
PRICE = PAYMENT | {"currency": "EUR", "quantity": 1, "end": END}


def load(book, folder=None, **files):
    given = book.arguments()
    tables = {name: own for name, own in given.items() if isinstance(own, pd.DataFrame)}
    return load_book(BookSource(folder, **tables | files), TODAY, given["settings"])


@pytest.mark.parametrize(
    ("terms", "rows"),
    [
        ({"fee": 5, "fee_date": END, "fee_currency": "SEK"}, []),
        ({}, [PAYMENT | {"currency": "SEK", "amount": 5}]),
        ({}, [PRICE | {"underlying": "SEKEUR"}]),
    ],
)
def test_skip_invalid_leaves_out_a_trade_whose_fee_or_row_lacks_a_market(terms, rows):
    book = Book([bond("A", END), bond("B", END, **terms)], legs=rows)
    found = load(book.but(settings={"inputs.skip_invalid": True}))
    assert found.skipped["trade_id"].tolist() == ["B"]


def test_trades_that_are_given_apart_may_lack_some_that_the_books_legs_name(tmp_path):
    rows = [PAYMENT | {"currency": "EUR", "amount": 5}]
    pd.DataFrame(rows).to_csv(tmp_path / "legs.csv", index=False)
    pd.DataFrame([trade("legs", "B", END)]).to_csv(tmp_path / "trades.csv", index=False)
    book = Book([bond("A", END)])
    found = load(book, str(tmp_path))
    assert "the rows of B are left out" in " ".join(found.warnings)
    assert b"pay," not in found.inputs["legs"]
    with pytest.raises(xvacube.InputError, match="'B' is not among the trades"):
        load(book.but(legs=rows), str(tmp_path))
