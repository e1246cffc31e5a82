"""Every table in a book's folder is read, refused or warned of."""

from datetime import date

import pytest

from tests.data.books import write_book
from xvacube.data.book import BookSource, load_book
from xvacube.data.problems import InputError


def renamed(folder, old, new):
    write_book(folder)
    (folder / old).rename(folder / new)
    return BookSource(str(folder))


def refusal(source, day=None):
    with pytest.raises(InputError) as caught:
        load_book(source, day, {})
    (problem,) = caught.value.problems
    return str(problem)


@pytest.mark.parametrize("name", ["Netting Sets.csv", "netting-sets.tsv", "NettingSets.CSV"])
def test_spaces_hyphens_and_case_do_not_matter(tmp_path, name):
    book = load_book(renamed(tmp_path, "netting_sets.csv", name), None, {})
    assert (book.agreements[0].mpor_days, book.warnings) == (14, ())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("csa.csv", "not read: csa.csv"),
        ("Agreements.xls", "not read: Agreements.xls"),
        ("Netting Set.xlsx", "Rename it netting_sets.xlsx"),
        ("netting_sets.csv.bak", "Rename it netting_sets.csv"),
        ("settings.toml", None),
        ("stress-2008.csv", None),
        ("~$netting_sets.xlsx", None),
        ("notes.txt", None),
    ],
)
def test_a_table_that_is_not_read_gets_a_warning(tmp_path, name, words):
    warnings = load_book(renamed(tmp_path, "netting_sets.csv", name), None, {}).warnings
    assert [words in warning for warning in warnings] == [True] * bool(words)


def test_a_table_given_by_name_gets_none(tmp_path):
    folder = renamed(tmp_path, "netting_sets.csv", "csa.csv").folder
    assert not load_book(BookSource(folder, netting_sets=f"{folder}/csa.csv"), None, {}).warnings


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("trades.csv", "trades.xls", "trades.xls: a file of this name is not read. Save it as"),
        ("trades.csv", "trades.csv.csv", "Rename it trades.csv"),
        ("trades.csv", "June export.csv", "not read: June export.csv"),
        ("netting_sets.csv", "Netting Sets.ods", "Save it as netting_sets.xlsx"),
        ("run.toml", "run.toml.txt", "Rename it run.toml"),
        ("market/2026-06-30.csv", "Market.xlsx", "Market.xlsx). Save the quotes as market/"),
        ("market/2026-06-30.csv", "market/30 June.csv", "not read: market/30 June.csv"),
    ],
)
def test_a_near_miss_is_one_problem_that_names_it(tmp_path, old, new, words):
    assert words in refusal(renamed(tmp_path, old, new))


@pytest.mark.parametrize("within", ["", "/2026-06-30"])
def test_results_are_not_a_book(tmp_path, within):
    (tmp_path / "2026-06-30").mkdir()
    (tmp_path / "2026-06-30" / "manifest.json").write_text("{}")
    assert "holds results, not a book" in refusal(BookSource(f"{tmp_path}{within}"))


def test_a_date_with_no_snapshot_asks_for_no_fixings(tmp_path):
    assert "no snapshot for 2027" in refusal(BookSource(write_book(tmp_path)), date(2027, 6, 30))


def test_a_dated_file_in_a_form_that_is_not_read_is_named(tmp_path):
    source = BookSource(str(write_book(tmp_path)))
    for name in ("2026-06-30.xls", "2026-07-01.xls"):
        (tmp_path / "market" / name).touch()
    (warning,) = load_book(source, None, {}).warnings
    assert "2026-07-01.xls" in warning
    (tmp_path / "trades").mkdir()
    (tmp_path / "trades" / "2026-06-01.xlsm").touch()
    assert "2026-06-01.xlsm: a file of this kind is not read" in refusal(source)
