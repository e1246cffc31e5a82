"""`xvacube import-ore`: from ORE's folder to a report, and what it refuses."""

import pytest

import xvacube
from tests.data.ore_import import ore_folder as ore
from tests.data.ore_import.ore_folder import write_run, xml


@pytest.mark.slow
def test_two_commands_lead_from_ores_folder_to_the_report(command, tmp_path):
    values = "#TradeId,TradeType,NPV(Base),BaseCurrency\nFRA,Fra,2345.6,EUR"
    book = tmp_path / "book"
    status, out, _ = command("import-ore", write_run(tmp_path, npv=values), "--out", book)
    assert status == 0
    assert "2,346" in out
    assert f"To run it: xvacube run {book}" in out
    assert command("run", book, "--out", tmp_path / "results", "--direct")[0] == 0
    assert (tmp_path / "results" / str(ore.DAY) / "report.html").is_file()


def test_a_book_that_does_not_run_yet_says_why_and_what_to_supply(command, tmp_path):
    market = ore.quotes().replace("RECOVERY_RATE/RATE/ACME", "OTHER")
    book = tmp_path / "book"
    status, out, errors = command("import-ore", write_run(tmp_path, market=market), "--out", book)
    assert status == 0
    assert "does not run yet" in out
    assert "'ACME' has no recovery" in out
    assert "The recovery of ACME" in errors
    assert "## You must supply\n\n- The recovery of ACME" in (book / "ore-import.md").read_text()


def test_python_is_warned_of_what_differs(tmp_path):
    file = write_run(tmp_path, ore=ore.master(xva={"flipViewXVA": "Y"}))
    with pytest.warns(UserWarning, match="flipViewXVA: the figures here are the bank's"):
        xvacube.import_ore(file, out=tmp_path / "book")


def test_several_portfolios_and_an_output_folder_that_has_moved(command, tmp_path):
    file = write_run(
        tmp_path,
        ore=ore.master({"portfolioFile": "portfolio.xml, more.xml", "inputPath": "C:\\gone"}),
        portfolio=xml("Portfolio", ore.fra()),
        more=f'<?xml version="1.0"?><!-- <Portfolio> -->{xml("Portfolio", ore.FX_OPTION)}',
    )
    moved = (tmp_path / "Output").rename(tmp_path / "kept")
    assert command("import-ore", file, "--out", tmp_path / "book", "--ore-output", moved)[0] == 0
    assert xvacube.check(tmp_path / "book").trades == 2


def test_nothing_is_overwritten(command, tmp_path):
    file = write_run(tmp_path)
    before = {path: path.read_bytes() for path in file.parent.iterdir()}
    status, _, errors = command("import-ore", file, "--out", file.parent)
    assert status == 2
    assert "Name a new or empty folder" in errors
    assert {path: path.read_bytes() for path in file.parent.iterdir()} == before


NO_REPORT = {"todaysmarketcalibration": None}
TURNED_OFF = ore.master(curves={"outputTodaysMarketCalibration": "N"})


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (NO_REPORT, "ORE has not run"),
        (NO_REPORT | {"npv": ""}, "See in ORE's log"),
        (NO_REPORT | {"ore": TURNED_OFF}, "Set outputTodaysMarketCalibration to Y"),
        ({"todaysmarketcalibration": ore.calibration(shift=1)}, "is from another run"),
        ({"todaysmarketcalibration": ore.calibration() + "\nyieldCurve,E"}, "cut short"),
        ({"todaysmarketcalibration": ""}, "column of ORE's report is missing"),
        ({"market": ore.quotes({"MM/RATE/EUR/2D/3M": 0.021})}, "made from other quotes"),
        ({"market": "20260626 FX/RATE/EUR/USD"}, "market.txt, row 1: "),
        ({"market": "20260625 FX/RATE/EUR/USD 1"}, "no quote is dated 2026-06-26"),
        ({"curveconfig": None}, "curveconfig.xml: there is no such file"),
        ({"ore": xml("Portfolio")}, "the outermost element is not ORE"),
        ({"ore": ore.master({"asofDate": "June"})}, "asofDate: 'June' is not a date"),
        ({"ore": ore.master({"portfolioFile": ""})}, "portfolioFile: it is missing"),
        ({"simulation": ore.simulation(ore.lgm("N", value="much"))}, "'much' is not a number"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(command, tmp_path, files, message):
    book = tmp_path / "book"
    status, _, errors = command("import-ore", write_run(tmp_path, **files), "--out", book)
    assert status == 2
    assert message in errors
    assert not book.exists()
