"""correlations.csv: what is read, refused, warned of and repaired."""

import pandas as pd
import pytest

from tests.data.books import MARKET, write_book
from xvacube.data.book import BookSource, load_book
from xvacube.data.problems import InputError

CIR = {"model": "cir++", "initial": 0.02, "mean_reversion": 0.5, "long_term": 0.02}
MODELS = {
    "models.equity": {name: {"volatility": 0.2} for name in "ZYXW"},
    "models.credit.ACME": CIR | {"volatility": 0.1},
}
SHARES = "".join(f"equity,{name},,100\ndividend,{name},,0\n" for name in "ZYXW")
IMPOSSIBLE = """equity:W,rates:EUR,0.1
equity:X,equity:Y,0.9
equity:X,equity:Z,0.9
equity:Y,equity:Z,-0.9"""


def load(folder, rows, **overrides):
    (folder / "correlations.csv").write_text(f"first,second,value\n{rows}\n")
    return load_book(
        BookSource(write_book(folder, market=MARKET + SHARES)), None, MODELS | overrides
    )


def refusal(folder, rows, **overrides):
    with pytest.raises(InputError) as caught:
        load(folder, rows, **overrides)
    (problem,) = caught.value.problems
    return problem


def test_a_file_and_a_frame_give_the_same_dependence(tmp_path):
    book = load(tmp_path, "credit:ACME,equity:X,-1\nequity:X,credit:ACME,-1")
    assert book.dependence.drivers == ("rates:EUR", *(f"equity:{name}" for name in "WXYZ"))
    assert book.dependence.loadings("credit:ACME") == {"equity:X": -1}
    assert "correlations" in book.hashes
    assert book.warnings == ()
    frame = pd.read_csv(tmp_path / "correlations.csv")
    (tmp_path / "correlations.csv").unlink()
    source = BookSource(str(tmp_path), correlations=frame)
    assert load_book(source, None, MODELS).dependence == book.dependence


@pytest.mark.parametrize(
    ("row", "column", "words"),
    [
        ("rate:EUR,equity:Y,0.1", "first", "'rates:EUR'"),
        ("EUR,equity:Y,0.1", "first", "not a factor"),
        ("equity:Y,rates:EUT,0.1", "second", "'rates:EUR'"),
        ("equity:Y,credit:ACNE,0.1", "second", "'credit:ACME'"),
        ("equity:Y,equity:Y,1", "second", "itself"),
        ("equity:Y,equity:Z,30", "value", "outside -1 to 1"),
        ("equity:Y,equity:X,0.4", "value", "0.5 in row 2"),
        ("credit:default,credit:ACME,0.4", "second", "market factor or the bank"),
    ],
)
def test_one_mistake_is_one_problem(tmp_path, row, column, words):
    problem = refusal(tmp_path, f"equity:X,equity:Y,0.5\n{row}")
    assert (problem.row, problem.column) == (3, column)
    assert words in str(problem)


@pytest.mark.parametrize("factor", ["credit:BOLT", "credit:BANK", "fx:EUR"])
def test_a_factor_that_is_not_simulated_is_warned_of(tmp_path, factor):
    (warning,) = load(tmp_path, f"equity:X,{factor},0.5").warnings
    assert f"row 2, second: the correlation has no effect: {factor}" in warning


def test_an_impossible_matrix_names_only_the_rows_at_fault(tmp_path):
    text = refusal(tmp_path, IMPOSSIBLE).cause
    assert "correlation" in text
    assert [row for row in range(2, 6) if f"(row {row})" in text] == [3, 4, 5]


def test_a_missing_entry_is_named_when_it_is_at_fault(tmp_path):
    text = refusal(tmp_path, "credit:ACME,equity:X,0.9\ncredit:ACME,equity:Y,0.9").cause
    assert "no entry for equity:X with equity:Y" in text


def test_a_repair_reports_each_change(tmp_path):
    book = load(tmp_path, IMPOSSIBLE, simulation={"repair_correlations": True})
    # By symmetry the three keep one size r, and the determinant 1 - 3 r^2 - 2 r^3 is 0 at 1/2.
    assert book.dependence.correlation("equity:Y", "equity:Z") == pytest.approx(-0.5)
    (warning,) = book.warnings
    assert warning.count(" from ") == 3
    assert "equity:Y with equity:Z from -0.9 to -0.5 (row 5)" in warning
