"""A book with nothing at risk answers every question with zeros, and can take its first trade."""

from datetime import date

import pandas as pd
import pytest

import xvacube
from tests import books
from tests.books import TODAY, Book, margin, swap

pytestmark = pytest.mark.slow

LATER = date(2026, 7, 7)
FIRST = swap("FIRST", "2028-09-30", start="2026-09-30", netting_set="CSA", fixed_rate=0.022)
EMPTY = {
    "header only": [],
    "matured": [FIRST | {"trade_id": "OLD", "start": "2020-01-15", "maturity": "2025-01-15"}],
    "not yet traded": [FIRST | {"trade_id": "NEW", "trade_date": "2026-08-03"}],
}
FIGURES = ["cva", "dva", "bilateral_cva"]
TOML = """bank = "BANK"
currency = "EUR"
simulation.paths = 32
models.rates.EUR.volatility = 0.008
"""


def book_of(trades):
    terms = [margin("CSA", 1e4, 1e4, mpor_days=14)]
    return Book(trades, terms, conventions={}).simulation(paths=32)


def figures(table):
    return table[[column for column in table if column.removesuffix("_change") in FIGURES]]


@pytest.fixture(scope="module", params=EMPTY)
def stored(request, tmp_path_factory):
    """The trades, and the folder of two backfilled dates."""
    folder, trades = tmp_path_factory.mktemp("empty"), EMPTY[request.param]
    (folder / "market").mkdir()
    (folder / "run.toml").write_text(TOML)
    tables = book_of(trades).arguments()
    for name in ("trades", "netting_sets"):
        tables[name].to_csv(folder / f"{name}.csv", index=False)
    for day in (TODAY, LATER):
        tables["market"].to_csv(folder / "market" / f"{day}.csv", index=False)
    with pytest.warns(UserWarning, match="no trades on this date|Worth zero"):
        xvacube.backfill(folder, start=TODAY, end=LATER, out=folder / "out")
    return trades, folder / "out"


def test_the_history_and_the_report_are_written(stored):
    out = stored[1]
    totals = xvacube.open_results(out / str(TODAY)).totals.set_index("level")
    assert (totals.loc["portfolio", FIGURES] == 0).all()
    assert (figures(pd.read_csv(out / "history.csv")) == 0).all(axis=None)
    xvacube.report(out, excel=out.parent / "tables.xlsx")
    assert "totals" in pd.ExcelFile(out.parent / "tables.xlsx").sheet_names


def test_no_bump_shock_or_day_moves_it(stored):
    out = stored[1]
    shock = pd.DataFrame([{"scenario": "Up", "kind": "zero", "name": "EUR", "shift": 0.01}])
    for table in (xvacube.stress(out, shock), xvacube.explain(out)):
        assert "portfolio" in set(table["level"])
        assert (figures(table) == 0).all(axis=None)
    assert (figures(xvacube.sensitivities(out, only=["credit", "volatility"])) == 0).all(axis=None)


def test_the_first_trade_adds_what_it_has_in_a_run_of_its_own(stored):
    trades, out = stored
    found = xvacube.what_if(out / str(TODAY), add=pd.DataFrame([FIRST])).set_index("level")
    alone = books.xva(book_of([*trades, FIRST]).run()).loc["CSA"]
    for figure in FIGURES:
        assert found.loc["portfolio", f"{figure}_change"] == pytest.approx(alone[figure], rel=1e-4)
