"""Books in several currencies: exchange rates, shares, curves from quotes, and their models."""

import pytest

import xvacube
from tests.data.books import MARKET, load, problems, write_book

HEADER = "trade_id,type,counterparty,netting_set,currency,maturity,direction,"
BONDS = f"{HEADER}notional,start,fixed_rate\nB,bond,BOLT,,GBP,2029-01-15,buy,100,2026-01-15,0\n"
SHARES = f"{HEADER}underlying,quantity,strike\nE,equity_forward,ACME,,GBP,2028-01-14,buy,X,5,90\n"
STERLING = MARKET + "zero,GBP,1Y,0.04\n"
SETTINGS = {
    "currency": "EUR",
    "models.rates.GBP.volatility": 0.01,
    "models.fx.GBP.volatility": 0.1,
    "models.equity.X.volatility": 0.2,
}


@pytest.mark.parametrize(
    "quotes",
    [
        "fx,GBPEUR,,1.25",
        "fx,EURGBP,,0.8",
        "fx,EURUSD,,1.1\nfx,GBPUSD,,1.375",
        "fx,EURUSD,,1.1\nfx,USDJPY,,160\nfx,GBPJPY,,220",
        "fx,EURUSD,,1.1\nfx,GBPUSD,,1.3751\nfx,EURGBP,,0.8",
    ],
)
def test_inverses_and_crosses(tmp_path, quotes):
    market = load(tmp_path, SETTINGS, trades=BONDS, market=STERLING + quotes).market
    assert market.fx == pytest.approx({"EUR": 1, "GBP": 1.25}, rel=1e-14)


def test_an_inconsistent_triangle_is_refused(tmp_path):
    market = STERLING + "fx,EURUSD,,1.1\nfx,GBPUSD,,1.39\nfx,EURGBP,,0.8"
    (problem,) = problems(tmp_path, SETTINGS, trades=BONDS, market=market)
    assert problem.row == 14
    assert "1.375 from EURUSD (row 13), EURGBP (row 15)" in problem.cause


def test_all_that_a_faulty_trade_lacks_is_reported_with_it(tmp_path):
    found = problems(tmp_path, {"currency": "EUR"}, trades=SHARES.replace(",5,", ",five,"))
    lacks = ["'five'", "rates:GBP has no model", "fx:GBP has no model", "equity:X has no model"]
    lacks += ["'GBP' has no discount curve on 2026-06-30", "no fx rate", "no equity price"]
    assert all(words in problem.cause for words, problem in zip(lacks, found, strict=True))


def test_a_missing_dividend_is_zero_with_a_warning(tmp_path):
    market = STERLING + "fx,EURGBP,,0.8\nequity,X,,100\n"
    alone = {"trades": SHARES, "netting_sets": "netting_set,counterparty\n"}
    book = load(tmp_path, SETTINGS, market=market, **alone)
    assert (book.market.equities["X"].spot, book.market.equities["X"].dividend) == (100, 0)
    assert "'X' has no dividend" in book.warnings[0]
    book = load(tmp_path, SETTINGS, market=market + "dividend,X,,0.03", **alone)
    assert (book.market.equities["X"].dividend, book.warnings) == (0.03, ())


def test_an_underlying_has_one_currency(tmp_path):
    trades = SHARES + "F,equity_forward,ACME,,EUR,2028-01-14,buy,X,5,90\n"
    market = STERLING + "fx,EURGBP,,0.8\nequity,X,,100\n"
    (problem,) = problems(tmp_path, SETTINGS, trades=trades, market=market)
    assert "EUR here and in GBP in row 2" in problem.cause


def test_the_reporting_currency_has_no_fx_model(tmp_path):
    (problem,) = problems(tmp_path, {"models.fx.EUR.volatility": 0.1})
    assert problem.column == "models.fx.EUR"


def test_a_credit_model_of_an_unknown_name_is_warned_of(tmp_path):
    (warning,) = load(tmp_path, {"models.credit.ACNE.model": "deterministic"}).warnings
    assert "The nearest known is 'ACME'" in warning


@pytest.mark.parametrize("discounting", ["", "zero,EUR,5Y,0.05\n"])
@pytest.mark.parametrize(
    ("conventions", "start"),
    [
        ({}, "07-02"),
        ({"calendar": "none", "fixing_lag": 0, "float_day_count": "ACT/365F"}, "06-30"),
    ],
)
def test_each_quote_reprices_as_a_trade(tmp_path, conventions, start, discounting):
    market = MARKET.replace("zero,EUR,", "zero,CHF,") + discounting
    trades = f"{HEADER}notional,start,fixed_rate,index\n"
    for kind, index, level in (("ois", "EUR-ESTR", 0.02), ("swap", "EUR-EURIBOR-6M", 0.024)):
        for years in (1, 2, 7, 20):
            rate = level + 0.003 * years**0.5
            market += f"{kind},{index},{years}Y,{rate}\n"
            trades += f"{kind}{years},swap,ACME,NS,EUR,{2026 + years}-{start},payer,1,"
            trades += f"2026-{start},{rate},{index}\n"
    book = write_book(tmp_path, trades=trades, market=market)
    settings = {"conventions.EUR": conventions, "simulation.grid": "5Y:20Y"}
    assert xvacube.run(book, settings=settings).npv["npv"].abs().max() < 1e-10
