"""Stubs, IMM and listed dates, steps, fees, bonds and zero-coupon swaps, against QuantLib."""

import pytest
import QuantLib as ql

from tests.books import TODAY, bond, swap
from tests.oracles.hull_white import ql_date
from tests.pricing.products.linear import (
    ACT_360,
    CURVES,
    ESTR,
    EURIBOR_3M,
    EURIBOR_6M,
    EURUSD,
    PAST,
    THIRTY_360,
    floating,
    past_fixings,
    refusal_of,
    schedule,
    to_the_cent,
    todays_values,
    warnings_of,
    worth,
)

TARGET, ROLL = ql.TARGET(), ql.ModifiedFollowing
BACKWARD, FORWARD = ql.DateGeneration.Backward, ql.DateGeneration.Forward
STUBS = "EUR-EURIBOR-3M;EUR-EURIBOR-6M"


def dates(row, tenor, rule=BACKWARD, *inner, calendar=TARGET, roll=ROLL, month_end=False):
    ends = ql_date(row["start"]), ql_date(row["maturity"])
    inner = [ql_date(day) if day else ql.Date() for day in inner]
    return ql.Schedule(*ends, ql.Period(tenor), calendar, roll, roll, rule, month_end, *inner)


def swap_worth(fixed, floats, rates=(0.028,), index=EURIBOR_6M):
    paid = ql.FixedRateLeg(fixed, THIRTY_360, [1e7], list(rates))
    return to_the_cent(worth(floating(floats, index, [1e7])) - worth(paid))


def value(row, **files):
    return todays_values([row], **files)[row["trade_id"]]


def test_a_long_stub_joins_its_neighbour_at_either_end():
    row = swap("T", "2031-09-11", start="2026-07-02", stub="long")
    legs = dates(row, "1Y", BACKWARD, "2027-09-11"), dates(row, "6M", BACKWARD, "2027-03-11")
    assert value(row) == swap_worth(*legs)
    legs = (
        dates(row, t, FORWARD, "", day) for t, day in (("1Y", "2030-07-02"), ("6M", "2031-01-02"))
    )
    assert value(row | {"date_rule": "forward"}) == swap_worth(*legs)
    regular = swap("T", "2031-07-02", start="2026-07-02")
    assert value(regular | {"stub": "long"}) == value(regular)


def test_imm_dates_are_third_wednesdays():
    row = swap("T", "2029-09-19", start="2026-09-16", date_rule="imm", index="EUR-EURIBOR-3M")
    days = [ql_date(row["start"])]
    while len(days) < 13:
        days.append(ql.IMM.nextDate(days[-1]))
    assert value(row) == swap_worth(ql.Schedule(days[::4]), ql.Schedule(days), index=EURIBOR_3M)


def test_listed_dates_are_rolled_and_may_be_written_as_any_date_is():
    listed = {"fixed_dates": "13/03/2027; 14/03/2028", "float_dates": "2026-10-12;2027-09-25"}
    row = swap("T", "2028-10-02", start="2026-04-01", **listed)
    fixed, floats = (
        ql.Schedule([ql_date(day) for day in (row["start"], *inner, row["maturity"])])
        for inner in (("2027-03-15", "2028-03-14"), ("2026-10-12", "2027-09-27"))
    )
    assert value(row) == swap_worth(fixed, floats)


def test_rates_and_spreads_step_from_their_dates_on():
    steps = {
        "rate_schedule": "2025-08-19:2.2%;2027-08-19:0.03",
        "spread_schedule": "2028-02-19:-0.001",
    }
    row = swap("T", "2029-08-19", start="2024-08-19", spread=0.002, **steps)
    fixed = ql.FixedRateLeg(dates(row, "1Y"), THIRTY_360, [1e7], [0.028, 0.022, 0.022, 0.03])
    floats = ql.IborLeg(
        [1e7], dates(row, "6M"), EURIBOR_6M, ACT_360, spreads=[0.002] * 7 + [-0.001]
    )
    assert value(row) == to_the_cent(worth(floats) - worth(fixed))


@pytest.mark.parametrize(
    ("start", "end"), [("2026-05-19", "2026-10-13"), ("2026-08-04", "2026-12-14")]
)
def test_a_stubs_rate_is_interpolated_between_two_tenors_in_calendar_days(start, end):
    row = swap("T", f"2029{end[4:]}", start=start, fixed_rate=0.0, stub_index=STUBS)
    first, last, today = ql_date(start), ql_date(end), ql_date(TODAY)
    fixing, rates = EURIBOR_3M.fixingDate(first), []
    for name, index in zip(STUBS.split(";"), (EURIBOR_3M, EURIBOR_6M), strict=True):
        past = [r["value"] for r in PAST if (r["index"], r["date"]) == (name, fixing.ISO())]
        days, curve = index.maturityDate(first) - first, CURVES[name]
        ahead = past or [(curve(first - today) / curve(first - today + days) - 1) * 360 / days]
        rates.append((days, ahead[0]))
    (short, low), (long, high) = rates
    rate = low + (high - low) * (last - first - short) / (long - short)
    rest = worth(floating(dates(row, "6M"), EURIBOR_6M, [1e7])[1:])
    stub = 1e7 * (last - first) / 360 * CURVES["EUR"](last - today)
    assert value(row) == to_the_cent(rest + stub * rate)
    assert value(row | {"stub_index": "eur-euribor-3m"}) == to_the_cent(rest + stub * low)


def test_a_term_rate_fixes_on_its_own_calendar():
    """The 25th of May is a holiday in London alone."""
    row = swap("T", "2027-05-27", start="2026-05-27", calendar="TARGET+UK", fixed_rate=0.0)
    both = ql.JointCalendar(TARGET, ql.UnitedKingdom())
    expected = worth(floating(schedule(row, "6M", both), EURIBOR_6M, [1e7]))
    assert value(row) == to_the_cent(expected)


def test_a_fee_is_paid_on_its_date_in_its_own_currency_even_after_the_maturity():
    row = swap("T", "2027-06-30")
    fee = {"fee": -425_000, "fee_date": "2027-07-10", "fee_currency": "usd"}
    assert value(row | fee) - value(row) == to_the_cent(-425_000 * CURVES["USD"](375) / EURUSD)
    assert value(row | {"fee": 1e5, "fee_date": str(TODAY)}) == value(row)


@pytest.mark.parametrize(
    ("terms", "inner", "month_end"),
    [
        ({"start": "2025-08-15", "maturity": "2028-08-15"}, (), False),
        ({"start": "2026-03-10", "maturity": "2029-08-15", "stub": "long"}, ("2027-02-15",), False),
        ({"start": "2026-03-10", "maturity": "2029-06-30", "end_of_month": True}, (), True),
        ({"start": "2026-03-10", "maturity": "2029-06-30"}, (), False),
    ],
)
def test_a_bond_accrues_between_unrolled_dates_and_pays_on_the_next_day(terms, inner, month_end):
    row = bond("T", "", fixed_rate=0.05, fixed_frequency="6M") | terms
    unrolled = {"calendar": ql.NullCalendar(), "roll": ql.Unadjusted, "month_end": month_end}
    days, icma = (
        dates(row, "6M", BACKWARD, *inner, **unrolled),
        ql.ActualActual(ql.ActualActual.ISMA),
    )
    peer = ql.FixedRateBond(0, 1e6, days, [0.05], icma, ql.Following, 100.0, ql.Date(), TARGET)
    assert value(row) == to_the_cent(worth(peer.cashflows()))


def test_a_bond_may_accrue_between_rolled_dates_and_delay_its_coupons_alone():
    terms = {"adjusted_accrual": "yes", "payment_lag": 3, "fixed_day_count": "30/360"}
    row = bond("T", "2028-07-15", start="2025-07-15", fixed_rate=0.05, **terms)
    days = dates(row, "1Y", roll=ql.Following)
    coupons = ql.FixedRateLeg(days, THIRTY_360, [1e6], [0.05], paymentCalendar=TARGET, paymentLag=3)
    assert value(row) == to_the_cent(worth([*coupons, ql.SimpleCashFlow(1e6, days[-1])]))


@pytest.mark.parametrize("start", ["2025-08-13", "2026-07-02", "2027-02-15"])
@pytest.mark.parametrize("index", ["EUR-EURIBOR-6M", "EUR-ESTR"])
def test_a_zero_coupon_swap_compounds_both_legs(start, index):
    row = swap(
        "T", f"2030{start[4:]}", start=start, index=index, type="zero_coupon_swap", payment_lag=2
    )
    days = dates(row, "6M")
    counter, growth = ACT_360 if index == "EUR-ESTR" else THIRTY_360, 1.0
    with past_fixings():
        for coupon in floating(days, ESTR if index == "EUR-ESTR" else EURIBOR_6M, [1.0]):
            growth *= 1 + coupon.amount()
    gain = 1e7 * (growth - 1.028 ** counter.yearFraction(days[0], days[-1]))
    assert value(row) == to_the_cent(
        worth([ql.SimpleCashFlow(gain, TARGET.advance(days[-1], 2, ql.Days))])
    )


@pytest.mark.parametrize(
    "terms",
    [
        {"start": "2026-03-14", "maturity": "2031-03-17"},
        {
            "start": "2027-02-28",
            "maturity": "2031-08-30",
            "date_rule": "forward",
            "end_of_month": False,
        },
    ],
    ids=["rolled maturity", "February"],
)
def test_a_stub_of_a_few_days_is_warned_of_unless_it_is_asked_for(terms):
    row = swap("T", "") | terms
    assert warnings_of([row]).count("a stub of 7 days or fewer") == 1
    assert not warnings_of([row | {"stub": "short"}])


def test_a_stub_index_with_no_stub_is_warned_of():
    assert "has no stub" in warnings_of(
        [swap("T", "2028-07-03", start="2026-07-03", stub_index=STUBS)]
    )


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"stub_index": STUBS, "start": "2026-08-20"}, "outside the tenors of EUR-EURIBOR-3M and"),
        (
            {"stub_index": STUBS, "start": "2026-10-20", "cap_rate": 0.05},
            "a stub that is interpolated",
        ),
        ({"stub_index": "USD-LIBOR-3M"}, "USD-LIBOR-3M is not an index of EUR"),
        (
            {"rate_schedule": "2027-03-15:0.03"},
            "rate_schedule: trade 'T': 2027-03-15 is inside the",
        ),
        ({"rate_schedule": "2027-09-15:3"}, "'2027-09-15:3' is not a date and a rate"),
        ({"float_dates": "2030-01-01"}, "not all after the start and before the maturity"),
        ({"fixed_dates": "2028-01-01;2027-01-01"}, "the dates do not ascend"),
        ({"stub": "long", "date_rule": "imm"}, "makes no stub that could be joined"),
        ({"fee": 100}, "fee_date: trade 'T': the cell is empty, but there is a fee"),
        (
            {"fee": 100, "fee_date": "2290-01-01"},
            "fee_date: 2290-01-01 is out of range",
        ),
    ],
)
def test_what_cannot_be_valued_is_refused_by_name(terms, words):
    assert words in refusal_of([swap("T", "2029-09-15", start="2026-09-15") | terms])


def test_a_heading_that_only_resembles_a_newer_column_is_not_read():
    assert "not read: payment_lags" in warnings_of([swap("T", "2028-06-30", payment_lags=2)])
