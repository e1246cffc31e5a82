"""The imported models and settings."""

import math
import tomllib

import pandas as pd
import pytest
import QuantLib as ql

from tests.data.ore_import import ore_folder as ore
from tests.data.ore_import.ore_folder import DAY, imported, market_rows, notes, xml
from xvacube.data.book import BookSource, load_book
from xvacube.pricing.models.hull_white import HullWhiteParameters

TODAY = ql.Date(DAY.day, DAY.month, DAY.year)


def settings_of(book):
    return tomllib.loads((book.path / "run.toml").read_text())


def flat(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, ql.Actual365Fixed()))


def agreement(currency="EUR"):
    amounts = ("Threshold", "MinimumTransferAmount")
    csa = xml(
        "CSADetails",
        xml("MarginingFrequency", CallFrequency="1D", PostFrequency="1D"),
        CSACurrency=currency,
        MarginPeriodOfRisk="2W",
        **{f"{amount}{way}": 1000 for amount in amounts for way in ("Pay", "Receive")},
    )
    return xml("NettingSetDefinitions", xml("NettingSet", csa, NettingSetId="SET"))


def test_the_basket_is_read_from_the_matrix(tmp_path):
    quotes = market_rows(imported(tmp_path), "swaption_vol", "EUR")
    between = 0.0065 + 0.002 * (1096 - 365) / (1826 - 365)
    assert quotes == pytest.approx({"1Yx5Y": 0.007, "3Yx3Y": between}, rel=1e-6)


def test_a_lognormal_swaption_keeps_its_price_in_the_model_on_another_index(tmp_path):
    """ORE's dollar swap is on LIBOR, and ours on SOFR."""
    book = imported(tmp_path, curveconfig=ore.curve_configs(swaptions="Lognormal"))
    model = load_book(BookSource(str(book.path)), None, {}).settings.models["rates"]["USD"]
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        curve, quote = flat(0.04), ql.QuoteHandle(ql.SimpleQuote(0.3))
        helper = ql.SwaptionHelper(
            *(ql.Period("1Y"), ql.Period("5Y"), quote, ql.USDLibor(ql.Period("3M"), curve)),
            *(ql.Period("6M"), ql.Thirty360(ql.Thirty360.BondBasis), ql.Actual360(), curve),
        )
        hull_white = ql.HullWhite(curve, 0.05, model.volatility["1Y"])
        helper.setPricingEngine(ql.JamshidianSwaptionEngine(hull_white))
        assert helper.modelValue() == pytest.approx(helper.marketValue(), rel=1e-3)


def test_a_given_lgm_volatility_gives_the_models_variance(tmp_path):
    """The short rate's variance is H'(t)^2 zeta(t)."""
    book = imported(tmp_path, simulation=ore.simulation(ore.lgm("N")))
    given = HullWhiteParameters(**settings_of(book)["models"]["rates"]["EUR"])
    model = given.fit(
        load_book(BookSource(str(book.path)), None, {}).market.curves["EUR"], DAY, 1100
    )
    for years in (1, 2, 3):
        expected = math.exp(-2 * 0.05 * years) * 0.01**2 * years
        assert model.factor.variance[365 * years] == pytest.approx(expected, rel=1e-6)


def test_a_hagan_reversion_scales_the_volatility_by_its_square(tmp_path):
    model = ore.lgm("N", reversion=0.5).replace("HullWhite", "Hagan")
    book = imported(tmp_path, simulation=ore.simulation(model))
    assert settings_of(book)["models"]["rates"]["EUR"] == {
        "mean_reversion": 0.0,
        "volatility": 0.01 * 0.5**2,
    }


def test_a_given_hull_white_volatility_is_kept(tmp_path):
    book = imported(tmp_path, simulation=ore.simulation(ore.lgm("N", "HullWhite")))
    assert settings_of(book)["models"]["rates"]["EUR"] == {
        "mean_reversion": 0.05,
        "volatility": 0.01,
    }


def test_another_rates_model_is_replaced_with_a_warning(tmp_path):
    book = imported(tmp_path, simulation=ore.simulation(xml('HWModel ccy="default"', Any=1)))
    assert "HWModel is not read" in notes(book, "differs")["The rates model of EUR"]
    assert not book.problems


def test_an_fx_option_has_blacks_value_at_the_interpolated_variance(tmp_path):
    book = imported(tmp_path, npv="#TradeId,TradeType,NPV(Base),BaseCurrency\nOPTION,Fx,7,EUR")
    days, (near, far) = 1096, (731, 1461)
    variance = (0.1**2 * near * (far - days) + 0.12**2 * far * (days - near)) / (far - near) / 365
    forward, today = (ore.SPOT * math.exp(0.02 * (own - 4) / 365) for own in (days, 0))
    discount = math.exp(-0.04 * days / 365)
    black = ql.blackFormula(ql.Option.Call, 1.2, forward, math.sqrt(variance), discount)
    row = book.npv.set_index("trade_id").loc["OPTION"]
    assert row["npv"] == pytest.approx(1e6 * black / today, rel=1e-4)
    assert (row["ore_npv"], row["gap"]) == (7, row["npv"] - 7)


def test_correlations_take_our_factors_and_an_inverted_pair_changes_sign(tmp_path):
    book = imported(tmp_path)
    assert pd.read_csv(book.path / "correlations.csv").to_numpy().tolist() == [
        ["rates:EUR", "rates:USD", 0.3],
        ["rates:EUR", "fx:USD", 0.2],
        ["fx:USD", "rates:USD", -0.1],
    ]
    assert "IR:EUR with IR:GBP" in notes(book, "left out").values()


@pytest.mark.parametrize(
    ("theirs", "ours", "short"),
    [("20,3M", "3M:60M", False), ("1W, 1Y", "7D:7D, 365D:365D", True), ("4", "1Y:4Y", False)],
)
def test_the_grid_and_the_settings_are_ores(tmp_path, theirs, ours, short):
    book = imported(tmp_path, simulation=ore.simulation(grid=theirs))
    settings = settings_of(book)
    assert settings["simulation"] == {"paths": 64, "grid": ours, "flows_on_date": "paid"}
    assert (settings["bank"], settings["valuation"]) == ("BANK", {"pfe_quantile": 0.9})
    assert ("The grid" in notes(book, "differs")) == short
    assert not book.problems


@pytest.mark.parametrize("currency", ["EUR", "USD"])
def test_an_opening_balance_is_converted_or_asked_for(tmp_path, currency):
    """Amounts in another currency than the reporting one do not fit the table."""
    balance = xml("CollateralBalance", NettingSetId="SET", Currency="USD", VariationMargin=-2200)
    book = imported(
        tmp_path,
        ore=ore.master(xva={"collateralBalancesFile": "balances.xml"}),
        netting=agreement(currency),
        balances=xml("CollateralBalances", balance),
    )
    assert "grid" not in settings_of(book)["simulation"]
    if currency == "USD":
        assert "The opening balances" in notes(book, "supply")
        return
    (row,) = pd.read_csv(book.path / "netting_sets.csv").to_dict("records")
    assert row["balance"] == pytest.approx(-2200 / ore.SPOT, rel=1e-3)
    assert (row["counterparty"], row["mpor_days"], row["threshold_bank"]) == ("ACME", 14, 1000)
    assert not book.problems
