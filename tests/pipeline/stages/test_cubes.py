"""The cubes, path by path, against a pricer that values each flow of each trade on its own."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
import xarray as xr

from tests import books
from tests.books import TODAY, Book, bond, cube, in_set, margin, swap
from tests.oracles import instruments, pathwise
from tests.oracles.hull_white import Curve, HullWhite, ql_date

pytestmark = pytest.mark.slow

CONVENTIONS = books.PLAIN_CONVENTIONS | {
    "calendar": "TARGET",
    "business_day": "modified-following",
    "date_rule": "backward",
    "fixing_lag": 2,
}
SIX, THREE = {"index": "EUR-EURIBOR-6M"}, {"index": "EUR-EURIBOR-3M", "float_frequency": "3M"}
PROJECTION = {"6M": 0.024, "1Y": 0.0255, "3Y": 0.028}
NEGATIVE = {"3M": -0.007, "1Y": -0.008, "2Y": -0.006}
TRADES = [
    swap("FIXES_TODAY", "2028-01-02", start="2026-07-02", **SIX),
    swap("FIXED_TODAY", "2027-07-02", start="2026-07-02", **THREE),
    swap("SEASONED", "2028-03-16", start="2024-03-16", direction="receiver", spread=0.004, **SIX),
    swap("FORWARD", "2028-03-26", start="2027-03-26", spread=-0.001, **THREE),
    swap("FRONT_STUB", "2027-12-25", start="2026-08-11", direction="receiver", **SIX),
    swap("BACK_STUB", "2028-01-20", start="2026-05-04", date_rule="forward", **SIX),
    swap("MONTH_END", "2028-02-29", start="2026-02-27", end_of_month=True, **THREE),
    swap("PAID_TODAY", "2027-06-30", start="2025-06-30", fixed_day_count="ACT/365F", **SIX),
    bond("COUPONS", "2028-05-01", start="2023-05-01", fixed_rate=0.04, fixed_frequency="6M"),
    bond("ISSUED", "2027-10-17", start="2026-01-05", fixed_rate=0.03, direction="sell"),
    bond("ZERO", "2027-08-14"),
]
TERMS = {  # the counterparty's threshold, the bank's, the MTA and the margin period
    "FULL": (0.0, 0.0, 0.0, 14),
    "BAND": (30e3, 20e3, 5e3, 10),
    "THEY_POST": (0.0, None, 2e3, 5),
    "WE_POST": (None, 10e3, 0.0, 0),
}
MARGINED = [TRADES[0], TRADES[2], TRADES[3]]
SETS = {t["trade_id"]: [t] for t in TRADES} | {"ALL": TRADES} | dict.fromkeys(TERMS, MARGINED)
CASES = {  # zero rates, mean reversion, volatility, flows on a grid date
    "unpaid": (books.ZERO_RATES, 0.03, 0.008, "unpaid"),
    "paid, negative rates, no mean reversion": (NEGATIVE, 0.0, 0.02, "paid"),
}


def history(last, level):
    days = ql.TARGET().businessDayList(ql_date("2025-12-01"), ql_date(last))
    return {day.ISO(): level + 1e-5 * k for k, day in enumerate(days)}


# One history stops yesterday. The other runs on, and what it says after today must not be used.
FIXINGS = {SIX["index"]: history("2026-06-29", 0.021), THREE["index"]: history("2027-04-30", 0.018)}


def inputs(trade, model):
    """The oracles' arguments. Only the six-month index has a curve of its own."""
    index = trade.get("index")
    projection = Curve(TODAY, PROJECTION) if index == SIX["index"] else model.curve
    return CONVENTIONS | trade, model.curve, projection, FIXINGS.get(index, {})


def flows_of(name, model):
    return [flow for trade in SETS[name] for flow in pathwise.flows(*inputs(trade, model))]


def paths_of(results, model, paid):
    days = books.grid_days(results).tolist()
    dates = results.cubes("netting")["date"]
    state = cube(results, "scenarios", "state", factor="rates:EUR", date=dates)
    discount = cube(results, "scenarios", "discount", date=dates)
    by_day = (dict(zip(days, rows, strict=True)) for rows in (state, discount))
    return pathwise.Paths(model, days, *by_day, paid)


def assert_same(found, expected, trades):
    """Equal but for the rounding of float32 cubes, the state's among them."""
    np.testing.assert_allclose(
        found, expected, rtol=5e-7, atol=2e-8 * sum(t["notional"] for t in trades)
    )


@cache
def daily_run(case):
    rates, mean_reversion, volatility, flows_on_date = CASES[case]
    book = Book(
        trades=[trade for name, trades in SETS.items() for trade in in_set(name, trades)],
        netting_sets=[margin(n, *t[:2], mta=t[2], mpor_days=t[3]) for n, t in TERMS.items()],
        market=books.quotes("zero", "EUR", rates)
        + books.quotes("zero", SIX["index"], PROJECTION)
        + books.PARTIES,
        fixings=[
            {"index": index, "date": day, "value": rate}
            for index, past in FIXINGS.items()
            for day, rate in past.items()
        ],
        models={"rates.EUR": books.hull_white(mean_reversion, volatility)},
        conventions={"EUR": CONVENTIONS},
    )
    results = book.simulation(paths=64, grid="1D:2Y", flows_on_date=flows_on_date).run()
    model = HullWhite(Curve(TODAY, rates), mean_reversion, volatility)
    return results, paths_of(results, model, flows_on_date == "paid")


@pytest.fixture(params=CASES)
def daily(request):
    return daily_run(request.param)


@pytest.mark.parametrize("trade", TRADES, ids=lambda trade: trade["trade_id"])
def test_todays_value_is_quantlibs(daily, trade):
    results, paths = daily
    expected = instruments.present_value(*inputs(trade, paths.model))
    assert books.npv(results)[f"ALL_{trade['trade_id']}"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("name", [*(trade["trade_id"] for trade in TRADES), "ALL"])
def test_value_and_cashflow_match_on_every_path(daily, name):
    results, paths = daily
    flows = flows_of(name, paths.model)
    for variable, expected in (("value", paths.value(flows)), ("cashflow", paths.cashflow(flows))):
        assert_same(cube(results, "netting", variable, netting_set=name), expected, SETS[name])


@pytest.mark.parametrize("name", TERMS)
def test_collateral_matches_on_every_path(daily, name):
    results, paths = daily
    *thresholds, mta, period = TERMS[name]
    theirs, ours = (np.inf if amount is None else amount + mta for amount in thresholds)
    expected = paths.collateral(flows_of(name, paths.model), theirs, ours, period)
    assert expected.any()
    assert_same(cube(results, "margin", "collateral", netting_set=name), expected, MARGINED)


def test_exposure_cva_and_dva_follow_their_definitions(daily):
    results, paths = daily
    held = cube(results, "margin", "collateral", netting_set="BAND")
    net = cube(results, "netting", "value", netting_set="BAND") - held
    discount = np.array([paths.discount[day] for day in paths.days])
    times = np.array(paths.days) / 365
    expected = {
        "time": times,
        "discounted_epe": (discount * np.maximum(net, 0)).mean(axis=1),
        "discounted_ene": (discount * np.maximum(-net, 0)).mean(axis=1),
        "ee": np.maximum(net, 0).mean(axis=1),
        "collateral": held.mean(axis=1),
    }
    found = books.profile(results, "BAND")
    count = len(found)
    for column, values in expected.items():
        np.testing.assert_allclose(found[column], values[:count], rtol=1e-5, atol=0.05)
    low, high = np.quantile(np.maximum(net[:count], 0), [0.95 - 1 / 64, 0.95 + 1 / 64], axis=1)
    assert found["pfe"].between(low - 0.05, high + 0.05).all()
    for figure, column, hazard in (
        ("cva", "discounted_epe", 0.02),
        ("dva", "discounted_ene", 0.01),
    ):
        loss = 0.6 * expected[column][1:] @ -np.diff(np.exp(-hazard * times))
        assert books.xva(results).loc["BAND", figure] == pytest.approx(loss, rel=1e-5)


@pytest.mark.filterwarnings("error:Failed to open Zarr")
@pytest.mark.parametrize(
    ("group", "variable", "dimensions"),
    [
        ("scenarios", "discount", ("date", "path")),
        ("scenarios", "state", ("factor", "date", "path")),
        ("netting", "value", ("netting_set", "date", "path")),
        ("netting", "cashflow", ("netting_set", "date", "path")),
        ("margin", "collateral", ("netting_set", "date", "path")),
        ("valuation", "risky_value", ("netting_set", "date", "path")),
    ],
)
def test_xarray_opens_a_cube_with_its_labels(group, variable, dimensions):
    results, _ = daily_run("unpaid")
    found = xr.open_zarr(f"{results.path}/cubes.zarr", group=group)[variable]
    assert found.dims == dimensions
    assert set(dimensions) <= set(found.coords)
    assert found.dtype == np.float32
    assert found.sizes["path"] == 64
    assert pd.Timestamp(found["date"].to_numpy()[0]).date() == TODAY
    assert np.isfinite(found).all()
    if "netting_set" in dimensions:
        assert set(found["netting_set"].to_numpy()) == set(TERMS if group == "margin" else SETS)


@pytest.mark.parametrize("flows_on_date", ["unpaid", "paid"])
def test_long_trades_match_on_a_coarse_grid_at_high_volatility(flows_on_date):
    trades = [
        swap("LONG", "2066-06-30"),
        swap("LATE", "2051-12-30", start="2036-12-30", direction="receiver", spread=0.002),
        bond("BETWEEN_DATES", "2056-09-11", start="2021-09-11", fixed_rate=0.05),
    ]
    book = Book(in_set("ALL", trades), models={"rates.EUR": books.hull_white(0.01, 0.015)})
    results = book.simulation(paths=256, grid="6M:40Y", flows_on_date=flows_on_date).run()
    model = HullWhite(Curve(TODAY, books.ZERO_RATES), 0.01, 0.015)
    paths = paths_of(results, model, flows_on_date == "paid")
    terms = [books.PLAIN_CONVENTIONS | trade for trade in trades]
    flows = [flow for t in terms for flow in pathwise.flows(t, model.curve, model.curve, {})]
    for variable, expected in (("value", paths.value(flows)), ("cashflow", paths.cashflow(flows))):
        found = cube(results, "netting", variable, netting_set="ALL")
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=20.0)  # 1e-6 of the notional
