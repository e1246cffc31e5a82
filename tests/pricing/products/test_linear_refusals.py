"""Terms that a linear product cannot honour are refused in the column at fault."""

import pytest

import xvacube
from tests.books import swap, trade
from tests.pricing.products.linear import BOOK, PAST

END = "2031-06-30"
BASIS = swap("T", END, type="basis_swap", fixed_rate=None, index="EUR-EURIBOR-6M")
CROSS = swap("T", END, type="cross_currency_swap", other_currency="USD", other_notional=1e7)
FORWARD = trade("fx_forward", "T", END, notional=1e6, direction="buy", strike=1.0)


def refusal(row, **files):
    with pytest.raises(xvacube.InputError) as caught:
        xvacube.check(**BOOK.but(trades=[row], **files).arguments())
    return caught.value.problems[0]


@pytest.mark.parametrize(
    ("row", "column", "words"),
    [
        (swap("T", END, currency="USD", fixing_lag=2), "fixing_lag", "USD-SOFR"),
        (swap("T", END, type="ois"), "index", "not an overnight"),
        (swap("T", END, type="fra", index="EUR-ESTR"), "index", "overnight"),
        (swap("T", "2027-06-30", final_notional=1e6), "final_notional", "one fixed period"),
        (swap("T", END, final_notional=1e6, fixed_frequency="3M"), "final_notional", "inside"),
        (swap("T", END, notional_schedule="2027-12-31:5e6"), "notional_schedule", "inside"),
        (swap("T", END, notional_schedule="2035-06-30:5e6"), "notional_schedule", "maturity"),
        (swap("T", END, notional_schedule="2027-06-31:5e6"), "notional_schedule", "not a date"),
        (swap("T", END, notional_schedule="2027-06-30:-5"), "notional_schedule", "zero or more"),
        (swap("T", END, notional_schedule="2028-06-30:1;2027-06-30:2"), "notional_schedule", "asc"),
        (
            swap("T", END, notional_schedule="2027-06-30:1", final_notional=1),
            "final_notional",
            "too",
        ),
        (BASIS | {"other_index": "USD-SOFR"}, "other_index", "not of EUR"),
        (BASIS | {"other_index": "EUR-ESTR", "other_fixing_lag": "x"}, "other_fixing_lag", "'x'"),
        (CROSS | {"other_currency": "EUR"}, "other_currency", "one currency"),
        (CROSS | {"spread": 0.001}, "spread", "fixed rate"),
        (CROSS | {"other_fixed_frequency": "6M"}, "other_fixed_frequency", "floating leg"),
        (FORWARD | {"other_currency": "EUR"}, "other_currency", "own currency"),
    ],
)
def test_terms_are_refused(row, column, words):
    problem = refusal(row)
    assert problem.column == column
    assert words in problem.cause


def test_one_missing_daily_fixing_is_named():
    fixings = [row for row in PAST if row["date"] != "2026-03-12"]
    problem = refusal(CROSS | {"start": "2024-09-16", "maturity": "2031-09-16"}, fixings=fixings)
    assert problem.column == "other_index"
    assert "USD-SOFR fixing of 2026-03-12" in problem.cause
