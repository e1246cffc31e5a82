"""What collateral terms do to CVA and COLVA, and that the default grid gives a daily figure."""

import numpy as np
import pytest

from tests import books
from tests.books import Book, agreement, bond, credit, hull_white, in_set, margin, swap
from tests.pipeline.stages.mixed_books import FLAT, RATE, STILL, cir, share

FIXED = Book(trades=[], market=FLAT + books.PARTIES, models={"rates.EUR": STILL})
PRICE = 1e6 * np.exp(-RATE * 731 / 365)


def with_sets(book, trades, sets):
    copies = [t for row in sets for t in in_set(row["netting_set"], trades)]
    return book.but(trades=copies, netting_sets=sets)


@pytest.mark.parametrize(("direction", "spread"), [("buy", 0.004), ("sell", -0.001)])
def test_colva_is_the_spread_on_the_balance_while_both_survive(direction, spread):
    """A zero bond's discounted collateral is constant. Lock-up margin earns no spread."""
    spreads = {"collateral_spread_counterparty": 0.004, "collateral_spread_bank": 0.001}
    sets = [margin("CASH", **spreads), margin("LOCKED", lockup_counterparty=3e5, **spreads)]
    book = with_sets(FIXED, [bond("B", "2028-06-30", direction=direction)], sets)
    colva = books.xva(book.simulation(paths=16, grid="1D:2Y").run())["colva"]
    expected = spread * PRICE * -np.expm1(-0.03 * 731 / 365) / 0.03
    assert colva[["CASH", "LOCKED"]].tolist() == pytest.approx([expected] * 2, rel=2e-4)


@pytest.mark.parametrize("grid", [{"grid": "1D:2Y"}, {}])
@pytest.mark.parametrize(("exercised", "days"), [(False, [731, 731]), (True, [207, 184])])
def test_an_exercised_break_ends_the_exposure(exercised, days, grid):
    sets = [
        agreement("DATED", break_date="2027-01-23"),
        agreement("REPEATED", break_date="2025-12-31", break_frequency="1Y"),
    ]
    book = with_sets(FIXED, [bond("B", "2028-06-30")], sets).valuation(exercise_breaks=exercised)
    cva = books.xva(book.simulation(paths=16, **grid).run())["cva"]
    expected = 0.6 * PRICE * -np.expm1(-0.02 * np.array(days) / 365)
    tolerance = 1e-5 if grid or exercised else 0.04
    assert cva[["DATED", "REPEATED"]].tolist() == pytest.approx(expected, rel=tolerance)


def test_collateral_that_falls_as_the_hazard_rises_raises_cva():
    names = ["WRONG", "APART", "RIGHT"]
    sets = [margin(name, mpor_days=28, collateral_asset=name) for name in names]
    book = with_sets(FIXED, [bond("B", "2026-12-30")], sets).but(
        market=FLAT + credit("ACME", 0.1) + [row for name in names for row in share(name)],
        bank=None,
        models={"rates.EUR": STILL, "credit.ACME": cir("cir++", 0.1, 0.3)}
        | {f"equity.{name}": {"volatility": 0.4} for name in names},
        correlations={("credit:ACME", "equity:WRONG"): -0.7, ("credit:ACME", "equity:RIGHT"): 0.7},
    )
    results = book.simulation(paths=2048, grid="1W:6M").run()
    rows = books.xva(results).loc[names]
    cva, errors = rows["cva"].to_numpy(), rows["cva_se"].to_numpy()
    assert (-np.diff(cva) > books.errors_allowed(results) * np.hypot(errors[1:], errors[:-1])).all()


@pytest.mark.slow
def test_the_default_grid_gives_a_daily_grids_figures():
    trades = [swap("S", "2028-06-30"), swap("R", "2027-11-17", start="2026-08-17", notional=4e6)]
    desk = {"margin_rule": "balance", "mpor_days": 14}
    sets = [
        margin("BOTH", mpor_days=14),
        margin("NEITHER", mpor_days=14, flows_in_margin_period="neither"),
        margin("BANK", mpor_days=14, flows_in_margin_period="bank"),
        margin("DESK", **desk, mta=2e4, rounding=5e3),
        margin("OPENING", **desk, balance=-1e6),
        margin("OPENING_AT_ONCE", margin_rule="balance", mta=1e4, balance=-1e6),
        margin("WEEKLY", **desk, call_frequency_days=7),
        margin("SHARES", mpor_days=14, collateral_asset="G", haircut_counterparty=0.02),
        margin("STEPPED", 1e5, mpor_days=14, hazard_thresholds_counterparty="0.03:0"),
        margin("BROKEN", mpor_days=14, break_date="2028-01-10"),
        margin("SPREAD", mpor_days=14, collateral_spread_bank=0.01),
    ]
    book = Book(
        trades=[],
        market=books.EURO_CURVE
        + credit("ACME", {"1Y": 0.02, "5Y": 0.04})
        + credit("BANK", 0.01)
        + share("G"),
        models={"rates.EUR": hull_white(), "equity.G": {"volatility": 0.3}},
    )
    book = with_sets(book, trades, sets).simulation(paths=256).valuation(exercise_breaks=True)
    default, daily = (books.xva(b.run()) for b in (book, book.simulation(grid="1D:2Y")))
    for column in ("cva", "dva", "colva"):
        assert default[column].to_dict() == pytest.approx(daily[column].to_dict(), rel=0.04)
