"""A what-if's change of an ORE trade, against the row of trades.csv or the XML that it means."""

import pandas as pd
import pytest

import xvacube
from tests.books import TODAY
from tests.data.ore.ore_books import (
    END,
    START,
    arguments,
    exchanges,
    fixed,
    floating,
    listed,
    planned,
    swap,
    trade,
    xml,
)
from tests.data.ore.product_trades import BOOK, MARKUPS, ROWS, option
from xvacube.data.book import BookSource, load_book
from xvacube.data.results.stored_inputs import stored_source
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.questions.variants.amendments import Amendments, BookTables, amend

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CHANGES = {
    "swap": [
        {"direction": "payer", "index": "EUR-EURIBOR-6M", "float_frequency": "6M", "spread": "5bp"},
        {"currency": "GBP", "index": "", "calendar": "", "fixing_lag": "", "float_day_count": ""},
        {"maturity": "2031-05-31", "date_rule": "backward", "end_of_month": "true"}
        | {"business_day": "preceding", "fixed_frequency": "6M", "fixed_day_count": "30/360"},
        {"type": "swaption", "position": "sell", "exercise": "european", "settlement": "cash"},
    ],
    "amortising": [{"notional": "3e6"}, {"notional_schedule": ""}],
    "overnight": [{"fixed_rate": "3%"}],
    "basis": [{"spread": "", "other_spread": "30bp", "other_float_day_count": "ACT/365F"}],
    "crossed": [
        {"notional": "1e6"},
        {"other_currency": "GBP", "other_index": "", "other_fixing_lag": ""},
    ],
    "fra": [{"direction": "receiver", "index": "EUR-EURIBOR-6M", "maturity": "2027-09-15"}],
    "cap": [{"type": "floor", "strike": "2.5%"}],
    "floor": [{"direction": "buy"}],
    "swaption": [{"position": "sell", "direction": "payer", "start": "2028-03-15"}],
    "cds": [{"reference": "OTHER", "spread": "2%", "direction": "sell"}],
    "bond": [{"notional": "5e6", "fixed_rate": "4%", "maturity": "2031-03-15"}],
    "frn": [{"spread": "", "direction": "sell"}],
    "equity swap": [{"underlying": "BMW", "quantity": "500", "strike": "75"}],
    "fx forward": [{"direction": "sell", "other_currency": "GBP", "strike": "0.8"}],
    "equity option": [{"option_type": "call", "underlying": "BMW"}],
}
PREMIUM = xml(Premiums=xml(Premium=xml(Amount=900, Currency="EUR", PayDate=START)))
SHARES = xml(Name="SAP", Currency="EUR", Strike=95, Quantity=100)


def late(rate=0.025, **terms):
    return fixed(rate, PaymentLag=5, **terms)


def paid_option(position="Long", rate=0.025):
    terms = option(START, LongShort=position).replace("</OptionData>", f"{PREMIUM}</OptionData>")
    return trade("Swaption", terms + fixed(rate) + floating(Payer="true"), "paid")


def late_bond(**terms):
    return trade("Bond", xml(CreditCurveId="ISSUER") + late(**terms), "late bond")


def unlagged(rate=0.025):
    return swap(fixed(rate), floating(data=xml(FixingDays=0), Payer="true"), name="unlagged")


IRREGULAR = [
    paid_option(),
    late_bond(),
    unlagged(),
    swap(late(), floating(data=listed("Gearing", 2), Payer="true"), name="geared"),
    swap(late(notionals=exchanges()), late(Currency="USD", Payer="true"), name="two sizes"),
    trade(
        "EquityOption",
        option(END, OptionType="Put").replace("</OptionData>", f"{PREMIUM}</OptionData>") + SHARES,
        "paid put",
    ),
]


def run_alone(markups, folder, book=BOOK):
    """Each trade is its own netting set."""
    text = "".join(markups).replace(xml(NettingSetId="N"), "")
    return xvacube.run(**arguments(text, folder, book), out=folder / "out")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run_alone([*MARKUPS.values(), *IRREGULAR], tmp_path_factory.mktemp("ore"))


@pytest.fixture(scope="module")
def tables(results):
    return BookTables.read(*stored_source(results), results.manifest)


def amended(tables, name, cells, **others):
    change = pd.DataFrame([{"trade_id": name} | cells])
    return amend(tables, Amendments(change=change, **others))


def value_after(tables, name, cells, **others):
    found = amended(tables, name, cells, **others)
    return plan_run(found.tables.only(found.touched).load()).npv.sum()


def whole_row(name):
    return {"trade_id": name, "counterparty": "ACME", "netting_set": ""} | ROWS[name]


def value_of_row(row):
    given = BOOK.but(trades=[row]).arguments()
    tables = {name: own for name, own in given.items() if isinstance(own, pd.DataFrame)}
    return plan_run(load_book(BookSource(None, **tables), TODAY, given["settings"])).npv.sum()


@pytest.mark.parametrize(("name", "cells"), [(n, c) for n, own in CHANGES.items() for c in own])
def test_a_changed_column_means_what_it_does_in_the_products_row(tables, name, cells):
    expected = value_of_row(whole_row(name) | cells)
    assert expected != pytest.approx(value_of_row(whole_row(name)))
    assert value_after(tables, name, cells) == pytest.approx(expected, rel=1e-10)


def test_whole_rows_may_be_given_at_once_and_their_unchanged_cells_move_nothing(results, tables):
    rows = pd.DataFrame([whole_row(name) for name in ROWS]).set_index("trade_id", drop=False)
    rows.loc["cap", "direction"] = "sell"
    found = amend(tables, Amendments(change=rows.reset_index(drop=True)))
    book = found.tables.only(found.touched).load()
    expected = results.npv.set_index("trade_id")["npv"][list(ROWS)]
    expected["cap"] *= -1
    assert sorted(plan_run(book).npv) == pytest.approx(sorted(expected), rel=1e-9)
    assert not found.warnings


def test_the_cva_after_a_change_is_that_of_the_edited_xml(results, tmp_path):
    change = pd.DataFrame([{"trade_id": "swap", "direction": "payer"}])
    found = xvacube.what_if(results, change=change).set_index("level").loc["netting_set"]
    edited = MARKUPS | {"swap": swap(fixed(Payer="true"), floating(), name="swap")}
    rerun = run_alone([*edited.values(), *IRREGULAR], tmp_path).xva.set_index("netting_set")
    assert found["cva"] == pytest.approx(rerun.at["swap", "cva"], rel=1e-4)
    assert found["cva"] > 2 * found["base_cva"]


@pytest.mark.parametrize(
    ("name", "cells", "edited"),
    [
        ("paid", {"position": "sell", "fixed_rate": "3%"}, paid_option("Short", 0.03)),
        (
            "late bond",
            {"type": "bond", "notional": "3e6", "maturity": "2031-03-15"},
            late_bond(notional=3e6, rules={"EndDate": "2031-03-15"}),
        ),
        ("unlagged", {"direction": "receiver", "fixed_rate": "3%"}, unlagged(0.03)),
    ],
    ids=["premium", "bond", "lag"],
)
def test_a_trade_that_no_row_says_exactly_is_changed_in_its_xml(tables, name, cells, edited):
    assert value_after(tables, name, cells) == pytest.approx(planned(edited, BOOK).npv.sum())


def test_a_trade_may_be_replaced_by_its_new_xml(results, tmp_path):
    (path := tmp_path / "new.xml").write_text(xml(Portfolio=late_bond(notional=3e6)))
    added = xvacube.what_if(results, remove="late bond", add=path)
    change = pd.DataFrame([{"trade_id": "late bond", "notional": 3e6}])
    changed = xvacube.what_if(results, change=change)
    assert 0 < added["cva_change"].iloc[-1] == pytest.approx(changed["cva_change"].iloc[-1])


def test_added_xml_is_refused_as_in_a_run(tables, tmp_path):
    due = option("2026-06-29", OptionType="Put", PaymentData=listed("Date", "2026-07-02"))
    (path := tmp_path / "new.xml").write_text(xml(Portfolio=trade("EquityOption", due + SHARES)))
    with pytest.raises(xvacube.InputError, match="may not yet be paid"):
        amend(tables, Amendments(add=path))


def test_a_row_that_is_valued_otherwise_than_its_legs_gets_a_warning(tables):
    (warning,) = amended(tables, "unlagged", {"direction": "payer"}).warnings
    assert "FixingDays" in warning


def test_the_settings_do_not_reach_a_changed_trade(tmp_path):
    book = BOOK.but(conventions={"EUR": {"payment_lag": 9}, "EUR-ESTR": {"lookback": 20}})
    run = run_alone([MARKUPS["overnight"]], tmp_path, book)
    tables = BookTables.read(*stored_source(run), run.manifest)
    after = value_after(tables, "overnight", {"direction": "payer"})
    assert after == pytest.approx(-run.npv["npv"].sum())


def test_rows_of_legs_replace_all_of_a_trade_that_is_changed_too(tables):
    paid = {"direction": "receive", "currency": "EUR", "amount": 7, "payment_date": "2026-07-01"}
    legs = pd.DataFrame([{"trade_id": "swap"} | paid])
    after = value_after(tables, "swap", {"maturity": "2026-07-01"}, legs=legs)
    assert after == pytest.approx(7, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "column", "cell"),
    [
        ("geared", "direction", "payer"),
        ("geared", "index", ""),
        ("geared", "maturity", "2020-01-01"),
        ("two sizes", "notional", "2e6"),
        ("paid", "start", "2028-03-15"),
        ("paid put", "direction", "sell"),
        ("late bond", "fixed_frequency", "6M"),
        ("cds", "counterparty", "ISSUER"),
        ("swap", "strike", "2%"),
        ("swap", "notional", "many"),
    ],
)
def test_a_column_with_no_one_meaning_is_refused_by_name(tables, name, column, cell):
    with pytest.raises(xvacube.InputError) as refused:
        value_after(tables, name, {column: cell})
    assert [(own.row, own.column) for own in refused.value.problems] == [(2, column)]
