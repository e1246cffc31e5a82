"""What the commands on a stored run have in common: what they take, refuse, mark and write."""

import pandas as pd
import pytest

import xvacube
from tests.app.small_book import DATE, MARKET, TRADES, write_book
from tests.data.ore import test_ore as ore

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

BEFORE = "2026-06-29"
HEADER = TRADES.splitlines()[0]
SWAP = "{},swap,{},{},EUR,1000000,2026-09-30,2028-09-29,payer,0.02\n"
SETTINGS = {"simulation.paths": 32, "valuation.allocate": False}
SKIP = SETTINGS | {"inputs.skip_invalid": True}
QUESTIONS = ["what-if", "explain", "sensitivities", "stress"]


def two_dates(folder):
    book = write_book(folder / "book")
    (book / "market" / f"{BEFORE}.csv").write_text(MARKET.replace("ACME,,0.02", "ACME,,0.03"))
    (folder / "shocks.csv").write_text("scenario,kind,factor\nWider,hazard,2\n")
    return book


def fill(folder, settings):
    xvacube.backfill(folder / "book", start=BEFORE, end=DATE, out=folder / "out", settings=settings)
    return folder


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    two_dates(folder := tmp_path_factory.mktemp("whole"))
    return fill(folder, SETTINGS)


@pytest.fixture(scope="module")
def skipping(tmp_path_factory):
    """The same trades, then a bad cell, a row too long, and a correlated party with no quotes."""
    book = two_dates(folder := tmp_path_factory.mktemp("skipping"))
    bad = SWAP.format("X", "ACME", "ACME-1").replace("1000000", "lots")
    long = SWAP.format("Y", "ACME", "ACME-1").replace("1000000", "1,000,000")
    (book / "trades.csv").write_text(TRADES + bad + long + SWAP.format("Z", "NOBODY", "N"))
    (book / "correlations.csv").write_text("first,second,value\nrates:EUR,credit:NOBODY,0.1\n")
    return fill(folder, SKIP)


def ask(question, folder):
    own = {
        "what-if": ["--remove", "002,003"],
        "sensitivities": ["--only", "credit"],
        "stress": [folder / "shocks.csv"],
    }
    return question, folder / "out", *own.get(question, [])


@pytest.mark.parametrize("question", QUESTIONS)
def test_skipped_trades_mark_an_answer_and_leave_its_figures(
    command, whole, skipping, question, tmp_path
):
    clean, marked = tmp_path / "clean.csv", tmp_path / "marked.xlsx"
    status, printed, _ = command(*ask(question, whole), "--out", clean)
    assert status == 0
    assert "incomplete" not in printed
    assert f"Full table: {clean}" in printed
    assert f"{DATE}, in EUR; s.e. is one standard error" in printed
    assert "Bilateral CVA s.e. CVA s.e. DVA s.e." in " ".join(printed.split())

    status, printed, errors = command(*ask(question, skipping), "--out", marked)
    assert status == 0
    assert "(incomplete)" in printed
    assert "left out 3 of its trades" in errors
    expected, found = pd.read_csv(clean), pd.read_excel(marked, engine="openpyxl")
    assert set(found.loc[found["incomplete"], "name"]) == {"ACME-1", "ACME", "Portfolio"}
    figures = expected.filter(like="va")
    assert found[figures.columns].to_numpy() == pytest.approx(figures.to_numpy(), abs=0.01)


def test_runs_marks_an_incomplete_date(command, whole, skipping):
    assert f"{DATE} (incomplete)" in command("runs", skipping / "out")[1]
    assert "incomplete" not in command("runs", whole / "out")[1]


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize(
    ("out", "cause"),
    [
        ("table.parquet", "'.parquet'"),
        ("absent/table.csv", "folder that exists"),
        (f"out/{BEFORE}/xva.csv", "stored results"),
        (f"out/{BEFORE}/inputs/market/{BEFORE}.csv", "stored results"),
        ("out/history.csv", "stored results"),
        ("book/trades.csv", "input of the run"),
    ],
)
def test_a_bad_out_is_refused_before_any_figure(command, whole, question, out, cause):
    status, printed, errors = command(*ask(question, whole), "--out", whole / out)
    assert (status, printed) == (2, "")
    assert "--out: " in errors
    assert cause in errors


@pytest.mark.parametrize("words", [["stress"], *(["what-if", o] for o in ("--add", "--terms"))])
def test_out_never_overwrites_the_commands_own_input(command, whole, words, monkeypatch):
    monkeypatch.chdir(whole)
    status, _, errors = command(words[0], "out", *words[1:], "shocks.csv", "--out", "./shocks.csv")
    assert status == 2
    assert "input of this question" in errors


def test_an_export_never_overwrites_the_books_workbook(book, tmp_path):
    trades = tmp_path / "trades.xlsx"
    pd.read_csv(book / "trades.csv", dtype=str, keep_default_na=False).to_excel(trades, index=False)
    with pytest.raises(xvacube.InputError, match="input of the run"):
        xvacube.report(xvacube.run(book, trades=trades, settings=SETTINGS), excel=trades)


@pytest.mark.parametrize(
    ("option", "text", "said"),
    [
        ("--change", "trade_id,fixed_rate\n002,2.7\n", "mine.csv, row 2, fixed_rate"),
        ("--add", f"{HEADER}\n{SWAP.format('W', 'NA', '')}".replace("1000000", "x"), "row 2, no"),
        ("--add", f"{HEADER}\n{SWAP.format('', 'NA', '007')}", "mine.csv, row 2, trade_id"),
        ("--add", f"{HEADER}\n{SWAP.format('W', 'GAMMA', '')}", "the book and run it again"),
    ],
    ids=["rate", "notional", "no id", "no quotes"],
)
def test_a_what_if_skips_none_of_its_own_rows(command, skipping, tmp_path, option, text, said):
    (tmp_path / "mine.csv").write_text(text)
    status, printed, errors = command("what-if", skipping / "out", option, tmp_path / "mine.csv")
    assert (status, printed) == (2, "")
    assert said in errors


def test_a_skipped_trade_can_be_added_once_it_is_corrected(whole, skipping, tmp_path):
    (tmp_path / "new.csv").write_text(f"{HEADER}\n{SWAP.format('X', 'ACME', 'ACME-1')}")
    expected, found = (
        xvacube.what_if(f / "out", add=tmp_path / "new.csv") for f in (whole, skipping)
    )
    assert found["cva_change"].iloc[-1] == pytest.approx(expected["cva_change"].iloc[-1])
    assert found["cva_change"].iloc[-1] > 1


def test_a_trade_that_turns_valid_is_explained_under_trades(tmp_path):
    book = two_dates(tmp_path)
    (book / "trades.csv").write_text(TRADES + SWAP.format("Z", "LATE", "L"))
    (book / "market" / f"{DATE}.csv").write_text(f"{MARKET}hazard,LATE,,0.05\nrecovery,LATE,,0.4\n")
    out = fill(tmp_path, SKIP) / "out"
    parts = xvacube.explain(out).query("name == 'LATE'").set_index("part")["cva"]
    stored = xvacube.open_results(out).xva.set_index("netting_set").loc["L", "cva"]
    assert parts["trades"] == pytest.approx(stored)


def test_explain_takes_netting_sets_from_ore(tmp_path):
    book = two_dates(tmp_path)
    (book / "netting_sets.csv").unlink()
    sets = [ore.xml(NettingSet=ore.xml(NettingSetId=name)) for name in ("ACME-1", "UNUSED")]
    (book / "netting.xml").write_text(ore.xml(NettingSetDefinitions="".join(sets)))
    out = fill(tmp_path, SETTINGS) / "out"
    parts = xvacube.explain(out).query("level == 'portfolio'").set_index("part")["cva"]
    start, end = (xvacube.open_results(out / day).xva["cva"].sum() for day in (BEFORE, DATE))
    assert parts[["time", "credit"]].sum() == pytest.approx(end - start)


def test_every_function_takes_either_folder_or_the_results(whole):
    out = whole / "out"
    ways = out, str(out / DATE), xvacube.open_results(out / DATE)
    assert {xvacube.open_results(way).path for way in ways} == {out / DATE}
    assert {xvacube.report(way) for way in ways} == {str(out / DATE / "report.html")}
    for question in (
        xvacube.explain,
        lambda results: xvacube.what_if(results, remove="002"),
        lambda results: xvacube.sensitivities(results, only="fx"),
        lambda results: xvacube.stress(results, whole / "shocks.csv"),
    ):
        first, *others = map(question, ways)
        assert all(first.equals(other) for other in others)


@pytest.mark.parametrize("name", [*QUESTIONS, "report", "runs"])
def test_a_date_that_is_not_stored_is_refused_with_those_that_are(command, whole, name):
    _, out, *rest = ask(name, whole)
    status, _, errors = command(name, out / "2026-07-01", *rest)
    assert status == 2
    assert f"{BEFORE}, {DATE}" in errors


def test_runs_lists_one_dates_folder(command, whole):
    assert [
        line.split()[0] for line in command("runs", whole / "out" / BEFORE)[1].splitlines()[2:]
    ] == [BEFORE]


def test_lists_take_commas_or_repeats_and_leave_the_folder_alone(command, whole):
    out = whole / "out"
    joined = command("what-if", "--remove", "002, 003", out)
    assert joined[0] == 0
    assert joined == command("what-if", out, "--remove", "002", "--remove", "003")
    assert "--remove: the run has no trade 'A,B'" in command("what-if", out, "--remove", '"A,B"')[2]
    assert "--only: 'fz'" in command("sensitivities", out, "--only", "fx,fz", "--only", "fx")[2]
    assert "--add, --remove" in command("what-if", out)[2]


def test_a_small_set_of_a_large_book_is_in_whole_amounts(command, whole):
    printed = command("what-if", whole / "out", "--remove", "003")[1]
    assert "." not in printed.replace("s.e.", "")


def test_a_stress_warning_names_the_quote(command, whole, tmp_path):
    (tmp_path / "s.csv").write_text("scenario,kind,name,shift\nHigh,zero,EUR,0.5\n")
    errors = command("stress", whole / "out", tmp_path / "s.csv")[2]
    assert "Scenario 'High': zero EUR 1Y" in errors
    assert "DataFrame" not in errors
