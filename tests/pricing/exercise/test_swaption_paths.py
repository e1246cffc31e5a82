"""Swaptions on paths: what follows an exercise, and that values and flows are a martingale."""

import numpy as np
import pytest

from tests.books import (
    EURO_CURVE,
    PARTIES,
    ZERO_RATES,
    Book,
    cube,
    grid_days,
    hull_white,
    in_set,
    margin,
    npv,
    quotes,
    swap,
    xva,
)
from tests.pricing.exercise.test_swaption_values import CIR_MODELS, swaption

EXPIRY = 731
ROUNDING = 5.0
"""Of float32 values, on a notional of ten million."""


def value(results, name):
    return cube(results, "netting", "value", netting_set=name)


def flows(results, name):
    return cube(results, "netting", "cashflow", netting_set=name)


@pytest.fixture(scope="module", params=["unpaid", "paid"])
def run(request):
    trades = [
        swaption("PHYSICAL"),
        swaption("CASH", settlement="cash"),
        swaption("BERMUDAN", exercise="bermudan"),
        swaption("SOLD", exercise="bermudan", position="sell"),
        swap("SWAP", "2036-06-30", start="2028-06-30", fixed_rate=0.03),
    ]
    book = Book(trades).simulation(grid="3M:6M, 6M:10Y", paths=1024, flows_on_date=request.param)
    results = book.run()
    return results, int(grid_days(results).searchsorted(EXPIRY)), request.param == "paid"


def test_physical_exercise_delivers_the_swap_where_it_is_in_the_money(run):
    results, expiry, _ = run
    exercised = value(results, "SWAP")[expiry] > 0
    assert 0.3 < exercised.mean() < 0.7
    assert (value(results, "PHYSICAL")[:expiry] >= 0).all()
    for measure in (value, flows):
        expected = (measure(results, "SWAP") * exercised)[expiry:]
        np.testing.assert_allclose(measure(results, "PHYSICAL")[expiry:], expected, atol=ROUNDING)


def test_cash_exercise_pays_once_and_leaves_nothing(run):
    results, expiry, paid = run
    payoff = np.maximum(value(results, "SWAP")[expiry], 0)
    found = value(results, "CASH")
    np.testing.assert_array_equal(found[:expiry], value(results, "PHYSICAL")[:expiry])
    np.testing.assert_allclose(found[expiry], 0 * payoff if paid else payoff, atol=ROUNDING)
    assert not found[expiry + 1 :].any()
    discount = cube(results, "scenarios", "discount")
    paid_out = (flows(results, "CASH") * discount).sum(axis=0)
    np.testing.assert_allclose(paid_out, payoff * discount[expiry], atol=ROUNDING)


def test_a_bermudan_is_an_asset_until_it_becomes_the_swap_for_good(run):
    results, expiry, _ = run
    between = slice(expiry + 1, None, 2)
    option, underlying = (value(results, name)[between] for name in ("BERMUDAN", "SWAP"))
    entered = np.logical_and.accumulate((abs(option - underlying) < ROUNDING)[::-1])[::-1]
    assert (option[~entered] >= 0).all()
    assert not option[-1, ~entered[-1]].any()
    assert (np.diff(entered.mean(axis=1)) > 0).all()
    np.testing.assert_array_equal(value(results, "SOLD"), -value(results, "BERMUDAN"))


def every_kind(**terms):
    terms = {"maturity": "2031-01-31", "start": "2027-01-31", "fixed_rate": 0.026} | terms
    return [
        swaption(
            f"{exercise}_{settlement}", exercise=exercise, settlement=settlement, **terms | extra
        )
        for exercise in ("european", "bermudan")
        for settlement, extra in (("physical", {}), ("cash", {"direction": "receiver"}))
    ]


FOREIGN = {
    "market": EURO_CURVE + PARTIES + quotes("zero", "USD", ZERO_RATES) + quotes("fx", "EURUSD", 2),
    "models": {
        "rates.EUR": hull_white(),
        "rates.USD": hull_white(0.05, 0.012),
        "fx.USD": {"model": "gbm", "volatility": 0.1},
    },
}
PROJECTED = EURO_CURVE + PARTIES + quotes("zero", "EUR-EURIBOR-6M", {"1Y": 0.024, "10Y": 0.03})
BOOKS = {
    "market conventions": Book(every_kind(), market=PROJECTED),
    "foreign overnight": Book(every_kind(currency="USD", index="USD-SOFR"), **FOREIGN),
    "cir++": Book(every_kind(), models=CIR_MODELS),
    "fixed just before a near expiry": Book(
        [swaption("NEAR", "2027-01-10", start="2026-07-10", fixed_rate=0.0202)]
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("flows_on_date", ["unpaid", "paid"])
@pytest.mark.parametrize("name", BOOKS)
def test_values_and_flows_average_to_todays_value(name, flows_on_date):
    book = BOOKS[name].but(conventions={})
    grid = "1W:1M, 3M:1Y, 2Y:5Y"
    results = book.simulation(grid=grid, paths=8192, flows_on_date=flows_on_date).run()
    assert results.manifest["checks"]["martingale"]["passed"]
    for trade, today in npv(results).items():
        assert today > 0
        np.testing.assert_allclose(value(results, trade)[0], today, rtol=1e-3)


@pytest.mark.slow
def test_figures_do_not_depend_on_other_sets():
    own = in_set("OWN", every_kind()[2:]) + in_set("MARGINED", every_kind()[2:])
    book = Book(own, [margin("MARGINED", mpor_days=14)], conventions={}).simulation(paths=1024)
    alone = book.run()
    crowded = book.but(trades=in_set("A", every_kind(maturity="2034-01-31")) + own).run()
    assert alone.manifest["checks"]["martingale"]["passed"]
    figures = ["risk_free_value", "cva", "dva", "bilateral_cva"]
    expected = xva(alone)[figures]
    np.testing.assert_allclose(xva(crowded).loc[expected.index, figures], expected, rtol=1e-5)
    assert 0 < expected.loc["MARGINED", "cva"] < 0.5 * expected.loc["OWN", "cva"]
