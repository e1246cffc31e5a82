"""Sets that end between grid dates: the CVA is the closed form's, or the run says why not."""

from itertools import product

import numpy as np
import pytest

import xvacube
from tests import books
from tests.books import Book, bond, margin
from tests.pipeline.stages.random_books import day

pytestmark = pytest.mark.slow

LIVES = [1, 3, 10, 13, 14, 20, 34, 111]
LONG = bond("LONG", "2029-06-30")
STILL = {"rates.EUR": {"model": "deterministic"}}
FLAT = books.quotes("zero", "EUR", {"1Y": 0.0}) + books.credit("ACME", 0.02)
THRESHOLD = 4e5


def short_book(others=()):
    """For each life, a zero-coupon bond of a million with no margin, and one with a threshold."""
    trades = [bond(f"{kind}{life}", day(life)) for kind in ("OPEN", "CSA") for life in LIVES]
    terms = [margin(f"CSA{life}", THRESHOLD) for life in LIVES]
    book = Book([*trades, *others], terms, FLAT, bank=None, models=STILL)
    return book.simulation(paths=16)


def loss(exposure, days):
    return exposure * 0.6 * -np.expm1(-0.02 * days / 365)


@pytest.mark.parametrize(
    ("model", "flows", "others"),
    [
        *product(["discrete", "continuous"], ["unpaid", "paid"], [()]),
        ("discrete", "unpaid", [LONG]),
    ],
)
def test_on_the_default_grid_every_day_of_a_short_life_counts(model, flows, others):
    book = short_book(others).simulation(flows_on_date=flows).valuation(default_model=model)
    results = book.run()
    table = books.xva(results)
    for life, (kind, exposure) in product(LIVES, [("OPEN", 1e6), ("CSA", THRESHOLD)]):
        row, expected = table.loc[f"{kind}{life}"], loss(exposure, life - (flows == "paid"))
        assert row["cva"] == pytest.approx(expected, rel=1e-3)
        assert row["bilateral_cva"] == pytest.approx(expected, rel=5e-3)
    assert not results.warnings


def test_the_default_grid_leaves_out_no_day_of_any_life():
    lives = range(2, 4000, 29)
    book = Book([bond(str(life), day(life)) for life in lives], [], FLAT, bank=None, models=STILL)
    found = books.xva(book.simulation(paths=16).run())["cva"]
    shares = np.array([found[str(life)] / loss(1e6, life) for life in lives])
    np.testing.assert_allclose(shares, 1.0, rtol=1e-4)


@pytest.mark.parametrize(("period", "warned"), [(10, True), (7, False), (14, False), (4, True)])
def test_a_step_that_does_not_divide_the_margin_period_is_named(period, warned):
    book = Book([LONG], [margin("LONG", mpor_days=period)], FLAT, bank=None, models=STILL)
    warnings = xvacube.check(**book.simulation(grid="1W:1Y").arguments()).warnings
    assert ["margin period of LONG" in warning for warning in warnings] == [True] * warned


def test_a_short_set_with_a_margin_period_is_exposed_to_its_own_posting():
    """The bank has posted a million, which stays at risk for ten days after it repays the bond."""
    book = Book(
        [bond("SOLD", day(3), direction="sell")], [margin("SOLD", mpor_days=10)], FLAT, models=STILL
    ).but(bank=None)
    found = books.xva(book.simulation(paths=16).run()).loc["SOLD", "cva"]
    assert found == pytest.approx(loss(1e6, 13) - loss(1e6, 3), rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "life", "words"),
    [
        ({"simulation.grid": "1M:1Y"}, 20, "fewer than 4 dates"),
        ({"simulation.grid": "1M:1Y"}, 150, "follows the last grid date"),
        (
            {"valuation.netting": "trade", "simulation.grid": "2D:1Y"},
            9,
            "follows the last grid date",
        ),
    ],
)
def test_a_life_that_the_grid_cuts_short_is_named(settings, life, words):
    book = Book([bond("SHORT", day(life)), LONG], market=FLAT, models=STILL, settings=settings)
    results = book.but(bank=None).simulation(paths=16).run()
    assert books.xva(results).loc["SHORT", "cva"] < 0.9 * loss(1e6, life)
    (warning,) = results.warnings
    assert words in warning
    assert "SHORT" in warning
    assert "LONG" not in warning


def test_a_short_trade_in_a_long_set_bears_every_day_of_its_life():
    lives = range(2, 400, 3)
    trades = books.in_set("SET", [bond(str(life), day(life)) for life in lives] + [LONG])
    results = Book(trades, [], FLAT, bank=None, models=STILL).simulation(paths=16).run()
    found = results.allocation.set_index("trade_id")["cva"]
    shares = [found[f"SET_{life}"] / loss(1e6, life) for life in lives]
    np.testing.assert_allclose(shares, 1.0, rtol=1e-4)


def test_a_counterpartys_peak_is_a_spike_between_the_grids_dates():
    """The bank repays a bond, and what it had posted stays out for the margin period."""
    trades = [bond("SOLD", day(2210), direction="sell"), bond("TINY", day(2500), notional=1.0)]
    book = Book(trades, [margin("SOLD", mpor_days=5)], FLAT, bank=None, models=STILL)
    results = book.simulation(paths=16).run()
    assert results.counterparty_exposure["pfe"].max() == pytest.approx(1e6 + 1)
    assert day(2211) <= results.totals["peak_pfe_date"].iloc[0] <= day(2215)
    assert results.totals["peak_pfe"].iloc[0] == pytest.approx(1e6 + 1)
