"""legs.csv: its rows against the products and QuantLib, its faults, and questions about it."""

import math

import pandas as pd
import pytest
import QuantLib as ql
from scipy import integrate

import xvacube
from tests.books import swap, trade, xva
from tests.oracles.hull_white import HullWhite, ql_date
from tests.pricing.products.linear import (
    ACT_360,
    BOOK,
    CURVES,
    EURIBOR_3M,
    EURIBOR_6M,
    EURUSD,
    STILL,
    refusal_of,
    schedule,
    to_the_cent,
    todays_values,
    worth,
)

BARE = trade("legs", "T", "2030-04-20")
SPAN = {
    "trade_id": "T",
    "currency": "EUR",
    "notional": 1e7,
    "start": "2026-04-20",
    "end": "2030-04-20",
}
FIXED = SPAN | {"direction": "pay", "fixed_rate": 0.028}
FLOATING = SPAN | {"direction": "receive", "index": "EUR-EURIBOR-6M"}
PAYMENT = {"trade_id": "T", "direction": "pay", "currency": "USD", "amount": 180_000}
PAYMENT |= {"payment_date": "2026-08-04"}


def value(*rows, book=STILL):
    return todays_values([BARE], book, legs=rows)["T"]


@pytest.mark.parametrize(
    "terms", [{}, {"payment_lag": 2, "stub": "long", "notional_schedule": "2028-04-20:4000000"}]
)
def test_two_legs_are_the_swap(terms):
    own = {"spread": 0.002, "floor_rate": 0.025}
    row = swap("T", SPAN["end"], start=SPAN["start"], **terms, **own)
    found = value(FIXED | terms, FLOATING | terms | own, book=BOOK)
    assert found == to_the_cent(todays_values([row], BOOK)["T"])


def test_each_leg_has_its_own_calendar_conventions_and_gearing():
    fixed = FIXED | {"frequency": "semiannual", "day_count": "A365", "calendar": "UK"}
    geared = FLOATING | {"index": "EUR-EURIBOR-3M", "gearing": -1.25, "spread": 0.06}
    span = {"start": SPAN["start"], "maturity": SPAN["end"]}
    paid = ql.FixedRateLeg(
        schedule(span, "6M", ql.UnitedKingdom()), ql.Actual365Fixed(), [1e7], [0.028]
    )
    days = schedule(span, "3M", ql.TARGET())
    received = ql.IborLeg([1e7], days, EURIBOR_3M, ACT_360, gearings=[-1.25], spreads=[0.06])
    assert value(fixed, geared) == to_the_cent(worth(received) - worth(paid))


def test_a_row_with_a_payment_date_is_one_period_as_typed():
    typed = {"start": "2026-04-24", "end": "2026-10-24", "payment_date": "2026-11-07"}
    start, end, pay = map(ql_date, typed.values())
    fixed = ql.FixedRateCoupon(pay, 1e7, 0.028, ACT_360, start, end)
    floating = ql.IborCoupon(pay, 1e7, start, end, 2, EURIBOR_6M)
    floating.setPricer(ql.BlackIborCouponPricer())
    found = value(FIXED | typed | {"day_count": "ACT/360"}, FLOATING | typed)
    assert found == to_the_cent(worth([floating]) - worth([fixed]))


@pytest.mark.parametrize(("paid", "pay"), [("2036-06-30", 3653), ("2031-06-30", 1826)])
def test_a_rate_that_is_paid_late_or_early_has_hull_whites_convexity(paid, pay):
    typed = {"start": "2031-06-30", "end": "2031-12-30", "payment_date": paid, "fixing_lag": 0}
    model, curve = HullWhite(CURVES["EUR"]), CURVES["EUR-EURIBOR-6M"]

    def covariance(day):
        start, end, own = (model.loading(last - day) for last in (1826, 2009, pay))
        return 0.008**2 * (end - start) * (own - end) / 365

    growth = curve(1826) / curve(2009) * math.exp(-integrate.quad(covariance, 0, 1826)[0])
    assert value(FLOATING | typed, book=BOOK) == to_the_cent(
        1e7 * (growth - 1) * CURVES["EUR"](pay)
    )


def test_rows_add_to_a_trade_of_any_type():
    row = swap("T", "2028-06-30")
    gain = todays_values([row], legs=[PAYMENT])["T"] - todays_values([row])["T"]
    assert gain == to_the_cent(-180_000 * CURVES["USD"](35) / EURUSD)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([], "row 2, type: trade 'T' has the type legs, but no row in legs.csv"),
        ([FIXED, FIXED | {"trade_id": "U"}], "row 3, trade_id: 'U' is not among the trades"),
        (
            [FLOATING | {"fixed_rate": 0.01}],
            "fixed_rate: this row is a floating leg, which does not",
        ),
        ([SPAN | {"direction": "pay"}], "the row does not say what it pays"),
        ([FIXED | {"end": "2026-01-01"}], "row 2, end: trade 'T': the end is not after the start"),
        ([FIXED | {"direction": "buy"}], "direction: 'buy' is not known here"),
        ([FIXED | {"margin": 0.01}], "margin: the column is unknown"),
        ([FLOATING | {"currency": "USD"}], "EUR-EURIBOR-6M is an index of EUR, not of USD"),
        ([FLOATING | {"payment_date": "2026-01-01"}], "it is before the start of the period"),
        (
            [FLOATING | {"index": "EUR-ESTR", "payment_date": "2027-01-01"}],
            "before the last EUR-ESTR",
        ),
        ([PAYMENT | {"currency": "JPY"}], "'JPY' has no discount curve"),
    ],
)
def test_a_bad_row_is_refused_by_name(rows, words):
    assert words in refusal_of([BARE], legs=rows)


def test_skipping_leaves_out_the_whole_trade_of_a_bad_row():
    book = STILL.but(trades=[BARE, swap("S", "2028-06-30")], settings={"inputs.skip_invalid": True})
    for bad in ({"notional": "many"}, {"start": "2020-01-15"} | {"frequency": "term"}):
        results = book.but(legs=[FIXED, FLOATING | bad]).simulation(paths=16).run()
        assert results.npv["trade_id"].tolist() == ["S"]
        assert "in row 3 of its legs" in results.skipped["reason"][0]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_what_if_adds_replaces_and_removes_rows_as_a_new_run_does(tmp_path):
    other = BARE | {"trade_id": "U", "netting_set": "U"}
    rows = [FIXED, FLOATING, FLOATING | {"trade_id": "U"}]
    book = BOOK.but(trades=[BARE, other], legs=rows).simulation(paths=64)
    stored = book.run(out=tmp_path)
    added, new = BARE | {"trade_id": "V"}, [FIXED | {"trade_id": "V"}, FLOATING | {"gearing": 2}]
    table = xvacube.what_if(stored, add=pd.DataFrame([added]), legs=pd.DataFrame(new), remove="U")
    after = xva(book.but(trades=[BARE, added], legs=new).run())["cva"]["T"]
    found = table[table["level"] == "netting_set"].set_index("name")["cva"]
    assert found.to_dict() == pytest.approx({"T": after, "U": 0.0}, rel=1e-5)
