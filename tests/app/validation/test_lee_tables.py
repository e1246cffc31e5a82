"""Tables 4 to 8 of Lee (2018), in kind: his trades and market are not published."""

import numpy as np
import pytest

from tests import books
from tests.books import Book, bond, credit, in_set, margin, swap
from tests.pipeline.stages.mixed_books import (
    DOLLAR,
    FLAT,
    STILL,
    cir,
    equity_forward,
    fx_forward,
    share,
)

pytestmark = pytest.mark.filterwarnings("ignore:The (credit )?model of")

MODELS = {
    "rates.EUR": cir("cir", 0.03, 0.06, 0.2),
    "rates.USD": cir("cir", 0.04, 0.06, 0.2),
    "fx.USD": {"model": "black-karasinski", "volatility": 0.12},
    "equity.X": {"volatility": 0.25},
    "credit.ACME": cir("cir", 0.02, 0.1),
    "credit.BANK": cir("cir", 0.01, 0.07),
}
MARKET = FLAT + DOLLAR + share("X", dividend=0.02) + books.PARTIES
PORTFOLIO = [
    swap("S1", "2031-06-30", notional=3e8, fixed_rate=0.029),
    swap("S2", "2029-06-30", notional=1e8, direction="receiver", fixed_rate=0.031),
    fx_forward("F", "2030-06-28", notional=8e7, strike=0.86),
    equity_forward("E", "2029-12-31", quantity=3e5, strike=102.0),
]
THRESHOLDS = (10e6, 15e6, 20e6)


def test_table_4_defaults_on_payment_dates_cost_a_little_less_than_at_any_time():
    """To first order the gap is R h dt / 2 of the CVA, which is 0.2% here. His is 0.6%."""
    coupon_bond = bond("B", "2036-06-30", fixed_rate=0.04, fixed_frequency="6M")
    book = Book(trades=[coupon_bond], market=FLAT + credit("ACME", 0.017), bank=None)
    book = book.but(models={"rates.EUR": STILL}).simulation(paths=16, grid="6M:10Y")
    discrete, continuous = (
        books.xva(book.valuation(default_model=model).run()).loc["B", "bilateral_cva"]
        for model in ("discrete", "continuous")
    )
    assert 1 - discrete / continuous == pytest.approx(0.4 * 0.017 * 0.5 / 2, rel=0.1)


@pytest.mark.parametrize(
    ("paths", "grid"), [(1024, "2W:5Y"), pytest.param(20_000, "1W:5Y", marks=pytest.mark.slow)]
)
def test_tables_5_to_7_thresholds_lead_to_the_unmargined_figure(paths, grid):
    terms = {"mta": 1e5, "mpor_days": 14}
    agreements = [
        margin(f"{who}{h:.0f}", h if "B" in who else None, h if "A" in who else None, **terms)
        for who in ("B", "A", "AB")
        for h in THRESHOLDS
    ]
    names = [row["netting_set"] for row in agreements]
    trades = [t for name in (*names, "OPEN") for t in in_set(name, PORTFOLIO)]
    book = Book(trades=trades, netting_sets=agreements, market=MARKET, models=MODELS)
    results = book.simulation(paths=paths, grid=grid).run()
    figures = books.xva(results)["bilateral_cva"]
    theirs, ours, both = figures[names].to_numpy().reshape(3, 3) - figures["OPEN"]
    assert results.manifest["checks"]["martingale"]["passed"]
    assert (np.diff([*theirs, 0.0]) > 0).all()
    assert (np.diff([*ours, 0.0]) < 0).all()
    assert ((theirs < both) & (both < ours)).all()
    assert (np.abs(both - theirs - ours) < 0.05 * (ours - theirs)).all()


def test_table_8_wrong_way_correlation_raises_the_cva_of_an_equity_swap():
    """His CVA rises by 25% at -50% and by 44% at -100%."""
    leg = {"underlying": "X", "quantity": 1e4, "start": str(books.TODAY), "direction": "sell"}
    leg["strike"] = 100.0
    equity_swap = books.trade("total_return_swap", "T", "2029-06-30", **leg)
    book = Book(trades=[equity_swap], market=MARKET, models=MODELS, bank=None)
    book = book.simulation(paths=2048, grid="1M:3Y")
    none, half, full = (
        books.xva(book.but(correlations={("equity:X", "credit:ACME"): rho}).run()).loc["T", "cva"]
        for rho in (0.0, -0.5, -1.0)
    )
    assert 0.25 / 2 < half / none - 1 < 0.25 * 2
    assert 0.44 / 2 < full / none - 1 < 0.44 * 2
