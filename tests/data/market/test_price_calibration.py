"""FX and equity volatility by expiry: tables, and their fit to Black volatilities."""

import math

import numpy as np
import pytest
import QuantLib as ql

from tests.books import TODAY, hull_white, quotes, trade
from tests.oracles.gaussian_loadings import covariance, integrated
from tests.pricing.products import option_books
from tests.pricing.products.claim_checks import assert_claims_average_to_today, on_paths, planned
from tests.pricing.products.option_books import (
    CORRELATIONS,
    CURVES,
    DIVIDEND,
    HULL_WHITE,
    PRICE,
    SPOTS,
    day_of,
    on_share,
    refusal,
)

FX = {"6M": 0.08, "2Y": 0.09, "2031-06-30": 0.11, "10Y": 0.13}
EQUITY = {"1Y": 0.3, "5Y": 0.27}
EXPIRIES = ("2026-12-30", "2028-06-30", "2031-06-30", "2036-06-30")
BOOK = option_books.BOOK.but(
    market=option_books.BOOK.market
    + quotes("fx_vol", "EURUSD", FX)
    + quotes("equity_vol", "IBM", EQUITY),
    models={k: v for k, v in option_books.BOOK.models.items() if k not in ("fx.USD", "equity.IBM")},
    correlations=CORRELATIONS,
)


def on_dollar(expiry):
    terms = {"notional": 1e6, "direction": "buy", "strike": 0.75, "option_type": "call"}
    return trade("fx_option", expiry, expiry, currency="USD", other_currency="EUR", **terms)


def black(forward, strike, volatility, day):
    return ql.blackFormula(ql.Option.Call, strike, forward, volatility * math.sqrt(day / 365))


@pytest.mark.parametrize("rates", [{}, {"rates.USD": hull_white(0.1, "calibrate")}])
def test_options_on_quoted_expiries_have_blacks_prices(rates):
    rows = [
        *map(on_dollar, EXPIRIES),
        on_share("equity_option", "S", "2031-06-30", "USD", option_type="call"),
    ]
    market = BOOK.market + quotes("swaption_vol", "USD", {"1Yx5Y": 0.009, "5Yx5Y": 0.011})
    plan = planned(BOOK.but(trades=rows, market=market, models=BOOK.models | rates))
    euro, dollar, expected = CURVES["EUR"], CURVES["USD"], []
    for day, quote in zip(map(day_of, EXPIRIES), FX.values(), strict=True):
        expected.append(
            1e6 * euro(day) * black(SPOTS["USD"] * dollar(day) / euro(day), 0.75, quote, day)
        )
    day = day_of("2031-06-30")
    forward = PRICE * math.exp(-DIVIDEND * day / 365) / dollar(day)
    expected.append(1000 * SPOTS["USD"] * dollar(day) * black(forward, 105, EQUITY["5Y"], day))
    assert plan.npv == pytest.approx(expected, rel=1e-9)
    assert not any("volatility" in warning for warning in plan.book.warnings)


def test_the_pieces_and_the_rates_make_up_each_quote_by_quadrature():
    book = planned(BOOK.but(trades=[on_dollar(EXPIRIES[0])])).book
    pieces = np.array(list(book.settings.models["fx"]["USD"].volatility.values()))
    ends = np.array(list(map(day_of, EXPIRIES))) / 365
    for end, quote in zip(ends, FX.values(), strict=True):
        forward = {
            "fx:USD": lambda u: pieces[ends.searchsorted(u)],
            "rates:EUR": integrated(HULL_WHITE["EUR"], end),
            "rates:USD": lambda u, end=end: -integrated(HULL_WHITE["USD"], end)(u),
        }
        variance = covariance(forward, forward, CORRELATIONS, [0, *ends[ends <= end]])
        assert math.sqrt(variance / end) == pytest.approx(quote, rel=1e-6)


def test_foreign_drifts_read_the_table():
    """A dollar share and dollar bonds keep their value in euros as the volatility steps."""
    table = {"volatility": {"1Y": 0.03, "3Y": 0.35, "5Y": 0.1}}
    rows = [on_dollar("2031-06-30"), on_share("equity_forward", "S", "2031-06-30", "USD")]
    book = BOOK.but(trades=rows, models=BOOK.models | {"fx.USD": table})
    job, paths = on_paths(book)
    assert [quote.factor for quote in planned(book).book.price_calibration] == ["equity:IBM"] * 2
    assert_claims_average_to_today(job, paths)


def test_a_quote_that_no_volatility_fits_is_warned_of(tmp_path):
    market = option_books.BOOK.market + quotes("fx_vol", "USDEUR", {"1Y": 0.2, "2Y": 0.1})
    book = BOOK.but(trades=[on_dollar(EXPIRIES[0])], market=market, correlations={})
    results = book.simulation(paths=64).run(out=tmp_path)
    assert any("up to 2Y fits its quote, so it is held at its bound" in w for w in results.warnings)
    check = results.manifest["checks"]["volatility_fit"]
    assert not check["passed"]
    assert [own["own_volatility"] for own in check["quotes"]][1] == 1e-4
    assert (tmp_path / str(TODAY) / "volatility_calibration.csv").is_file()


@pytest.mark.parametrize(
    ("more", "models", "message"),
    [
        ([], {"fx.USD": {"model": "gbm"}}, "USD has no fx_vol quotes to fit it to"),
        ([], {}, "or add market rows like fx_vol,EURUSD,1Y,0.08"),
        ([], {"fx.USD": {"volatility": {"1Y": 12}}}, "12 is not a volatility from 0 to 3"),
        ([], {"fx.USD": {"volatility": {"1Y": 0.1, "12M": 0.1}}}, "two of its tenors are the same"),
        (["EURUSD", "USDEUR"], {}, "both EURUSD and USDEUR have volatilities"),
        (["EURUSD", "USD"], {}, "'USD' is not a pair of currencies"),
    ],
)
def test_bad_volatilities_are_refused(more, models, message):
    market = option_books.BOOK.market + [r for name in more for r in quotes("fx_vol", name, FX)]
    book = BOOK.but(market=market, models=BOOK.models | models, correlations={})
    assert message in refusal([on_dollar(EXPIRIES[0])], book)


def test_a_cross_is_said_to_be_unused():
    market = BOOK.market + quotes("fx_vol", "GBPUSD", FX)
    said = planned(BOOK.but(trades=[on_dollar(EXPIRIES[0])], market=market)).warnings
    assert any("the volatility of GBPUSD is not used" in warning for warning in said)
