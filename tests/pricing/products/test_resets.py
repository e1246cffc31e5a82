"""Resetting and amortising notionals, FX swaps, NDFs, and FX options that are delivered later."""

import math
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from tests.books import TODAY, errors_allowed, profile, quotes, trade
from tests.oracles.hull_white import ql_date
from tests.pricing.products.linear import (
    ACT_360,
    CURVES,
    ESTR,
    EURIBOR_3M,
    EURUSD,
    PAST,
    SOFR,
    STILL,
    floating,
    refusal_of,
    schedule,
    to_the_cent,
    todays_values,
    worth,
)

BOTH = ql.JointCalendar(ql.TARGET(), SOFR.fixingCalendar())
DOLLAR = ql.UnitedStates(ql.UnitedStates.Settlement)
NOW = ql_date(TODAY)
RATES = [
    row | {"index": "USDEUR", "value": 0.8 + row["value"]}
    for row in PAST
    if row["index"] == "EUR-ESTR"
]


def value(row, **files):
    return todays_values([row], **{"fixings": PAST + RATES} | files)["T"]


def forward(day):
    return EURUSD * CURVES["EUR"](day - NOW) / CURVES["USD"](day - NOW)


def fixing(day):
    """Of dollars for a euro: as published, or the forward to its spot date."""
    if day < NOW:
        return 1 / next(row["value"] for row in RATES if row["date"] == day.ISO())
    return forward(
        ql.JointCalendar(ql.TARGET(), DOLLAR).adjust(ql.TARGET().advance(day, 2, ql.Days))
    )


def crossed(start, end, **terms):
    usual = {"notional": 1e7, "direction": "receiver", "index": "EUR-ESTR", "float_frequency": "3M"}
    usual |= {"other_currency": "USD", "other_notional": 1.2e7, "other_float_frequency": "3M"}
    return trade("cross_currency_swap", "T", end, start=start, **usual | terms)


def loans(days, coupons, notionals, first=True):
    """The flows of a lender whose notional is lent anew for each period."""
    flows = list(coupons)
    for number, ((start, end), notional) in enumerate(zip(pairwise(days), notionals, strict=True)):
        flows += [ql.SimpleCashFlow(-notional, start)] * (first or number > 0)
        flows.append(ql.SimpleCashFlow(notional, end))
    return flows


@pytest.mark.parametrize("start", ["2025-11-20", "2026-04-01", "2026-04-02", "2026-09-21"])
@pytest.mark.parametrize("fixed", [False, True])
def test_a_resetting_leg_is_a_chain_of_loans_at_each_periods_fixing(start, fixed):
    row = crossed(start, f"2028{start[4:]}", reset_currency="USD", payment_lag=2)
    days, lagged = schedule(row, "3M", BOTH), {"paymentCalendar": BOTH, "paymentLag": 2}
    dollars = [1.2e7, *(1e7 * fixing(BOTH.advance(day, -2, ql.Days)) for day in list(days)[1:-1])]
    coupons = ql.OvernightLeg(dollars, days, SOFR, ACT_360, **lagged)
    if fixed:
        row |= {
            "other_fixed_rate": 0.04,
            "other_fixed_frequency": "3M",
            "other_float_frequency": None,
        }
        coupons = ql.FixedRateLeg(days, ACT_360, dollars, [0.04], **lagged)
    euros = loans(days, ql.OvernightLeg([1e7], days, ESTR, ACT_360, **lagged), [1e7] * len(dollars))
    assert value(row) == to_the_cent(worth(euros) - worth(loans(days, coupons, dollars), "USD"))


def test_either_leg_may_be_the_one_that_resets():
    row = crossed("2025-11-20", "2028-11-20", reset_currency="USD")
    turned = {"currency": "USD", "other_currency": "EUR", "notional": 1.2e7, "other_notional": 1e7}
    turned |= {"index": None, "other_index": "EUR-ESTR", "direction": "payer"}
    assert value(row | turned) == to_the_cent(value(row))


@pytest.mark.parametrize("exchange", ["both", "final", "none"])
def test_steps_of_the_notional_are_exchanged_and_the_other_leg_follows(exchange):
    steps = {"notional_schedule": "2027-03-21:8000000;2027-09-21:11000000"}
    row = crossed("2026-09-21", "2027-12-21", notional_exchange=exchange, **steps)
    days, shares, legs = schedule(row, "3M", BOTH), np.array([1, 1, 0.8, 0.8, 1.1]), []
    for index, notional, currency in ((ESTR, 1e7, "EUR"), (SOFR, 1.2e7, "USD")):
        flows = floating(days, index, list(notional * shares))
        if exchange != "none":
            flows = loans(days, flows, notional * shares, first=exchange == "both")
        legs.append(worth(flows, currency))
    assert value(row) == to_the_cent(legs[0] - legs[1])


def test_a_resetting_swaps_exposure_is_an_option_on_the_move_since_the_last_fixing():
    row = crossed("2026-07-02", "2029-07-02", reset_currency="USD", other_notional=1.1e7)
    market = [r for r in STILL.market if r["name"] != "USD-SOFR"]
    results = STILL.but(trades=[row], market=market).simulation(paths=4096).run()
    found = profile(results, "T").loc["2028-02-29"]
    start, fixed = ql.Date(3, 1, 2028), ql.Date(30, 12, 2027)
    deviation = 0.1 * math.sqrt((ql.Date(29, 2, 2028) - fixed) / 365)
    expected = 1e7 * CURVES["EUR"](start - NOW) * (2 * norm.cdf(deviation / 2) - 1)
    assert (
        abs(found["discounted_epe"] - expected)
        < errors_allowed(results) * found["discounted_epe_se"]
    )


def on_pair(kind, end="2027-04-06", **terms):
    usual = {"notional": 1e7, "direction": "buy", "other_currency": "USD", "strike": 1.15}
    return trade(kind, "T", end, **usual | terms)


@pytest.mark.parametrize("start", ["2026-04-09", "2026-07-02"])
def test_an_fx_swap_is_a_forward_and_its_opposite(start):
    near = value(on_pair("fx_forward", start, strike=1.12, direction="sell"))
    both = to_the_cent(value(on_pair("fx_forward")) + near)
    assert value(on_pair("fx_swap", start=start, near_rate=1.12)) == both


@pytest.mark.parametrize(
    ("end", "given", "fixed"),
    [
        ("2027-04-06", None, "2027-04-02"),
        ("2027-04-06", "2026-12-01", "2026-12-01"),
        ("2026-07-01", None, "2026-06-29"),
    ],
)
def test_an_ndf_settles_in_its_own_currency_at_the_fixing(end, given, fixed):
    paid = ql.SimpleCashFlow(1e7 * (1 - 1.15 / fixing(ql_date(fixed))), ql_date(end))
    assert value(on_pair("ndf", end, fixing_date=given)) == to_the_cent(worth([paid]))


def test_an_fx_option_has_the_variance_up_to_its_expiry_and_the_forward_to_its_delivery():
    row = on_pair("fx_option", "2026-09-08", option_type="put", expiry="2026-09-01")
    black = ql.blackFormula(
        ql.Option.Put, 1.15, forward(ql_date("2026-09-08")), 0.1 * (63 / 365) ** 0.5
    )
    assert value(row) == to_the_cent(1e7 * black * CURVES["USD"](70) / EURUSD)


def test_one_that_has_expired_is_the_exchange_if_it_was_in_the_money():
    row = on_pair("fx_option", "2026-07-01", expiry="2026-06-29", strike=1.0)
    exchange = value(on_pair("fx_forward", "2026-07-01", strike=1.0))
    assert value(row | {"option_type": "call"}) == to_the_cent(exchange)
    assert value(row | {"option_type": "put"}) == 0.0


def test_a_total_return_swap_that_resets_is_funded_on_each_periods_first_price():
    terms = {
        "underlying": "SAP",
        "quantity": 1000,
        "strike": 90,
        "direction": "buy",
        "spread": 0.01,
    }
    row = trade("total_return_swap", "T", "2027-08-16", start="2026-02-16", index="EUR-EURIBOR-3M")
    row |= terms | {"reset_notional": "yes"}
    days = list(schedule(row, "3M", ql.TARGET()))[1:]
    prices = [
        95.0,
        *(100 * math.exp(-0.02 * (d - NOW) / 365) / CURVES["EUR"](d - NOW) for d in days[1:]),
    ]
    gains = [
        ql.SimpleCashFlow(last * math.exp(0.02 * (end - start) / 365) - first, end)
        for (start, end), (first, last) in zip(pairwise(days), pairwise(prices), strict=True)
    ]
    funding = floating(ql.Schedule(days), EURIBOR_3M, prices[:-1], 0.01)
    files = {
        "market": [*STILL.market, *quotes("equity", "SAP", 100), *quotes("dividend", "SAP", 0.02)],
        "models": {**STILL.models, "equity.SAP": {"volatility": 0.3}},
    }
    fixings = [*PAST, {"index": "SAP", "date": "2026-05-18", "value": 95}]
    assert value(row, fixings=fixings, **files) == to_the_cent(
        1000 * (worth(gains) - worth(funding))
    )
    assert "needs the SAP fixing of 2026-05-18" in refusal_of([row], **files)


RESETTING = crossed("2025-11-20", "2028-11-20", reset_currency="USD")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (RESETTING, "reset_currency: trade 'T': needs the EURUSD fixing of 2026-05-18"),
        (RESETTING | {"reset_currency": "GBP"}, "GBP is neither of the swap's currencies"),
        (RESETTING | {"notional_exchange": "none"}, "a notional that resets is exchanged"),
        (
            RESETTING | {"other_cap_rate": 0.05},
            "other_cap_rate: trade 'T': a cap or floor on a notional",
        ),
        (RESETTING | {"rate_schedule": "2026-11-20:0.01"}, "a floating leg does not read it"),
        (
            on_pair("ndf", "2026-07-01"),
            "fixing_date: trade 'T': needs the EURUSD fixing of 2026-06-29",
        ),
        (on_pair("ndf", fixing_date="2027-05-01"), "it is after the payment"),
        (on_pair("fx_option", option_type="put", expiry="2027-05-01"), "it is after the maturity"),
    ],
)
def test_what_cannot_be_valued_is_refused_by_name(row, words):
    assert words in refusal_of([row])
