"""The same trades netted, closed out one by one, grouped by sign, and each in its own set."""

import numpy as np
import pytest

from tests import books
from tests.books import Book, agreement, bond, cube, in_set, swap

TRADES = [
    swap("PAYER", "2031-06-30", fixed_rate=0.025),
    swap("RECEIVER", "2030-08-17", start="2026-08-17", direction="receiver", fixed_rate=0.024),
    bond("ISSUED", "2029-02-11", notional=1e5, fixed_rate=0.03, direction="sell"),
]
ALONE = [trade["trade_id"] for trade in TRADES]
MODES = ["net", "trade", "sign"]
BOOK = Book(
    trades=TRADES + [trade for mode in MODES for trade in in_set(mode, TRADES)],
    netting_sets=[agreement(mode, netting=mode) for mode in MODES],
    market=books.EURO_CURVE + books.credit("ACME", 0.08, 0.3) + books.credit("BANK", 0.03, 0.5),
).simulation(paths=8192, grid="3M:5Y")


@pytest.fixture(scope="module")
def results():
    return BOOK.run()


def test_trades_closed_out_one_by_one_add_up_to_the_stand_alone_trades(results):
    figures = books.xva(results)[["risk_free_value", "risky_value", "bilateral_cva", "cva", "dva"]]
    np.testing.assert_allclose(figures.loc["trade"], figures.loc[ALONE].sum(), rtol=1e-5)
    columns = ["discounted_epe", "discounted_ene", "ee"]
    found = books.profile(results, "trade")[columns]
    parts = (books.profile(results, name)[columns] for name in ALONE)
    expected = sum(part.reindex(found.index, fill_value=0.0) for part in parts)
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=0.05)


def test_less_netting_costs_more_and_leaves_the_risk_free_value(results):
    figures = books.xva(results).loc[MODES]
    assert (np.diff(figures["cva"]) > 0).all()
    assert (np.diff(figures["dva"]) > 0).all()
    np.testing.assert_allclose(
        figures["risk_free_value"], books.npv(results)[ALONE].sum(), atol=0.02
    )


@pytest.mark.parametrize("variable", ["value", "cashflow"])
def test_every_modes_cube_is_the_sum_of_its_trades(results, variable):
    expected = cube(results, "netting", variable, netting_set=ALONE).sum(axis=0)
    for mode in MODES:
        found = cube(results, "netting", variable, netting_set=mode)
        np.testing.assert_allclose(found, expected, atol=0.5, err_msg=mode)


def test_flows_grouped_by_sign_are_two_claims_that_never_change_sides(results):
    """Lee (2018), equation 29b and corollary 4.1: each flow is discounted for its debtor."""
    flows = cube(results, "netting", "cashflow", netting_set=ALONE)
    flows *= cube(results, "scenarios", "discount", date=results.cubes("netting")["date"])
    received, paid = (np.maximum(side * flows, 0).sum(axis=0).mean(axis=1) for side in (1, -1))
    times = books.grid_days(results) / 365

    def lost(hazard, recovery):
        step = (1 - recovery) * -np.expm1(-hazard * np.diff(times, prepend=0.0))
        return 1 - np.cumprod(1 - step)

    expected = {
        "cva": 0.7 * received @ -np.expm1(-0.08 * times),
        "dva": 0.5 * paid @ -np.expm1(-0.03 * times),
        "bilateral_cva": received @ lost(0.08, 0.3) - paid @ lost(0.03, 0.5),
    }
    row = books.xva(results).loc["sign"]
    for figure, value in expected.items():
        allowed = books.errors_allowed(results) * row[f"{figure}_se"]
        assert row[figure] == pytest.approx(value, abs=allowed), figure


def test_the_setting_gives_the_mode_of_a_set_that_names_none(results):
    book = BOOK.but(trades=in_set("sign", TRADES), netting_sets=()).valuation(netting="sign")
    found, expected = (books.xva(r).loc["sign", "bilateral_cva"] for r in (book.run(), results))
    assert found == pytest.approx(expected, rel=1e-5)


def test_totals_add_the_netting_sets(results):
    columns = ["risk_free_value", "risky_value", "bilateral_cva", "cva", "dva"]
    totals = results.totals.set_index("level")
    for level in ("counterparty", "portfolio"):
        found = totals.loc[level, columns].astype(float)
        np.testing.assert_allclose(found, results.xva[columns].sum(), rtol=1e-6)
