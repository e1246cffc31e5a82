"""Equity forwards and total-return swaps against closed forms."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from tests.books import TODAY, cube, grid_days, npv, profile, quotes
from tests.pricing.products import linear
from tests.pricing.products import option_books as books
from tests.pricing.products.option_books import (
    BOOK,
    CURVES,
    DIVIDEND,
    PRICE,
    SPOTS,
    day_of,
    on_share,
)

END = "2029-06-30"
SWAP = {"start": str(TODAY), "spread": 0.004}
TRADES = [
    on_share("equity_forward", "EUR", END),
    on_share("equity_forward", "USD", END, "USD", direction="sell"),
    on_share("total_return_swap", "RETURN", END, **SWAP),
    on_share(
        "total_return_swap", "SOLD", END, "USD", index="USD-LIBOR-6M", direction="sell", **SWAP
    ),
]


@pytest.fixture(scope="module")
def results():
    return books.run(TRADES)


@pytest.mark.parametrize(("currency", "bought"), [("EUR", 1000), ("USD", -1000)])
def test_a_forward_is_the_share_without_its_dividends_less_the_strike(results, currency, bought):
    day = day_of(END)
    expected = PRICE * np.exp(-DIVIDEND * day / 365) - 105 * CURVES[currency](day)
    assert npv(results)[currency] == pytest.approx(bought * SPOTS[currency] * expected, rel=1e-12)
    books.assert_keeps_its_value(results, currency, END)


def test_at_maturity_a_forward_is_its_payoff_on_every_path(results):
    share, rate = (
        cube(results, "scenarios", "state", factor=f, date=END) for f in ("equity:IBM", "fx:USD")
    )
    value = books.values(results, "USD")[list(grid_days(results)).index(day_of(END))]
    np.testing.assert_allclose(value, -1000 * (share - 105) * rate, rtol=1e-6, atol=0.05)


@pytest.mark.parametrize(
    ("name", "currency", "bought"), [("RETURN", "EUR", 1), ("SOLD", "USD", -1)]
)
def test_a_new_swap_is_a_share_bought_with_a_floating_loan(results, name, currency, bought):
    """All of a share's return is worth its price, and a floating loan its notional."""
    days = [day_of(pd.Timestamp(TODAY) + pd.DateOffset(months=6 * n)) for n in range(7)]
    annuity = np.diff(days) / 360 @ [CURVES[currency](day) for day in days[1:]]
    expected = 1000 * bought * SPOTS[currency] * (PRICE - 105 * (1 + 0.004 * annuity))
    assert npv(results)[name] == pytest.approx(expected, rel=1e-11)


def test_a_running_swap_keeps_the_dividends_and_the_fixing_of_its_period():
    start, end = "2026-03-30", "2026-09-30"
    book = BOOK.but(fixings=[{"index": "EUR-EURIBOR-6M", "date": start, "value": 0.03}])
    results = books.run(
        [on_share("total_return_swap", "OLD", end, start=start)],
        book.simulation(grid="1W:3M", paths=1024),
    )
    repaid = 105 * (1 + 0.03 * (day_of(end) - day_of(start)) / 360) * CURVES["EUR"](day_of(end))
    expected = 1000 * (PRICE * np.exp(-DIVIDEND * day_of(start) / 365) - repaid)
    assert npv(results)["OLD"] == pytest.approx(expected, rel=1e-12)


def test_a_running_swap_on_an_overnight_index_is_funded_by_quantlibs_overnight_leg():
    terms = {"start": "2026-02-17", "index": "USD-SOFR", "spread": 0.004, "float_frequency": "6M"}
    row = on_share("total_return_swap", "SOFR", "2028-02-17", "USD", **terms)
    share = quotes("equity", "IBM", PRICE) + quotes("dividend", "IBM", DIVIDEND)
    models = linear.BOOK.models | {"equity.IBM": {"model": "gbm", "volatility": 0.3}}
    book = linear.BOOK.but(trades=[row], market=linear.BOOK.market + share, models=models)
    results = book.simulation(paths=1024, grid="1M:2Y").run()

    dates = linear.schedule(row, "6M", linear.SOFR.fixingCalendar())
    loan = [*linear.floating(dates, linear.SOFR, [105e3], 0.004), ql.Redemption(105e3, dates[-1])]
    shares = 1000 * PRICE * np.exp(-DIVIDEND * day_of(row["start"]) / 365) / linear.EURUSD
    assert npv(results)["SOFR"] == linear.to_the_cent(shares - linear.worth(loan, "USD"))
    assert results.manifest["checks"]["martingale"]["passed"]
    books.assert_keeps_its_value(results, "SOFR", "2026-08-17")


@pytest.mark.slow
@pytest.mark.parametrize(("flows", "grid"), [("unpaid", "7M:4Y"), ("paid", "6M:4Y")])
def test_the_flows_average_to_the_value_under_cir_rates(flows, grid):
    book = BOOK.simulation(flows_on_date=flows, grid=grid)
    results = books.run(TRADES, book, {"rates.EUR": books.CIR, "rates.USD": books.CIR})
    assert results.manifest["checks"]["martingale"]["passed"]
    assert not profile(results, "RETURN").loc["2029-07-01":, "ee"].any()


def test_a_trade_that_has_settled_is_worth_nothing_beside_one_that_has_not(results):
    with pytest.warns(UserWarning, match="Worth zero.*DONE"):
        values = npv(books.run([on_share("equity_forward", "DONE", str(TODAY)), TRADES[0]]))
    assert values["DONE"] == 0
    assert values["EUR"] == npv(results)["EUR"]
