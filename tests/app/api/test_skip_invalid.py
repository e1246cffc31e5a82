"""Misspelt netting sets, trades that are left out, and limits, as a user meets them."""

import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

import xvacube
from tests.app.small_book import DATE, NETTING_SETS, TRADES, replace_in, write_book
from xvacube.cli import main

SKIP = {"inputs.skip_invalid": True}
SWAP = "{},swap,{},{},EUR,1000000,2026-09-30,2028-09-29,payer,0.02\n"


@pytest.fixture
def book(tmp_path):
    return write_book(tmp_path / "book")


def add(book, *rows):
    (book / "trades.csv").write_text(TRADES + "".join(rows))


@pytest.mark.parametrize("name", ["acme-2", "ACME 2", "ACME2", "AMCE-2", "ACM-2", "ACNE-2"])
def test_one_misspelt_trade_is_refused_until_its_set_is_listed(book, name):
    add(book, SWAP.format("X", "ACME", name))
    with pytest.raises(xvacube.InputError, match=r"row 5.*'ACME-2'.*list it in netting_sets.csv"):
        xvacube.check(book)
    (book / "netting_sets.csv").write_text(f"{NETTING_SETS}{name},ACME,,,,\n")
    assert xvacube.check(book).netting_sets == 4


@pytest.mark.parametrize(
    "row", [("X", "ACME", "ACME-22"), ("acme2", "ACME", ""), ("X", "NA", "acme2")]
)
def test_numbered_stand_alone_and_other_parties_sets_are_not_misspelt(book, row):
    add(book, SWAP.format(*row))
    assert xvacube.check(book).netting_sets == 4


@pytest.mark.parametrize(
    ("row", "left"),
    [
        (SWAP.format("002", "ACME", "ACME-1"), 2),
        (SWAP.format("X", "ACME", "acme-2"), 3),
        (SWAP.format("X", "ACME", "ACME-1").replace("0.02", "2.5"), 3),
        (SWAP.format("X", "ACME", "ACME-1").replace("2028", "2025"), 3),
        (SWAP.format("X", "ACME", "ACME-1").replace("2028", "2928"), 3),
        (SWAP.format("X", "ACME", "ACME-1").replace("2026-09", "2026-01"), 3),
        (SWAP.format("X", "NA", "ACME-1"), 3),
        (SWAP.format("X", "ACME", "ACME-1").replace("EUR", "USD"), 3),
        (SWAP.format("X", "NOBODY", "N"), 3),
        (SWAP.format("X", "ACME", "N").replace("\n", ",1,2\n"), 3),
    ],
)
def test_a_bad_trade_stops_the_run_unless_it_is_skipped(book, row, left):
    add(book, row)
    with pytest.raises(xvacube.InputError):
        xvacube.check(book, settings={"currency": "EUR"})
    summary = xvacube.check(book, settings=SKIP | {"currency": "EUR"})
    assert summary.trades == left
    assert "incomplete" in summary.warnings[0]


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        (f"market/{DATE}.csv", "hazard,BANK,,0.01\n", ""),
        (f"market/{DATE}.csv", "hazard,ACME,,0.02", "hazard,ACME,,x"),
        ("run.toml", "rates.EUR", "rates.USD"),
        ("netting_sets.csv", "92", "soon"),
        ("trades.csv", "maturity", "other"),
    ],
)
def test_other_faults_are_not_skipped(book, file, old, new):
    replace_in(book / file, old, new)
    with pytest.raises(xvacube.InputError):
        xvacube.check(book, settings=SKIP)


def test_a_run_values_the_valid_trades_and_marks_the_rest(book, tmp_path, capsys):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        words = ["run", str(book), "--direct", "--set", "simulation.paths=64", "--out"]
        assert not main([*words, "clean"])
        add(book, SWAP.format("X", "ACME", "acme-2"), SWAP.format("Y", "NOBODY", "N"))
        assert not main([*words, "out", "--skip-invalid"])
    clean, results = (xvacube.open_results(tmp_path / name / DATE) for name in ("clean", "out"))
    pd.testing.assert_frame_equal(results.xva[clean.xva.columns].head(3), clean.xva)
    assert results.skipped["trade_id"].tolist() == ["X", "Y"]
    assert [each["row"] for each in results.manifest["skipped"]] == [5, 6]
    history = pd.read_csv(tmp_path / "out" / "history.csv")
    for table in (results.xva, results.exposure, results.cashflows, history):
        assert set(table.loc[table["incomplete"], "netting_set"]) == {"ACME-2", "N"}
    for table in (results.npv, results.allocation):
        assert table["incomplete"].tolist() == [False, False, True]
    totals = results.totals
    assert set(totals.loc[totals["incomplete"], "name"]) == {"ACME", "NOBODY", "Portfolio"}
    printed = capsys.readouterr().out
    assert "NOBODY (incomplete)" in printed
    assert "NA (incomplete)" not in printed
    assert not main(["report", str(results.path)])


@pytest.mark.parametrize(
    "setting", [{"paths": 10**12}, {"grid": "1D:9999Y"}, {"grid": "1D:100Y"}, {"grid": "1D:1W"}]
)
def test_a_run_past_a_limit_is_refused(book, setting):
    replace_in(book / "trades.csv", "2029-09-28", "2099-09-28")
    with pytest.raises(xvacube.InputError, match=f"simulation.{next(iter(setting))}"):
        xvacube.check(book, settings={"simulation": setting})


def test_too_many_trades_are_refused(book, monkeypatch):
    monkeypatch.setattr("xvacube.data.portfolio.trades.MOST_TRADES", 2)
    with pytest.raises(xvacube.InputError, match="3 trades, and the limit is 2"):
        xvacube.check(book, settings=SKIP)


def test_too_large_a_file_is_refused(book, monkeypatch):
    monkeypatch.setattr("xvacube.data.files.reading.MOST_FILE_BYTES", len(TRADES) - 1)
    with pytest.raises(xvacube.InputError, match=r"trades\.csv.*limit"):
        xvacube.check(book)


def test_a_run_that_the_disk_cannot_hold_is_refused(book, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2**19))
    assert main(["run", str(book), "--out", str(tmp_path / "out")]) == 2
    assert "Lower simulation.paths" in capsys.readouterr().err
    assert not (tmp_path / "out" / DATE).exists()
