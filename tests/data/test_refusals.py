"""Each mistake gives exactly one problem, at the right place."""

import pickle

import pytest

from tests.data.books import FILES, MARKET, TRADES, problems, with_column
from xvacube.data.problems import InputError, Problem

# The change, then the row, column and words of the one problem.
MISTAKES = {
    "trades": [
        (("S2,", "S1,"), 3, "trade_id", "duplicate of row 2"),
        (("S1,", ","), 2, "trade_id", "empty"),
        (("S1,swap", "S1,swpa"), 2, "type", "'swap'"),
        (("S2,swap,ACME", "S2,swap,BOLT"), 3, "counterparty", "'ACME' in row 2"),
        (("B1,", "NS,"), 4, "netting_set", "stands alone"),
        (("bond,BOLT", "bond,BANK"), 4, "counterparty", "bank itself"),
        (("bond,BOLT", "bond,"), 4, "counterparty", "empty"),
        (("buy,0.03,", "buy,0.03,EUR-ESTR"), 4, "index", "does not read"),
        (("buy", "payer"), 4, "direction", "payer"),
        (("payer", "buy"), 2, "direction", "buy"),
        (("0.025", "2.5"), 2, "fixed_rate", "250%"),
        (("0.025", "nan"), 2, "fixed_rate", "finite"),
        (("1000000", "1e999"), 2, "notional", "finite"),
        (("1000000", "1_000"), 2, "notional", "finite"),
        (("1000000", "-5"), 2, "notional", "positive"),
        (("1000000", "1,000"), 2, None, "12 cells"),
        (("2031-09-16", "2031-02-30"), 2, "maturity", "YYYY-MM-DD"),
        (("2031-09-16", "9999-12-31"), 2, "maturity", "range"),
        (("2031-09-16", "2026-08-16"), 2, "maturity", "'S1'"),
        (("EURIBOR", "EURIBRO"), 3, "index", "EUR-EURIBOR-6M"),
        (("2025-03-18,2030-03-18", "2025-04-15,2030-04-15"), 3, ..., "'S2'"),
        (("fixed_rate", "Fixed Rte"), 1, "Fixed Rte", "'fixed_rate'"),
        (("counterparty", "conterparty"), 1, "conterparty", "'counterparty'"),
        (("S2,", '"S2,'), 3, None, "quotation"),
        (with_column("sprad", 0.001, "", ""), 1, "sprad", "'spread'"),
        (with_column("notional", 1, 1, 1), 1, "notional", "twice"),
        (with_column("calendar", "MARS", "", ""), 2, "calendar", "MARS"),
        (with_column("fixing_lag", "", "", 2), 4, "fixing_lag", "does not read"),
        (TRADES.replace(",", ":"), 1, None, "header lacks"),
        ("", 1, None, "header lacks"),
    ],
    "market": [
        (MARKET + "zero,EUR,12M,0.021\n", 12, "value", "0.02 in row 3"),
        (MARKET + "recovery,BANK,,0.5\n", 12, "value", "row 5"),
        (MARKET + "hazard,ACME,,0.02\n", 12, "kind", "both"),
        (MARKET + "hazard,BOLT,,0.02\n", 12, "tenor", "flat"),
        (MARKET + "zero,EUR-EURIBR-6M,1Y,0.02\n", 12, "name", "EUR-EURIBOR-6M"),
        (MARKET + "par,EUR,5Y,0.02\n", 12, "kind", "zero rates (row 3)"),
        (MARKET + "swap,EUR,5Y,0.02\n", 12, "kind", "of an index"),
        (MARKET + "par,EUR-ESTR,5Y,0.02\n", 12, "kind", "of a currency"),
        (MARKET + "ois,EUR-EURIBOR-6M,5Y,0.02\n", 12, "kind", "not an overnight"),
        (MARKET + "ois,EUR-ESTR,1Y,0.02\ndeposit,EUR-ESTR,12M,0.02\n", 13, "tenor", "row 12"),
        (MARKET + "ois,EUR-ESTR,10Y,0.02\nois,EUR-ESTR,11Y,0.9\n", 13, "value", "cannot be met"),
        (MARKET + "fx,EURO,,1.1\n", 12, "name", "not a pair"),
        (("hazard,BANK", "hazrd,BANK"), 4, "kind", "'hazard'"),
        (("BANK,,0.01", "BANK,,-0.01"), 4, "value", "negative"),
        (("BANK,,0.4", "BANK,,40"), 5, "value", "0 to 1"),
        (("BANK,,0.4", "BANK,5Y,0.4"), 5, "tenor", "no tenor"),
        (("1Y,0.02", "1Y,2.5"), 3, "value", "decimals"),
        (("1Y,0.02", ",0.02"), 3, "tenor", "empty"),
        (("5Y,0.012", "5Y,120"), 7, "value", "decimals"),
        (("5Y,0.012", "5Y,0.001"), 7, "value", "5Y cds quote of 'ACME' is impossible: a"),
        (("ACME,,0.4", "ACME,,1"), 6, "value", "recovery of 1"),
        (("recovery,BOLT,,0.25\n", ""), None, None, "'BOLT' has no recovery"),
        (("hazard,BANK,,0.01\n", ""), None, None, "'BANK' has no credit curve"),
        (MARKET.replace("EUR", "USD"), None, None, "'EUR' has no discount curve on 2026-06-30"),
        (("kind,", "sort,"), 1, None, "lacks kind"),
    ],
    "netting_sets": [
        (("NS,ACME", "NS,BOLT"), 2, "counterparty", "'ACME' in row 2 of the trades"),
        (("14\n", "14\nNS,ACME,,,,\n"), 3, "netting_set", "duplicate"),
        (("100000", "-1"), 2, "threshold_counterparty", "negative"),
        (("100000", "inf"), 2, "threshold_counterparty", "finite"),
        (("100000,,5000,14", ",,5000,0"), 2, "mta", "no effect"),
        (("100000,,5000,14", ",,0,14"), 2, "mpor_days", "no effect"),
        ((",14", ",1.5"), 2, "mpor_days", "whole"),
        (("mta", "cap"), 1, "cap", "unknown"),
        ("netting_set,counterparty,threshold_bank,netting\nNS,ACME,0,sign\n", 2, "netting", "sign"),
    ],
    "fixings": [
        (("0.0212\n", "0.0212\nEUR-EURIBOR-6M,2026-03-16,0.03\n"), 3, "value", "row 2"),
        (("0.0212", "2.12"), 2, "value", "decimals"),
        (("2026-03-16", "06/03/2026"), 2, "date", "inputs.date_order"),
    ],
    "counterparties": [
        (("9e6\n", "9e6\nBOLT,,\n"), 3, "counterparty", "duplicate"),
        (("9e6", "-1"), 2, "pfe_limit", "negative"),
    ],
    "config": [
        (("paths", "pathz"), None, "simulation.pathz", "'paths'"),
        (("64", "true"), None, "simulation.paths", "integer"),
        (("64", '"64"'), None, "simulation.paths", "integer"),
        (("64", "8"), None, "simulation.paths", "16"),
        (("64", '64\ngrid = "weekly"'), None, "simulation.grid", "weekly"),
        (("64", '64\nclose_out = "risky"'), None, "simulation.close_out", "valuation.close_out"),
        (("0.008", "true"), None, "models.rates.EUR.volatility", "not a volatility"),
        (("0.008", "nan"), None, "models.rates.EUR.volatility", "nan is not"),
        (("volatility", "volatilty"), None, "models.rates.EUR.volatilty", "'volatility'"),
        (("volatility = 0.008", ""), None, "models.rates.EUR.volatility", "missing"),
        (("0.008", '0.008\nmodel = "hullwhite"'), None, "models.rates.EUR.model", "hull-white"),
        (("rates.EUR", "rates.USD"), None, "models.rates.EUR", "no model"),
        (("rates.EUR", "rate.EUR"), None, "models.rate", "'rates'"),
        (("models.", "model."), None, "model", "'models'"),
        (('"BANK"', "BANK"), None, None, "line 1"),
        (('bank = "BANK"', "valuation.joint_recovery = 0"), None, ..., "cannot default"),
        (('bank = "BANK"', "valuation.default_correlation = 0.2"), None, ..., "cannot default"),
        (('bank = "BANK"', "valuation = 3"), None, "valuation", "not a table"),
        (('bank = "BANK"', 'conventions.EUR.calender = "none"'), None, ..., "'calendar'"),
        (('bank = "BANK"', "conventions.EUR.fixing_lag = true"), None, ..., "fixing_lag"),
    ],
}
CASES = [(role, *mistake) for role, mistakes in MISTAKES.items() for mistake in mistakes]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case[0]}-{case[4]}")
def test_one_mistake_is_one_problem(tmp_path, case):
    role, change, row, column, words = case
    (problem,) = problems(tmp_path, **{role: change})
    assert problem.file == f"{tmp_path}/{FILES[role][0]}"
    assert problem.row == row
    assert column in (..., problem.column)
    assert words in str(problem)


def test_all_files_are_reported_at_once(tmp_path):
    found = problems(
        tmp_path,
        trades=("0.025", "2.5"),
        market=("BANK,,0.4", "BANK,,40"),
        config=("paths", "pathz"),
        netting_sets=("100000", "-1"),
        fixings="index,date,value\n",
    )
    assert len(found) == 5
    (missing,) = (str(problem) for problem in found if "'S2'" in problem.cause)
    assert "EUR-EURIBOR-6M" in missing
    assert "2026-03-16" in missing


def test_a_missing_column_is_reported_once(tmp_path):
    (problem,) = problems(tmp_path, trades=("direction", "desk"))
    assert (problem.row, problem.column) == (None, "direction")


def test_two_currencies_need_a_reporting_one(tmp_path):
    dollar = ("BOLT,,EUR", "BOLT,,USD")
    market = MARKET + "zero,USD,1Y,0.04\n"
    market += "fx,EURUSD,,1.1\n"
    models = {"rates.USD.volatility": 0.01, "fx.USD.volatility": 0.1}
    (problem,) = problems(tmp_path, {"models": models}, trades=dollar, market=market)
    assert "EUR, USD" in problem.cause


def test_margin_under_the_default_netting_mode_is_refused(tmp_path):
    (problem,) = problems(tmp_path, {"valuation.netting": "trade"})
    assert (problem.row, problem.column) == (2, "netting")


def test_a_flood_is_shortened_and_hides_nothing_else():
    flood = [Problem("t.csv", row, "start", "bad", "Fix it") for row in range(2, 1002)]
    error = InputError([*flood, Problem("run.toml", None, "bank", "odd", "")])
    copy = pickle.loads(pickle.dumps(error))
    assert copy.problems == error.problems
    lines = str(copy).splitlines()
    assert "1,001 problems" in lines[0]
    assert lines[1] == "  t.csv, row 2, start: bad. Fix it."
    assert lines[11:] == [
        "  t.csv, start: 990 more alike, from row 12 to row 1001.",
        "  run.toml, bank: odd.",
    ]
