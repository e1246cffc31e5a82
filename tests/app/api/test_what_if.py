"""A what-if against a full run of the book as it would be."""

import shutil

import pandas as pd
import pytest

import xvacube
from xvacube.cli import main
from xvacube.data.book import load_book
from xvacube.data.results.result_store import ResultStore
from xvacube.data.results.stored_inputs import stored_source

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
SETTINGS = {"simulation.paths": 32, "simulation.seed": 5, "valuation.allocate": False}
MEASURES = ["cva", "dva", "bilateral_cva"]
SWAP = {
    "trade_id": "NEW",
    "type": "swap",
    "counterparty": "KORVELL",
    "netting_set": "KORVELL-CSA",
    "currency": "EUR",
    "notional": "40000000",
    "start": "2026-09-07",
    "maturity": "2033-09-07",
    "direction": "payer",
    "fixed_rate": "0.025",
}


def read(book, name):
    return pd.read_csv(book / f"{name}.csv", dtype=str, keep_default_na=False)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """The example's folder, and a run of it without one counterparty, from a DataFrame."""
    folder = tmp_path_factory.mktemp("what-if")
    assert main(["example", str(folder / "book")]) == 0
    trades = read(folder / "book", "trades").query("counterparty != 'MARNAVAL'")
    listed = read(folder / "book", "netting_sets")
    tables = {"trades": trades, "netting_sets": listed}
    base = xvacube.run(folder / "book", out=folder / "out", settings=SETTINGS, **tables)
    return folder / "book", trades, listed, base


def test_stored_inputs_give_the_book_again(example):
    *_, base = example
    book = load_book(*stored_source(base), {})
    assert book.settings.in_force() == base.manifest["settings"]
    assert sorted(book.trades["trade_id"]) == sorted(base.npv["trade_id"])


def test_every_kind_of_change_equals_a_full_run(example):
    book, trades, listed, base = example
    stranger = {"trade_id": "N2", "counterparty": "MARNAVAL", "netting_set": "FRESH"}
    add = pd.DataFrame([SWAP, SWAP | stranger | {"currency": "USD", "maturity": "2061-09-07"}])
    gone = list(trades.query("netting_set == 'HALDERBY-CSA'")["trade_id"])
    change = pd.DataFrame({"trade_id": ["IRS-1002"], "notional": [5e6]})
    terms = pd.DataFrame({"netting_set": ["ZUIDVELD-CSA"], "mpor_days": [20]})
    xvacube.what_if(base, remove="IRS-1001")  # leaves shorter paths in memory
    table = xvacube.what_if(base, add=add, remove=gone, change=change, terms=terms)

    trades, listed = pd.concat([trades[~trades["trade_id"].isin(gone)], add]), listed.copy()
    trades.loc[trades["trade_id"] == "IRS-1002", "notional"] = "5000000"
    listed.loc[listed["netting_set"] == "ZUIDVELD-CSA", "mpor_days"] = "20"
    full = xvacube.run(book, settings=SETTINGS, trades=trades, netting_sets=listed)
    table = table.set_index(["level", "name"])
    touched = {"KORVELL-CSA", "FRESH", "HALDERBY-CSA", "ZUIDVELD-CSA"}
    assert set(table.loc["netting_set"].index) == touched
    for run, prefix in ((base, "base_"), (full, "")):
        sets = run.xva.assign(level="netting_set", name=run.xva["netting_set"])
        expected = pd.concat([sets, run.totals]).set_index(["level", "name"])[MEASURES]
        expected = expected.reindex(table.index, fill_value=0.0).to_numpy()
        found = table[[prefix + name for name in MEASURES]].to_numpy()
        assert found == pytest.approx(expected, rel=1e-5, abs=0.05)
    fresh = full.xva.set_index("netting_set").loc["FRESH", "cva_se"]
    assert table.loc[("netting_set", "FRESH"), "cva_change_se"] == pytest.approx(fresh, rel=1e-4)


def test_restating_every_set_changes_nothing(example):
    _, trades, _, base = example
    table = xvacube.what_if(base, change=trades[["trade_id", "type"]])
    assert table.filter(like="_change").abs().max(axis=None) < 0.05


def test_the_command_needs_no_cubes(example, command, tmp_path):
    *_, base = example
    store = ResultStore(shutil.copytree(base.path.parent, tmp_path / "out"))
    store.drop_cubes(store.dates()[-1])
    out = tmp_path / "table.csv"
    status, printed, _ = command("what-if", tmp_path / "out", "--remove", "IRS-1001", "--out", out)
    assert status == 0
    assert "KORVELL-CSA" in printed
    expected = xvacube.what_if(base, remove=["IRS-1001"])
    pd.testing.assert_frame_equal(pd.read_csv(out), expected, atol=0.05, check_dtype=False)


@pytest.mark.parametrize(
    ("option", "rows", "message"),
    [
        ("add", [SWAP | {"notional": "lots"}], r"add \(DataFrame\), row 2, notional"),
        ("add", [SWAP | {"trade_id": "IRS-1001"}], "already has a trade"),
        ("add", [SWAP | {"counterparty": "MARNAVAL"}], r"in row \d+ of .*inputs/trades.csv"),
        ("add", [SWAP | {"counterparty": "NOBODY", "netting_set": "X"}], "NOBODY"),
        ("change", [{"trade_id": "IRS-100", "notional": 1}], "is not in the run"),
        ("change", [{"trade_id": "IRS-1001", "size": 1}], "column is unknown"),
        ("terms", [{"netting_set": "KORVEL", "mta": 1}], "has no trades"),
        ("terms", [{"netting_set": "KORVELL-CSA", "mta": -1}], r"terms \(DataFrame\), row 2, mta"),
        ("remove", ["IRS-0"], "has no trade 'IRS-0'"),
        ("remove", [], "nothing would change"),
    ],
)
def test_bad_input_is_refused(example, option, rows, message):
    with pytest.raises(xvacube.InputError, match=message):
        xvacube.what_if(example[-1], **{option: rows if option == "remove" else pd.DataFrame(rows)})
