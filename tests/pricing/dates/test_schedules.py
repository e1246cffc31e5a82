from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from xvacube.pricing.dates.business_days import business_days
from xvacube.pricing.dates.conventions import ScheduleRule, resolve_convention
from xvacube.pricing.dates.schedules import (
    adjust_days,
    build_periods,
    fixing_days,
    year_fractions,
)

TODAY = date(2015, 1, 1)
EURO = resolve_convention("EUR", "", {})
PLAIN = replace(EURO.floating, calendar="none", business_day="unadjusted")


def days(*dates):
    return np.array([(date.fromisoformat(text) - TODAY).days for text in dates])


def texts(offsets):
    return [str(TODAY + timedelta(int(offset))) for offset in offsets]


@pytest.mark.parametrize(
    ("start", "end", "changes", "expected"),
    [
        # A short stub, first and then last.
        ("2025-03-10", "2026-01-15", {}, "2025-03-10 2025-07-15 2026-01-15"),
        ("2025-03-10", "2026-01-15", {"date_rule": "forward"}, "2025-03-10 2025-09-10 2026-01-15"),
        # Good Friday and Easter Monday; then a Saturday that may not leave its month.
        ("2024-10-18", "2025-04-18", {}, "2024-10-18 2025-04-22"),
        ("2025-01-15", "2025-05-31", {}, "2025-01-15 2025-05-30"),
        ("2025-01-15", "2025-05-31", {"business_day": "following"}, "2025-01-15 2025-06-02"),
        # The month-end rule, on and off.
        ("2024-04-30", "2025-04-30", {}, "2024-04-30 2024-10-31 2025-04-30"),
        ("2024-04-30", "2025-04-30", {"end_of_month": False}, "2024-04-30 2024-10-30 2025-04-30"),
        # Only the maturity is at a month's end.
        ("2024-02-28", "2025-02-28", {}, "2024-02-28 2024-08-28 2025-02-28"),
        # Only the start is: the maturity stays where it was stated.
        ("2023-02-28", "2024-02-28", {}, "2023-02-28 2023-08-28 2024-02-28"),
        ("2023-02-28", "2024-02-28", {"date_rule": "forward"}, "2023-02-28 2023-08-31 2024-02-28"),
        # Friday the 28th is the last business day of June.
        ("2024-06-28", "2025-06-30", {}, "2024-06-28 2024-12-31 2025-06-30"),
        ("2024-06-14", "2029-06-14", {"frequency": "term"}, "2024-06-14 2029-06-14"),
        ("2024-06-14", "2029-06-14", {"date_rule": "zero"}, "2024-06-14 2029-06-14"),
        # A Saturday and a Sunday roll to the same Monday.
        ("2024-06-15", "2024-06-16", {}, "2024-06-17 2024-06-17"),
    ],
)
def test_dates_worked_from_the_calendar(start, end, changes, expected):
    periods = build_periods(TODAY, days(start), days(end), replace(EURO.floating, **changes))
    assert texts([periods.start[0], *periods.end]) == expected.split()


@pytest.mark.parametrize(
    ("day_count", "start", "end", "expected"),
    [
        ("ACT/360", "2024-01-15", "2024-07-15", [182 / 360]),
        ("ACT/365F", "2024-01-15", "2024-07-15", [182 / 365]),
        ("NL/365", "2024-01-15", "2024-07-15", [181 / 365]),
        ("30/360", "2025-02-28", "2025-03-31", [33 / 360]),
        ("30/360 US", "2025-02-28", "2025-03-31", [30 / 360]),
        ("30E/360", "2025-02-28", "2025-03-31", [32 / 360]),
        ("30E/360 ISDA", "2024-01-31", "2025-02-28", [30 / 360, 180 / 360, 178 / 360]),
        ("ACT/ACT ISDA", "2023-11-01", "2024-05-01", [61 / 365 + 121 / 366]),
        ("ACT/ACT AFB", "2023-11-01", "2024-05-01", [182 / 366]),
        ("ACT/ACT ICMA", "2024-03-01", "2025-01-15", [136 / 182 / 2, 0.5]),
    ],
)
def test_day_counts(day_count, start, end, expected):
    periods = build_periods(TODAY, days(start), days(end), replace(PLAIN, day_count=day_count))
    np.testing.assert_allclose(periods.accrual, expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("start", "end", "date_rule", "expected"),
    [  # The notional periods are 31 August to 28 February, and 28 February to 31 August.
        ("2025-11-15", "2027-02-28", "backward", [0.5 + 105 / 181 / 2, 0.5]),
        ("2025-08-31", "2026-05-15", "forward", [0.5 + 76 / 184 / 2]),
    ],
)
def test_a_long_stubs_notional_periods_keep_to_month_ends(start, end, date_rule, expected):
    rule = replace(PLAIN, day_count="ACT/ACT ICMA", date_rule=date_rule, long_stub=True)
    rule = replace(rule, end_of_month=True, month_end_asked=True)
    periods = build_periods(TODAY, days(start), days(end), rule)
    np.testing.assert_allclose(periods.accrual, expected, rtol=1e-14)


def test_a_payment_lag_counts_from_an_unrolled_end():
    rule = replace(EURO.floating, adjusted_accrual=False, payment_lag=2)
    periods = build_periods(TODAY, days("2026-02-15"), days("2026-08-15"), rule)  # a Saturday
    assert texts([*periods.due, *periods.pay]) == ["2026-08-17", "2026-08-18"]


def test_paid_periods_are_left_out_but_counted():
    starts = days("2010-01-01", "2014-01-01", "2014-10-01")
    ends = days("2015-01-01", "2016-01-01", "2015-04-01")
    periods = build_periods(TODAY, starts, ends, PLAIN)
    assert texts(periods.pay) == ["2015-07-01", "2016-01-01", "2015-04-01"]
    assert periods.schedule.tolist() == [1, 1, 2]
    assert periods.number.tolist() == [2, 3, 0]
    assert periods.count.tolist() == [4, 4, 1]


def test_no_schedules_give_no_periods():
    nothing = np.array([], dtype=int)
    assert build_periods(TODAY, nothing, nothing, PLAIN).accrual.shape == (0,)
    assert fixing_days(TODAY, nothing, EURO.index).shape == (0,)
    assert business_days(TODAY, 1, 0, "TARGET").shape == (0,)


def test_fixings_step_back_over_holidays():
    starts = days("2025-04-22", "2025-04-21")
    assert texts(fixing_days(TODAY, starts, EURO.index)) == ["2025-04-16", "2025-04-16"]
    same_day = replace(EURO.index, fixing_lag=0)
    assert texts(fixing_days(TODAY, starts, same_day)) == ["2025-04-22", "2025-04-17"]


def test_a_joint_calendar_has_the_holidays_of_both():
    assert texts(business_days(TODAY, *days("2025-05-01", "2025-05-06"), "TARGET+UK")) == [
        "2025-05-02",
        "2025-05-06",
    ]


def test_what_cannot_be_dated_is_refused():
    with pytest.raises(ValueError, match="end after it starts"):
        build_periods(TODAY, days("2020-01-01"), days("2020-01-01"), PLAIN)
    with pytest.raises(ValueError, match="2198-12-31"):
        build_periods(TODAY, days("2020-01-01"), days("9999-12-31"), PLAIN)
    with pytest.raises(ValueError, match="frequency of 200Y"):
        build_periods(TODAY, np.array([0]), np.array([9]), replace(PLAIN, frequency="200Y"))
    with pytest.raises(ValueError, match="coupon schedule"):
        year_fractions(TODAY, days("2020-01-01"), days("2020-02-01"), "ACT/ACT ICMA")


def assert_same_leg(rule, start, end, leg):
    periods = build_periods(TODAY, days(start.ISO()), days(end.ISO()), rule)
    coupons = [ql.as_coupon(flow) for flow in leg]
    assert texts(periods.start) == [coupon.accrualStartDate().ISO() for coupon in coupons]
    assert texts(periods.pay) == [coupon.date().ISO() for coupon in coupons]
    assert periods.accrual.tolist() == [coupon.accrualPeriod() for coupon in coupons]
    return periods


@pytest.mark.parametrize("start", ["2016-02-29", "2017-10-31", "2019-04-18", "2020-12-24"])
def test_legs_match_a_quantlib_euribor_swap(start):
    first = ql.DateParser.parseISO(start)
    last = first + ql.Period("7Y")
    index, month_end = ql.Euribor6M(), ql.TARGET().isEndOfMonth(first)
    swap = ql.MakeVanillaSwap(
        ql.Period("7Y"),
        index,
        0.01,
        ql.Period("0D"),
        effectiveDate=first,
        terminationDate=last,
        fixedLegEndOfMonth=month_end,
        floatingLegEndOfMonth=month_end,
    )
    assert_same_leg(EURO.fixed, first, last, swap.fixedLeg())
    periods = assert_same_leg(EURO.floating, first, last, swap.floatingLeg())
    expected = [ql.as_floating_rate_coupon(flow).fixingDate().ISO() for flow in swap.floatingLeg()]
    assert texts(fixing_days(TODAY, periods.start, EURO.index)) == expected


@pytest.mark.parametrize(("currency", "index"), [("USD", ql.Sofr), ("GBP", ql.Sonia)])
@pytest.mark.parametrize("start", ["2019-04-30", "2019-07-05", "2020-04-02"])
def test_legs_match_a_quantlib_overnight_swap(currency, index, start):
    first = ql.DateParser.parseISO(start)
    last = first + ql.Period("9Y")
    swap = ql.MakeOIS(ql.Period("9Y"), index(), 0.01, effectiveDate=first, terminationDate=last)
    ours = resolve_convention(currency, "", {})
    assert_same_leg(ours.fixed, first, last, swap.fixedLeg())
    assert_same_leg(ours.floating, first, last, swap.overnightLeg())


RULES = st.builds(
    ScheduleRule,
    calendar=st.sampled_from(["none", "TARGET", "JP+UK", "US-SOFR"]),
    business_day=st.sampled_from(
        ["modified-following", "following", "preceding", "modified-preceding", "unadjusted"]
    ),
    date_rule=st.sampled_from(["backward", "forward"]),
    end_of_month=st.booleans(),
    frequency=st.sampled_from(["1W", "1M", "3M", "1Y", "term"]),
    day_count=st.just("ACT/360"),
)
MONTH_TURNS = st.builds(
    lambda year, month, shift: (date(year, month, 1) - TODAY).days + shift,
    st.integers(2016, 2022),
    st.integers(1, 12),
    st.integers(-5, 2),
)


@settings(derandomize=True, deadline=None, max_examples=500)
@given(RULES, st.lists(MONTH_TURNS, min_size=2, max_size=2, unique=True).map(sorted))
def test_periods_tile_the_stated_term(rule, term):
    periods = build_periods(TODAY, np.array(term[:1]), np.array(term[1:]), rule)
    first, last = adjust_days(TODAY, np.array(term), rule)
    assert (periods.start[0], periods.end[-1]) == (first, last)
    assert (periods.start[1:] == periods.end[:-1]).all()
    assert (periods.end > periods.start).all() or first == last
    assert (adjust_days(TODAY, periods.pay, rule) == periods.pay).all()
    assert periods.accrual.sum() == pytest.approx((last - first) / 360)


@pytest.mark.parametrize(
    ("name", "basis"), [("30/360", ql.Thirty360.BondBasis), ("30E/360", ql.Thirty360.European)]
)
def test_thirty_day_months_are_quantlibs_around_every_months_end(name, basis):
    dates = [TODAY + timedelta(day) for day in range(-70, 440)]
    near = [day for day in dates if day.day in (1, 15, 28, 29, 30, 31)]
    offsets = np.array([(day - TODAY).days for day in near])
    count, theirs = ql.Thirty360(basis).yearFraction, list(map(ql.Date.from_date, near))
    ours = year_fractions(TODAY, offsets[:, None], offsets, name)
    assert ours.tolist() == [[count(start, end) for end in theirs] for start in theirs]
