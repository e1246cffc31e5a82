"""Rows of legs.csv that pay a price, its average, or the growth of a price index."""

import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from tests.books import TODAY, hull_white, quotes, trade
from tests.central_differences import assert_slopes_are_central_differences
from tests.oracles.gaussian_loadings import combined, covariance, integrated
from tests.oracles.hull_white import ql_date
from tests.pricing.products.claim_checks import (
    assert_claims_average_to_today,
    assert_known_amounts_are_discounted,
    on_paths,
    planned,
)
from tests.pricing.products.indexed_books import BOOK, CONTRACTS, CORRELATIONS, PRICES, fixings
from tests.pricing.products.option_books import (
    CURVES,
    DIVIDEND,
    HULL_WHITE,
    PRICE,
    SPOTS,
    VOLATILITIES,
    day_of,
    refusal,
)

PAID = "2033-06-30"
STILL = BOOK.but(
    models=BOOK.models | {f"rates.{c}": {"model": "deterministic"} for c in HULL_WHITE},
    fixings=[
        *BOOK.fixings,
        *fixings("IBM", PRICES),
        *fixings("USDGBP", dict.fromkeys(PRICES, 0.625)),
    ],
    correlations={},
)


def row(underlying, end, **terms):
    usual = {"trade_id": underlying, "direction": "receive", "currency": "USD", "quantity": 1000}
    return usual | {"underlying": underlying, "end": end, "payment_date": PAID} | terms


def holding(rows, book=BOOK):
    names = dict.fromkeys(own["trade_id"] for own in rows)
    return book.but(trades=[trade("legs", name, PAID) for name in names], legs=rows)


def forward_value(own, book=STILL):
    """For each unit, in dollars of the day of payment."""
    return planned(holding([own], book)).npv[0] / (
        1000 * SPOTS["USD"] * CURVES["USD"](day_of(PAID))
    )


def forward(name, day):
    """The dollar price that a day is expected to have. Pounds settle two days later."""
    if name == "OIL":
        return next(price for last, price in CONTRACTS.items() if day_of(last) >= day)
    if name == "IBM":
        return PRICE * math.exp(-DIVIDEND * day / 365) / CURVES["USD"](day)
    return SPOTS["GBP"] / SPOTS["USD"] * CURVES["GBP"](day + 2) / CURVES["USD"](day + 2)


@pytest.mark.parametrize("name", ["OIL", "IBM", "GBPUSD"])
def test_an_average_is_that_of_its_fixings_and_forwards(name):
    """It spans three months. The pair's fixings are listed the other way round."""
    days = ql.UnitedKingdom().businessDayList(ql.Date(15, 6, 2026), ql.Date(4, 9, 2026))
    past = dict.fromkeys(PRICES, 1.6) if name == "GBPUSD" else PRICES
    prices = [past.get(day.to_date()) or forward(name, day - ql_date(TODAY)) for day in days]
    found = forward_value(row(name, "2026-09-04", start="2026-06-15", calendar="UK"))
    assert found == pytest.approx(np.mean(prices), rel=1e-9)


@pytest.mark.parametrize("name", ["IBM", "GBPUSD"])
def test_a_late_payment_has_the_convexity_of_quadrature(name):
    fix, paid = day_of("2030-06-28"), day_of(PAID)

    def account(currency, day):
        return {f"rates:{currency}": integrated(HULL_WHITE[currency], day / 365)}

    def noise(factor):
        return {factor: lambda u: np.full_like(u, VOLATILITIES[factor])}

    parts = [(1, noise("fx:GBP")), (-1, noise("fx:USD")), (-1, account("GBP", fix))]
    parts = [(1, noise("equity:IBM"))] if name == "IBM" else parts
    price = combined(*parts, (1, account("USD", fix)))
    delay = combined((1, account("USD", fix)), (-1, account("USD", paid)))
    convexity = covariance(price, delay, CORRELATIONS, [0, fix / 365])
    found = forward_value(row(name, "2030-06-28"), BOOK) / forward(name, fix)
    assert math.log(found) == pytest.approx(convexity, rel=1e-5)


LINKED = {"trade_id": "CPI", "direction": "pay", "currency": "USD", "notional": 1e5}
LINKED |= {"index": "USD-CPI", "end": "2030-06-20", "payment_date": PAID}
LATE = [
    *(row(name, "2028-09-20", start="2028-09-18") for name in ("OIL", "IBM", "GBPUSD")),
    row("EURUSD", "2030-06-28"),
    *(LINKED | {"start": start} for start in ("2025-06-20", "2028-06-20")),
]


def test_amounts_that_are_paid_years_late_are_martingales():
    simulated = on_paths(holding(LATE))
    assert_known_amounts_are_discounted(*simulated)
    assert_claims_average_to_today(*simulated)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_their_slopes_are_central_differences_of_reruns():
    models = BOOK.models | {
        "rates.USD": hull_white(0.1, {"9M": 0.012, "3Y": 0.02, "5Y": 0.016}),
        "fx.USD": {"volatility": {"6M": 0.1, "18M": 0.2, "5Y": 0.14}},
    }
    book = holding(LATE).but(models=models).simulation(paths=1024, grid="1Y:8Y")
    kinds = {"rates", "volatility_piece", "inflation", "real volatility", "commodity volatility"}
    assert assert_slopes_are_central_differences(book.run(), kinds, share=0.002) == kinds


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([row("GAS", PAID)], "'GAS' is no quoted share or commodity, nor a pair that ends in USD"),
        ([row("USDGBP", PAID)], "USDGBP is a price in GBP, and a quanto is not supported"),
        ([row("SAP", PAID, currency="EUR"), row("SAP", PAID)], "'SAP' is traded in"),
        ([row("BOTH", PAID)], "'BOTH' is both a share and a commodity"),
        ([row("IBM", PAID, payment_date="2030-01-02")], "it is paid before its price is known"),
        (
            [row("IBM", "2026-07-05", start="2026-07-04", calendar="UK")],
            "no day of the period is open",
        ),
        ([row("IBM", "2026-07-06", start="2026-07-07")], "before the start"),
        ([row("EURUSD", "2026-06-29")], "needs the EURUSD fixing of 2026-06-29"),
        ([row("OIL", PAID)], "when its last contract ends"),
    ],
)
def test_what_cannot_be_valued_is_refused(rows, message):
    both = quotes("equity", "BOTH", 1) + quotes("commodity", "BOTH", {str(date(2040, 1, 2)): 1})
    book = holding(rows).but(market=BOOK.market + both)
    assert message in refusal(book.trades, book)
