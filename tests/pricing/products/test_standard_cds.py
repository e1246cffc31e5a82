"""Standard default swaps and their quotes, against QuantLib's ISDA engine and helpers."""

from datetime import date, timedelta

import numpy as np
import pytest

import xvacube
from tests import books
from tests.pricing.products import isda
from xvacube.data.book import BookSource, load_book
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pricing.dates.cds_dates import standard_maturity
from xvacube.pricing.dates.tenor import Tenor

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TOLERANCE = 1e-6
"""Of the notional. QuantLib discounts the premium of a default on a coupon date a little apart."""
SPREADS = {"6M": 0.009, "1Y": 0.011, "3Y": 0.017, "5Y": 0.022, "10Y": 0.027}
UPFRONTS = {"6M": 0.03, "1Y": 0.06, "3Y": 0.13, "5Y": 0.17, "10Y": 0.2}
DAYS = [
    "2026-06-30",
    "2026-03-18",  # before, on and after the roll of 20 March, a Friday
    "2026-03-19",
    "2026-03-20",
    "2026-03-21",
    "2026-06-19",  # around a coupon that is rolled from a Saturday
    "2026-06-20",
    "2026-06-21",
    "2026-06-22",
    "2026-09-20",  # a roll on a Sunday
    "2028-02-29",
]


def standard(trade_id, maturity="2031-06-20", **terms):
    usual = {"notional": 1.0, "direction": "buy", "reference": "REF", "spread": 0.01}
    usual["trade_date"] = str(books.TODAY)
    return books.trade("standard_cds", trade_id, str(maturity), **usual | terms)


def quoted(kind, values, coupon=None, recovery=0.3):
    rows = books.quotes(kind, "REF", values) + books.quotes("recovery", "REF", recovery)
    return rows + (books.quotes("cds_coupon", "REF", coupon) if coupon is not None else [])


def book(trades, credit):
    market = books.EURO_CURVE + books.PARTIES + credit
    models = {"rates.EUR": {"model": "deterministic"}}
    return books.Book(trades, market=market, models=models).simulation(grid="5Y:5Y")


def planned(own, day=books.TODAY):
    files = own.arguments()
    settings, _ = files.pop("settings"), files.pop("date")
    return plan_run(load_book(BookSource(**files), date.fromisoformat(str(day)), settings))


def values(plan):
    return dict(zip(plan.book.trades["trade_id"], plan.npv, strict=True))


def test_tenors_roll_twice_a_year():
    for day in (date(2027, 1, 1) + timedelta(n) for n in range(400)):
        for tenor in ("3M", "6M", "9M", "5Y"):
            assert standard_maturity(day, Tenor.parse(tenor)) == isda.maturity_of(day, tenor)


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize(
    ("kind", "quotes", "coupon"),
    [
        ("cds_par", SPREADS, None),
        ("cds_conventional", SPREADS, None),
        ("cds_upfront", UPFRONTS, 0.05),
    ],
)
def test_curves_and_new_trades_are_quantlibs(day, kind, quotes, coupon):
    ends = {tenor: isda.maturity_of(day, tenor) for tenor in ("3M", "9M", "4Y", "5Y", "12Y")}
    terms = {"trade_date": day, "spread": 0.05, "upfront": -0.04}
    trades = [standard(tenor, end, **terms) for tenor, end in ends.items() if end > _after(day, 1)]
    plan = planned(book(trades, quoted(kind, quotes, coupon)), day)
    with isda.valued_on(day) as discount:
        curve = isda.hazard_curve(day, kind, quotes, coupon or 0.01, 0.3, discount)
        times = np.arange(1, 49) / 4
        expected = [curve.survivalProbability(time) for time in times]
        found = plan.book.market.credit["REF"].hazard.survival(times)
        np.testing.assert_allclose(found, expected, atol=TOLERANCE)
        for tenor, value in values(plan).items():
            swap = isda.priced(isda.contract(day, ends[tenor], 0.05, -0.04), curve, 0.3, discount)
            # QuantLib forgets the maturity's own day where the first coupon is also the last.
            if len(swap.coupons()) > 1:
                assert value == pytest.approx(swap.NPV(), abs=TOLERANCE), tenor


def _after(day, days):
    return date.fromisoformat(day) + timedelta(days)


@pytest.mark.parametrize("day", DAYS)
def test_a_trade_at_its_quote_is_worth_nothing_however_distressed(day):
    upfronts = {"6M": 0.4, "1Y": 0.52, "5Y": 0.62}
    trades = [
        standard(tenor, isda.maturity_of(day, tenor), trade_date=day, spread=0.05, upfront=upfront)
        for tenor, upfront in upfronts.items()
    ]
    plan = planned(book(trades, quoted("cds_upfront", upfronts, 0.05)), day)
    np.testing.assert_allclose(plan.npv, 0.0, atol=1e-10)


@pytest.mark.parametrize("day", DAYS)
def test_seasoned_and_unsettled_trades_are_quantlibs(day):
    traded = {f"T{age}": _after(day, -age) for age in (1, 2, 3, 4, 5, 6, 100, 700)}
    terms = {"spread": 0.05, "upfront": 0.1, "direction": "sell"}
    trades = [standard(name, trade_date=str(own), **terms) for name, own in traded.items()]
    found = values(planned(book(trades, books.credit("REF", 0.08)), day))
    with isda.valued_on(day) as discount:
        for name, own in traded.items():
            swap = isda.contract(own, "2031-06-20", 0.05, 0.1)
            expected = isda.priced(swap, isda.flat_hazard(0.08), 0.4, discount).NPV()
            # QuantLib leaves out tomorrow's coupon, which the buyer of an older trade still owes.
            tomorrow = isda.day_of(day) + 1
            owed = sum(flow.amount() for flow in swap.coupons() if flow.date() == tomorrow)
            expected -= owed * discount.discount(tomorrow)
            assert found[name] == pytest.approx(-expected, abs=TOLERANCE), name


@pytest.mark.parametrize(
    ("maturity", "day", "covered", "paid"),
    [
        ("2026-06-20", "2026-06-18", 2, 4),
        ("2026-06-20", "2026-06-19", 1, 3),
        ("2026-06-20", "2026-06-20", 0, 2),
        ("2026-06-20", "2026-06-21", 0, 1),
        ("2026-06-20", "2026-06-22", 0, 0),
        ("2026-03-20", "2026-03-19", 1, 1),
        ("2026-03-20", "2026-03-20", 0, 0),
    ],
)
def test_the_last_coupon_accrues_through_the_maturity_and_is_owed_until_it_is_paid(
    maturity, day, covered, paid
):
    trades = [standard("OLD", maturity, trade_date="2025-01-15", spread=0.05)]
    accrued = {"2026-06-20": 93, "2026-03-20": 89}[maturity]  # from 20 March, and 22 December
    coupon = 0.05 * accrued / 360 * np.exp(-0.02 * paid / 365) * bool(paid)
    (found,) = planned(book(trades, books.credit("REF", 0.03)), day).npv
    assert found == pytest.approx(0.6 * 0.03 * covered / 365 - coupon, abs=1e-7)


def test_a_conventional_spread_is_an_upfront_at_its_coupon():
    with isda.valued_on(books.TODAY) as discount:
        upfront = isda.conventional_upfront(books.TODAY, "5Y", SPREADS["5Y"], 0.05, 0.3, discount)
    trades = [standard("CDS", spread=0.05, upfront=upfront)]
    (found,) = planned(book(trades, quoted("cds_conventional", SPREADS, 0.05))).npv
    assert found == pytest.approx(0.0, abs=TOLERANCE)


def test_a_maturity_may_be_given_as_a_date():
    dated = {str(isda.maturity_of(books.TODAY, tenor)): own for tenor, own in SPREADS.items()}
    first, second = (
        planned(book([standard("CDS")], quoted("cds_par", own))).npv for own in (SPREADS, dated)
    )
    assert first == second


def test_a_rolled_maturity_is_pointed_out():
    plan = planned(book([standard("CDS", "2031-06-23")], books.credit("REF", 0.05)))
    assert any("row 2" in line and "never rolled" in line for line in plan.warnings)


@pytest.mark.parametrize(
    ("terms", "credit", "message"),
    [
        ({"upfront": 3.5}, None, "upfront.*3.5% may be meant"),
        ({"upfront": "350%"}, None, "upfront.*more than the whole notional"),
        ({"maturity": "2026-06-20"}, None, "not after the trade_date"),
        ({"trade_date": ""}, None, "trade_date.*a standard_cds needs it"),
        ({"reference": "ACME"}, None, "reference is the counterparty"),
        ({"start": "2026-06-22"}, None, "start"),
        ({"calendar": "TARGET"}, None, "calendar"),
        ({}, quoted("cds_par", {"4M": 0.01}), "4M is not a whole number of quarters"),
        ({}, quoted("cds_par", {"2031-06-21": 0.01}), "2031-06-21 is not the 20th"),
        ({}, quoted("cds_par", {"5Y": 0.01, "2031-06-20": 0.02}), "it ends on 2031-06-20, as"),
        ({}, quoted("cds_par", SPREADS, coupon=0.05), "no effect, since 'REF' has cds_par"),
        ({}, quoted("cds_par", {"1Y": 0.05, "2Y": 0.01}), "2Y cds_par .* negative hazard"),
        ({}, quoted("cds_upfront", {"5Y": 0.75}), "upfront of 0.75 is so high"),
        ({}, quoted("cds_upfront", {"5Y": -0.1}), "upfront of -0.1 is so low.*cds_coupon"),
        ({}, quoted("cds_conventional", SPREADS, recovery=1), "imply no hazard rate"),
    ],
)
def test_what_cannot_be_valued_is_refused(terms, credit, message):
    own = book([standard("CDS", **terms)], credit or quoted("cds_par", SPREADS))
    with pytest.raises(xvacube.InputError, match=message):
        xvacube.check(**own.arguments())
