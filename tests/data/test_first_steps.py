"""What people type on their first day is read as they meant it, or they are told what to do."""

import pytest

from tests.data.books import CONFIG, MARKET, TRADES, load, problems, with_column
from xvacube.data.results.stored_inputs import input_files

FORWARD = (
    "trade_id,type,counterparty,netting_set,currency,notional,maturity,direction,other_currency,"
    "strike\nF1,fx_forward,ACME,NS,EUR,3000000,2027-06-30,buy,USD,1.12\n"
)
DOLLARS = {
    "trades": FORWARD,
    "market": MARKET + "zero,USD,1Y,0.04\nfx,EURUSD,,1.1\n",
    "config": 'currency = "EUR"\nmodels.rates.USD.volatility = 0.009\n'
    "models.fx.USD.volatility = 0.08\n" + CONFIG,
}
SHARES = {
    "trades": "trade_id,type,counterparty,netting_set,currency,maturity,direction,underlying,"
    "quantity,strike\nE1,equity_forward,ACME,NS,EUR,2027-06-30,buy,X,100,52\n",
    "market": MARKET + "equity,X,,50\ndividend,X,,0\n",
    "config": "models.equity.X.volatility = 0.3\n" + CONFIG,
}
CSA = "netting_set;counterparty;threshold_counterparty;threshold_bank;mpor_days\nNS;ACME;{};0;14\n"
HAIRCUT = "netting_set,counterparty,threshold_counterparty,mpor_days,haircut_counterparty\n"
HAIRCUT += "NS,ACME,0,14,{}\n"
UNLISTED = "netting_set,counterparty\n"
COMMAS = TRADES.replace(",", ";").replace(".", ",")
CONTINUOUS = 'valuation = { default_model = "continuous", joint_recovery = 0.1 }\n' + CONFIG


def changed(book, role, old, new):
    assert old in book[role]
    return book | {role: book[role].replace(old, new)}


def two_sets(first, second):
    trades = TRADES.replace(",NS,", f",{first},", 1).replace(",NS,", f",{second},")
    return {"trades": trades, "netting_sets": UNLISTED}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"netting_sets": ("NS,", "ACME ISDA 2019,")}, "the trades in NS are in no listed set"),
        ({"netting_sets": ("NS,ACME", "ISDA,Acme")}, "'ISDA' has no trades"),
        ({"trades": TRADES.replace(",NS,", ",,")}, "the trades in S1, S2 are"),
        (two_sets("ACME ISDA", "Acme-Isda"), "'ACME ISDA' in row 2"),
        (two_sets("ACME-IDSA", "ACME-ISDA"), "do not net"),
        ({"trades": TRADES + "Total,,,,,3500000,,,,,\n"}, "row 5: this row is a total"),
        ({"config": ('bank = "BANK"', "")}, 'bank = "BANK"'),
        ({"config": ("0.008", "0.08")}, "800 basis points"),
        ({"config": ("0.008", '{ "1Y" = 0.008, "5Y" = 0.07 }')}, "700 basis points"),
        ({"market": MARKET.replace("0.012", "0.45")}, "45% a year"),
        (changed(DOLLARS, "trades", "1.12", "112"), "price of 1.1 USD for one EUR"),
        (changed(SHARES, "trades", ",52", ",0.52"), "price of 50 EUR for one X"),
        ({"market": MARKET + "zero,ERU,7Y,0.02\n"}, "'ERU' is not used, and 'EUR' has no zero"),
        ({"market": MARKET + "cds,Acme,7Y,0.02\n"}, "'Acme' is not used, and 'ACME' has no cds"),
        ({"netting_sets": HAIRCUT.format("98%")}, "98% off the value"),
        ({"config": CONFIG + "drift = 0.01\n"}, "models.rates.EUR.drift: it has no effect"),
        ({"config": CONTINUOUS}, "joint_recovery: it has no effect"),
        ({"config": CONFIG + '[conventions.EUT]\ncalendar = "none"\n'}, "EUT is in neither"),
        ({"config": CONFIG + "[models.rates.eur]\nvolatility = 0.01\n"}, "nearest known is 'EUR'"),
    ],
)
def test_what_is_unlikely_to_be_meant_gets_a_warning(tmp_path, changes, words):
    warnings = load(tmp_path, **changes).warnings
    assert warnings
    assert all(words in warning for warning in warnings)


@pytest.mark.parametrize(
    "changes",
    [
        DOLLARS,
        SHARES,
        two_sets("ACME-A", "ACME-B"),
        two_sets("ACME-ISDA-1", "ACME-ISDA-2"),
        two_sets("ACME-EUR", "ACME-USD"),
        {"config": ('bank = "BANK"', ""), "market": MARKET.replace("BANK", "OTHER")},
        {"config": 'valuation.exposure_measure = "risk-neutral"\n' + CONFIG + "drift = 0.01\n"},
        {"config": CONTINUOUS.replace(" }", ", default_correlation = 0.1 }")},
        {"config": CONTINUOUS.replace("continuous", "discrete")},
        {"counterparties": "counterparty,pfe_limit\nTotal,5\n"},
    ],
)
def test_what_is_legitimate_gets_none(tmp_path, changes):
    assert load(tmp_path, **changes).warnings == ()


BOTH = "both 'threshold_counterparty' and 'threshold_bank'"
ONE_COLUMN = "netting_set,counterparty,{},mta,mpor_days\nNS,ACME,0,5,14\n"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"netting_sets": ONE_COLUMN.format("Threshold")}, BOTH),
        ({"netting_sets": ONE_COLUMN.format("Treshold")}, BOTH),
        ({"netting_sets": ONE_COLUMN.format("CSA threshold amount")}, BOTH),
        ({"netting_sets": ONE_COLUMN.format("threshold_bnk")}, "If it is 'threshold_bank'"),
        ({"netting_sets": CSA.format("250.000")}, '250 ("point") or 250000 ("comma")'),
        ({"netting_sets": ("100000", "100.000")}, "--set inputs.decimal_mark="),
        ({"netting_sets": CSA.format("250,000"), "trades": COMMAS}, "could be"),
        ({"netting_sets": CSA.format("250.000")[:-1] + ".0", "trades": COMMAS}, "would be 250,"),
        ({"netting_sets": CSA.format("unlimited")}, "leave it empty"),
        ({"netting_sets": CSA.format("0").replace(";14", ";2W")}, "calendar days"),
        ({"trades": ("fixed_rate", "Fixed rate (%)")}, "move its unit into the cells"),
        ({"netting_sets": CSA.format("$250000")}, "is in $"),
        ({"trades": ("1000000", "£1000000")}, "is in £"),
        (changed(DOLLARS, "trades", "1.12", "€1.12"), "is in €"),
        (changed(DOLLARS, "trades", "strike", "Level"), "trade 'F1' in row 2 needs it"),
        (changed(DOLLARS, "trades", "strike", "Level"), "(not read: Level)"),
        (changed(DOLLARS, "config", 'currency = "EUR"', ""), "--set currency=EUR"),
        (changed(DOLLARS, "config", "0.08", "8"), 'For 8%, write 0.08 or "8%"'),
        ({"config": ("0.008", "0.8%")}, '"8%"'),
        ({"config": CONFIG.partition("[models")[0]}, "swaption_vol,EUR,"),
        ({"market": ("5Y,0.012", "5Y,120")}, "120bp may be meant"),
        ({"trades": ("0.025", "2.5")}, "2.5% may be meant"),
        ({"fixings": ("EUR-EURIBOR-6M", "EURIBOR 6M")}, "'EURIBOR 6M', which is not an index"),
        ({"fixings": ("03-16", "03-17")}, "header is index,date,value"),
    ],
)
def test_the_one_problem_says_what_to_do(tmp_path, changes, words):
    (problem,) = problems(tmp_path, **changes)
    assert words in str(problem)


def test_no_reporting_currency_hides_no_other_problem(tmp_path):
    changes = changed(DOLLARS, "market", "fx,EURUSD", "fx,DOLLARS") | {"config": ""}
    found = " ".join(map(str, problems(tmp_path, **changes)))
    for words in ("currency=", "rates:EUR has no", "rates:USD has no", "fx model", "not a pair"):
        assert words in found


def test_a_market_that_cannot_be_read_asks_for_no_model_that_it_may_give(tmp_path):
    (problem,) = problems(tmp_path, config='bank = "BANK"', market=("kind,", "sort,"))
    assert "lacks kind" in problem.cause


@pytest.mark.parametrize(
    ("trades", "cell"),
    [(TRADES, "250,000"), (COMMAS, "250.000"), (COMMAS, "250.000 €"), (TRADES, "EUR 250000")],
)
def test_a_sum_of_money_is_read_and_stored_as_it_was_meant(tmp_path, trades, cell):
    book = load(tmp_path, trades=trades, netting_sets=CSA.format(cell))
    assert book.agreements[0].counterparty.threshold == 250_000
    assert b",250000," in input_files(book)["inputs/netting_sets.csv"]


@pytest.mark.parametrize(
    ("role", "old", "new"),
    [
        ("market", "EURUSD", "eur/usd"),
        ("market", "EURUSD", "EUR-USD"),
        ("trades", "strike", "Forward Rate"),
        ("trades", "3000000", '"€3,000,000"'),
        ("trades", "1.12", "$1.12"),
        ("config", "0.08", '"8%"'),
        ("config", "0.009", '"90bp"'),
    ],
)
def test_other_spellings_give_the_same_book(tmp_path, role, old, new):
    clean, other = load(tmp_path, **DOLLARS), load(tmp_path, **changed(DOLLARS, role, old, new))
    assert (other.settings, other.market.fx, other.warnings) == (
        clean.settings,
        clean.market.fx,
        (),
    )
    assert (other.portfolio.holdings != clean.portfolio.holdings).nnz == 0


TAIL = "EUR,1000000,2026-09-16,2031-09-16,payer,0.025,"


@pytest.mark.parametrize(
    ("line", "names"),
    [
        (f"S9,swap,ACME,NS,{TAIL.replace('1000000', '1,000,000')}", ["S9", "NS", "ACME"]),
        (f"S9,swap,NEW,,{TAIL},", ["S9", "S9", "NEW"]),
        (f"S9,swap,Acme, Inc,NS,{TAIL}", ["S9", "NS", "ACME"]),
        (f"S9,swap,New, Inc,N2,{TAIL}", ["S9", "", ""]),
        (f"S9,swap,ACME,{TAIL}", ["S9", "", "ACME"]),
    ],
)
def test_a_malformed_row_keeps_what_can_be_told(tmp_path, line, names):
    book = load(tmp_path, {"inputs.skip_invalid": True}, trades=f"{TRADES}{line}\n")
    (skipped,) = book.skipped.to_numpy().tolist()
    assert skipped[:4] == [5, *names]
    assert skipped[4].startswith("the row has")
    assert "2031-09-16 | payer" in skipped[4]
    assert ("unknown netting set of row 5" in book.warnings[0]) == (not names[1])


def test_a_set_whose_trades_come_later_is_not_idle(tmp_path):
    trades = with_column("trade_date", "2026-07-01", "", "").replace("ACME,NS,EUR,2", "ACME,,EUR,2")
    assert load(tmp_path, trades=trades).warnings == ()


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("EURIBOR 6M", "EUR-EURIBOR-6M"), ("Euribor3M", "EUR-EURIBOR-3M"), ("ESTR", "EUR-ESTR")],
)
def test_an_index_without_its_currency_is_steered_to_itself(tmp_path, typed, meant):
    found = problems(tmp_path, trades=("EUR-EURIBOR-6M", typed))
    assert f"did you mean {meant}?" in str(found[0])


def test_a_run_of_missing_fixings_is_named_at_once(tmp_path):
    (problem,) = problems(tmp_path, trades=("EUR-EURIBOR-6M", "EUR-ESTR"))
    assert "more up to 2026-06-29" in problem.cause
