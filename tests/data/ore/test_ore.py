"""ORE's XML gives the rows that a person would write for the same trades."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from xvacube.data.ore.record import Occasion
from xvacube.data.ore.rows import read_ore
from xvacube.data.portfolio.contracts import resolve_rows
from xvacube.data.portfolio.leg_rows import read_leg_rows
from xvacube.data.portfolio.netting_sets import LAYOUT
from xvacube.data.portfolio.trades import read_trades
from xvacube.data.problems import Findings
from xvacube.data.tables.table import read_table
from xvacube.pricing.products.resolution import Setting
from xvacube.pricing.products.underlyings import Underlyings

TODAY = date(2026, 6, 30)


def xml(**children):
    return "".join(f"<{tag}>{text}</{tag}>\n" for tag, text in children.items())


def option(*days, **terms):
    dates = "".join(xml(ExerciseDate=day) for day in days)
    return xml(OptionData=xml(LongShort="Short", ExerciseDates=dates, **terms))


def portfolio(kind, data):
    envelope = xml(CounterParty="ACME", NettingSetId="N")
    body = xml(TradeType=kind, Envelope=envelope, **{f"{kind}Data": data})
    return f'<Portfolio>\n<Trade id="T1">\n{body}</Trade></Portfolio>'


def read(folder, text):
    (folder / "portfolio.xml").write_text(text)
    findings = Findings()
    return read_trades(folder / "portfolio.xml", findings), findings


FX = xml(BoughtCurrency="EUR", BoughtAmount=1000, SoldCurrency="USD", SoldAmount=1125)
FX_ROW = "notional=1000,other_currency=USD,strike=1.1250,calendar=none"
SHARE = xml(Name="SX", Currency="EUR", Strike=50, Quantity=20)
SHARE_ROW = "underlying=SX,strike=50,quantity=20"
PUT = option("2029-03-15", Style="European", OptionType="Put")
PRODUCTS = [
    ("FxForward", FX + xml(ValueDate="2029-03-15"), f"type=fx_forward,direction=buy,{FX_ROW}"),
    ("FxOption", FX + PUT, f"type=fx_option,direction=sell,option_type=put,{FX_ROW}"),
    (
        "EquityForward",
        SHARE + xml(Maturity="2029-03-15", LongShort="Long"),
        f"type=equity_forward,direction=buy,{SHARE_ROW}",
    ),
    ("EquityOption", SHARE + PUT, f"type=equity_option,direction=sell,option_type=put,{SHARE_ROW}"),
]


@pytest.mark.parametrize(("kind", "data", "row"), PRODUCTS, ids=[p[0] for p in PRODUCTS])
def test_a_product_equals_its_row(tmp_path, kind, data, row):
    trades, findings = read(tmp_path, portfolio(kind, data))
    common = "trade_id=T1,counterparty=ACME,netting_set=N,currency=EUR,maturity=2029-03-15"
    cells = dict(cell.split("=") for cell in f"{common},{row}".split(","))
    written = read_trades(pd.DataFrame([cells]), findings)
    assert not findings.problems
    pd.testing.assert_frame_equal(pd.DataFrame(trades.terms), pd.DataFrame(written.terms))
    legs, setting = read_leg_rows(None, trades, findings), Setting(TODAY, {}, {}, Underlyings())
    resolve_rows(trades, legs, np.arange(1), setting, lambda fault: fault)
    assert not findings.problems


@pytest.mark.parametrize(
    ("kind", "data", "tag"),
    [
        ("FxOption", FX + PUT.replace("European", "American"), "Style"),
        ("FxForward", FX.replace("USD", "EURO") + xml(ValueDate="20290315"), "SoldCurrency"),
    ],
)
def test_a_refusal_names_the_trade_and_the_element(tmp_path, kind, data, tag):
    text = portfolio(kind, data)
    (problem,) = read(tmp_path, text)[1].problems
    assert (problem.row, problem.column) == (2, tag)
    assert "trade 'T1'" in problem.cause
    if f"<{tag}>" in text:
        assert f"<{tag}>" in text.splitlines()[int(problem.cause.split()[-1][:-1]) - 1]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('<!DOCTYPE Portfolio [<!ENTITY a "b">]><Portfolio>&a;</Portfolio>', "DOCTYPE"),
        ("<Portfolio>&a;</Portfolio>", "undefined entity"),
        ("<Portfolio><Trade>", "not valid XML"),
        ("<NettingSetDefinitions/>", "not Portfolio"),
    ],
)
def test_entities_and_broken_files_are_refused(tmp_path, text, said):
    (problem,) = read(tmp_path, text)[1].problems
    assert said in problem.cause


def netting(way):
    csa = xml(Bilateral=way, CSACurrency="EUR", ThresholdPay=1, ThresholdReceive=2)
    csa += xml(MinimumTransferAmountPay=3, MinimumTransferAmountReceive=4, MarginPeriodOfRisk="2W")
    csa += xml(MarginingFrequency=xml(CallFrequency="1W", PostFrequency="1W"))
    csa += xml(ApplyInitialMargin="true")
    one = xml(NettingSetId="N", ActiveCSAFlag="true", CSADetails=csa)
    return xml(NettingSetDefinitions=xml(NettingSet=one))


@pytest.mark.parametrize(
    ("way", "bank", "counterparty"),
    [("Bilateral", "1", "2"), ("CallOnly", "", "2"), ("PostOnly", "1", "")],
)
def test_receive_is_what_the_counterparty_posts(tmp_path, way, bank, counterparty):
    (tmp_path / "netting.xml").write_text(netting(way))
    findings = Findings()
    table = read_table(tmp_path / "netting.xml", LAYOUT, findings)
    expected = {"threshold_bank": bank, "threshold_counterparty": counterparty, "mta_bank": "3"}
    expected |= {"mta_counterparty": "4", "mpor_days": "14", "call_frequency_days": "7"}
    assert {name: table.text(name)[0] for name in expected} == expected
    assert not findings.problems
    assert [warning.column for warning in findings.warnings] == ["ApplyInitialMargin"]


@pytest.mark.parametrize("currency", ["EUR", "USD"])
def test_amounts_must_be_in_the_reporting_currency(currency):
    rows = read_ore(netting("Bilateral").encode(), "netting_sets", "netting.xml", Findings())
    ((_, objects, _),) = rows.provisos
    assert objects(Occasion(TODAY, currency, False)) == (currency != "EUR")
