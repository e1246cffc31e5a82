"""The linear products on paths: against textbook formulas, and as martingales."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from tests.books import PLAIN_CONVENTIONS, TODAY, cube, grid_days, npv, profile, swap, trade
from tests.oracles.hull_white import HullWhite, ql_date
from tests.pricing.products.linear import BOOK, CURVES, EURUSD

pytestmark = pytest.mark.slow

PLAIN = BOOK.but(conventions={"EUR": PLAIN_CONVENTIONS, "USD": PLAIN_CONVENTIONS})
EURO, DOLLAR = HullWhite(CURVES["EUR"]), HullWhite(CURVES["USD"], 0.05, 0.011)
CORRELATIONS = {("rates:EUR", "fx:USD"): -0.3, ("rates:USD", "fx:USD"): 0.25}
CORRELATIONS |= {("rates:EUR", "rates:USD"): 0.5}


def run_correlated(book):
    rows = [{"first": a, "second": b, "value": v} for (a, b), v in CORRELATIONS.items()]
    return book.run(correlations=pd.DataFrame(rows))


def day_of(text):
    return ql_date(text) - ql_date(TODAY)


def basis(index, currency, start, end):
    projection, discount = CURVES[index], CURVES[currency]
    return projection(start) / projection(end) * discount(end) / discount(start)


def test_a_foreign_overnight_coupon_accrues_along_each_path():
    terms = {"currency": "USD", "start": "2026-09-30", "fixed_rate": 0.0, "float_frequency": "1Y"}
    book = PLAIN.but(trades=[swap("OIS", "2027-09-30", **terms)])
    results = book.simulation(paths=256, grid="1M:15M").run()
    days, start, end = grid_days(results).tolist(), day_of("2026-09-30"), day_of("2027-09-30")
    states, prices = (
        cube(results, "scenarios", "state", factor=f) for f in ("rates:USD", "fx:USD")
    )
    discounts = cube(results, "scenarios", "foreign_discount", foreign_currency="USD")
    found = cube(results, "netting", "value", netting_set="OIS")
    assert days[-1] == end
    for row, day in enumerate(days):
        if day < start:
            deposit = DOLLAR.bond(day, start, states[row])
        else:
            deposit = discounts[days.index(start)] / discounts[row]
        coupon = basis("USD-SOFR", "USD", start, end) * deposit - DOLLAR.bond(day, end, states[row])
        np.testing.assert_allclose(found[row], 1e7 * coupon * prices[row], atol=5.0)


def test_a_fra_settles_its_discounted_payoff_at_the_start():
    terms = {"type": "fra", "start": "2027-06-30", "index": "EUR-EURIBOR-6M"}
    book = PLAIN.but(trades=[swap("FRA", "2027-12-30", **terms)])
    results = book.simulation(paths=256, grid="1M:1Y").run()
    start, end = day_of("2027-06-30"), day_of("2027-12-30")
    assert grid_days(results)[-1] == start
    state = cube(results, "scenarios", "state", factor="rates:EUR")[-1]
    growth = basis("EUR-EURIBOR-6M", "EUR", start, end) / EURO.bond(start, end, state)
    payoff = 1e7 * (growth - 1 - 0.028 * (end - start) / 360) / growth
    found = cube(results, "netting", "value", netting_set="FRA")[-1]
    np.testing.assert_allclose(found, payoff, atol=5.0)


def forward_variance(day, maturity):
    """That of the log forward exchange rate to `maturity`, as seen on `day`."""

    def rate(elapsed):
        euro, dollar = (m.volatility * m.loading(maturity - elapsed) for m in (EURO, DOLLAR))
        loadings = {"fx:USD": 0.1, "rates:EUR": euro, "rates:USD": -dollar}
        crosses = sum(v * loadings[a] * loadings[b] for (a, b), v in CORRELATIONS.items())
        return sum(x**2 for x in loadings.values()) + 2 * crosses

    return integrate.quad(rate, 0, day)[0] / 365


def test_the_exposure_of_an_fx_forward_is_an_option_on_the_forward_rate():
    terms = {"notional": 1e7, "direction": "buy", "other_currency": "EUR", "strike": 0.8}
    book = PLAIN.but(trades=[trade("fx_forward", "FX", "2036-06-30", currency="USD", **terms)])
    results = run_correlated(book.simulation(paths=4096, grid="1Y:10Y"))
    days, rows = grid_days(results), profile(results, "FX")
    dollars, euros = 1e7 * CURVES["USD"](days[-1]) / EURUSD, 0.8e7 * CURVES["EUR"](days[-1])
    assert npv(results)["FX"] == pytest.approx(dollars - euros, abs=0.01)
    discounted = cube(results, "netting", "value", netting_set="FX")
    discounted *= cube(results, "scenarios", "discount")
    for row in (1, 5, 10):
        spread = np.sqrt(forward_variance(days[row], days[-1]))
        upper = np.log(dollars / euros) / spread + spread / 2
        call = dollars * stats.norm.cdf(upper) - euros * stats.norm.cdf(upper - spread)
        for column, sign, expected in (("epe", 1, call), ("ene", -1, call - dollars + euros)):
            error = stats.sem(np.maximum(sign * discounted[row], 0))
            assert rows[f"discounted_{column}"].iloc[row] == pytest.approx(expected, abs=4 * error)


SEASONED = {"start": "2024-09-16"}
FLOATING = SEASONED | {"fixed_rate": None}
EVERYTHING = [
    swap("SOFR", "2036-09-16", currency="USD", float_frequency="3M", **SEASONED),
    swap("ESTR", "2036-06-30", index="EUR-ESTR", final_notional=1e6),
    swap("NOTE", "2034-09-16", type="frn", currency="USD", direction="buy", **FLOATING),
    swap("BASIS", "2034-09-16", type="basis_swap", index="EUR-EURIBOR-6M", **FLOATING)
    | {"other_index": "EUR-ESTR"},
    swap("FRA", "2036-03-17", type="fra", start="2035-09-17", index="EUR-EURIBOR-6M"),
    swap("USD_FRA", "2035-12-17", type="fra", start="2035-09-17", index="USD-LIBOR-3M")
    | {"currency": "USD"},
    swap("CROSS", "2035-03-15", type="cross_currency_swap", start="2027-03-15")
    | {"other_currency": "USD", "other_notional": 1.1e7},
    trade("fx_forward", "FX", "2034-06-30", notional=1e7, direction="buy", strike=1.2)
    | {"other_currency": "USD"},
]


@pytest.mark.parametrize("flows_on_date", ["unpaid", "paid"])
@pytest.mark.parametrize("grid", ["3M:10Y", "18M:9Y"])
def test_discounted_flows_average_to_todays_value(grid, flows_on_date):
    book = BOOK.but(trades=EVERYTHING).simulation(grid=grid, flows_on_date=flows_on_date)
    results = run_correlated(book.simulation(paths=1024))
    assert results.manifest["checks"]["martingale"]["passed"]
    for name, value in npv(results).items():
        today = cube(results, "netting", "value", netting_set=name)[0]
        np.testing.assert_allclose(today, value, atol=5.0)
