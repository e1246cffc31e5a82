"""`xvacube.example`."""

import pytest

import xvacube


def test_it_returns_a_valid_book_and_overwrites_nothing(tmp_path):
    book = xvacube.example(str(tmp_path / "book"))
    assert xvacube.check(book).warnings == ()
    for taken in (book, book / "trades.csv"):
        with pytest.raises(xvacube.InputError, match="not an empty folder"):
            xvacube.example(taken)
