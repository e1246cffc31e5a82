"""Spot rates, forward points and cross-currency basis, against QuantLib and identities."""

import re
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from tests.books import quotes
from tests.data.market.quoted import (
    BASIS,
    DOLLAR,
    EURO,
    LINK,
    POINTS,
    SPOT,
    factor,
    load,
    refusal,
)
from tests.data.market.test_quoted_curves import evaluation_date, handle, ois, quantlib  # noqa: F401
from xvacube.pricing.market.today import domestic_curve

DELIVERIES = {"1W": "2026-07-09", "3M": "2026-10-02", "1Y": "2027-07-02"}
YEN = quotes("zero", "JPY", {"1Y": 0.007}) + quotes("fx_spot", "USDJPY", 150.0)
YEN_POINTS = quotes("fx_points", "USDJPY", {"3M": -1.1, "1Y": -4.4})
FORWARDS = quotes("fx_points", "EURUSD", POINTS)


def outright(market, pair, day):
    today = market.valuation_date
    base, quote = (
        market.fx[c] * factor(market.curves[c], day, today) for c in (pair[:3], pair[3:])
    )
    return base / quote


@pytest.mark.parametrize(
    ("pair", "today", "spot"),
    [
        ("EURUSD", "2026-06-30", "2026-07-02"),
        ("EURUSD", "2026-10-31", "2026-11-03"),  # a Saturday
        ("EURUSD", "2026-11-25", "2026-11-27"),  # Thanksgiving counts
        ("EURGBP", "2026-11-24", "2026-11-27"),  # but nothing settles on it
        ("USDCAD", "2026-06-29", "2026-06-30"),
    ],
)
def test_a_spot_quote_is_the_forward_to_its_spot_date(pair, today, spot):
    rates = quotes("zero", pair[:3], {"1Y": 0.01}) + quotes("zero", pair[3:], {"1Y": 0.06})
    day = date.fromisoformat(today)
    book = load(rates + quotes("fx_spot", pair, 1.2), f"{pair[:3]} {pair[3:]}", day, ())
    assert outright(book.market, pair, spot) == pytest.approx(1.2, abs=1e-14)


@pytest.mark.parametrize("currencies", ["EUR USD", "USD EUR"])
@pytest.mark.parametrize("curves", [EURO + DOLLAR, EURO, DOLLAR], ids=["both", "euro", "dollar"])
def test_points_are_repriced_whichever_currency_reports_or_lacks_a_curve(currencies, curves):
    book = load(curves + SPOT + FORWARDS, currencies)
    found = {t: outright(book.market, "EURUSD", day) - 1.15 for t, day in DELIVERIES.items()}
    assert found == pytest.approx(POINTS, abs=1e-13)
    assert outright(book.market, "EURUSD", "2026-07-02") == pytest.approx(1.15, abs=1e-14)
    assert (domestic_curve(currencies[4:]) in book.market.curves) == (curves == EURO + DOLLAR)
    assert not book.warnings


def test_points_count_from_the_spot_date_under_todays_rate_too():
    market = load(EURO + DOLLAR + quotes("fx", "USDEUR", 0.87) + FORWARDS, "EUR USD").market
    near, far = (outright(market, "EURUSD", day) for day in ("2026-07-02", "2027-07-02"))
    assert (market.fx["USD"], far - near) == pytest.approx((0.87, POINTS["1Y"]), abs=1e-13)


@pytest.mark.parametrize("currencies", ["EUR USD", "USD EUR"])
def test_basis_swaps_give_quantlibs_curve_under_dollar_collateral(currencies):
    """Its curve is log-linear as a whole, so the two agree where their pillars do."""
    market = [*quotes("zero", "EUR", {"1Y": 0.02}), *DOLLAR, *SPOT]
    market += quotes("zero", "EUR-ESTR", {"1Y": 0.021, "5Y": 0.025})
    market += quotes("zero", "USD", {"1Y": 0.03, "5Y": 0.04})
    curves = load(market + LINK[len(POINTS) :], currencies).market.curves

    def given(name):
        days = [round(365 * time) for time in [0, *curves[name].times, 40]]
        dates = [ql.Date(30, 6, 2026) + day for day in days]
        factors = curves[name].discount(np.array(days) / 365).tolist()
        return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, factors, ql.Actual365Fixed()))

    dollar = domestic_curve("USD") if currencies[0] == "E" else "USD"
    calendar = ql.JointCalendar(ql.TARGET(), ql.Sofr().fixingCalendar())
    indices = ql.Estr(given("EUR-ESTR")), ql.Sofr(given("USD-SOFR"))
    terms = 2, calendar, ql.ModifiedFollowing, True, *indices, given(dollar), False, True, False
    theirs = quantlib(
        [
            ql.MtMCrossCurrencyBasisSwapRateHelper(handle(s), ql.Period(t), *terms, ql.Quarterly, 2)
            for t, s in BASIS.items()
        ]
    )
    times = np.linspace(0.1, 6, 23)
    ours = curves["EUR"].discount(times) * curves[dollar].discount(times)
    expected = [theirs.discount(t) for t in times]
    assert ours / curves["USD"].discount(times) == pytest.approx(expected, abs=1e-9)


def test_the_basis_leaves_projection_and_domestic_curves_alone():
    plain, linked = (load(EURO + DOLLAR + SPOT + own, "EUR USD").market for own in ([], LINK))
    for name, same in (("EUR", "EUR"), ("USD", "USD-SOFR"), ("USD", domestic_curve("USD"))):
        assert (plain.curves[name].log_discounts == linked.curves[same].log_discounts).all()
    assert linked.projection("USD-FEDFUNDS", "USD") == domestic_curve("USD")


@pytest.mark.parametrize("yen", [YEN, YEN[1:]], ids=["curve", "none"])
def test_a_chain_through_a_currency_that_is_not_traded(yen):
    book = load(EURO + DOLLAR + SPOT + LINK + yen + YEN_POINTS, "EUR JPY")
    expected = (1.15 + POINTS["1Y"]) * (150 - 4.4)
    assert outright(book.market, "EURJPY", "2027-07-02") == pytest.approx(expected, rel=1e-13)
    assert not [name for name in book.market.curves if name.startswith("USD")]


def test_a_currency_on_the_way_needs_a_curve_only_between_two_days():
    market = load(EURO + SPOT + YEN, "EUR JPY").market
    assert outright(market, "EURJPY", "2026-07-02") == pytest.approx(1.15 * 150, rel=1e-14)
    words = refusal(EURO + quotes("fx", "EURUSD", 1.15) + YEN, "EUR JPY")
    assert "goes through USD on two different days, and USD has no discount curve" in words


def test_a_basis_swap_gives_a_curve_to_a_currency_that_has_only_a_term_index():
    swaps = quotes("swap", "SEK-STIBOR-3M", {"2Y": 0.022, "5Y": 0.025})
    market = DOLLAR + swaps + quotes("basis", "SEK-STIBOR-3M/USD-SOFR", BASIS)
    market += quotes("fx", "USDSEK", 9.5)
    own = load(market, "USD SEK").market.curves["SEK"]
    factors = {f"{365 * time:.0f}D": float(own.discount(time)) for time in own.times}
    again = load(market + quotes("discount", "SEK", factors), "USD SEK").market.curves
    assert domestic_curve("SEK") in again
    assert again["SEK"].log_discounts == pytest.approx(own.log_discounts, abs=1e-12)


@pytest.mark.parametrize(
    ("market", "words"),
    [
        (quotes("fx_points", "EURUSD", {"1M": 15.7}) + DOLLAR, "value: .* not in pips"),
        (quotes("fx_points", "EURUSD", {"1M": -15.7}) + DOLLAR, "value: .* no positive outright"),
        (quotes("fx_points", "EURUSD", {"2026-07-01": 0}) + DOLLAR, "tenor: .* its spot date"),
        (quotes("fx_points", "EURO", {"1M": 0}) + DOLLAR, "name: 'EURO' is not a pair"),
        (quotes("basis", "EUR-EURIBOR-6M/USD-SOFR", BASIS) + DOLLAR, "name: .* is quarterly"),
        (quotes("basis", "EUR-ESTR/USD-SOFR", BASIS), "name: USD has no curve, and a basis swap"),
        (quotes("fx", "EURUSD", 1.15) + DOLLAR, "kind: EURUSD has both fx_spot and fx"),
        (LINK + quotes("fx_points", "USDEUR", {"1Y": -0.01}) + DOLLAR, "tenor: .* the same day"),
    ],
)
def test_a_bad_quote_is_refused(market, words):
    assert re.search(words, refusal(market + EURO + SPOT, "EUR USD"))


def test_a_spot_date_needs_a_calendar():
    market = EURO + quotes("zero", "ILS", {"1Y": 0.04}) + quotes("fx_spot", "EURILS", 4.0)
    assert "EURILS has no spot date: ILS has no built-in calendar" in refusal(market, "EUR ILS")
    assert load(market, "EUR ILS", ILS={"calendar": "weekends"}).market.fx["ILS"] > 0.25
    assert load(market).market.fx == {"EUR": 1.0}


def test_doubtful_points_are_pointed_out():
    (wide,) = load(
        EURO + DOLLAR + SPOT + quotes("fx_points", "EURUSD", {"1Y": 0.5}), "EUR USD"
    ).warnings
    assert "implies a currency basis of 35% a year" in wide
    cross = quotes("fx_points", "EURJPY", {"1Y": -2.8})
    (spare,) = load(EURO + DOLLAR + SPOT + LINK + YEN + YEN_POINTS + cross, "EUR USD JPY").warnings
    assert "the points and basis of JPY/USD are not used" in spare
    (stray,) = load(
        EURO + DOLLAR + SPOT + quotes("fx_points", "EURUDS", POINTS), "EUR USD"
    ).warnings
    assert "the points of EURUDS are not used, as it has no rate" in stray
    (steep,) = load(EURO + SPOT + quotes("fx_points", "EURUSD", {"1Y": 1.5}), "EUR USD").warnings
    assert "the 1Y fx_points quote of EURUSD implies a forward rate of 86% a year" in steep
