"""Rates that fix, and collateral that is called, between two grid dates."""

import numpy as np
import pytest
import QuantLib as ql
from scipy import stats

from tests import books
from tests.books import TODAY, Book, cube, swap
from tests.oracles import pathwise
from tests.oracles.hull_white import Curve, HullWhite

MODEL = HullWhite(Curve(TODAY, books.ZERO_RATES))
ONE_PERIOD = {"fixed_frequency": "6M", "fixed_day_count": "ACT/360", "fixed_rate": 0.024}
TRADES = [
    swap("STRADDLES", "2028-08-15", start="2028-02-15", **ONE_PERIOD),
    swap("INSIDE", "2028-03-10", start="2027-09-10", **ONE_PERIOD),
    books.bond("MARGINED", "2036-06-30"),
]
BOOK = Book(TRADES, [books.margin("MARGINED", mpor_days=20)]).simulation(grid="1Y:10Y")
BLOCKS = 16


def flows_of(trade):
    return pathwise.flows(books.PLAIN_CONVENTIONS | trade, MODEL.curve, MODEL.curve, {})


def caplet(trade):
    fixed, floating = flows_of(trade)
    growth = 1 - fixed.amount / trade["notional"]
    model = ql.HullWhite(MODEL.curve.handle, MODEL.mean_reversion, MODEL.volatility)
    put = model.discountBondOption(ql.Option.Put, 1 / growth, floating.start / 365, fixed.pay / 365)
    return trade["notional"] * growth * put


def assert_mean(samples, expected):
    means = samples.reshape(BLOCKS, -1).mean(axis=1)
    allowed = stats.t.isf(0.5e-4, BLOCKS - 1) * stats.sem(means)
    assert allowed < 0.05 * abs(expected)
    assert means.mean() == pytest.approx(expected, abs=allowed)


@pytest.fixture(scope="module")
def bridged():
    return BOOK.simulation(paths=1024 * BLOCKS).run()


def test_exposure_to_a_rate_fixed_between_grid_dates_is_a_caplet(bridged):
    value = cube(bridged, "netting", "value", netting_set="STRADDLES", date="2028-06-30")
    discount = cube(bridged, "scenarios", "discount", date="2028-06-30")
    assert_mean(discount * np.maximum(value, 0), caplet(TRADES[0]))


def test_a_flow_fixed_and_paid_inside_one_bucket_keeps_its_distribution(bridged):
    flow = cube(bridged, "netting", "cashflow", netting_set="INSIDE", date="2027-06-30")
    discount = cube(bridged, "scenarios", "discount", date="2027-06-30")
    assert_mean(discount * np.maximum(flow, 0), caplet(TRADES[1]))


def test_a_fully_margined_zero_bond_is_exposed_to_the_margin_periods_move(bridged):
    """Its discounted price is a lognormal martingale, so the exposure is an option on it."""
    labels = {"netting_set": "MARGINED", "date": "2029-06-30"}
    net = cube(bridged, "netting", "value", **labels) - cube(
        bridged, "margin", "collateral", **labels
    )
    day, maturity = books.grid_days(bridged)[[3, 10]]
    variance = MODEL.integral_variance(maturity - day + 20) - MODEL.integral_variance(
        maturity - day
    )
    expected = 1e6 * MODEL.curve(maturity) * (2 * stats.norm.cdf(np.sqrt(variance) / 2) - 1)
    discount = cube(bridged, "scenarios", "discount", date="2029-06-30")
    assert_mean(discount * np.maximum(net, 0), expected)


def test_linear_interpolation_fixes_on_the_line_between_the_two_states():
    results = BOOK.simulation(paths=64, fixing_interpolation="linear").run()
    days = books.grid_days(results).tolist()
    dates = results.cubes("netting")["date"]
    rows = cube(results, "scenarios", "state", factor="rates:EUR", date=dates)
    state = dict(zip(days, rows, strict=True))
    flows = flows_of(TRADES[0])
    weight = (flows[1].fixing - days[1]) / (days[2] - days[1])
    state[flows[1].fixing] = (1 - weight) * rows[1] + weight * rows[2]
    expected = pathwise.Paths(MODEL, days, state, {}, paid=False).value(flows)
    found = cube(results, "netting", "value", netting_set="STRADDLES")
    np.testing.assert_allclose(found, expected, atol=0.2)
