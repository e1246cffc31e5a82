"""Lags, lookbacks, lockouts, averages and bounds on overnight coupons, and their past fixings."""

import math
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import xvacube
from tests.books import PARTIES, TODAY, Book, npv, profile, quotes, swap, trade
from tests.oracles.hull_white import Curve, HullWhite, ql_date
from tests.pricing.products.linear import (
    ACT_360,
    BOOK,
    CURVES,
    EURUSD,
    PAST,
    SOFR,
    STILL,
    TODAYS,
    refusal_of,
    schedule,
    to_the_cent,
    todays_values,
    warnings_of,
    worth,
)
from xvacube.pricing.dates.calendars import last_known_year, quantlib_calendar

CALENDAR = SOFR.fixingCalendar()


def sofr(name="T", start="2026-02-17", end="2028-02-17", **terms):
    usual = {"currency": "USD", "index": "USD-SOFR", "fixed_rate": 0.0, "float_frequency": "3M"}
    return swap(name, end, start=start, **usual | terms)


def quantlib_leg(row, fixings=PAST):
    averaged = row.get("averaging") == "arithmetic"
    leg = ql.OvernightLeg(
        [row["notional"]],
        schedule(row, "3M", CALENDAR),
        SOFR,
        ACT_360,
        averagingMethod=ql.RateAveraging.Simple if averaged else ql.RateAveraging.Compound,
        paymentCalendar=CALENDAR,
        paymentLag=row.get("payment_lag", 0),
        lookbackDays=row.get("lookback", 0),
        lockoutDays=row.get("lockout", 0),
        applyObservationShift=row.get("observation_shift") == "yes",
    )
    return worth(leg, "USD", fixings)


@settings(max_examples=40)
@given(
    age=st.integers(-15, 190),
    lag=st.integers(0, 3),
    lookback=st.integers(0, 5),
    shifted=st.booleans(),
    lockout=st.integers(0, 4),
    fixed_today=st.booleans(),
)
def test_any_terms_on_any_day_match_quantlib(age, lag, lookback, shifted, lockout, fixed_today):
    start, fixings = TODAY - timedelta(age), PAST + TODAYS * fixed_today
    terms = {"payment_lag": lag, "lookback": lookback, "lockout": lockout}
    terms["observation_shift"] = "yes" if shifted else "no"
    row = sofr(start=str(start), end=str(start.replace(year=start.year + 1)), **terms)
    assert todays_values([row], fixings=fixings)["T"] == to_the_cent(quantlib_leg(row, fixings))


def test_an_average_is_the_sum_of_each_days_interest():
    row, curve = sofr(averaging="arithmetic", payment_lag=2), CURVES["USD-SOFR"]
    past = {ql_date(r["date"]): r["value"] for r in PAST if r["index"] == "USD-SOFR"}
    expected, today = 0.0, ql_date(TODAY)
    for start, end in pairwise(schedule(row, "3M", CALENDAR)):
        interest = sum(
            past[a] * (b - a) / 360 if a < today else curve(a - today) / curve(b - today) - 1
            for a, b in pairwise(CALENDAR.businessDayList(start, end))
            if end > today
        )
        expected += interest * CURVES["USD"](max(CALENDAR.advance(end, 2, ql.Days) - today, 0))
    assert todays_values([row])["T"] == to_the_cent(1e7 * expected / EURUSD)


def test_a_table_named_after_the_index_outranks_the_currencys_and_yields_to_the_column():
    tables = {"USD": {"payment_lag": 5, "lockout": 2}, "usd-sofr": {"payment_lag": 2}}
    rows = [sofr("UNNAMED", index=None), sofr("OWN", payment_lag=1)]
    found = todays_values(rows, conventions=tables)
    assert found["UNNAMED"] == to_the_cent(quantlib_leg(sofr(payment_lag=2, lockout=2)))
    assert found["OWN"] == to_the_cent(quantlib_leg(sofr(payment_lag=1, lockout=2)))


def test_a_coupon_that_has_ended_is_exposed_until_it_is_paid():
    row = sofr(start="2025-12-30", end=str(TODAY), payment_lag=2)
    results = STILL.but(trades=[row]).simulation(paths=64).run()
    exposures = profile(results, "T")["discounted_epe"]
    assert npv(results)["T"] == to_the_cent(quantlib_leg(row))
    assert exposures["2026-07-02"] == pytest.approx(npv(results)["T"], rel=0.01)


def test_an_index_fixes_on_its_own_calendar_whatever_the_trade_pays_on():
    """Good Friday is a day for New York's banks, and has no SOFR."""
    fixings = [row for row in PAST if row["date"] != "2026-04-03"]
    row = sofr(end="2027-02-17", float_frequency="1Y", calendar="USNY")
    leg = ql.OvernightLeg([1e7], schedule(row, "1Y", CALENDAR), SOFR, ACT_360)
    assert todays_values([row], fixings=fixings)["T"] == to_the_cent(worth(leg, "USD"))


def levels(first, last=TODAY):
    """The compounded index on each business day, from the daily fixings."""
    rates = {row["date"]: row["value"] for row in PAST if row["index"] == "USD-SOFR"}
    days, level = CALENDAR.businessDayList(ql_date(first), ql_date(last)), 1.17
    rows = [{"index": "USD-SOFR Index", "date": days[0].ISO(), "value": level}]
    for day, following in pairwise(days):
        level *= 1 + rates[day.ISO()] * (following - day) / 360
        rows.append(rows[0] | {"date": following.ISO(), "value": level})
    return rows


def test_a_compounded_index_stands_in_for_the_daily_fixings():
    rows = [sofr("PLAIN"), sofr("LOOKBACK", lookback=5, lockout=2)]
    found = todays_values(rows, fixings=levels("2026-04-01"))
    assert found == {row["trade_id"]: to_the_cent(quantlib_leg(row)) for row in rows}


def test_two_of_its_levels_serve_a_plain_coupon_and_no_other():
    every = levels("2026-05-18")
    ends = [every[0], every[-1]]
    assert todays_values([sofr()], fixings=ends)["T"] == to_the_cent(quantlib_leg(sofr()))
    for row in (sofr(averaging="arithmetic"), sofr(start="2026-05-20", end="2027-05-20")):
        assert "needs the USD-SOFR fixing of 2026-05" in refusal_of([row], fixings=ends)


def on_day(day, row, fixings, **files):
    currency = row["currency"]
    market = quotes("zero", currency, {"1Y": 0.04}) + PARTIES
    models = {f"rates.{currency}": {"model": "deterministic"}}
    book = Book([row], market=market, fixings=fixings, models=models, **{"conventions": {}} | files)
    settings = {"currency": currency, "simulation.paths": 16, "simulation.grid": "1Y:2Y"}
    return xvacube.run(**book.but(settings=settings).arguments() | {"date": day})


def test_a_fixing_that_is_not_yet_published_is_forecast_with_a_note():
    row = sofr(start="2026-10-28", end="2027-01-28")
    given = [{"index": "USD-SOFR", "date": f"2026-10-{day}", "value": 0.03} for day in (28, 29)]
    results = on_day(date(2026, 10, 31), row, given)
    growth = (1 + 0.03 / 360) ** 2 * math.exp(0.04 * 90 / 365)
    assert npv(results)["T"] == to_the_cent(1e7 * (growth - 1) * math.exp(-0.04 * 89 / 365))
    assert "fixing of 2026-10-30 is not yet published, so it is forecast" in results.warnings[0]
    with pytest.raises(xvacube.InputError, match="needs the USD-SOFR fixing of 2026-10-30"):
        on_day(date(2026, 11, 2), row, given)


BAHT = {"calendar": "TH", "fixed_frequency": "1Y", "fixed_day_count": "ACT/365F"}
BAHT |= {"float_frequency": "1Y", "float_day_count": "ACT/365F"}


@pytest.mark.parametrize("listed", [False, True])
def test_a_day_with_no_fixing_is_a_holiday_in_a_year_that_the_calendar_does_not_know(listed):
    row = swap("T", "2026-06-02", start="2026-03-02", currency="THB", index="THB-ON", fixed_rate=0)
    given = [{"index": "THB-ON", "date": f"2026-03-0{day}", "value": day / 100} for day in (2, 4)]
    holidays = [{"calendar": "Bangkok", "date": "2026-03-03"}] * listed
    results = on_day(date(2026, 3, 5), row, given, conventions={"THB": BAHT}, holidays=holidays)
    grown = (1 + 0.02 * 2 / 365) * (1 + 0.04 / 365)
    assert npv(results)["T"] == to_the_cent(1e7 * (grown - math.exp(-0.04 * 89 / 365)))
    assert ("lacks its moving holidays after 2025" in "".join(results.warnings)) != listed
    assert quantlib_calendar("TH").isBusinessDay(ql.Date(3, 3, 2026))


@pytest.mark.parametrize("name", ["TH", "CN", "HK", "IN", "SG", "TR", "KR"])
def test_quantlib_has_fewer_holidays_after_the_last_year_that_we_take_it_to_know(name):
    year, calendar = last_known_year(f"TARGET+{name}")[0], quantlib_calendar(name)

    def holidays(first):
        return len(calendar.holidayList(ql.Date(1, 1, first), ql.Date(31, 12, first + 2)))

    assert holidays(year + 1) < holidays(year - 2) - 5


def test_an_added_holiday_moves_a_payment():
    row = trade("fx_forward", "T", "2027-03-15", notional=1e7, direction="buy", strike=1.1)
    rows = [row | {"other_currency": "USD"}]
    holidays = [{"calendar": "TARGET", "date": "2027-03-15"}]
    later = todays_values([rows[0] | {"maturity": "2027-03-16"}])
    assert todays_values(rows, holidays=holidays) == later != todays_values(rows)
    joined = [holidays[0] | {"calendar": "TARGET+UK"}]
    assert "row 2, calendar: 'TARGET+UK' is not a single" in refusal_of(rows, holidays=joined)


def caplet_by_quadrature(start, end, pay, strike):
    """Under the measure of the bond that pays, the integral of the short rate is normal."""
    model = HullWhite(CURVES["USD"], 0.05, 0.011)

    def loading(day):
        return model.loading(end - day) - model.loading(max(start - day, 0))

    def integral(other):
        value = integrate.quad(lambda day: loading(day) * other(day), 0, end, points=[start])[0]
        return 0.011**2 * value / 365

    variance = integral(loading)
    delay = integral(lambda day: model.loading(pay - day) - model.loading(end - day))
    mean = math.log(CURVES["USD-SOFR"](start) / CURVES["USD-SOFR"](end)) - delay - variance / 2
    cost, law = 1 + strike * (end - start) / 360, stats.norm(mean, variance**0.5)
    payoff = law.expect(lambda log: np.exp(log) - cost, lb=math.log(cost), ub=mean + 0.3)
    return CURVES["USD"](pay) * payoff


def test_an_overnight_cap_is_an_option_on_the_compounded_rate():
    terms = {"currency": "USD", "notional": 1e7, "start": "2028-03-15", "float_frequency": "6M"}
    cap = trade("cap", "CAP", "2029-03-15", direction="buy", strike=0.04, payment_lag=20, **terms)
    days = [day - ql_date(TODAY) for day in schedule(cap, "6M", CALENDAR)]
    paid = [CALENDAR.advance(ql_date(TODAY) + day, 20, ql.Days) - ql_date(TODAY) for day in days]
    expected = sum(map(caplet_by_quadrature, days, days[1:], paid[1:], [0.04] * 2))
    assert todays_values([cap], BOOK)["CAP"] == pytest.approx(1e7 * expected / EURUSD, rel=2e-5)


@pytest.mark.parametrize("index", ["USD-SOFR", "EUR-EURIBOR-3M"])
def test_bounds_on_a_running_leg_are_a_floor_less_a_cap_before_the_spread(index):
    terms = {"currency": index[:3], "index": index, "payment_lag": 2}
    terms |= {"lookback": 2} if index == "USD-SOFR" else {}
    rows = [sofr("PLAIN", spread=0.01, **terms), sofr("PINNED", spread=0.01, **terms)]
    rows.append(rows[1] | {"trade_id": "COLLAR", "floor_rate": 0.025, "cap_rate": 0.035})
    rows[1] |= {"floor_rate": 0.03, "cap_rate": 0.03, "fixed_rate": 0.04}
    rows[1] |= {"fixed_frequency": "3M", "fixed_day_count": "ACT/360"}
    for kind, strike in (("floor", 0.025), ("cap", 0.035)):
        option = {"type": kind, "strike": strike, "direction": "buy", "fixed_rate": None}
        rows.append(sofr(kind, **terms) | option)
    found = todays_values(rows, BOOK)
    assert found["COLLAR"] == to_the_cent(found["PLAIN"] + found["floor"] - found["cap"])
    assert found["PINNED"] == to_the_cent(0.0)


def test_a_brazilian_swap_compounds_both_rates_over_business_days():
    brazil, counter, start = ql.Brazil(), ql.Business252(), date(2026, 6, 1)
    days = brazil.businessDayList(ql_date(start), ql_date(TODAY) - 1)
    fixings = [{"index": "BRL-CDI", "date": day.ISO(), "value": "14.9%"} for day in days]
    row = swap(
        "T", "2028-01-03", start=str(start), currency="BRL", index="BRL-CDI", fixed_rate=0.13
    )
    end, curve = ql_date(row["maturity"]), Curve(TODAY, {"1Y": 0.04})
    fixed = 1.13 ** counter.yearFraction(ql_date(start), end) * curve(end - ql_date(TODAY))
    for kind in ("ois", "zero_coupon_swap"):
        found = npv(on_day(TODAY, row | {"type": kind}, fixings))["T"]
        assert found == to_the_cent(1e7 * (1.149 ** (len(days) / 252) - fixed))


def test_a_rate_that_carries_its_unit_is_meant(tmp_path):
    row = sofr(
        start="2026-07-02", fixed_rate="105%", spread="4500bp", rate_schedule="2027-02-17:120%"
    )
    terms = {"fixed_frequency": "3M", "fixed_day_count": "ACT/360"}
    flows = ql.FixedRateLeg(schedule(row, "3M", CALENDAR), ACT_360, [1e7], [0.6, 0.6, 0.6, 0.75])
    expected = quantlib_leg(row) - worth(flows, "USD")
    results = STILL.but(trades=[row | terms]).simulation(paths=16).run(out=tmp_path)
    assert npv(results)["T"] == to_the_cent(expected)
    assert not results.warnings
    change = pd.DataFrame({"trade_id": ["T"], "notional": [2e7]})
    assert xvacube.what_if(results, change=change)["dva_change"].iloc[0] > 0
    assert "1.05 would be a rate of 105%" in refusal_of([row | {"fixed_rate": 1.05}])
    assert "0.45 is read as 45% a year" in warnings_of([row | {"fixed_rate": 0.45}])


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (
            {"averaging": "arithmetic", "cap_rate": 0.05},
            "cap_rate: trade 'T': a cap or floor on an av",
        ),
        ({"cap_rate": 0.01, "floor_rate": 0.02}, "it is below the floor_rate"),
        (
            {"currency": "EUR", "index": None, "lookback": 2},
            "lookback: trade 'T': EUR-EURIBOR-3M is a",
        ),
        ({"fixing_lag": 2}, "use lookback"),
        ({"lockout": -1}, "'-1' is not a lockout"),
        ({"stub_index": "USD-LIBOR-1M"}, "suits a period of any length"),
        (
            {"type": "zero_coupon_swap", "float_frequency": None, "spread": 0.01},
            "spread that compounds",
        ),
    ],
)
def test_what_cannot_be_valued_is_refused_by_name(terms, words):
    assert words in refusal_of([sofr(**terms)])


def test_a_term_index_has_no_table_of_overnight_terms():
    message = refusal_of([sofr()], conventions={"EUR-EURIBOR-3M": {"lookback": 2}})
    assert "conventions.EUR-EURIBOR-3M.lookback: EUR-EURIBOR-3M is not an overnight" in message
