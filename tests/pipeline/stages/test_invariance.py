"""What must not move a netting set's figures, and what must only change their sign."""

import numpy as np
import pandas as pd
import pytest

from tests import books
from tests.books import Book, bond, in_set, margin, swap

TRADES = [
    swap("A", "2030-08-17", start="2026-08-17", fixed_rate=0.025),
    swap("B", "2029-10-05", start="2026-10-05", direction="receiver", float_frequency="3M"),
    bond("C", "2028-02-11", notional=1e5, fixed_rate=0.03, direction="sell"),
]
MARKET = books.EURO_CURVE + books.credit("ACME", 0.06, 0.3) + books.credit("BANK", 0.02, 0.55)
BOOK = Book(
    trades=in_set("OPEN", TRADES) + in_set("MARGINED", TRADES),
    netting_sets=[margin("MARGINED", 40e3, 10e3, mta=5e3, mpor_days=10)],
    market=MARKET + books.credit("AAA", 0.1),
).simulation(paths=1100)
OTHERS = [
    swap("AAA_LONG", "2041-03-03", start="2027-03-03", counterparty="AAA", notional=1e10),
    swap("NEAR_FIXINGS", "2030-08-14", start="2026-08-14", float_frequency="1M"),
    swap("OTHER_PERIOD", "2029-08-20", start="2026-08-20"),
]
OTHER_TERMS = [margin("OTHER_PERIOD", mpor_days=5), margin("NEAR_FIXINGS", mpor_days=21)]


def numbers(table):
    return table.select_dtypes("number")


@pytest.mark.parametrize("grid", [{"grid": "1M:1Y, 6M:3Y"}, {}], ids=["given", "default"])
def test_figures_ignore_the_order_of_trades_and_the_other_sets(grid):
    book = BOOK.simulation(**grid)
    crowd = book.but(
        trades=[*OTHERS, *reversed(book.trades)], netting_sets=[*OTHER_TERMS, *book.netting_sets]
    )
    alone, crowded = book.run(), crowd.run()
    names = ["OPEN", "MARGINED"]
    pd.testing.assert_frame_equal(
        books.xva(crowded).loc[names], books.xva(alone).loc[names], rtol=1e-5, atol=0.01
    )
    for name in names:
        expected = numbers(books.profile(alone, name))
        found = numbers(books.profile(crowded, name)).loc[expected.index]
        pd.testing.assert_frame_equal(found, expected, rtol=1e-5, atol=0.05)


def test_the_counterparty_sees_the_same_figures_with_the_other_sign():
    opposite = {"payer": "receiver", "receiver": "payer", "buy": "sell", "sell": "buy"}
    rules = {"settlement": "one-way", "default_correlation": 0.2}
    book = BOOK.simulation(grid="3M:5Y").valuation(**rules)
    mirror = book.but(
        trades=[
            t | {"counterparty": "BANK", "direction": opposite[t["direction"]]} for t in book.trades
        ],
        netting_sets=[margin("MARGINED", 10e3, 40e3, mta=5e3, mpor_days=10, counterparty="BANK")],
        bank="ACME",
    )
    ours, theirs = books.xva(book.run()), books.xva(mirror.run())
    signed = ["risk_free_value", "risky_value", "bilateral_cva"]
    np.testing.assert_allclose(theirs[signed], -ours[signed], rtol=1e-5)
    np.testing.assert_allclose(
        theirs[["dva", "cva", "dva_se", "bilateral_cva_se"]],
        ours[["cva", "dva", "cva_se", "bilateral_cva_se"]],
        rtol=1e-4,
    )
