"""The imported market, against QuantLib's curves and closed forms."""

import math
from datetime import date

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from tests.data.ore_import import ore_folder as ore
from tests.data.ore_import.ore_folder import DAY, imported, iso, market_rows, notes, xml
from xvacube.data.book import BookSource, load_book
from xvacube.data.ore_import.interpolation import TOLERANCE, enough_days

TODAY = ql.Date(DAY.day, DAY.month, DAY.year)
ZERO_RATES = dict(zip(ore.PILLARS, (0.01, 0.02, 0.035, 0.03), strict=True))
FACTORS = {days: math.exp(-rate * days / 365) for days, rate in ZERO_RATES.items()}
BENT = ore.calibration({"EUR6M": FACTORS})


def market_of(book):
    return load_book(BookSource(str(book.path)), None, {}).market


def samples(name, value, days=range(30, 1500, 30)):
    return "\n".join([f"#Tenor,Date,{name}", *(f"{d}D,{iso(d)},{value(d):.15f}" for d in days)])


def test_the_simulations_configuration_chooses_the_curves_and_the_default_fills_its_gaps(tmp_path):
    curves = market_of(imported(tmp_path)).curves
    for name, rate in {"EUR": 0.02, "EUR-EURIBOR-6M": 0.025, "USD": 0.04}.items():
        assert curves[name].discount(7.0) == pytest.approx(math.exp(-7 * rate), rel=1e-7)


@pytest.mark.parametrize(
    ("variable", "method", "curve"),
    [
        ("Discount", "LogLinear", ql.DiscountCurve),
        ("Discount", "LogCubicSpline", ql.NaturalLogCubicDiscountCurve),
        ("Zero", "CubicSpline", ql.NaturalCubicZeroCurve),
        ("Zero", "Linear", ql.ZeroCurve),
        ("Zero", "NaturalCubic", ql.CubicZeroCurve),
        ("Zero", "Hermite", ql.ParabolicCubicZeroCurve),
    ],
)
def test_a_curve_keeps_its_shape_between_its_pillars_and_beyond(tmp_path, variable, method, curve):
    words = xml("InterpolationVariable", variable) + xml("InterpolationMethod", method)
    book = imported(tmp_path, curveconfig=ore.curve_configs(words), todaysmarketcalibration=BENT)
    values = [1.0, *FACTORS.values()] if variable == "Discount" else [0.01, *ZERO_RATES.values()]
    theirs = curve([TODAY + days for days in (0, *ore.PILLARS)], values, ql.Actual365Fixed())
    days = np.arange(1, 6000, 7)
    expected = [math.log(theirs.discount(TODAY + int(own), True)) for own in days]
    ours = market_of(book).curves["EUR-EURIBOR-6M"].log_discount(days / 365)
    assert ours == pytest.approx(expected, abs=1.1 * TOLERANCE)
    assert list(notes(book, "differs")) == ["Options"]


@given(st.lists(st.floats(-0.05, 0.2), min_size=2, max_size=6), st.integers(2, 4000))
def test_resampled_pillars_give_every_day_of_a_curve(rates, last):
    days = np.arange(last + 1)
    daily = -np.interp(days, np.linspace(0, last, len(rates)), rates) * days / 365
    kept = np.append(0, enough_days(daily, np.array([1])))
    assert np.abs(np.interp(days, kept, daily[kept]) - daily).max() <= TOLERANCE


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (xml("InterpolationMethod", "ConvexMonotone"), "interpolates it by ConvexMonotone"),
        (xml("Segments", xml("FittedBond", Type="Any")), "builds it by FittedBond"),
    ],
)
def test_a_curve_that_cannot_be_rebuilt_goes_through_all_that_ore_reports(tmp_path, words, reason):
    def factor(days):
        return math.exp(-np.interp(days, ore.PILLARS, list(ZERO_RATES.values())) * days / 365)

    book = imported(
        tmp_path,
        curveconfig=ore.curve_configs(words),
        todaysmarketcalibration=BENT,
        curves=samples("EUR-EURIBOR-6M", factor),
    )
    assert reason in notes(book, "differs")["The curve EUR6M"]
    curve = market_of(book).curves["EUR-EURIBOR-6M"]
    assert curve.discount([900 / 365, 10.0]) == pytest.approx([factor(900), factor(3650)])


def test_curves_csv_outranks_pillars_that_it_contradicts(tmp_path):
    book = imported(tmp_path, curves=samples("EUR-EURIBOR-6M", lambda d: math.exp(-0.03 * d / 365)))
    assert "follows that file" in notes(book, "differs")["The curve EUR6M"]
    logarithm = market_of(book).curves["EUR-EURIBOR-6M"].log_discount(4000 / 365)
    assert logarithm == pytest.approx(-(0.03 * 1470 + 0.025 * 2530) / 365)


def test_a_spread_over_another_curve_is_rebuilt(tmp_path):
    spreads = {400: 0.001, 2000: 0.004}

    def factor(days):
        return math.exp(-(0.02 + np.interp(days, [*spreads], [*spreads.values()])) * days / 365)

    segment = xml("ZeroSpread", xml("Quotes", Quote="ZERO/SPREAD/*"), ReferenceCurve="EUR1D")
    book = imported(
        tmp_path,
        curveconfig=ore.curve_configs(xml("Segments", segment)),
        market=ore.quotes({f"ZERO/SPREAD/{iso(days)}": own for days, own in spreads.items()}),
        todaysmarketcalibration=ore.calibration({"EUR6M": {d: factor(d) for d in (7, 3000)}}),
    )
    days = np.arange(1, 5000, 37)
    curve = market_of(book).curves["EUR-EURIBOR-6M"]
    assert curve.discount(days / 365) == pytest.approx(list(map(factor, days)), rel=2 * TOLERANCE)


def test_a_fallback_curve_keeps_the_shape_of_its_overnight_curve(tmp_path):
    sparse = {days: FACTORS[days] * math.exp(-0.001 * days / 365) for days in (90, 3650)}
    book = imported(
        tmp_path,
        curveconfig=ore.curve_configs(xml("Segments", xml("IborFallback", RfrCurve="EUR1D"))),
        todaysmarketcalibration=ore.calibration({"EUR1D": FACTORS, "EUR6M": sparse}),
    )
    factor = market_of(book).curves["EUR-EURIBOR-6M"].discount(5.0)
    assert factor == pytest.approx(math.exp(-5 * (0.035 + 0.001)))


def test_an_index_of_ores_conventions_is_defined_with_its_curve(tmp_path):
    name = "EUR-HOUSE-6M"
    terms = {"FixingCalendar": "TARGET", "DayCounter": "A365", "SettlementDays": 2}
    book = imported(
        tmp_path,
        portfolio=xml("Portfolio", ore.fra(name)),
        conventions=ore.conventions(xml("IborIndex", Id="EUR-HOUSE", **terms)),
        todaysmarket=ore.todays_market().replace("EUR-EURIBOR-6M", name),
    )
    assert not book.problems
    accrual = 184 / 365
    growth = math.exp(0.025 * accrual)
    paid = 1e6 * (growth - 1 - 0.02 * accrual) / growth
    assert book.npv["npv"].item() == pytest.approx(paid * math.exp(-0.02 * 262 / 365), rel=1e-4)


def test_a_currency_without_its_discount_curve_is_not_discounted_on_its_overnight_one(tmp_path):
    listed = ore.todays_market().replace("Yield/USD/USD1D", "Yield/USD/USD-IN-EUR")
    overnight = listed.replace("EUR-EURIBOR-3M", "USD-SOFR").replace("EUR/EUR3M", "USD/USD1D")
    book = imported(tmp_path, todaysmarket=overnight)
    assert "lacks USD-IN-EUR" in notes(book, "supply")["The discount curve of USD"]
    assert any("'USD' has no discount curve" in problem.cause for problem in book.problems)


def test_an_index_without_a_curve_stops_the_run_and_is_not_put_on_the_discount_curve(tmp_path):
    book = imported(tmp_path, portfolio=xml("Portfolio", ore.fra("EUR-EURIBOR-3M")))
    assert "lacks EUR3M" in notes(book, "supply")["The curve of EUR-EURIBOR-3M"]
    assert [problem.column for problem in book.problems] == ["value"]


@pytest.mark.parametrize(("spot_days", "days"), [(None, 4), (0, 0), (1, 3)])
def test_the_forward_to_the_spot_date_is_ores_quote(tmp_path, spot_days, days):
    terms = {"SourceCurrency": "USD", "TargetCurrency": "EUR", "AdvanceCalendar": "TARGET,US"}
    convention = "" if spot_days is None else xml("FX", SpotDays=spot_days, **terms)
    book = imported(tmp_path, conventions=ore.conventions(convention))
    today = 1 / market_rows(book, "fx", "USDEUR")[""]
    assert today * math.exp((0.04 - 0.02) * days / 365) == pytest.approx(ore.SPOT, rel=1e-8)


@pytest.mark.parametrize(("spot_days", "paid"), [(None, 1098), (0, 1096)])
def test_an_fx_forward_settles_by_the_pairs_convention(tmp_path, spot_days, paid):
    """Its value date is a Tuesday, or two business days later."""
    pair = {"SourceCurrency": "USD", "TargetCurrency": "EUR", "AdvanceCalendar": "TARGET"}
    convention = "" if spot_days is None else xml("FX", SpotDays=spot_days, **pair)
    amounts = {"BoughtCurrency": "EUR", "BoughtAmount": 1e6, "SoldCurrency": "USD", "SoldAmount": 1}
    forward = ore.trade("F", "FxForward", ValueDate=ore.EXPIRY, **amounts)
    book = imported(
        tmp_path, portfolio=xml("Portfolio", forward), conventions=ore.conventions(convention)
    )
    assert book.npv["npv"].item() == pytest.approx(1e6 * math.exp(-0.02 * paid / 365), abs=1)


def test_an_fx_index_keeps_its_own_spot_days_with_a_warning(tmp_path):
    pair = {"SourceCurrency": "EUR", "TargetCurrency": "USD"}
    entries = xml("FX", Id="EURUSD", SpotDays=0, **pair)
    entries += xml("FX", Id="FX-ECB-EUR-USD", SpotDays=2, **pair)
    portfolio = xml("Portfolio", ore.trade("T", "Other", FXIndex="FX-ECB-USD-EUR"))
    book = imported(tmp_path, portfolio=portfolio, conventions=ore.conventions(entries))
    assert '[conventions.FX-ECB-EUR-USD]\nfixing_lag = "2"' in (book.path / "run.toml").read_text()
    assert "one quote for two dates" in notes(book, "differs")["FX-ECB-EUR-USD"]


def test_hazard_quotes_and_recoveries_are_carried_over(tmp_path):
    credit = market_of(imported(tmp_path)).credit["ACME"]
    assert credit.hazard.cumulative(6.0) == pytest.approx(0.01 + 5 * 0.03)
    assert credit.recovery == 0.35


def test_ores_survival_probabilities_outrank_its_quotes(tmp_path):
    def survival(days):
        return math.exp(-(0.02 * days + 0.03 * max(days - 600, 0)) / 365)

    far = f"defaultCurve,Default/EUR/ACME,survivalProbabilty,{iso(7300)},,,{survival(7300):.8f}"
    book = imported(
        tmp_path,
        curves=samples("ACME", survival),
        todaysmarketcalibration=ore.calibration(others=[far]),
    )
    assert market_rows(book, "hazard", "ACME") == pytest.approx({iso(600): 0.02, iso(7300): 0.05})


@pytest.mark.parametrize("implied", ["Y", "N"])
def test_fixings_take_our_names_and_ores_rules(tmp_path, implied):
    lines = (
        "2026-06-24 EUR-EURIBOR-6M 0.021",
        "24/06/2026,EUR-EURIBOR-6M,0.5",
        "20260626\tEUR-EURIBOR-6M\t0.022",
        "20260629 EUR-EURIBOR-6M 0.023",
        "20260624 FX-ECB-EUR-USD 1.125",
        "20260624 FX-WM-USD-EUR 0.8",
        "20260624 GBP-SONIA 0.04",
    )
    master = ore.master({"implyTodaysFixings": implied})
    book = imported(tmp_path, ore=master, fixings="\n".join(lines))
    assert pd.read_csv(book.path / "fixings.csv").to_numpy().tolist() == [
        ["EUR-EURIBOR-6M", "2026-06-24", 0.021],
        *[["EUR-EURIBOR-6M", "2026-06-26", 0.022]] * (implied == "N"),
        ["EURUSD", "2026-06-24", 1.125],
    ]
    assert notes(book, "left out")["Fixings that no trade can use"] == "GBP-SONIA"


def test_added_holidays_are_carried_over(tmp_path):
    holiday = xml("AdditionalHolidays", Date="2027-03-15")
    calendars = (xml(f'Calendar name="{name}"', holiday) for name in ("GBP", "Atlantis"))
    master = ore.master({"calendarAdjustment": "calendars.xml"})
    book = imported(tmp_path, ore=master, calendars=xml("CalendarAdjustments", *calendars))
    assert load_book(BookSource(str(book.path)), None, {}).holidays == {("UK", date(2027, 3, 15))}
    assert "Atlantis" in notes(book, "left out").values()


@pytest.mark.parametrize("premiums", [False, True])
def test_an_option_on_a_share_has_blacks_value_on_ores_forward(tmp_path, premiums):
    """The share grows on another curve than the discount curve, and has a smile."""
    terms = {"Name": "OAK", "Currency": "EUR", "Strike": 55, "Quantity": 100}
    share = {"CurveId": "OAK", "Currency": "EUR"}
    configs = xml(
        "EquityCurves",
        xml("Curve", **share, ForecastingCurve="EUR6M", SpotQuote="EQUITY/PRICE/OAK/EUR"),
    ) + xml("EquityVolatilities", xml("Volatility", **share, Dimension="Smile"))
    groups = ("EquityCurves", "EquityVolatilities")
    smile = {f"EQUITY_OPTION/RATE_LNVOL/OAK/EUR/3Y/{k}": v for k, v in ((40, 0.3), (60, 0.2))}
    years = 1096 / 365
    forward = 50 * math.exp((0.025 - 0.01) * years)
    if premiums:
        smile = {
            f"EQUITY_OPTION/PRICE/OAK/EUR/3Y/{strike}/{side}": math.exp(-0.025 * years)
            * ql.blackFormula(kind, strike, forward, volatility * math.sqrt(years))
            for strike, volatility in ((40, 0.3), (60, 0.2))
            for side, kind in (("C", ql.Option.Call), ("P", ql.Option.Put))
        }
    book = imported(
        tmp_path,
        portfolio=xml("Portfolio", ore.trade("C", "EquityOption", ore.option(ore.EXPIRY), **terms)),
        todaysmarket=ore.todays_market(
            "".join(ore.roles(group, "name", {"OAK": "Equity/EUR/OAK"}) for group in groups)
        ),
        curveconfig=ore.curve_configs(others=configs),
        market=ore.quotes({"EQUITY/PRICE/OAK/EUR": 50, **smile}),
        todaysmarketcalibration=ore.calibration({"OAK": {365: math.exp(-0.01)}}),
    )
    deviation = (0.3 - 0.005 * (forward - 40)) * math.sqrt(years)
    black = ql.blackFormula(ql.Option.Call, 55, forward, deviation, math.exp(-0.02 * years))
    assert book.npv["npv"].item() == pytest.approx(100 * black, rel=1e-5)
    assert "The smile of OAK" in notes(book, "left out")


def test_a_foreign_share_grows_on_its_own_curve_and_is_discounted_on_ores(tmp_path):
    terms = {"Name": "ELM", "Currency": "USD", "Strike": 55, "Quantity": 100}
    share = xml(
        "Curve", CurveId="ELM", Currency="USD", ForecastingCurve="OWN", SpotQuote="PRICE/ELM/USD"
    )
    others = xml("EquityCurves", share) + xml("YieldCurves", xml("YieldCurve", CurveId="OWN"))
    given = xml('CrossAssetLGM name="ELM"', xml("Sigma", InitialValue=0.2))
    forward = ore.trade("F", "EquityForward", LongShort="Long", Maturity=ore.EXPIRY, **terms)
    book = imported(
        tmp_path,
        portfolio=xml("Portfolio", forward),
        todaysmarket=ore.todays_market(ore.roles("EquityCurves", "name", {"ELM": "E/USD/ELM"})),
        curveconfig=ore.curve_configs(others=others),
        simulation=ore.simulation(others=xml("EquityModels", given)),
        market=ore.quotes({"PRICE/ELM/USD": 50}),
        todaysmarketcalibration=ore.calibration(
            {"ELM": {365: math.exp(-0.01)}, "OWN": {365: math.exp(-0.045)}}
        ),
    )
    assert market_rows(book, "dividend", "ELM")[""] == pytest.approx(0.01, abs=1e-7)
    years, price = 1096 / 365, market_rows(book, "fx", "USDEUR")[""]
    value = 100 * (50 * math.exp(0.035 * years) - 55) * math.exp(-0.04 * years) * price
    assert book.npv["npv"].item() == pytest.approx(value, rel=1e-5)


def test_inflation_and_commodity_quotes_are_carried_over_and_missing_models_asked_for(tmp_path):
    """The importer goes by the names in the trades, whatever the trades are."""
    terms = {"Index": "EUHICPXT", "Name": "OIL", "Maturity": iso(150), "Currency": "EUR"}
    factors = ", ".join(str(1 + month / 1000) for month in range(12))
    inflation = xml(
        "Curve",
        xml("Quotes", Quote="ZC_INFLATIONSWAP/RATE/EUHICPXT/*"),
        xml("Seasonality", BaseDate="20260301", OverrideFactors=factors),
        CurveId="ZC",
    )
    oil = xml("CommodityCurves", xml("Curve", CurveId="OIL"))
    prices = [f"commodityCurve,OIL,price,{iso(d)},,,{p}" for d, p in ((100, 70), (200, 80))]
    schwartz = xml('S name="OIL"', xml("Sigma", InitialValue=0.4), xml("Kappa", InitialValue=0.2))
    book = imported(
        tmp_path,
        portfolio=xml("Portfolio", ore.trade("T", "Other", **terms)),
        todaysmarket=ore.todays_market(
            ore.roles("ZeroInflationIndexCurves", "name", {"EUHICPXT": "Inflation/EUHICPXT/ZC"})
            + ore.roles("CommodityCurves", "name", {"OIL": "Commodity/EUR/OIL"})
        ),
        curveconfig=ore.curve_configs(others=xml("InflationCurves", inflation) + oil),
        simulation=ore.simulation(others=xml("CommodityModels", schwartz)),
        market=ore.quotes({"ZC_INFLATIONSWAP/RATE/EUHICPXT/5Y": 0.021}),
        todaysmarketcalibration=ore.calibration(others=prices),
    )
    assert market_rows(book, "inflation_swap", "EUR-HICPXT") == {"5Y": 0.021}
    seasons = market_rows(book, "seasonality", "EUR-HICPXT")
    assert (seasons["Mar"], seasons["Feb"]) == (1, 1.011)
    prices = market_rows(book, "commodity", "OIL")
    assert [prices[iso(days)] for days in (1, 100, 120, 155, 200)] == [70, 70, 72, 75.5, 80]
    assert list(notes(book, "supply")) == ["The model of EUR-HICPXT"]
    assert "volatility = 0.4\nmean_reversion = 0.2" in (book.path / "run.toml").read_text()
