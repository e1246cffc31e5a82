"""The swaption fit, against QuantLib's Bachelier prices and its Gsr model."""

import pandas as pd
import pytest
import QuantLib as ql

from tests.data.books import CONFIG, MARKET, load, problems, write_book
from xvacube.cli import main
from xvacube.data.results.results import open_results

TODAY, YEARS = ql.Date(30, 6, 2026), ql.Actual365Fixed()
QUOTES = {"1Yx10Y": 0.0085, "2Yx5Y": 0.0088, "5Yx10Y": 0.0075, "10Yx2Y": 0.0078}
CALIBRATE = ("0.008", '"calibrate"')


def market(quotes, discount=0.02, projection=0.024):
    rows = [line for line in MARKET.splitlines() if not line.startswith("zero")]
    rows += [f"zero,EUR,1Y,{discount}", f"zero,EUR-EURIBOR-6M,1Y,{projection}"]
    return "\n".join(rows + [f"swaption_vol,EUR,{term},{v}" for term, v in quotes.items()]) + "\n"


def flat(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, YEARS))


def quantlib_swaption(term, discount, projection, side=ql.Swap.Payer):
    expiry, tenor = map(ql.Period, term.split("x"))
    start = ql.TARGET().advance(ql.TARGET().adjust(TODAY + expiry), 2, ql.Days)
    index = ql.Euribor6M(projection)
    swap = ql.MakeVanillaSwap(
        tenor,
        index,
        None,
        ql.Period(0, ql.Days),
        effectiveDate=start,
        swapType=side,
        discountingTermStructure=discount,
    )
    return ql.Swaption(swap, ql.EuropeanExercise(TODAY + expiry))


def value(swaptions, engine):
    for swaption in swaptions:
        swaption.setPricingEngine(engine)
    return sum(swaption.NPV() for swaption in swaptions)


@pytest.mark.parametrize("rates", [(0.02, 0.024), (-0.006, -0.003)])
def test_quantlib_reprices_each_quote_with_the_fitted_table(tmp_path, rates):
    book = load(tmp_path, market=market(QUOTES, *rates), config=CALIBRATE)
    table = book.settings.in_force()["models"]["rates"]["EUR"]["volatility"]
    assert list(table) == ["1Y", "2Y", "5Y", "10Y"]
    ql.Settings.instance().evaluationDate = TODAY
    discount, projection = map(flat, rates)
    knots = [TODAY + ql.Period(tenor) for tenor in table][:-1]
    pieces = [ql.makeQuoteHandle(value) for value in table.values()]
    model = ql.Gsr(discount, knots, pieces, [ql.makeQuoteHandle(0.03)], 30.0)
    for term, quote in QUOTES.items():
        # Gsr forecasts each rate over the index's own period, a day or two off the coupon's.
        # That moves the forward swap rate a little, which a straddle does not feel.
        sides = (ql.Swap.Payer, ql.Swap.Receiver)
        straddle = [quantlib_swaption(term, discount, projection, side) for side in sides]
        quoted = value(straddle, ql.BachelierSwaptionEngine(discount, ql.makeQuoteHandle(quote)))
        modelled = value(straddle, ql.Gaussian1dSwaptionEngine(model, 512, 8.0))
        assert modelled == pytest.approx(quoted, rel=1e-4)
    assert max(abs(quote.relative_error) for quote in book.calibration) < 1e-7


def test_a_matrix_priced_by_jamshidian_gives_back_its_volatility(tmp_path):
    ql.Settings.instance().evaluationDate = TODAY
    curve, quotes = flat(0.02), {}
    for term in ("1Yx2Y", "12Mx10Y", "5Yx2Y", "5Yx20Y"):
        swaption = quantlib_swaption(term, curve, curve)
        swaption.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.03, 0.009)))
        price = swaption.NPV()
        swaption.setPricingEngine(ql.BachelierSwaptionEngine(curve, ql.makeQuoteHandle(1.0)))
        quotes[term] = price / swaption.NPV()
    book = load(tmp_path, market=market(quotes, 0.02, 0.02), config='bank = "BANK"')
    table = book.settings.models["rates"]["EUR"].volatility
    assert table == pytest.approx({"1Y": 0.009, "5Y": 0.009}, rel=1e-4)


def test_rival_quotes_are_met_by_least_squares_with_a_warning(tmp_path):
    book = load(tmp_path, market=market({"5Yx2Y": 0.006, "5Yx10Y": 0.009}), config=CALIBRATE)
    normal_equation = [
        (quote.model_volatility - quote.market_volatility) * quote.model_volatility
        for quote in book.calibration
    ]
    assert normal_equation[0] == pytest.approx(-normal_equation[1], rel=0.01)
    assert any("misses 2 of 2" in warning for warning in book.warnings)


def test_a_falling_variance_is_held_at_the_bound(tmp_path):
    book = load(tmp_path, market=market({"1Yx5Y": 0.012, "2Yx5Y": 0.004}), config=CALIBRATE)
    assert any("up to 2Y is held at its bound" in warning for warning in book.warnings)


def test_a_given_volatility_is_not_calibrated(tmp_path):
    book = load(tmp_path, market=market(QUOTES), config=CONFIG)
    assert (book.settings.models["rates"]["EUR"].volatility, book.calibration) == (0.008, ())


@pytest.mark.parametrize(
    ("quotes", "cause"),
    [
        ({}, "no swaption quotes"),
        ({"5Y": 0.007}, "not an expiry and a tenor"),
        ({"5Yx5Y": 0.25}, "not a normal volatility"),
        ({"1Yx5Y": 0.007, "12Mx5Y": 0.008}, "0.008 here and 0.007"),
        ({"150Yx50Y": 0.007}, "has no schedule"),
    ],
)
def test_bad_quotes_are_refused(tmp_path, quotes, cause):
    (problem,) = problems(tmp_path, market=market(quotes), config=CALIBRATE)
    assert cause in problem.cause


def test_the_fit_is_shown(tmp_path, capsys):
    unused = "[models.rates.JPY]\nmean_reversion = 0.1\n"
    folder = write_book(tmp_path, market=market(QUOTES), config=CONFIG.replace(*CALIBRATE) + unused)
    assert main(["check", folder]) == 0
    assert "EUR 5Yx10Y 75.00 75.00" in " ".join(capsys.readouterr().out.split())
    assert main(["run", folder, "--out", str(tmp_path / "out"), "--direct"]) == 0
    results = open_results(tmp_path / "out/2026-06-30")
    assert results.manifest["checks"]["swaption_fit"]["passed"]
    table = pd.read_csv(results.path / "calibration.csv")
    assert list(table["model_volatility"]) == pytest.approx(list(QUOTES.values()))
