"""Today's values of the linear rate and FX products, new and seasoned, against QuantLib."""

import numpy as np
import pytest
import QuantLib as ql

from tests.books import TODAY, swap, trade
from tests.oracles.hull_white import ql_date
from tests.pricing.products.linear import (
    ACT_360,
    CURVES,
    ESTR,
    EURIBOR_3M,
    EURIBOR_6M,
    EURUSD,
    PAST,
    SOFR,
    THIRTY_360,
    TODAYS,
    floating,
    schedule,
    to_the_cent,
    values,
    worth,
)

TARGET = ql.TARGET()
LIVES = {
    "SEASONED": ("2024-09-16", "2031-09-16"),
    "TODAY": ("2026-06-30", "2029-06-30"),
    "FORWARD_STUB": ("2027-01-20", "2032-05-12"),
    "PAYS_TOMORROW": ("2025-07-01", "2028-07-01"),
}


def in_each_life(kind, **terms):
    return [trade(kind, name, end, start=start, **terms) for name, (start, end) in LIVES.items()]


@pytest.mark.parametrize("fixings", [PAST, PAST + TODAYS], ids=["forecast", "fixed today"])
@pytest.mark.parametrize(
    ("kind", "currency", "name", "index"),
    [("swap", "USD", "", SOFR), ("ois", "EUR", "EUR-ESTR", ESTR)],
)
def test_overnight_swaps(kind, currency, name, index, fixings):
    terms = {"notional": 1e7, "direction": "payer", "fixed_rate": 0.03, "spread": 0.001}
    trades = in_each_life(kind, currency=currency, index=name, **terms)
    found = values(trades, fixings=fixings)
    for row in trades:
        dates = schedule(row, "1Y", index.fixingCalendar())
        peer = ql.OvernightIndexedSwap(ql.Swap.Payer, 1e7, dates, 0.03, ACT_360, index, 0.001)
        fixed, compounded = (worth(peer.leg(leg), currency, fixings) for leg in (0, 1))
        assert found[row["trade_id"]] == to_the_cent(compounded - fixed)


def test_an_overnight_period_from_a_sunday_to_a_saturday_takes_its_share_of_the_fridays():
    terms = {"index": "EUR-ESTR", "business_day": "unadjusted", "fixed_rate": 0.0}
    found = values([swap("ODD", "2026-07-04", start="2026-06-28", **terms)])
    rates = {row["date"]: row["value"] for row in PAST if row["index"] == "EUR-ESTR"}
    growth = (1 + rates["2026-06-26"] / 360) * (1 + rates["2026-06-29"] / 360)
    assert found["ODD"] == to_the_cent(1e7 * (growth - CURVES["EUR"](4)))


def stepping_swap(row, notionals):
    fixed = ql.FixedRateLeg(schedule(row, "1Y", TARGET), THIRTY_360, list(notionals), [0.028])
    halves = np.repeat(notionals, 2).tolist()
    return worth(floating(schedule(row, "6M", TARGET), EURIBOR_6M, halves, 0.002)) - worth(fixed)


def test_notionals_in_equal_steps_beside_a_bullet_on_the_same_dates():
    terms = {"start": "2024-09-16", "spread": 0.002}
    finals = {"DOWN": 1e6, "UP": 4e7, "BULLET": None}
    trades = [swap(n, "2031-09-16", final_notional=f, **terms) for n, f in finals.items()]
    found = values(trades)
    for row in trades:
        notionals = np.linspace(1e7, row["final_notional"] or 1e7, 7)
        assert found[row["trade_id"]] == to_the_cent(stepping_swap(row, notionals))


def test_listed_notionals_roll_with_their_periods():
    steps = "2025-05-31:8e6; 2026-05-31:9000000; 2028-05-31:2500000.5;2029-05-31:0"
    terms = {"start": "2024-05-31", "spread": 0.002, "notional_schedule": steps}
    forward = terms | {"start": "2027-07-31", "notional_schedule": "2028-07-31:3e6"}
    trades = [
        swap("SEASONED", "2030-05-31", **terms),
        swap("SMALL", "2029-07-31", **forward),
        swap("LARGE", "2029-07-31", notional=5e7, **forward),
    ]
    notionals = [[1e7, 8e6, 9e6, 9e6, 2500000.5, 0.0], [1e7, 3e6], [5e7, 3e6]]
    found = values(trades)
    for row, listed in zip(trades, notionals, strict=True):
        assert found[row["trade_id"]] == to_the_cent(stepping_swap(row, listed))


@pytest.mark.parametrize(
    ("other", "index"),
    [
        ({"other_index": "EUR-EURIBOR-3M"}, EURIBOR_3M),
        ({"other_index": "EUR-ESTR", "other_float_frequency": "quarterly"}, ESTR),
    ],
)
def test_basis_swaps(other, index):
    terms = {"index": "EUR-EURIBOR-6M", "spread": -0.0005, "other_spread": 0.001}
    trades = in_each_life("basis_swap", notional=1e7, direction="payer", **terms | other)
    found = values(trades)
    for row in trades:
        paid = floating(schedule(row, "6M", TARGET), EURIBOR_6M, [1e7], -0.0005)
        received = floating(schedule(row, "3M", TARGET), index, [1e7], 0.001)
        assert found[row["trade_id"]] == to_the_cent(worth(received) - worth(paid))


def test_floating_rate_notes():
    trades = in_each_life("frn", notional=1e7, direction="sell", spread=0.004)
    found = values(trades)
    for row in trades:
        dates = schedule(row, "6M", TARGET)
        peer = ql.FloatingRateBond(0, 1e7, dates, EURIBOR_6M, ACT_360, spreads=[0.004])
        assert found[row["trade_id"]] == to_the_cent(-worth(peer.cashflows()))


def test_forward_rate_agreements():
    terms = {"notional": 1e7, "direction": "payer", "fixed_rate": 0.02, "index": "EUR-EURIBOR-6M"}
    periods = {
        "AHEAD": ("2027-03-15", "2027-09-15"),
        "FIXES_TODAY": ("2026-07-02", "2027-01-04"),
        "FIXED": ("2026-07-01", "2027-01-04"),
        "SETTLED": ("2026-03-16", "2026-09-16"),
    }
    trades = [trade("fra", n, end, start=start, **terms) for n, (start, end) in periods.items()]
    needed = [r for r in PAST if (r["index"], r["date"]) == (terms["index"], "2026-06-29")]
    with pytest.warns(UserWarning, match="Worth zero.*SETTLED|fewer than"):
        found = values(trades, fixings=needed)
    del periods["SETTLED"]
    assert found["SETTLED"] == 0.0
    settings = ql.Settings.instance()
    before, settings.evaluationDate = settings.evaluationDate, ql_date(TODAY)
    try:
        EURIBOR_6M.addFixing(ql_date("2026-06-29"), needed[0]["value"])
        for name, (start, _) in periods.items():
            peer = ql.ForwardRateAgreement(
                EURIBOR_6M, ql_date(start), ql.Position.Long, 0.02, 1e7, CURVES["EUR"].handle
            )
            assert found[name] == to_the_cent(peer.NPV())
    finally:
        settings.evaluationDate = before
        EURIBOR_6M.clearFixings()


def loan(dates, coupons, notional):
    ends = [ql.SimpleCashFlow(-notional, dates[0]), ql.SimpleCashFlow(notional, dates.dates()[-1])]
    return [*coupons, *ends]


@pytest.mark.parametrize("euro_rate", [None, 0.025])
def test_cross_currency_swaps_with_fixed_and_floating_legs(euro_rate):
    terms = {"notional": 1e7, "direction": "payer", "fixed_rate": euro_rate}
    terms |= {"other_currency": "USD", "other_notional": 1.15e7}
    trades = in_each_life("cross_currency_swap", other_spread=0.002, **terms)
    holiday = {"start": "2027-07-05", "other_fixed_rate": 0.04}
    trades.append(trade("cross_currency_swap", "US_HOLIDAY", "2030-07-04", **terms | holiday))
    found = values(trades)
    both = ql.JointCalendar(TARGET, SOFR.fixingCalendar())
    for row in trades:
        years, halves = schedule(row, "1Y", both), schedule(row, "6M", both)
        euros = floating(halves, EURIBOR_6M, [1e7])
        if euro_rate:
            euros = ql.FixedRateLeg(years, THIRTY_360, [1e7], [euro_rate])
        dollars = floating(years, SOFR, [1.15e7], 0.002)
        if "other_fixed_rate" in row:
            dollars = ql.FixedRateLeg(years, ACT_360, [1.15e7], [0.04])
        expected = worth(loan(years, dollars, 1.15e7), "USD") - worth(loan(years, euros, 1e7))
        assert found[row["trade_id"]] == to_the_cent(expected)


def test_fx_forwards_roll_to_a_business_day_of_both_currencies():
    terms = {"notional": 1e7, "direction": "sell", "other_currency": "USD", "strike": 1.15}
    cases = {
        "US_HOLIDAY": ("2028-07-04", {}, "2028-07-05"),
        "EURO_HOLIDAY": ("2028-05-01", {}, "2028-05-02"),
        "MONTH_END": ("2027-07-31", {}, "2027-07-30"),
        "FOLLOWING": ("2027-07-31", {"business_day": "following"}, "2027-08-02"),
        "NO_CALENDAR": ("2027-07-31", {"calendar": "none"}, "2027-07-31"),
    }
    found = values([trade("fx_forward", n, c[0], **terms | c[1]) for n, c in cases.items()])
    for name, (*_, delivery) in cases.items():
        day = ql_date(delivery) - ql_date(TODAY)
        expected = 1e7 * (1.15 * CURVES["USD"](day) / EURUSD - CURVES["EUR"](day))
        assert found[name] == to_the_cent(expected)
