"""Swaptions whose decision comes before their swap starts, and whose coupons are paid late."""

import numpy as np
import pytest
import QuantLib as ql

from tests.books import TODAY, ZERO_RATES, Book, cube, swap
from tests.oracles.hull_white import Curve, ql_date
from tests.pricing.products.linear import refusal_of, todays_values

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


def test_a_european_whose_notice_has_run_out_is_refused():
    row = swaption(exercise="european", start="2026-07-15")
    assert "the option has expired" in refusal_of([row], BOOK)
