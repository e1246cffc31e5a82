"""Books without randomness, without exposure, or with awkward market data."""

import numpy as np
import pytest

import xvacube
from tests import books
from tests.books import TODAY, Book, bond, credit, quotes, swap
from tests.oracles import pathwise
from tests.oracles.hull_white import Curve

DETERMINISTIC = {"rates.EUR": {"model": "deterministic"}}
FIGURES = ["risk_free_value", "risky_value", "bilateral_cva", "cva", "dva"]
ERRORS = ["bilateral_cva_se", "cva_se", "dva_se"]

ZERO_BONDS = Book(
    trades=[
        bond("6M", "2026-12-30", counterparty="SHORT"),
        bond("1Y", "2027-06-30", counterparty="LONG"),
    ],
    market=quotes("zero", "EUR", {"6M": 0.003657340219, "1Y": 0.004316301843})
    + credit("SHORT", 0.007610821509, 0.7)
    + credit("LONG", 0.007611428489, 0.7),
    bank=None,
    models=DETERMINISTIC,
).simulation(paths=16)

EURIBOR = {"index": "EUR-EURIBOR-6M", "fixed_rate": 0.025}
FINISHED = [
    swap("MATURED", "2025-01-15", start="2020-01-15", **EURIBOR),
    swap("ENDS_TODAY", "2026-06-30", start="2024-06-30", **EURIBOR),
]
SEASONED = Book([swap("SEASONED", "2030-03-16", start="2025-03-16", **EURIBOR), *FINISHED])


def quoted_issuer(spreads, recovery):
    market = quotes("zero", "EUR", {"1Y": 0.01, "30Y": 0.01}) + credit("BANK", 0.01)
    market += quotes("cds", "ACME", spreads) + quotes("recovery", "ACME", recovery)
    return Book([bond("BOND", "2029-06-30")], market=market).simulation(grid="1M:3Y")


@pytest.mark.parametrize(("term", "published"), [("6M", 997028), ("1Y", 993428)])
def test_zero_bonds_with_default_at_maturity_match_lee_2018_tables_2_and_3(term, published):
    found = books.xva(ZERO_BONDS.simulation(grid=f"{term}:1Y").run())
    assert found.loc[term, "risky_value"] == pytest.approx(published, abs=1.1)


def test_zero_bonds_with_continuous_default_match_lee_2018_tables_2_and_3():
    book = ZERO_BONDS.simulation(grid="1M:1Y").valuation(default_model="continuous")
    found = books.xva(book.run()).loc[["6M", "1Y"]]
    assert found["risk_free_value"].tolist() == pytest.approx([998168, 995693], abs=0.01)
    assert found["risky_value"].tolist() == pytest.approx([997026, 993422], abs=0.3)


@pytest.mark.parametrize(
    "models",
    [DETERMINISTIC, {"rates.EUR": books.hull_white(volatility=0.0)}],
    ids=["flat", "still"],
)
def test_without_volatility_exposure_is_the_forward_value(models):
    trade = swap("SWAP", "2031-08-17", start="2026-08-17", fixed_rate=0.0245)
    results = Book([trade], models=models).simulation(paths=32, grid="5M:6Y").run()
    curve = Curve(TODAY, books.ZERO_RATES)
    flows = pathwise.flows(books.PLAIN_CONVENTIONS | trade, curve, curve, {})
    prices = np.array(
        [f.amount * curve(f.pay) + f.floating * (curve(f.start) - curve(f.pay)) for f in flows]
    )
    found = books.profile(results, "SWAP")
    days = np.rint(found["time"].to_numpy() * 365)
    forward = (np.array([flow.pay for flow in flows]) >= days[:, None]) @ prices
    np.testing.assert_allclose(found["discounted_epe"], np.maximum(forward, 0), atol=0.1)
    np.testing.assert_allclose(found["discounted_ene"], np.maximum(-forward, 0), atol=0.1)
    np.testing.assert_allclose(results.xva[ERRORS], 0, atol=1e-6)
    assert not results.warnings


@pytest.mark.parametrize("close_out", ["risky", "risk-free"])
def test_continuous_default_of_a_zero_bond_does_not_depend_on_the_grid(close_out):
    """Independent parties never default together in continuous time (Lee 2018, corollary 5.1)."""
    market = books.EURO_CURVE + credit("ACME", 0.15) + credit("BANK", 0.03)
    book = Book([bond("ZERO", "2031-06-30")], market=market, models=DETERMINISTIC)
    rules = {"default_model": "continuous", "settlement": "one-way", "close_out": close_out}
    row = books.xva(book.simulation(paths=16, grid="1Y:5Y").valuation(**rules).run()).loc["ZERO"]
    years, spread, either = 1826 / 365, 0.6 * 0.15 + 0.03, 0.15 + 0.03
    lost = {
        "risky": -np.expm1(-spread * years),
        "risk-free": -np.expm1(-either * years) * spread / either,
    }
    assert row["bilateral_cva"] == pytest.approx(row["risk_free_value"] * lost[close_out], rel=1e-5)


def test_a_seasoned_swap_uses_its_past_fixing_and_finished_ones_owe_nothing():
    fixings = [{"index": "EUR-EURIBOR-6M", "date": "2026-03-16", "value": 0.0312}]
    results = SEASONED.but(fixings=fixings).simulation(paths=64, grid="1Y:10Y").run()
    assert books.npv(results)["SEASONED"] == pytest.approx(28382.30, abs=0.01)  # closed form
    assert (books.xva(results).loc[["MATURED", "ENDS_TODAY"], FIGURES] == 0).all(axis=None)


def test_a_missing_fixing_is_refused_by_trade_index_and_date():
    with pytest.raises(xvacube.InputError) as refusal:
        SEASONED.run()
    for word in ("SEASONED", "EUR-EURIBOR-6M", "2026-03-16"):
        assert word in str(refusal.value)


def test_a_book_that_has_matured_reports_zeros():
    results = Book(FINISHED, [books.margin("MATURED", mpor_days=10)]).simulation(paths=64).run()
    assert len(results.npv) == len(results.xva) == 2
    assert (results.xva[FIGURES + ERRORS] == 0).all(axis=None)
    assert (results.exposure[["discounted_epe", "discounted_ene", "pfe"]] == 0).all(axis=None)


@pytest.mark.parametrize(
    "trades", [[], [swap("LATER", "2030-06-30", start="2026-07-06", trade_date="2026-07-02")]]
)
def test_a_book_without_trades_gives_empty_tables_and_says_so(trades):
    results = Book(trades).simulation(paths=64).run()
    assert results.npv.empty
    assert results.xva.empty
    assert results.exposure.empty
    assert set(FIGURES) <= set(results.xva.columns)
    assert results.warnings


def test_a_distressed_issuer_loses_nearly_all_but_the_recovery():
    """By hand, the hazards are near 0.31, 0.63, 1.0 and 1.7."""
    spreads = {"6M": 0.1214, "1Y": 0.1769, "2Y": 0.2471, "3Y": 0.2816}
    results = quoted_issuer(spreads, 0.6).simulation(paths=1024).run()
    assert books.xva(results).loc["BOND", "cva"] == pytest.approx(371873, abs=9000)


def test_quotes_that_need_a_negative_hazard_are_refused_by_name_and_tenor():
    with pytest.raises(xvacube.InputError) as refusal:
        quoted_issuer({"1Y": 0.1, "3Y": 0.02}, 0.4).run()
    assert "ACME" in str(refusal.value)
    assert "3Y" in str(refusal.value)
