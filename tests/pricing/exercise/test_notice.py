"""Swaptions whose decision comes before their swap starts, and whose coupons are paid late."""

import re

import numpy as np
import pytest
import QuantLib as ql

from tests.books import PARTIES, TODAY, ZERO_RATES, Book, cube, quotes, swap
from tests.oracles.hull_white import Curve, ql_date
from tests.pricing.products.linear import refusal_of, todays_values, warnings_of

CURVE, TARGET = Curve(TODAY, ZERO_RATES), ql.TARGET()
BOOK = Book([], conventions={})


def swaption(name="T", **terms):
    usual = {"type": "swaption", "start": "2027-06-15", "position": "buy", "notice_days": 25}
    usual |= {"exercise": "bermudan", "settlement": "physical", "fixed_rate": 0.026}
    return swap(name, "2031-06-15", **usual | terms)


@pytest.mark.parametrize("exercise", ["european", "bermudan"])
def test_the_value_matches_quantlibs_gaussian_engine(exercise):
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = CURVE.today
        index, start = ql.Euribor6M(CURVE.handle), ql_date("2027-06-15")
        underlying = ql.MakeVanillaSwap(
            ql.Period("4Y"), index, 0.026, ql.Period("0D"), effectiveDate=start, nominal=1e7
        )
        days = [TARGET.advance(day, -25, ql.Days) for day in underlying.fixedSchedule()][:-1]
        option = ql.Swaption(
            underlying, ql.BermudanExercise(days[: 1 if exercise == "european" else 4])
        )
        model = ql.Gsr(
            CURVE.handle, [], [ql.makeQuoteHandle(0.008)], [ql.makeQuoteHandle(0.03)], 10.0
        )
        option.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, 256, 7.0))
        expected = option.NPV()
    found = todays_values([swaption(exercise=exercise)], BOOK)["T"]
    assert found == pytest.approx(expected, rel=2e-3 if exercise == "bermudan" else 2e-4)


@pytest.mark.parametrize("flows", ["unpaid", "paid"])
def test_a_later_exercise_delivers_none_of_the_earlier_periods_flows(flows):
    """The first period costs so much that every path waits, and then enters the rest."""
    terms = {"index": "EUR-ESTR", "payment_lag": 5, "lookback": 2, "direction": "payer"}
    option = swaption(fixed_rate=0.19, rate_schedule="2028-06-15:-0.1", **terms)
    rest = swap("REST", "2031-06-15", start="2028-06-15", fixed_rate=-0.1, **terms)
    book = BOOK.but(trades=[option, rest]).simulation(paths=64, flows_on_date=flows)
    for results in (book.simulation(grid="6M:18M, 1W:30M, 6M:5Y").run(), book.run()):
        for name in ("value", "cashflow"):
            own, expected = (cube(results, "netting", name, netting_set=s) for s in ("T", "REST"))
            np.testing.assert_allclose(own, expected, rtol=2e-4, atol=5.0)
        found = results.xva.set_index("netting_set")["cva"]
        assert found["T"] == pytest.approx(found["REST"], rel=2e-4)


@pytest.mark.parametrize("terms", [{"lookback": 2}, {"lookback": 5, "averaging": "arithmetic"}])
def test_a_lookback_to_before_the_decision_leaves_the_first_coupon_its_variance(terms):
    """On a flat curve a lookback hardly changes the swap, and so it hardly changes the option."""
    soon = {"start": "2026-08-17", "exercise": "european", "notice_days": 0, "index": "EUR-ESTR"}
    soon |= {"fixed_rate": 0.02, "averaging": terms.get("averaging", "")}
    book = BOOK.but(market=quotes("zero", "EUR", {"5Y": 0.02}) + PARTIES)
    found = todays_values([swaption("plain", **soon), swaption(**soon | terms)], book)
    assert found["T"] == pytest.approx(found["plain"], rel=4e-3)


def test_deciding_after_the_only_fixing_gets_a_warning_of_what_it_costs():
    """With the rate known, the holder has a caplet. Notice until the fixing gives its value."""
    short = {"start": "2026-07-14", "exercise": "european", "fixed_frequency": "6M"}
    rows = [
        swaption(name, notice_days=days, fixed_rate=0.0198, **short) | {"maturity": "2027-01-14"}
        for name, days in (("late", 0), ("timely", 2))
    ]
    found = todays_values(rows, BOOK)
    (share,) = re.findall(r"For 1 of .* about ([\d.]+)% for late", warnings_of(rows, BOOK))
    assert float(share) / 100 == pytest.approx(1 - found["late"] / found["timely"], abs=2e-3)


def test_a_european_whose_notice_has_run_out_is_refused():
    row = swaption(exercise="european", start="2026-07-15")
    assert "the option has expired" in refusal_of([row], BOOK)
