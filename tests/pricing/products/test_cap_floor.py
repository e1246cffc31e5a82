"""Caps and floors against QuantLib, and against swaps by parity."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from tests.books import PARTIES, TODAY, Book, hull_white, npv, profile, quotes, swap, trade
from tests.oracles.hull_white import Curve, HullWhite, ql_date
from tests.pricing.products import option_books as books
from tests.pricing.products.linear import todays_values
from tests.pricing.products.option_books import BOOK, CIR, CURVES, day_of

END, INDEX = "2031-06-30", "EUR-EURIBOR-6M"
PROJECTION = {"1Y": 0.024, "10Y": 0.033}
WITH_BASIS = BOOK.but(market=BOOK.market + quotes("zero", INDEX, PROJECTION))


def option(kind, strike, start="2027-06-30", **terms):
    usual = {"notional": 1e7, "start": start, "direction": "buy", "strike": strike}
    return trade(kind, f"{kind}_{strike}_{start}", END, **usual | terms)


def quantlib_value(row, curve, model):
    ql.Settings.instance().evaluationDate = ql_date(TODAY)
    calendar, roll = ql.TARGET(), ql.ModifiedFollowing
    dates = ql_date(row["start"]), ql_date(END), ql.Period("6M")
    schedule = ql.Schedule(*dates, calendar, roll, roll, ql.DateGeneration.Backward, True)
    leg = ql.IborLeg([1e7], schedule, ql.Euribor6M(curve.handle))
    instrument = {"cap": ql.Cap, "floor": ql.Floor}[row["type"]](leg, [row["strike"]])
    instrument.setPricingEngine(ql.AnalyticCapFloorEngine(model, curve.handle))
    return instrument.NPV()


@pytest.mark.parametrize("level", [0.025, -0.005])
def test_values_match_quantlib_under_hull_white(level):
    """Its engine lets each option run to the period's start, so the trades have no fixing lag."""
    rates = {"1Y": level, "10Y": level + 0.003}
    rows = [
        option(kind, round(level + shift, 4), start, fixing_lag=0)
        for kind in ("cap", "floor")
        for shift in (-0.01, 0.0, 0.01)
        for start in ("2027-06-30", "2029-06-29")
    ]
    book = Book(rows, market=quotes("zero", "EUR", rates) + PARTIES, conventions={})
    found = npv(book.simulation(paths=1024, grid="1Y:5Y").run())
    curve = Curve(TODAY, rates)
    for row in rows:
        expected = quantlib_value(row, curve, ql.HullWhite(curve.handle, 0.03, 0.008))
        assert found[row["trade_id"]] == pytest.approx(expected, rel=1e-7)


def test_a_caplet_expires_on_its_fixing_and_is_struck_on_the_projection_curve():
    row = option("cap", 0.033, "2030-12-30", fixing_lag=20)
    start, end = day_of(row["start"]), day_of(END)
    fix = start - 20  # the book has no holidays or weekends
    model, projection = HullWhite(CURVES["EUR"], *books.HULL_WHITE["EUR"]), Curve(TODAY, PROJECTION)
    slope = model.loading(end - fix) - model.loading(start - fix)
    growth, deviation = 1 + 0.033 * (end - start) / 360, slope * np.sqrt(model.state_variance(fix))
    forward = projection(start) / projection(end)
    expected = ql.blackFormula(ql.Option.Call, growth, forward, deviation, CURVES["EUR"](end))
    found = npv(books.run([row], WITH_BASIS.simulation(paths=1024)))
    assert found[row["trade_id"]] == pytest.approx(1e7 * expected, rel=1e-9)


def test_a_cap_is_a_strip_of_quantlibs_bond_puts_under_shifted_cir():
    row = option("cap", 0.028)
    terms = (CIR[key] for key in ("long_term", "mean_reversion", "volatility", "initial"))
    model = ql.ExtendedCoxIngersollRoss(CURVES["EUR"].handle, *terms)
    days = np.array(
        [day_of(pd.Timestamp(TODAY) + pd.DateOffset(months=6 * n)) for n in range(2, 11)]
    )
    expected = sum(
        growth * model.discountBondOption(ql.Option.Put, 1 / growth, start / 365, end / 365)
        for growth, start, end in zip(1 + 0.028 * np.diff(days) / 360, days, days[1:], strict=False)
    )
    found = npv(books.run([row], BOOK.simulation(paths=1024), {"rates.EUR": CIR}))
    assert found[row["trade_id"]] == pytest.approx(1e7 * expected, rel=1e-6)


@pytest.mark.parametrize(
    "model", [hull_white(), CIR, {"model": "deterministic"}], ids=lambda m: m["model"]
)
def test_a_cap_and_a_sold_floor_make_a_swap_on_every_path(model):
    """One pair has a past fixing, one fixes today and one starts later."""
    starts, trades = ("2026-03-30", str(TODAY), "2027-08-16"), []
    for start in starts:
        legs = {"fixed_frequency": "6M", "fixed_day_count": "ACT/360"}
        trades += [
            option("cap", 0.028, start, netting_set=f"PAIR{start}"),
            option("floor", 0.028, start, netting_set=f"PAIR{start}", direction="sell"),
            swap(start, END, start=start, **legs),
        ]
    book = WITH_BASIS.but(fixings=[{"index": INDEX, "date": starts[0], "value": 0.031}])
    book = book.simulation(paths=1024, grid="5M:5Y")
    results = books.run(trades, book, {"rates.EUR": model}, correlations={})
    totals = results.npv.groupby("netting_set")["npv"].sum()
    for start in starts:
        assert totals[f"PAIR{start}"] == pytest.approx(totals[start], abs=1e-6)
        pair, swapped = books.values(results, f"PAIR{start}"), books.values(results, start)
        np.testing.assert_allclose(pair, swapped, atol=1.0)


@pytest.mark.parametrize(("model", "flows"), [(hull_white(), "paid"), (CIR, "unpaid")])
def test_a_bought_option_is_exposed_for_its_value_until_it_pays(model, flows):
    rows = [
        option("cap", 0.03, "2029-06-30"),
        option("floor", 0.04, "2029-06-30", currency="USD", index="USD-LIBOR-6M"),
    ]
    book = WITH_BASIS.simulation(flows_on_date=flows, grid="7M:5Y")
    results = books.run(rows, book, {"rates.EUR": model, "rates.USD": model})
    assert results.manifest["checks"]["martingale"]["passed"]
    for name in (row["trade_id"] for row in rows):
        books.assert_keeps_its_value(results, name, "2029-12-29")
        assert profile(results, name)["discounted_ene"].max() < 1e-6 * npv(results)[name]


def test_a_missing_fixing_is_refused():
    assert "fixing of 2026-03-30" in books.refusal([option("floor", 0.02, "2026-03-30")])


def test_a_caplet_that_is_fixed_out_of_the_money_is_worth_nothing():
    terms = {"notional": 1e7, "start": "2026-12-30", "direction": "buy", "strike": 0.15}
    book = books.Book([books.trade("cap", "FAR", "2027-06-30", **terms)])
    results = book.simulation(paths=64, grid="1M:1Y").run()
    assert not books.cube(results, "netting", "value")[0, 7:].any()
    assert not books.cube(results, "netting", "cashflow").any()


def test_a_collar_and_a_stepped_cap_are_sums_of_plain_caps_and_floors():
    early = option("cap", 0.03) | {"trade_id": "early", "maturity": "2029-06-30"}
    stepped = option("cap", 0.03, strike_schedule="2029-06-30:4%") | {"trade_id": "stepped"}
    collar = option("collar", None, cap_rate=0.03, floor_rate=0.01) | {"trade_id": "collar"}
    plain = [option("cap", 0.03), option("floor", 0.01), option("cap", 0.04, "2029-06-30")]
    found = todays_values([early, stepped, collar, *plain], BOOK)
    cap, floor, late = (found[row["trade_id"]] for row in plain)
    assert found["collar"] == pytest.approx(cap - floor)
    assert found["stepped"] == pytest.approx(found["early"] + late)
    assert "below the floor_rate" in books.refusal([collar | {"floor_rate": 0.04}])
