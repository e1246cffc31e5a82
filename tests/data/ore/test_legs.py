"""ORE's legs against QuantLib's, against closed forms, and against the rows of our own tables."""

import math
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import xvacube
from tests import books
from tests.books import TODAY, hull_white, quotes
from tests.data.ore.ore_books import (
    BOOK,
    END,
    FRA,
    START,
    arguments,
    exchanges,
    fixed,
    floating,
    leg,
    listed,
    loaded,
    planned,
    swap,
    trade,
    xml,
)
from tests.pricing.products import claim_checks
from tests.pricing.products.indexed_books import fixings

RATE, INDEX_RATE, DOLLAR_RATE, SPOT = 0.02, 0.03, 0.04, 1.25
FLAT = books.Book(
    [],
    market=[
        *quotes("zero", "EUR", {"1Y": RATE}),
        *quotes("zero", "USD", {"1Y": DOLLAR_RATE}),
        *quotes("zero", "EUR-EURIBOR-3M", {"1Y": 0.022, "5Y": INDEX_RATE}),
        *quotes("fx", "EURUSD", SPOT),
        *books.PARTIES,
    ],
    models={
        "rates.EUR": hull_white(volatility=0.015),
        "rates.USD": hull_white(volatility=0.015),
        "fx.USD": {"volatility": 0.1},
    },
    conventions={},
)
YEAR_ENDS = [date(year, 3, 15) for year in range(2027, 2031)]  # all business days
RESET = xml(FXReset=xml(ForeignCurrency="EUR", ForeignAmount=1e6, FXIndex="FX-ECB-EUR-USD"))


def npv(trades, book=FLAT):
    return planned(trades, book).npv.sum()


def discount(day, rate=RATE):
    return math.exp(-rate * (day - TODAY).days / 365)


def fraction(start, end):
    return (end - start).days / 360


def but(book, **conventions):
    return book.but(conventions={name.replace("_", "-"): own for name, own in conventions.items()})


def quantlib_curve(name):
    """Today's curve as the book has it, day by day."""
    curve, days = loaded(swap(floating()), FLAT).market.curves[name], np.arange(0, 2600)
    dates = [ql.Date.from_date(TODAY) + int(day) for day in days]
    discounts = np.exp(curve.log_discount(days / 365)).tolist()
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, discounts, ql.Actual365Fixed()))


@pytest.fixture(scope="module")
def curves():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
        yield quantlib_curve("EUR"), quantlib_curve("EUR-EURIBOR-3M")


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    start=st.dates(date(2026, 8, 1), date(2027, 8, 1)),
    roll=st.sampled_from([("F", ql.Following), ("U", ql.Unadjusted), ("P", ql.Preceding)]),
    rule=st.sampled_from(["Forward", "Backward"]),
    month_end=st.booleans(),
    lag=st.integers(0, 5),
    days=st.integers(0, 10),
    gearing=st.sampled_from([1.0, -0.5, 2.0]),
)
def test_a_term_leg_is_quantlibs_whatever_its_dates_and_lags(
    curves, start, roll, rule, month_end, lag, days, gearing
):
    rules = {"StartDate": start, "Calendar": "UK", "Convention": roll[0], "Rule": rule}
    data = xml(FixingDays=days) + listed("Gearing", gearing) + listed("Spread", 0.001, 0.004)
    ours = floating(data=data, rules=rules | {"EndOfMonth": month_end}, PaymentLag=lag)
    dates = map(ql.Date.from_date, (start, date.fromisoformat(END)))
    terms = ql.UnitedKingdom(), roll[1], roll[1], getattr(ql.DateGeneration, rule), month_end
    theirs = ql.IborLeg(
        [1e6],
        ql.Schedule(*dates, ql.Period("3M"), *terms),
        ql.Euribor3M(curves[1]),
        fixingDays=[days],
        gearings=[gearing],
        spreads=[0.001, 0.004],
        paymentLag=lag,
    )
    assert npv(swap(ours)) == pytest.approx(ql.CashFlows.npv(theirs, curves[0], False), abs=1e-3)


@pytest.mark.parametrize(
    ("data", "terms"),
    [
        ("", {}),
        (xml(FixingDays=2), {"lookbackDays": 2}),
        (xml(Lookback="3D", ObservationShift="false"), {"lookbackDays": 3}),
        (xml(RateCutoff=2), {"lockoutDays": 2}),
        (xml(IsAveraged="true"), {"averagingMethod": ql.RateAveraging.Simple}),
    ],
)
def test_an_overnight_leg_is_quantlibs_with_no_convexity(curves, data, terms):
    schedule = ql.Schedule(list(map(ql.Date.from_date, YEAR_ENDS)), ql.TARGET())
    theirs = ql.OvernightLeg([1e6], schedule, ql.Estr(curves[0]), paymentLag=10, **terms)
    ours = floating("EUR-ESTER", data, "1Y", PaymentLag=10)
    assert npv(swap(ours)) == pytest.approx(ql.CashFlows.npv(theirs, curves[0], False), abs=1e-3)


def test_an_overnight_rate_in_advance_is_that_of_the_period_before():
    expected = sum(
        1e6 * (discount(a) / discount(b) - 1) / fraction(a, b) * fraction(b, c) * discount(c)
        for a, b, c in zip(YEAR_ENDS, YEAR_ENDS[1:], YEAR_ENDS[2:], strict=False)
    )
    data, rules = xml(IsInArrears="false"), {"StartDate": YEAR_ENDS[1]}
    assert npv(swap(floating("EUR-ESTER", data, "1Y", rules))) == pytest.approx(expected)


def test_a_shifted_rate_accrues_for_the_shifted_days_and_its_spread_for_the_periods():
    start, end = YEAR_ENDS[:2]  # a Monday and a Wednesday
    growth = discount(start - timedelta(4)) / discount(end - timedelta(2))
    data = xml(Lookback="2D") + listed("Spread", 0.01)
    found = npv(swap(floating("EUR-ESTER", data, "1Y", {"EndDate": end})))
    assert found == pytest.approx(1e6 * (growth - 1 + 0.01 * fraction(start, end)) * discount(end))


def test_a_tom_next_rate_is_fixed_the_day_before_its_night():
    past = {date(2026, 6, 25): 0.01, date(2026, 6, 26): 0.05, date(2026, 6, 29): 0.09}
    market = [*quotes("zero", "CHF", {"1Y": 0.0}), *books.PARTIES]
    book = books.Book([], [], market, fixings("CHF-TOIS", past), models={"rates.CHF": hull_white()})
    rules = {"StartDate": "2026-06-26", "EndDate": "2026-07-01", "Calendar": "CH"}
    found = npv(
        swap(floating("CHF-TOIS", rules=rules, Currency="CHF")),
        book.but(settings={"currency": "CHF"}),
    )
    assert found == pytest.approx(
        1e6 * ((1 + 0.03 / 360) * (1 + 0.05 / 360) * (1 + 0.09 / 360) - 1)
    )


def test_sub_periods_compound_their_fixings_and_their_spread(curves):
    days = [date(2026, 4, 15), date(2026, 7, 15), date(2026, 10, 15)]
    first, second = (fraction(*own) for own in pairwise(days))
    forward = ql.Euribor3M(curves[1]).fixing(ql.Date(13, 7, 2026))
    book = FLAT.but(fixings=fixings("EUR-EURIBOR-3M", {date(2026, 4, 13): 0.04}))
    rules = {"StartDate": days[0], "EndDate": days[2]}
    compounded = (1 + 0.045 * first) * (1 + (forward + 0.005) * second) - 1
    averaged = 0.045 * first + (forward + 0.005) * second
    for flag, interest in (("false", compounded), ("true", averaged)):
        data = xml(HasSubPeriods="true", IncludeSpread="true", IsAveraged=flag)
        found = npv(
            swap(floating(data=data + listed("Spread", 0.005), tenor="6M", rules=rules)), book
        )
        assert found == pytest.approx(1e6 * interest * discount(days[2]), abs=0.1)


def test_a_legs_own_fixing_replaces_the_books_only_once_it_is_past():
    own = (
        '<Fixing fixingDate="2026-04-13">0.05</Fixing><Fixing fixingDate="2026-07-13">0.5</Fixing>'
    )
    rules = {"StartDate": "2026-04-15", "EndDate": "2026-10-15"}
    low, high = (
        FLAT.but(fixings=fixings("EUR-EURIBOR-3M", {date(2026, 4, 13): rate}))
        for rate in (0.01, 0.05)
    )
    found = npv(swap(floating(data=xml(HistoricalFixings=own), rules=rules)), low)
    assert found == pytest.approx(npv(swap(floating(rules=rules)), high))


@pytest.mark.parametrize("gearing", [2, -1])
def test_bounds_are_on_the_whole_coupon(gearing):
    data = listed("Gearing", gearing) + listed("Spread", 0.01)
    pinned = floating(data=data + listed("Cap", 0.025) + listed("Floor", 0.025))
    assert npv(swap(pinned)) == pytest.approx(npv(swap(fixed(rules={"Tenor": "3M"}))))
    plain, capped, option = (
        npv(swap(floating(data=data + more)))
        for more in ("", listed("Cap", 0.02), listed("Cap", 0.02) + xml(NakedOption="true"))
    )
    assert 0 < option == pytest.approx(plain - capped)


@pytest.mark.parametrize(
    ("kind", "value", "more", "notionals"),
    [
        ("FixedAmount", 6e5, "", [1e6, 4e5, 0]),
        ("FixedAmount", 6e5, xml(Underflow="true"), [1e6, 4e5, -2e5]),
        ("FixedAmount", 1e5, xml(StartDate="2029-01-01"), [1e6, 1e6, 9e5]),
        ("FixedAmount", 1e5, xml(Frequency="2Y"), [1e6, 9e5, 9e5]),
        ("RelativeToInitialNotional", 0.1, "", [1e6, 9e5, 8e5]),
        ("RelativeToPreviousNotional", 0.1, "", [1e6, 9e5, 8.1e5]),
        ("Annuity", 3e5, "", [1e6, 8e5, 5.8e5]),
        ("LinearToMaturity", None, "", [1e6, 7.5e5, 5e5]),
    ],
)
def test_amortisations_and_their_exchanges(kind, value, more, notionals):
    block = xml(AmortizationData=xml(Type=kind, Value=value) + more)
    loan = fixed(0.1, DayCounter="30/360", Amortizations=block, notionals=exchanges(amortising="Y"))
    expected = sum(
        size * (1.1 * discount(end) - discount(start))
        for size, (start, end) in zip(notionals, pairwise(YEAR_ENDS), strict=True)
    )
    assert npv(swap(loan)) == pytest.approx(expected)


def test_listed_dates_steps_by_date_and_february_under_30e_360_isda():
    days = [date(2027, 1, 29), date(2027, 8, 30), date(2028, 2, 29)]
    schedule = xml(Dates=listed("Date", *days))
    step = '<Notional startDate="2027-08-30">5e5</Notional>'
    found = npv(
        swap(fixed(0.036, DayCounter="30E/360.ISDA", ScheduleData=schedule, notionals=step))
    )
    assert found == pytest.approx(100 * 211 * discount(days[1]) + 50 * 180 * discount(days[2]))


def test_zero_coupon_and_listed_amounts():
    data = listed("Rate", 0.03)
    zero = leg("ZeroCouponFixed", data, rules={"Tenor": "0D"}, DayCounter="Year")
    amounts = xml(CashflowData=xml(Cashflow=f'<Amount date="{START}">500</Amount>'))
    paid = xml(LegData=xml(LegType="Cashflow", Payer="true", Currency="EUR") + amounts)
    expected = 1e6 * (1.03**3 - 1) * discount(YEAR_ENDS[3]) - 500 * discount(YEAR_ENDS[0])
    assert npv(swap(zero, paid)) == pytest.approx(expected)


@pytest.mark.parametrize("final", [True, False])
@pytest.mark.parametrize("floats", [True, False])
def test_a_resetting_notional_is_the_forward_rates(floats, final):
    terms = {"notional": None, "notionals": RESET + exchanges(final=final), "Currency": "USD"}
    terms |= {"rules": {"Calendar": "US,TARGET"}}
    spread = listed("Spread", 0.025)
    loan = floating("USD-FEDFUNDS", spread, "1Y", **terms) if floats else fixed(**terms)
    expected = 0.0
    for start, end in pairwise(YEAR_ENDS):
        bond = discount(end, DOLLAR_RATE) / discount(start, DOLLAR_RATE)
        repaid = (final or end < YEAR_ENDS[-1]) + 0.025 * fraction(start, end)
        expected += 1e6 * discount(start) * (repaid * bond + floats * (1 - bond) - 1)
    assert npv(swap(loan)) == pytest.approx(expected)


def test_an_fra_takes_its_indexs_own_rate_however_long_its_period(curves):
    rate, years = ql.Euribor3M(curves[1]).fixing(ql.Date(11, 3, 2027)), fraction(*YEAR_ENDS[::3])
    settled = 1e6 * (rate - 0.02) * years / (1 + rate * years)
    assert npv(FRA) == pytest.approx(settled * discount(YEAR_ENDS[0]))


AMOUNTS = xml(BoughtCurrency="EUR", BoughtAmount=1e6, SoldCurrency="USD", SoldAmount=1.2e6)


def exchange(day, euros=1e6, dollars=1.2e6):
    return euros * discount(day) - dollars * discount(day, DOLLAR_RATE) / SPOT


@pytest.mark.parametrize(
    ("more", "lag", "paid"),
    [
        ("", None, 15),
        ("", 2, 16),
        (xml(Settlement="Cash"), 2, 13),
        (xml(SettlementData=xml(Rules=xml(PaymentLag="3D"))), 0, 17),
    ],
)
def test_an_fx_forward_on_a_saturday_pays_after_the_spot_lag(more, lag, paid):
    book = FLAT if lag is None else but(FLAT, FX_USD_EUR={"fixing_lag": lag})
    forward = trade("FxForward", AMOUNTS + xml(ValueDate="13/03/2027") + more)
    assert npv(forward, book) == pytest.approx(exchange(date(2027, 3, paid)), abs=1e-3)
    assert ("SpotDays" in " ".join(loaded(forward, book).warnings)) == (lag is None)


def test_a_non_deliverable_forward_and_an_fx_swap():
    terms = xml(Currency="USD", FXIndex="FX-ECB-EUR-USD", Date=END)
    ndf = trade(
        "FxForward", AMOUNTS + xml(ValueDate=START, Settlement="Cash", SettlementData=terms)
    )
    waiting = discount(YEAR_ENDS[3], DOLLAR_RATE) / discount(YEAR_ENDS[0], DOLLAR_RATE)
    assert npv(ndf) == pytest.approx(exchange(YEAR_ENDS[0]) * waiting)
    near = AMOUNTS.replace("Bought", "NearBought").replace("Sold", "NearSold")
    far = xml(NearDate=START, FarDate=END, FarBoughtAmount=1.3e6, FarSoldAmount=1e6)
    expected = exchange(YEAR_ENDS[0]) - exchange(YEAR_ENDS[3], dollars=1.3e6)
    assert npv(trade("FxSwap", near + far)) == pytest.approx(expected)


LOAN = {"notional": 1e6, "start": START, "calendar": "TARGET", "direction": "receiver"}
ONCE, PAID = {"Tenor": "0D"}, {"Payer": "true", "DayCounter": "Year"}
HICP = xml(Index="EUHICPXT", ObservationLag="3M")
FINAL = exchanges(initial="false")
GROWTH = HICP + listed("Rate", 0) + xml(SubtractInflationNotional="true")
RETURN = xml(ReturnType="Total", Name="SX", InitialPrice=50, Quantity=2e4)
MONTHS = {"StartDate": "2027-03-31", "EndDate": "2027-06-30", "Tenor": "1M", "EndOfMonth": "true"}
OIL = xml(Name="OIL", PriceType="FutureSettlement", IsAveraged="true", PricingCalendar="US")
BARRELS = {"Currency": "USD", "Notionals": None, "rules": MONTHS | {"Calendar": "US"}}
CDS = xml(CreditCurveId="ISSUER", UpfrontFee=0.02, UpfrontDate=START)
TWINS = {
    "swap": (
        swap(fixed(DayCounter="30E/360"), floating(Payer="true")),
        LOAN | {"fixed_rate": 0.025, "index": "EUR-EURIBOR-3M", "fixed_day_count": "30E/360"},
    ),
    "inflation_swap": (
        swap(
            leg("CPI", GROWTH, notionals=FINAL, rules=ONCE, Payer="true"),
            leg("ZeroCouponFixed", listed("Rate", 0.02), rules=ONCE, DayCounter="Year"),
        ),
        LOAN | {"fixed_rate": 0.02, "index": "EUR-HICPXT"},
    ),
    "yoy_inflation_swap": (
        swap(leg("YY", HICP, **PAID), fixed(DayCounter="Year")),
        LOAN | {"fixed_rate": 0.025, "index": "EUR-HICPXT"},
    ),
    "total_return_swap": (
        swap(leg("Equity", RETURN, rules=ONCE), floating(tenor="0D", Payer="true")),
        {"start": START, "direction": "buy", "underlying": "SX", "quantity": 2e4, "strike": 50}
        | {"index": "EUR-EURIBOR-3M", "float_frequency": "term"},
    ),
    "cds": (
        trade("CreditDefaultSwap", CDS + fixed(Payer="true", DayCounter="A365")),
        LOAN
        | {"direction": "buy", "reference": "ISSUER", "spread": 0.025, "fixed_frequency": "1Y"}
        | {"fee": -2e4, "fee_date": START},
    ),
    "commodity_forward": (
        trade(
            "CommodityForward",
            xml(
                Position="Short", Maturity=START, Name="OIL", Currency="USD", Strike=70, Quantity=9
            ),
        ),
        {"currency": "USD", "maturity": START, "direction": "sell", "underlying": "OIL"}
        | {"strike": 70, "quantity": 9},
    ),
}
WITH_SHARE = BOOK.but(
    market=[*BOOK.market, *quotes("equity", "SX", 52), *quotes("dividend", "SX", 0.03)],
    models={**BOOK.models, "equity.SX": {"volatility": 0.2}}
    | {"rates.EUR": hull_white(volatility=1e-9)}
    | {"inflation.EUR-HICPXT": {"volatility": 1e-9, "real_volatility": 1e-9}},
)
"""With no convexity, which our own products have."""


@pytest.mark.parametrize("kind", TWINS)
def test_a_trade_has_the_type_and_the_value_of_our_own_product(kind):
    text, terms = TWINS[kind]
    row = books.trade(kind, "T", END) | terms
    book = loaded(text, WITH_SHARE)
    assert book.trades["type"].tolist() == [kind]
    twin = claim_checks.planned(WITH_SHARE.but(trades=[row]))
    assert npv(text, WITH_SHARE) == pytest.approx(twin.npv[0], rel=1e-9)


def test_a_commodity_swap_averages_each_period_without_the_day_before_it():
    quantities = xml(Quantities=xml(Quantity=10))
    text = swap(
        leg("CommodityFloating", OIL + quantities, **BARRELS),
        leg("CommodityFixed", listed("Price", 70), Payer="true", **BARRELS),
    )
    periods = [("03-31", "04-30"), ("05-01", "05-28"), ("05-29", "06-30")]
    rows = []
    for start, end in periods:
        common = {"trade_id": "T", "currency": "USD", "payment_date": f"2027-{end}"}
        price = {
            "underlying": "OIL",
            "quantity": 10,
            "start": f"2027-{start}",
            "end": f"2027-{end}",
        }
        rows += [
            common | price | {"direction": "receive"},
            common | {"direction": "pay", "amount": 700},
        ]
    twin = claim_checks.planned(BOOK.but(trades=[books.trade("legs", "T", END)], legs=rows))
    assert npv(text, BOOK) == pytest.approx(twin.npv[0])


def test_a_gearing_scales_the_spread_of_a_single_price():
    terms = xml(Name="OIL", PriceType="Spot", PricingCalendar="US", Quantities=xml(Quantity=10))
    terms += listed("Spread", 1.5)
    plain, geared = (
        npv(swap(leg("CommodityFloating", terms + listed("Gearing", times), **BARRELS)), BOOK)
        for times in (1, 2)
    )
    assert geared == pytest.approx(2 * plain)


@pytest.mark.parametrize("days", [0, 1])
def test_a_rate_in_arrears_may_be_paid_before_its_own_period_starts(days):
    """A day's later fixing moves a flat forward, and its convexity, by next to nothing."""
    late, usual = (
        npv(swap(floating(data=xml(IsInArrears="true", FixingDays=own)))) for own in (days, 2)
    )
    assert late == pytest.approx(usual, rel=5e-3)


def test_a_price_return_is_the_gain_in_the_forward_with_no_convexity():
    market = [*FLAT.market, *quotes("equity", "SX", 52), *quotes("dividend", "SX", 0.0)]
    book = FLAT.but(market=market, models=FLAT.models | {"equity.SX": {"volatility": 0.2}})
    prices = [50, *(52 / discount(day) for day in YEAR_ENDS[1:])]
    expected = 2e4 * np.diff(prices) @ list(map(discount, YEAR_ENDS[1:]))
    assert npv(swap(leg("Equity", RETURN.replace("Total", "Price"))), book) == pytest.approx(
        expected
    )


def test_a_base_level_stands_for_the_level_at_the_start():
    rules = {"StartDate": "2025-04-15"}
    data = HICP + listed("Rate", 0.02)
    base = next(row["value"] for row in BOOK.fixings if row["date"] == "2025-01-01")
    plain, based = (
        npv(swap(leg("CPI", data + more, notionals=FINAL, rules=rules)), BOOK)
        for more in ("", xml(BaseCPI=2 * base))
    )
    assert based == pytest.approx(plain / 2)


def test_a_standard_cds_is_quantlibs_at_the_midpoint(curves):
    rules = {"StartDate": TODAY, "EndDate": "2031-06-20", "Tenor": "3M", "Calendar": "WeekendsOnly"}
    rules |= {"Convention": "F", "TermConvention": "U", "Rule": "CDS2015"}
    data = xml(CreditCurveId="ISSUER", ProtectionStart=TODAY) + fixed(0.05, rules=rules, Payer="Y")
    today, count = ql.Date.from_date(TODAY), ql.Actual360()
    terms = ql.WeekendsOnly(), ql.Following, ql.Unadjusted, ql.DateGeneration.CDS2015, False
    dates = ql.Schedule(today, ql.Date(20, 6, 2031), ql.Period("3M"), *terms)
    contract = ql.CreditDefaultSwap(
        *(ql.Protection.Buyer, 1e6, 0.05, dates, ql.Following, count, True, True, today),
        *(ql.FaceValueClaim(), ql.Actual360(True), True, today),
    )
    hazard = ql.FlatHazardRate(today, ql.makeQuoteHandle(0.02), ql.Actual365Fixed())
    survival = ql.DefaultProbabilityTermStructureHandle(hazard)
    contract.setPricingEngine(ql.MidPointCdsEngine(survival, 0.4, curves[0]))
    book = FLAT.but(market=[*FLAT.market, *books.credit("ISSUER", 0.02)])
    # QuantLib puts a default on a whole day, up to half a day from the middle of its period.
    half_day = 1e6 * 0.05 / 360 * 0.5 * (1 - math.exp(-0.02 * 5))
    found = npv(trade("CreditDefaultSwap", data), book)
    assert found == pytest.approx(contract.NPV(), abs=2 * half_day)


def test_flows_without_convexity_still_average_to_their_value_today(monkeypatch):
    """Payments that are years late make a constant that is missing show."""
    late = {"PaymentLag": 360, "rules": {"StartDate": "2029-03-15"}}
    resetting = {"notional": None, "notionals": RESET + exchanges(), "Currency": "USD"}
    text = swap(
        floating(tenor="1Y", **late),
        floating("EUR-ESTER", xml(IsAveraged="true"), "1Y", **late),
        floating("EUR-ESTER", xml(IsInArrears="false"), "1Y", **late),
        floating(data=xml(IsInArrears="true"), tenor="1Y", rules=late["rules"]),
        floating(data=xml(IsInArrears="true", FixingDays=0), tenor="1Y", rules=late["rules"]),
        fixed(**resetting, **late),
        leg("Equity", RETURN.replace("Total", "Price"), **late),
        leg("YY", HICP, rules=late["rules"]),
    )
    text += FRA.replace('"T"', '"FRA"')
    monkeypatch.setattr(claim_checks, "planned", lambda book: planned(text, book))
    job, paths = claim_checks.on_paths(
        WITH_SHARE.but(models=WITH_SHARE.models | BOOK.models | FLAT.models)
    )
    claim_checks.assert_known_amounts_are_discounted(job, paths)
    claim_checks.assert_claims_average_to_today(job, paths)


BOUND, NAKED = listed("Floor", 0.01), xml(NakedOption="true")
HOUSE = {"calendar": "TARGET", "float_day_count": "ACT/360", "fixing_lag": 2}


def test_the_settings_define_an_index_and_a_currencys_calendar():
    market = [row | {"name": row["name"].replace("EURIBOR", "House")} for row in FLAT.market]
    book = but(FLAT.but(market=market), EUR_HOUSE_3M=HOUSE, XAF={"calendar": "TARGET"})
    for text in (swap(floating()), FRA):
        own = text.replace("EURIBOR", "HOUSE").replace("TARGET", "XAF")
        assert npv(own, book) == pytest.approx(npv(text))
    with pytest.raises(xvacube.InputError, match="define the index by its calendar"):
        loaded(own, but(book, EUR_HOUSE_3M={"calendar": "TARGET"}))


def test_the_books_holidays_move_the_dates_and_its_conventions_do_not():
    book = FLAT.but(holidays=[{"calendar": "TARGET", "date": END}])
    once = swap(fixed(rules=ONCE))
    monday = date(2030, 3, 18)
    assert npv(once, book) == pytest.approx(
        25e3 * fraction(YEAR_ENDS[0], monday) * discount(monday)
    )
    text = swap(fixed(), floating(), floating("EUR-ESTER"))
    table = {"payment_lag": 9, "lookback": 5, "lockout": 3, "averaging": "arithmetic"}
    table |= {"calendar": "none", "fixing_lag": 7, "float_day_count": "30/360"}
    assert npv(text, but(FLAT, EUR=table)) == pytest.approx(npv(text), rel=1e-12)


def test_a_quote_for_an_unknown_index_stops_only_a_book_that_may_mean_it():
    market = [row | {"name": row["name"].replace("EURIBOR", "EURIBR")} for row in FLAT.market]
    book = FLAT.but(market=market)
    assert "not a known index: it is unused" in " ".join(loaded(swap(fixed()), book).warnings)
    with pytest.raises(xvacube.InputError, match="did you mean EUR-EURIBOR-3M"):
        loaded(swap(floating()), book)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (trade("Swap", fixed(), labels=xml(discount_curve="X")), "discount_curve: it is not used"),
        (swap(floating("USD-LIBOR-3M", Currency="USD")), "ORE by default replaces USD-LIBOR"),
        (swap(fixed(rules={"Calendar": "FR"})), "ORE's holidays for FR may differ"),
        (swap(floating(data=BOUND + NAKED + listed("Gearing", -1))), "the opposite sign"),
        (swap(floating("EUR-ESTR", data=BOUND + xml(Lookback="2D"))), "bounds a shifted rate"),
        (swap(fixed(2.5)), "2.5 is read as 250% a year"),
    ],
)
def test_where_the_value_may_not_be_ores_a_warning_says_so(text, said):
    assert said in " ".join(loaded(text, FLAT).warnings)


@pytest.mark.parametrize(
    ("text", "tag"),
    [
        (swap(leg("CMS", xml(Index="EUR-CMS-10Y"))), "LegType"),
        (swap(floating("EUR-SIFMA")), "Index"),
        (swap(floating("EUR-ESTER", xml(LocalCapFloor="Y") + listed("Cap", 0))), "LocalCapFloor"),
        (swap(floating(data=xml(IsAveraged="true"))), "IsAveraged"),
        (swap(fixed(Indexings=xml(FromAssetLeg="true"))), "Indexings"),
        (swap(fixed(rules={"EndDate": START})), "EndDate"),
        (swap(fixed(rules={"EndDate": "9999-01-01"})), "EndDate"),
        (swap(fixed(rules={"FirstDate": "2040-01-01"})), "Rules"),
        (swap(fixed(PaymentLag=-1)), "PaymentLag"),
        (swap(fixed(PaymentDates=xml(PaymentDate=END))), "PaymentDates"),
        (swap(fixed(Currency="GBp")), "Currency"),
        (swap(fixed(notionals=RESET)), "FXIndex"),
        (swap(leg("YY", HICP + listed("Cap", 0.03))), "Caps"),
        (swap(leg("Equity", RETURN + xml(NotionalReset="false"))), "NotionalReset"),
    ],
)
def test_a_refusal_names_the_trade_and_the_elements_line(text, tag):
    with pytest.raises(xvacube.InputError) as caught:
        loaded(text, FLAT)
    (problem,) = caught.value.problems
    assert (problem.column, problem.cause[:10]) == (tag, "trade 'T':")
    assert f"<{tag}>" in text.splitlines()[int(problem.cause.split()[-1][:-1]) - 1]


def test_skip_invalid_leaves_out_a_trade_for_what_one_of_its_legs_lacks():
    text = swap(fixed(), name="GOOD") + swap(fixed(), fixed(Currency="SEK"), name="CURRENCY")
    text += swap(floating(rules={"StartDate": "2026-05-15", "Calendar": "none"}), name="FIXING")
    text += swap(leg("YY", HICP), name="INFLATION")
    book = loaded(text, FLAT.but(settings={"inputs.skip_invalid": True}))
    assert book.skipped["trade_id"].tolist() == ["CURRENCY", "FIXING", "INFLATION"]
    assert book.trades["trade_id"].tolist() == ["GOOD"]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_what_if_keeps_and_changes_ores_legs(tmp_path):
    book, kept = FLAT.simulation(paths=512), swap(fixed(), floating(Payer="true"), name="KEPT")
    whole = arguments(kept + swap(fixed(), name="GONE"), tmp_path, book)
    results = xvacube.run(**whole, out=tmp_path / "out")
    stored = tmp_path / "out" / str(TODAY)
    found = xvacube.what_if(stored, remove=["GONE"]).set_index("level").loc["portfolio"]
    alone = books.xva(xvacube.run(**arguments(kept, tmp_path, book))).loc["N"]
    assert 0 < found["cva"] == pytest.approx(alone["cva"], rel=1e-4)

    terms = {"notional": 3e6, "fixed_rate": "3%", "spread": "10bp", "maturity": "2029-03-15"}
    found = xvacube.what_if(
        stored, remove=["GONE"], change=pd.DataFrame([{"trade_id": "KEPT"} | terms])
    )
    new = {"notional": 3e6, "rules": {"EndDate": "2029-03-15"}}
    text = swap(fixed(0.03, **new), floating(data=listed("Spread", 0.001), Payer="true", **new))
    alone = books.xva(xvacube.run(**arguments(text, tmp_path, book))).loc["N"]
    allowed = books.errors_allowed(results) * math.sqrt(2) * alone["cva_se"]
    assert found["cva"].iloc[-1] == pytest.approx(alone["cva"], abs=allowed)
    for column, said in (("currency", "has no one currency"), ("spread", "has no spread")):
        with pytest.raises(xvacube.InputError, match=said):
            xvacube.what_if(stored, change=pd.DataFrame([{"trade_id": "GONE", column: "0"}]))
