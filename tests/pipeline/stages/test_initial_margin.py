"""Initial margin held gross by a custodian, against plain sums over the stored cubes."""

import numpy as np
import pytest

import xvacube
from tests import books
from tests.books import Book, agreement, in_set, margin, swap

THEIRS, OURS = 60e3, 35e3
INITIAL = {"initial_margin_counterparty": THEIRS, "initial_margin_bank": OURS}
HAZARDS = {"ACME": 0.15, "BANK": 0.05}
TRADES = [swap("A", "2029-06-30", fixed_rate=0.023), swap("B", "2028-06-30", direction="receiver")]
TERMS = {
    "ALONE": agreement("ALONE", **INITIAL),
    "RE_USED": margin("RE_USED", mpor_days=60, **INITIAL),
    "SEGREGATED": margin("SEGREGATED", mpor_days=60, segregated="yes", **INITIAL),
}
BOOK = Book(
    trades=[trade for name in TERMS for trade in in_set(name, TRADES)],
    netting_sets=list(TERMS.values()),
    market=books.EURO_CURVE + [row for n, h in HAZARDS.items() for row in books.credit(n, h)],
).simulation(paths=512, grid="1M:4Y")


def pos(x):
    return np.maximum(x, 0.0)


@pytest.fixture(scope="module")
def results():
    return BOOK.valuation(close_out="risk-free").run()


@pytest.mark.parametrize("name", TERMS)
def test_each_partys_margin_covers_only_what_that_party_owes(results, name):
    value = books.cube(results, "netting", "value", netting_set=name)
    held = books.cube(results, "margin", "collateral", netting_set=name)
    dates = results.cubes("netting")["date"]
    discount = books.cube(results, "scenarios", "discount", date=dates)
    claim, debt = pos(value - held - THEIRS), pos(held - value - OURS)
    if name == "SEGREGATED":
        claim, debt = pos(pos(value) - pos(held) - THEIRS), pos(pos(-value) - pos(-held) - OURS)
    epe, ene = (claim * discount).mean(axis=1), (debt * discount).mean(axis=1)
    theirs, ours = (np.exp(-h * books.grid_days(results) / 365) for h in HAZARDS.values())
    they_fail, we_fail = -np.diff(theirs), -np.diff(ours)
    expected = {
        "cva": 0.6 * they_fail @ epe[1:],
        "dva": 0.6 * we_fail @ ene[1:],
        "bilateral_cva": 0.6 * (they_fail * ours[:-1] @ epe[1:] - we_fail * theirs[:-1] @ ene[1:]),
    }
    assert min(expected["cva"], expected["dva"]) > 10
    found = books.xva(results).loc[name]
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert books.profile(results, name)["ee"].to_numpy() == pytest.approx(
        claim.mean(axis=1), abs=0.05
    )


@pytest.mark.parametrize("close_out", ["risky", "c"])
def test_one_partys_initial_margin_alone_is_segregated_lock_up_margin(close_out):
    sets = [
        agreement(f"{column}_{side}", **{f"{column}_{side}": 5e4}, segregated=custody)
        for column, custody in (("initial_margin", "no"), ("lockup", "yes"))
        for side in ("counterparty", "bank")
    ]
    trades = [trade for row in sets for trade in in_set(row["netting_set"], TRADES[:1])]
    book = BOOK.but(trades=trades, netting_sets=sets)
    xva = books.xva(book.valuation(close_out=close_out, funding_spread=0.01).run())
    figures = xva[["bilateral_cva", "cva", "dva", "fca", "fba", "peak_pfe"]]
    for side in ("counterparty", "bank"):
        expected = figures.loc[f"lockup_{side}"].to_dict()
        assert figures.loc[f"initial_margin_{side}"].to_dict() == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_the_credit_sensitivity_is_that_of_a_rerun(tmp_path):
    base = BOOK.run(out=tmp_path)
    found = xvacube.sensitivities(base, only=["credit"]).query("factor == 'ACME'")
    market = books.EURO_CURVE + books.credit("ACME", 0.1501) + books.credit("BANK", 0.05)
    change = (
        books.xva(BOOK.but(market=market).run())[["cva", "bilateral_cva"]]
        - books.xva(base)[["cva", "bilateral_cva"]]
    )
    found = found.set_index("name").loc[list(TERMS), ["cva_change", "bilateral_cva_change"]]
    assert found.to_numpy() == pytest.approx(change.loc[list(TERMS)].to_numpy(), rel=5e-3)
