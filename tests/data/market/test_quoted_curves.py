"""One currency's curves from every kind of quote, against QuantLib's helpers and closed forms."""

import math
import re
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from tests.books import TODAY, quotes
from tests.data.market.quoted import (
    CONVEXITY,
    DOLLAR,
    ESTR,
    EURO,
    FUTURES,
    SOFR,
    SOFR_FIXINGS,
    STRIP,
    factor,
    load,
    refusal,
)

THREE, SIX = "EUR-EURIBOR-3M", "EUR-EURIBOR-6M"
SWAPS = {"2Y": 0.0268, "5Y": 0.0295}
SPREADS = {"2Y": 0.0011, "5Y": 0.0009}
ORIGIN = ql.Date.from_date(TODAY)


@pytest.fixture(autouse=True)
def evaluation_date():
    before = ql.Settings.instance().evaluationDate
    ql.Settings.instance().evaluationDate = ORIGIN
    yield
    ql.Settings.instance().evaluationDate = before
    ql.Sofr().clearFixings()


def handle(value):
    return ql.QuoteHandle(ql.SimpleQuote(value))


def quantlib(helpers, origin=ORIGIN):
    curve = ql.PiecewiseLogLinearDiscount(origin, helpers, ql.Actual365Fixed())
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def ois(index, rates, **terms):
    return [ql.OISRateHelper(2, ql.Period(t), rate, index, **terms) for t, rate in rates.items()]


def swaps(index, discount):
    fixed = ql.TARGET(), ql.Annual, ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis)
    floating = index, ql.QuoteHandle(), ql.Period(0, ql.Days), discount
    return [ql.SwapRateHelper(r, ql.Period(t), *fixed, *floating) for t, r in SWAPS.items()]


def basis(first, second, discount, builds_first):
    dating = 2, ql.TARGET(), ql.ModifiedFollowing, True
    return [
        ql.IborIborBasisSwapRateHelper(
            handle(spread), ql.Period(tenor), *dating, first, second, discount, builds_first, False
        )
        for tenor, spread in SPREADS.items()
    ]


def assert_same(ours, theirs):
    times = np.linspace(0.01, 6, 83)
    assert ours.discount(times) == pytest.approx([theirs.discount(t) for t in times], abs=1e-10)


def test_overnight_futures_with_past_fixings_and_swaps_that_pay_late():
    curves = load(STRIP + DOLLAR, "USD", **{"USD-SOFR": {"payment_lag": 2}}).market.curves
    for row in SOFR_FIXINGS:
        ql.Sofr().addFixing(ql.DateParser.parseISO(row["date"]), row["value"])
    futures = [
        ql.OvernightIndexFutureRateHelper(
            handle(price),
            start := ql.DateParser.parseISO(day),
            ql.IMM.nextDate(start + 1),
            ql.Sofr(),
            handle(CONVEXITY.get(day, 0.0)),
        )
        for day, price in FUTURES.items()
    ]
    assert_same(curves["USD"], quantlib(futures + ois(ql.Sofr(), SOFR, paymentLag=2)))


def test_a_deposit_and_fras_before_swaps():
    fras = {0: 0.0239, 1: 0.0242, 3: 0.0249, 12: 0.027}
    market = quotes("fra", SIX, {f"{n}x{n + 6}": rate for n, rate in fras.items()})
    curves = load(EURO + market + quotes("swap", SIX, SWAPS)).market.curves
    last = ql.Pillar.LastRelevantDate, ql.Date(), False
    helpers = [ql.FraRateHelper(rate, n, ql.Euribor6M(), *last) for n, rate in fras.items()]
    discount = quantlib(ois(ql.Estr(), ESTR))
    assert_same(curves[SIX], quantlib(helpers + swaps(ql.Euribor6M(), discount)))


def test_term_futures_and_a_basis_build_the_first_curve():
    prices = {"2026-09-16": 97.7, "2026-12-16": 97.64}
    market = [
        *quotes("deposit", THREE, {"3M": 0.022}),
        *quotes("future", THREE, prices),
        *quotes("convexity", THREE, CONVEXITY),
        *quotes("basis", f"{THREE}/{SIX}", SPREADS),
        *quotes("swap", SIX, SWAPS),
    ]
    discount, index = quantlib(ois(ql.Estr(), ESTR)), ql.Euribor3M()
    six = ql.Euribor6M(quantlib(swaps(ql.Euribor6M(), discount)))
    futures = [
        ql.FuturesRateHelper(price, ql.DateParser.parseISO(day), index, CONVEXITY[day])
        for day, price in prices.items()
    ]
    helpers = [ql.DepositRateHelper(0.022, index), *futures, *basis(index, six, discount, True)]
    assert_same(load(EURO + market).market.curves[THREE], quantlib(helpers))


def test_a_basis_builds_the_second_curve_if_the_first_has_swaps():
    market = quotes("swap", THREE, SWAPS) + quotes("basis", f"{THREE}/{SIX}", SPREADS)
    discount = quantlib(ois(ql.Estr(), ESTR))
    three = ql.Euribor3M(quantlib(swaps(ql.Euribor3M(), discount)))
    expected = quantlib(basis(three, ql.Euribor6M(), discount, False))
    assert_same(load(EURO + market).market.curves[SIX], expected)


def test_a_discount_curve_that_is_a_basis_to_the_curve_that_it_discounts():
    market = quotes("swap", SIX, SWAPS) + quotes("basis", f"EUR-ESTR/{SIX}", SPREADS)
    curves = load(market).market.curves
    days = [ORIGIN + round(365 * time) for time in [0, *curves["EUR"].times]]
    factors = [1, *np.exp(curves["EUR"].log_discounts)]
    discount = ql.YieldTermStructureHandle(ql.DiscountCurve(days, factors, ql.Actual365Fixed()))
    six = quantlib(swaps(ql.Euribor6M(), discount))
    assert_same(curves[SIX], six)
    for tenor, spread in SPREADS.items():
        term = ql.Period(tenor)
        overnight = ql.MakeOIS(term, ql.Estr(discount), 0.0, overnightLegSpread=spread)
        floating = ql.MakeVanillaSwap(
            term, ql.Euribor6M(six), 0.0, discountingTermStructure=discount
        )
        assert overnight.NPV() == pytest.approx(floating.NPV(), abs=1e-10)


def test_the_spot_date_counts_from_a_saturday():
    saturday = date(2026, 10, 31)
    curve = load(quotes("ois", "EUR-ESTR", {"1M": 0.02}), day=saturday).market.curves["EUR"]
    growth = factor(curve, "2026-11-03", saturday) / factor(curve, "2026-12-03", saturday)
    assert growth == pytest.approx(1 + 0.02 * 30 / 360, abs=1e-14)
    assert curve.times * 365 == pytest.approx([33])


def test_a_brazilian_swap_compounds_over_business_days():
    curve = load(quotes("ois", "BRL-CDI", {"2Y": 0.14}), "BRL").market.curves["BRL"]
    years = ql.Business252(ql.Brazil()).yearFraction(ql.Date(2, 7, 2026), ql.Date(3, 7, 2028))
    assert factor(curve, "2026-07-02") / factor(curve, "2028-07-03") == pytest.approx(1.14**years)


def test_discount_factors_and_zero_rates_on_dates():
    market = quotes("discount", "EUR", {str(TODAY): 1, "16 Sep 2026": 0.995, "2Y": 0.95})
    curve = load(market + quotes("zero", "EUR", {"2031-06-30": 0.03})).market.curves["EUR"]
    found = [factor(curve, day) for day in ("2026-09-16", "2028-06-30", "2031-06-30")]
    assert found == pytest.approx([0.995, 0.95, math.exp(-0.03 * 1826 / 365)], abs=1e-15)


@pytest.mark.parametrize(
    ("kind", "name", "tenor", "day"),
    [
        ("ois", "EUR-ESTR", "18M", "2028-01-02"),
        ("deposit", "EUR-ESTR", "3M", "2026-10-02"),
        ("par", "EUR", "13W", "2026-09-29"),
    ],
)
def test_a_date_is_the_tenor_that_ends_on_it(kind, name, tenor, day):
    one, other = (load(quotes(kind, name, {t: 0.02})).market.curves["EUR"] for t in (tenor, day))
    assert (one.times, one.log_discounts) == (other.times, other.log_discounts)


@pytest.mark.parametrize(
    ("kind", "name", "values", "words"),
    [
        ("zero", SIX, {"2026-06-30": 0.02}, "tenor: 2026-06-30 is not after the valuation date"),
        ("zero", SIX, {"2026-13-01": 0.02}, "tenor: '2026-13-01' is not a date"),
        ("discount", SIX, {"2026-06-29": 1}, "tenor: 2026-06-29 is not after the valuation date"),
        ("discount", SIX, {"1Y": 97}, "value: 97 is not a discount factor"),
        ("discount", SIX, {"1Y": 0.025}, "value: the 1Y discount .* forward rate of 369%"),
        ("swap", SIX, {"2026-07-01": 0.02}, "tenor: .* not end after its spot date, 2026-07-02"),
        ("fra", SIX, {"9x3": 0.02}, "tenor: '9x3' is not the months to a start and to a later"),
        ("fra", SIX, {"3x6": 0.02}, "tenor: a 3x6 FRA runs for 3M, which is not the tenor of"),
        ("fra", "EUR-ESTR", {"3x6": 0.02}, "kind: EUR-ESTR is not a term index"),
        ("future", THREE, {"2026-09-16": 0.023}, "value: 0.023 is not a futures price"),
        ("future", THREE, {"3M": 97}, "tenor: '3M' is not a date"),
        ("future", THREE, {"2026-06-17": 97}, "tenor: the future of 2026-06-17 has expired"),
        ("future", SIX, {"2026-09-16": 97}, f"name: {SIX} has no three-month future"),
        ("future", "EUR-ESTR", {"2026-03-18": 98}, "tenor: the future of 2026-03-18 has expired"),
        ("future", "EUR-ESTR", {"2026-09-01": 98}, "tenor: .* not a third Wednesday.* 2026-09-16"),
        ("future", "EUR-ESTR", {"2026-06-17": 98}, "tenor: .* EUR-ESTR fixing of 2026-06-17"),
        ("convexity", THREE, {"2026-09-16": 1e-5}, f"tenor: {THREE} has no future of 2026-09-16"),
        ("basis", THREE, {"2Y": 1e-3}, f"name: '{THREE}' is not two indices"),
        ("basis", "EUR/USD", {"2Y": 1e-3}, "name: 'EUR/USD' is not two indices"),
        ("basis", f"{SIX}/{SIX}", {"2Y": 1e-3}, "name: .* is not two indices"),
        ("basis", f"{THREE}/EUR-EURIBR-6M", {"2Y": 1e-3}, "name: .* is not a known index"),
        ("seasonality", "EUR-HICPXT", {"1M": 1}, "tenor: '1M' is not a month"),
    ],
)
def test_a_bad_quote_is_refused_by_its_row(kind, name, values, words):
    assert re.match(f"row 2, {words}", refusal(quotes(kind, name, values) + EURO))


def test_quotes_that_cannot_stand_together():
    loop = quotes("basis", f"EUR-ESTR/{SIX}", SPREADS)
    assert f"EUR-ESTR is built on {SIX}, which rests on EUR-ESTR itself" in refusal(loop)
    twins = quotes("deposit", SIX, {"6M": 0.02}) + quotes("fra", SIX, {"0x6": 0.02})
    assert "ends on the same day as the 6M deposit quote" in refusal(twins + EURO)
    mixed = quotes("discount", "EUR-ESTR", {"9Y": 0.8})
    assert "has both ois quotes and discount factors (row 2)" in refusal(mixed + EURO)


def test_a_basis_over_an_index_with_no_quotes_is_pointed_out():
    (warning,) = load(EURO + quotes("basis", f"{THREE}/{SIX}", SPREADS)).warnings
    assert f"{SIX} has no quotes, so this basis is over the discount curve" in warning


def test_a_spike_between_two_close_pillars_is_pointed_out():
    market = quotes("deposit", SIX, {"2027-01-05": 0.025}) + quotes("fra", SIX, {"0x6": 0.024})
    (warning,) = load(EURO + market).warnings
    assert "ends just after the 0x6 fra quote" in warning


def test_a_future_forecasts_fridays_fixing_on_a_sunday():
    sunday, market = date(2026, 6, 28), quotes("future", "USD-SOFR", {"2026-06-17": 96.4})
    known = [row for row in SOFR_FIXINGS if row["date"] < "2026-06-26"]
    book = load(market, "USD", sunday, known)
    assert "the USD-SOFR fixing of 2026-06-26 is forecast" in book.warnings[0]
    rate = 120 * (factor(book.market.curves["USD"], "2026-07-01", sunday) ** -1 - 1)
    friday = {"index": "USD-SOFR", "date": "2026-06-26", "value": rate}
    published = load(market, "USD", sunday, [*known, friday]).market.curves["USD"]
    assert published.log_discounts == pytest.approx(book.market.curves["USD"].log_discounts)
