"""Bonds and notes whose issuer is a third name."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from tests.books import (
    TODAY,
    ZERO_RATES,
    Book,
    bond,
    credit,
    cube,
    grid_days,
    in_set,
    margin,
    npv,
    trade,
    xva,
)
from tests.central_differences import assert_slopes_are_central_differences
from tests.oracles.hull_white import Curve, ql_date
from tests.pricing.products.claim_checks import assert_claims_average_to_today, on_paths
from tests.pricing.products.linear import THIRTY_360, refusal_of, todays_values, warnings_of
from tests.pricing.products.option_books import CIR

CURVE, HAZARD, RECOVERY = Curve(TODAY, ZERO_RATES), 0.06, 0.3
START, END = "2026-09-15", "2030-09-15"
STEPS = {"notional_schedule": "2028-09-15:600000"}


def book_with(hazard=HAZARD, recovery=RECOVERY):
    return Book([]).but(market=[*Book([]).market, *credit("ISSUER", hazard, recovery)])


BOOK = book_with()
FIXED = bond("FIXED", END, start=START, fixed_rate=0.05, issuer="ISSUER", **STEPS)
NOTE = FIXED | {"type": "frn", "trade_id": "NOTE", "netting_set": "NOTE", "fixed_rate": None}
NOTE |= {"spread": 0.01}
VARIANTS = [
    FIXED,
    NOTE | {"floor_rate": 0.022},
    NOTE | {"trade_id": "DAILY", "netting_set": "DAILY", "index": "EUR-ESTR", "direction": "sell"},
]
SHORT = [row | {"maturity": "2027-03-15", "notional_schedule": ""} for row in VARIANTS]


def survival(years):
    return np.exp(-HAZARD * years)


@pytest.mark.parametrize("row", [FIXED, NOTE], ids=["bond", "frn"])
def test_todays_value_is_quantlibs(row):
    """It discounts a recovery from a period's middle, and we by the mean of its ends' factors."""
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = CURVE.today
        tenor, none = ql.Period("1Y" if row is FIXED else "6M"), ql.NullCalendar()
        dates = ql.MakeSchedule(ql_date(START), ql_date(END), tenor, calendar=none)
        notionals = [1e6 if day < ql_date("2028-09-15") else 6e5 for day in dates][:-1]
        index = ql.IborIndex(
            "", tenor, 0, ql.EURCurrency(), none, ql.Unadjusted, False, ql.Actual360(), CURVE.handle
        )
        coupons = ql.FixedRateLeg(dates, THIRTY_360, notionals, [0.05], ql.Unadjusted)
        if row is NOTE:
            coupons = ql.IborLeg(notionals, dates, index, ql.Actual360(), spreads=[0.01])
        hazard = ql.FlatHazardRate(CURVE.today, ql.makeQuoteHandle(HAZARD), ql.Actual365Fixed())
        security = ql.Bond(0, none, CURVE.today, coupons)
        curve = ql.DefaultProbabilityTermStructureHandle(hazard)
        security.setPricingEngine(ql.RiskyBondEngine(curve, RECOVERY, CURVE.handle))
        expected = security.NPV()
    assert todays_values([row], BOOK)[row["trade_id"]] == pytest.approx(expected, abs=20)


def test_a_long_zero_coupon_bond_recovers_on_the_day_of_the_default():
    row = bond("T", "2046-06-30", issuer="ISSUER", fixed_frequency="term")
    times = np.arange(ql_date("2046-06-30") - CURVE.today + 1) / 365
    discounts = np.array([CURVE.handle.discount(time) for time in times])
    recovered = RECOVERY * -np.diff(survival(times)) @ (discounts[1:] + discounts[:-1]) / 2
    expected = 1e6 * (survival(times[-1]) * discounts[-1] + recovered)
    assert todays_values([row], BOOK)["T"] == pytest.approx(expected, rel=1e-4)


def test_rows_of_legs_are_the_issuers_too_and_a_fee_is_not():
    coupons = {"trade_id": "ROWS", "direction": "receive", "currency": "EUR", "notional": 1e6}
    coupons |= {"start": START, "end": END, "fixed_rate": 0.05, **STEPS}
    fee = {"fee": -9e5, "fee_date": END}
    trades = [FIXED, FIXED | {"trade_id": "ROWS", "fixed_rate": 0.0} | fee]
    others = [coupons | {"trade_id": "PLAIN"}]
    found = todays_values([*trades, trade("legs", "PLAIN", END)], BOOK, legs=[coupons, *others])
    paid = 9e5 * CURVE.handle.discount(ql_date(END))
    assert found["ROWS"] == pytest.approx(found["FIXED"] - paid)
    alone = todays_values([trade("legs", "PLAIN", END)], BOOK, legs=others)
    assert found["PLAIN"] == pytest.approx(alone["PLAIN"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("issuer", "flows"), [("ISSUER", "unpaid"), ("ISSUER", "paid"), ("ACME", "paid")]
)
def test_a_safe_issuer_or_the_counterparty_gives_the_figures_of_a_plain_bond(issuer, flows):
    """Open, under a threshold, and under a running balance."""
    sets = [f"{kind} {n}" for kind in ("plain", "issued") for n in range(3)]
    trades = [
        row
        for name in sets
        for row in in_set(name, SHORT, issuer=issuer if "issued" in name else "")
    ]
    agreements = [margin(name, 1e4, mpor_days=14) for name in sets[1::3]]
    agreements += [margin(name, mpor_days=14, margin_rule="balance") for name in sets[2::3]]
    book = book_with(0.0).but(trades=trades, netting_sets=agreements)
    found = xva(book.simulation(paths=64, grid="3M:1Y", flows_on_date=flows).run())
    plain, issued = (found.loc[own, ["cva", "dva"]] for own in (sets[:3], sets[3:]))
    np.testing.assert_allclose(issued, plain, rtol=2e-3, atol=0.01)


def test_on_a_path_the_bond_is_gone_once_its_issuer_is():
    book = BOOK.but(trades=[FIXED], models={"rates.EUR": {"model": "deterministic"}})
    results = book.simulation(paths=1024, grid="6M:4Y").run()
    values = cube(results, "netting", "value", netting_set="FIXED")
    days, alive = grid_days(results), values > 0.0
    assert (alive[1:] <= alive[:-1]).all()
    running = days <= ql_date(END) - CURVE.today
    shares = survival(days[running] / 365)
    np.testing.assert_allclose(alive[running].mean(axis=1), shares, atol=1 / 128)  # stratified
    assert values[0] == pytest.approx(npv(results)["FIXED"], rel=1e-6)


@pytest.mark.parametrize("models", [{}, {"credit.ISSUER": CIR}], ids=["still", "cir"])
def test_flows_so_far_and_the_value_average_to_the_value_today(models):
    assert_claims_average_to_today(*on_paths(BOOK.but(trades=SHORT, models=BOOK.models | models)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_sensitivities_are_central_differences_of_reruns():
    trades = [row | {"maturity": "2028-09-15", "notional_schedule": ""} for row in VARIANTS]
    margined = [copy for n, row in enumerate(trades) for copy in in_set(f"margin {n}", [row])]
    book = BOOK.but(
        trades=[*trades, *margined],
        netting_sets=[margin(row["netting_set"], mpor_days=14) for row in margined],
        models=BOOK.models | {"credit.ISSUER": CIR},
    )
    kinds = {"rates", "rates volatility", "credit", "recovery", "credit volatility"}
    results = book.simulation(paths=2048, grid="3M:3Y").run()
    assert assert_slopes_are_central_differences(results, kinds) == kinds


def test_an_issuer_that_always_fails_with_the_counterparty_leaves_only_the_recovery_at_risk():
    """The counterparty has no default but the common one, so the claim on it is R N."""
    row = FIXED | {"start": str(TODAY), "maturity": "2026-12-30", "notional_schedule": ""}
    book = book_with(0.02).but(trades=[row], bank=None).simulation(paths=1024, grid="3M:1Y")
    shocks = pd.DataFrame([{"first": "ACME", "second": "ISSUER", "shock_rate": 0.02}])
    times = np.arange(ql_date(row["maturity"]) - CURVE.today + 1) / 365
    discounts = np.array([CURVE.handle.discount(time) for time in times[1:]])
    expected = 0.6 * RECOVERY * 1e6 * -np.diff(np.exp(-0.02 * times)) @ discounts
    book = book.valuation(close_out="risk-free")
    found = xva(book.run(joint_defaults=shocks)).loc["FIXED", "cva"]
    assert found == pytest.approx(expected, rel=1 / len(discounts))  # to a day


def test_an_issuer_needs_a_curve_and_is_not_the_bank():
    assert "NOBODY" in refusal_of([FIXED | {"issuer": "NOBODY"}], BOOK)
    assert "is a bond of 'BANK', which is the bank" in refusal_of(
        [FIXED | {"issuer": "BANK"}], BOOK
    )
    assert "Bonds of ISSUER are valued on a spread that never moves" in warnings_of([FIXED], BOOK)
