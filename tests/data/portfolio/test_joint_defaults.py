"""joint_defaults.csv, and the credit of reference names."""

import re

import numpy as np
import pytest

from tests.data.books import CONFIG, MARKET, load, problems

TRADES = """\
trade_id,type,counterparty,netting_set,currency,notional,start,maturity,direction,reference,spread
C1,cds,ACME,NS,EUR,1000000,2026-06-30,2031-06-30,buy,REF,0.01
C2,cds,BOLT,,EUR,1000000,2026-06-30,2031-06-30,sell,FAR,0.01
"""
BOOK = {
    "trades": TRADES,
    "market": MARKET + "hazard,REF,,0.03\nrecovery,REF,,0.3\nhazard,FAR,,0.03\nrecovery,FAR,,0.3\n",
    "config": CONFIG + '[valuation]\nclose_out = "risk-free"\n',
}


def write_rows(folder, *rows):
    header = "first,second,third,shock_rate,copula_correlation"
    (folder / "joint_defaults.csv").write_text("\n".join([header, *rows]))


def test_references_get_their_credit(tmp_path):
    book = load(tmp_path, **BOOK)
    assert book.market.credit["REF"].recovery == 0.3
    assert book.joint_defaults is None
    assert all("'REF'" in p.cause or "'FAR'" in p.cause for p in problems(tmp_path, trades=TRADES))


def test_the_bank_is_no_reference(tmp_path):
    (problem,) = problems(tmp_path, **BOOK | {"trades": TRADES.replace("REF", "BANK")})
    assert (problem.row, problem.column) == (2, "reference")


def test_shocks_are_read_and_an_idle_row_is_warned_of(tmp_path):
    write_rows(tmp_path, "REF,ACME,,0.004,", "ACME,REF,BANK,0.01,", "ACME,FAR,,0.001,")
    book = load(tmp_path, **BOOK)
    assert book.joint_defaults.model == "common-shock"
    assert book.joint_defaults.values == {
        frozenset({"ACME", "REF"}): 0.004,
        frozenset({"ACME", "REF", "BANK"}): 0.01,
    }
    assert any("row 4" in warning and "no effect" in warning for warning in book.warnings)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["ACME,REF,,0.001,", "BANK,REF,,0.001,0.3"], "one model"),
        (["BANK,ACME,REF,,0.3"], "between two names"),
        (["ACME,REF,FAR,0.001,"], "must be the bank, a counterparty and a reference"),
        (["BANK,ACME,BOLT,0.001,"], "must be the bank, a counterparty and a reference"),
        (["REF,FAR,,0.001,"], "neither 'FAR' nor 'REF'"),
        (["ACMEE,REF,,0.001,"], "nearest known is 'ACME'"),
        (["ACME,ACME,,0.001,"], "named twice"),
        (["ACME,REF,,0.001,", "REF,ACME,,0.001,"], "row 2"),
        (["ACME,REF,,,-1"], "strictly between -1 and 1"),
        (["ACME,REF,,-0.001,"], "negative"),
        (["ACME,REF,,,"], "empty"),
        (["BANK,REF,,0.006,", "BANK,BOLT,,0.006,"], "between 0 and 0.01"),
        (["BOLT,FAR,,0.025,"], "between 0 and 0.02"),
    ],
)
def test_bad_rows_are_refused(tmp_path, rows, words):
    write_rows(tmp_path, *rows)
    (problem,) = problems(tmp_path, **BOOK)
    assert words in str(problem)


@pytest.mark.parametrize(
    ("key", "value"),
    [("close_out", "risky"), ("compare_close_outs", True), ("default_correlation", 0.1)],
)
def test_other_rules_of_default_are_refused(tmp_path, key, value):
    write_rows(tmp_path, "ACME,REF,,,0.3")
    (problem,) = problems(tmp_path, {f"valuation.{key}": value}, **BOOK)
    assert problem.column == f"valuation.{key}"


def test_the_feasible_range_ends_where_the_matrix_is_singular(tmp_path):
    given = "BANK,ACME,,,0.8", "BANK,REF,,,0.7"
    write_rows(tmp_path, *given, "ACME,REF,,,-0.2")
    (problem,) = problems(tmp_path, **BOOK)
    low, high = map(float, re.findall(r"-?\d\.\d+", problem.remedy))
    for end in (low, high):
        matrix = [[1, 0.8, 0.7], [0.8, 1, end], [0.7, end, 1]]
        assert np.linalg.det(matrix) == pytest.approx(0, abs=1e-4)
    write_rows(tmp_path, *given, f"ACME,REF,,,{low + 0.001}")
    assert load(tmp_path, **BOOK).joint_defaults.model == "gaussian-copula"
