"""Swaptions with listed dates, legs on their own terms, steps, and par-yield settlement."""

from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from tests.books import (
    TODAY,
    ZERO_RATES,
    Book,
    agreement,
    cube,
    hull_white,
    in_set,
    margin,
    swap,
    trade,
    xva,
)
from tests.central_differences import assert_slopes_are_central_differences
from tests.oracles.hull_white import Curve, ql_date
from tests.pricing.products.claim_checks import assert_claims_average_to_today, on_paths, planned
from tests.pricing.products.linear import THIRTY_360, refusal_of, todays_values, warnings_of
from xvacube.pricing.models.state_grid import NODES

CURVE, TARGET = Curve(TODAY, ZERO_RATES), ql.TARGET()
BOOK = Book([], conventions={})
START, END = "2027-07-31", "2031-07-31"
"""The start is a Saturday at a month's end, so the rules for rolling it disagree."""
MID_PERIOD = "2027-07-20;2027-11-10;2028-12-01;2030-07-01;2030-10-15"


def swaption(name="T", **terms):
    usual = {"type": "swaption", "start": START, "position": "buy", "fixed_rate": 0.026}
    usual |= {"exercise": "bermudan", "settlement": "physical", "exercise_dates": MID_PERIOD}
    return swap(name, END, **usual | {"end_of_month": "false"} | terms)


def on_legs(name="T", **terms):
    usual = {"position": "buy", "settlement": "physical", "exercise_dates": MID_PERIOD}
    return trade("legs_swaption", name, END, **usual | terms)


def rows(name="T", fixed=(), floating=()):
    leg = {"trade_id": name, "currency": "EUR", "notional": 1e7, "start": START, "end": END}
    leg |= {"end_of_month": "false"}
    return [
        leg | {"direction": "pay", "fixed_rate": 0.026} | dict(fixed),
        leg | {"direction": "receive", "index": "EUR-EURIBOR-6M"} | dict(floating),
    ]


def schedule(tenor, roll=ql.ModifiedFollowing):
    dates = ql_date(START), ql_date(END), ql.Period(tenor)
    return ql.Schedule(*dates, TARGET, roll, roll, ql.DateGeneration.Backward, False)


def by_quantlib(side, fixed, notionals=(1e7,) * 4, rates=(0.026,) * 4, dates=MID_PERIOD):
    """Its engine enters the periods of each leg that start on the exercise date or later."""
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = CURVE.today
        index, floating = ql.Euribor6M(CURVE.handle), schedule("6M")
        underlying = ql.NonstandardSwap(
            *(side, notionals, np.repeat(notionals, 2).tolist(), fixed, rates, THIRTY_360),
            *(floating, index, [1.0] * 8, [0.0] * 8, ql.Actual360(), False, False, ql.Following),
        )
        exercise = ql.BermudanExercise(list(map(ql_date, dates.split(";"))))
        option = ql.NonstandardSwaption(underlying, exercise)
        quotes = [ql.makeQuoteHandle(0.008)], [ql.makeQuoteHandle(0.03)]
        model = ql.Gsr(CURVE.handle, [], *quotes, 10.0)
        option.setPricingEngine(ql.Gaussian1dNonstandardSwaptionEngine(model, 128, 7.0))
        return option.NPV()


@pytest.mark.parametrize("direction", ["payer", "receiver"])
def test_dates_inside_periods_and_a_stepped_swap_match_quantlib(direction):
    steps = {"notional_schedule": "2028-07-31:8000000;2030-07-31:3000000"}
    row = swaption(direction=direction, rate_schedule="2029-07-31:0.03", **steps)
    side = ql.Swap.Payer if direction == "payer" else ql.Swap.Receiver
    expected = by_quantlib(side, schedule("1Y"), (1e7, 8e6, 8e6, 3e6), (0.026, 0.026, 0.03, 0.03))
    assert todays_values([row], BOOK)["T"] == pytest.approx(expected, rel=2e-3)


def test_legs_that_roll_apart_match_quantlib():
    """On 1 August 2027 the first floating period has begun, and the first fixed one has not."""
    book = BOOK.but(legs=rows(fixed={"business_day": "following", "fixed_rate": 0.021}))
    fixed, rates = schedule("1Y", ql.Following), (0.021,) * 4
    for day in ("2027-07-30", "2027-08-01"):
        expected = by_quantlib(ql.Swap.Payer, fixed, rates=rates, dates=day)
        found = todays_values([on_legs(exercise_dates=day)], book)["T"]
        assert found == pytest.approx(expected, rel=5e-4)
    assert "does not enter that period" in warnings_of([on_legs(exercise_dates=day)], book)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(
    st.sets(st.dates(TODAY.replace(month=7), TODAY.replace(year=2030)), min_size=1, max_size=4),
    st.sampled_from(["physical", "cash", "par-yield"]),
)
def test_a_swap_in_rows_gives_the_option_that_its_columns_give(days, settlement):
    days = sorted(days)[: 1 if settlement == "par-yield" else None]
    terms = {"exercise_dates": ";".join(map(str, days)), "settlement": settlement}
    exercise = "european" if len(days) == 1 else "bermudan"
    trades = [swaption("A", spread=0.002, exercise=exercise, **terms), on_legs("B", **terms)]
    found = todays_values(trades, BOOK.but(legs=rows("B", floating={"spread": 0.002})))
    assert found["A"] == pytest.approx(found["B"], rel=1e-9)


@pytest.mark.parametrize("flows", ["unpaid", "paid"])
def test_an_exercise_inside_a_period_delivers_each_leg_from_its_own_next_start(flows):
    """The first fixed coupon is so dear that every path waits, and then enters the rest.

    That coupon is paid with the second floating one, which is entered.
    """
    terms = {"fixed_rate": 0.19, "rate_schedule": "2028-07-31:-0.1", "spread": 0.01}
    option = swaption(exercise_dates="2027-07-20;2027-11-10", **terms)
    fixed, floating = {"start": "2028-07-31", "fixed_rate": -0.1}, {"start": "2028-01-31"}
    book = BOOK.but(
        trades=[*in_set("T", [option]), *in_set("M", [option])]
        + [trade("legs", name, END) for name in ("REST", "MREST")],
        legs=[r for n in ("REST", "MREST") for r in rows(n, fixed, floating | {"spread": 0.01})],
        netting_sets=[margin(name, mpor_days=14) for name in ("M", "MREST")]
        + [agreement(name) for name in ("T", "REST")],
    )
    results = book.simulation(paths=64, flows_on_date=flows, grid="3M:6Y").run()
    for name in ("value", "cashflow"):
        own, expected = (cube(results, "netting", name, netting_set=s) for s in ("T", "REST"))
        np.testing.assert_allclose(own, expected, rtol=2e-4, atol=5.0)
    found = xva(results)["cva"]
    assert found["T"] == pytest.approx(found["REST"], rel=2e-4)
    assert found["M"] == pytest.approx(found["MREST"], rel=2e-3)


@pytest.mark.parametrize(("direction", "frequency"), [("payer", 1), ("receiver", 2)])
def test_par_yield_settlement_is_the_integral_of_the_cash_annuity(direction, frequency):
    """With no holidays and on the 15th, each fixed period is exactly 1 / frequency years."""
    expiry, start, years, strike, spread = "2031-06-10", "2031-06-15", 20, 0.031, 0.001
    terms = {"exercise": "european", "exercise_dates": expiry, "start": start, "spread": spread}
    terms |= {"maturity": "2051-06-15", "fixed_rate": strike, "direction": direction}
    terms |= {"fixed_frequency": f"{12 // frequency}M"}
    trades = [swaption(name, settlement=name) | terms for name in ("par-yield", "cash")]

    def time(day):
        return (day - CURVE.today) / 365

    def dates(months):
        return [ql_date(start) + ql.Period(n, ql.Months) for n in range(0, 12 * years + 1, months)]

    model, now = ql.HullWhite(CURVE.handle, 0.03, 0.008), time(ql_date(expiry))
    mean = CURVE.handle.forwardRate(now, now, ql.Continuous).rate()
    law = stats.norm(mean, 0.008 * np.sqrt(-np.expm1(-0.06 * now) / 0.06))

    def payoff(short_rate):
        def bond(day):
            return model.discountBond(now, time(day), short_rate)

        fixed = dates(12 // frequency)
        annuity = sum(map(bond, fixed[1:])) / frequency
        par = (bond(fixed[0]) - bond(fixed[-1])) / annuity
        margins = spread * sum((b - a) / 360 * bond(b) for a, b in pairwise(dates(6)))
        gain = (par + margins / annuity - strike) * (1 if direction == "payer" else -1)
        cash = (1.0 - (1.0 + par / frequency) ** (-frequency * years)) / par
        return bond(fixed[0]) * cash * max(gain, 0.0)

    rates = np.linspace(*law.ppf([1e-9, 1 - 1e-9]), 1201)
    mean = integrate.simpson([payoff(rate) for rate in rates] * law.pdf(rates), x=rates)
    found = todays_values(trades, Book([]))
    assert found["par-yield"] == pytest.approx(1e7 * CURVE.handle.discount(now) * mean, rel=1e-4)
    assert found["cash"] != pytest.approx(found["par-yield"], rel=2e-3)


EUROPEAN = {"exercise": "european", "exercise_dates": "2027-07-20"}
VARIANTS = [
    swaption("listed", final_notional=4e6),
    swaption("listed cash", settlement="cash", direction="receiver", notice_days=3),
    swaption("par", settlement="par-yield", **EUROPEAN) | {"maturity": "2057-07-31"},
    on_legs("rows", position="sell"),
]
VARIED = BOOK.but(legs=rows("rows", {"business_day": "following"}, {"payment_lag": 2}))


def test_the_replica_of_a_par_yield_option_has_its_vega():
    """The cash annuity is not a sum of bonds, so it adds to the vega of the kink."""
    row = swaption(settlement="par-yield", start="2036-07-31", exercise="european")
    row |= {"maturity": "2066-07-31", "exercise_dates": "2036-07-01"}
    low, plan, high = (
        planned(BOOK.but(trades=[row], models={"rates.EUR": hull_white(0.03, 0.008 * scale)}))
        for scale in (0.99, 1.0, 1.01)
    )
    economy, (options,) = plan.job.economy, plan.job.portfolio.families
    (replica,) = options.replicas(np.array([0]), economy)
    today = replica.before(0, 0)[:, NODES // 2]
    variance = economy.rates["EUR"].factor.variance[replica.days[0]]
    assert 1e7 * today[1:].sum() == pytest.approx(plan.npv[0], rel=1e-4)
    assert 2e7 * variance * today[0] == pytest.approx((high.npv - low.npv)[0] / 0.02, rel=1e-3)


def test_flows_so_far_and_the_value_average_to_the_value_today():
    assert_claims_average_to_today(*on_paths(VARIED.but(trades=VARIANTS)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_sensitivities_are_central_differences_of_reruns():
    margined = [row | {"trade_id": f"m {row['trade_id']}"} for row in VARIANTS]
    margined = [row | {"netting_set": f"margin {n}"} for n, row in enumerate(margined)]
    book = VARIED.but(
        trades=[*VARIANTS, *margined],
        legs=[*VARIED.legs, *(row | {"trade_id": "m rows"} for row in VARIED.legs)],
        netting_sets=[margin(row["netting_set"], mpor_days=14) for row in margined],
    )
    kinds = {"rates", "rates volatility"}
    results = book.simulation(paths=2048, grid="3M:6Y").run()
    assert assert_slopes_are_central_differences(results, kinds) == kinds


def test_a_single_payment_is_due_whether_or_not_the_option_is_exercised():
    premium = {"trade_id": "T", "currency": "EUR", "direction": "pay", "amount": 5e4}
    book = BOOK.but(legs=[*rows(), premium | {"payment_date": "2029-01-15"}])
    option = todays_values([on_legs()], BOOK.but(legs=rows()))["T"]
    paid = 5e4 * CURVE.handle.discount(ql_date("2029-01-15"))
    assert todays_values([on_legs()], book)["T"] == pytest.approx(option - paid)


@pytest.mark.parametrize(
    ("dates", "warning"), [("2026-06-30", "counts as lapsed"), ("2031-03-02", "no period starts")]
)
def test_an_option_with_nothing_to_enter_is_worth_nothing_and_gets_a_warning(dates, warning):
    trades, book = [on_legs(exercise_dates=dates)], BOOK.but(legs=rows())
    assert todays_values(trades, book)["T"] == 0.0
    assert warning in warnings_of(trades, book)


@pytest.mark.parametrize(
    ("row", "legs", "message"),
    [
        (swaption(exercise="european"), [], "a european option has one, and these are 5"),
        (swaption(settlement="par-yield"), [], "par-yield is for a european option"),
        (swaption(exercise_dates="2028-01-03;2027-01-04"), [], "do not ascend"),
        (swaption(exercise_dates="9999-01-01"), [], "not all before the maturity"),
        (swaption(exercise="european", exercise_dates="2026-01-05"), [], "has expired"),
        (on_legs(exercise_dates="soon"), rows(), "'soon' is not a date"),
        (on_legs(settlement="par-yield"), rows(), "par-yield is for one exercise date"),
        (on_legs(settlement="par-yield", exercise_dates="2030-10-15"), rows(), "no fixed period"),
        (on_legs(settlement="par-yield", exercise_dates=START), rows() * 2, "fixed rows overlap"),
        (on_legs(), [], "not fixed coupons one way"),
        (on_legs(), rows(fixed={"direction": "receive"}), "not fixed coupons one way"),
        (on_legs(), rows(floating={"cap_rate": 0.05}), "cannot have a capped coupon"),
        (on_legs(), rows(floating={"gearing": -1}), "gearing that is not positive"),
    ],
)
def test_what_cannot_be_valued_is_refused(row, legs, message):
    assert message in refusal_of([row], BOOK.but(legs=legs))
