"""A run's own checks are quiet on a sound run, and warn on an unsound one."""

import pytest

from tests.books import PARTIES, Book, bond, credit, hull_white, quotes, swap, trade
from xvacube.pricing.models import chebyshev
from xvacube.pricing.models.hull_white import HullWhite

BOOK = Book(trades=[bond("LONG", "2046-06-30"), swap("SHORT", "2026-12-30")]).simulation(
    grid="1M:6M, 1Y:20Y", paths=2048
)


def test_a_sound_run_passes_both_checks():
    results = BOOK.run()
    checks = results.manifest["checks"]
    assert checks["martingale"]["passed"]
    assert checks["chebyshev_series"]["passed"]
    assert not results.warnings


def test_discounting_without_its_convexity_is_caught_in_the_set_that_it_biases(monkeypatch):
    monkeypatch.setattr(HullWhite, "log_discount_offset", lambda m, days: m.log_discounts[days])
    with pytest.warns(UserWarning, match="Martingale check.*LONG"):
        results = BOOK.run()
    check = results.manifest["checks"]["martingale"]
    assert not check["passed"]
    assert check["failed_netting_sets"][0] == "LONG"
    assert check["largest_share_of_tolerance"] > 1


def test_a_series_with_too_few_terms_is_caught(monkeypatch):
    monkeypatch.setattr(chebyshev, "TOLERANCE", 1e-5)
    with pytest.warns(UserWarning, match="series that values bonds"):
        results = BOOK.run()
    check = results.manifest["checks"]["chebyshev_series"]
    assert not check["passed"]
    assert 1e-7 < check["largest_relative_error"] < 2e-5


def test_a_model_that_spreads_too_wide_fails_both_checks():
    with pytest.warns(UserWarning, match="Martingale check|series that values bonds"):
        results = BOOK.but(models={"rates.EUR": hull_white(0.0, 0.1)}).run()
    assert not results.manifest["checks"]["martingale"]["passed"]
    assert not results.manifest["checks"]["chebyshev_series"]["passed"]


@pytest.mark.parametrize("maturity", ["2026-09-30", "2031-06-30"])
def test_the_rounding_of_an_overnight_rate_near_zero_is_no_bias(maturity):
    trade = swap("OIS", maturity, notional=1e8, fixed_rate=0.001, index="EUR-ESTR")
    market = quotes("zero", "EUR", {"1Y": 0.001}) + PARTIES
    book = Book([trade], [], market, models={"rates.EUR": {"model": "deterministic"}})
    results = book.but(conventions={}).simulation(paths=16).run()
    assert results.manifest["checks"]["martingale"]["passed"]


def test_as_many_defaults_in_every_replicate_are_no_bias():
    """Each replicate of 64 paths expects 1.02 defaults, so nearly all have exactly one."""
    protection = {"notional": 1e7, "start": "2026-06-30", "direction": "buy", "spread": 0.01}
    book = Book([trade("cds", "CDS", "2027-06-30", reference="REF", **protection)])
    market = [*book.market, *credit("REF", 0.016)]
    still = book.but(market=market, models={"rates.EUR": {"model": "deterministic"}})
    with pytest.warns(UserWarning, match="spread that never moves"):
        results = still.simulation(paths=512, grid="1Y:1Y").run()
    assert results.manifest["checks"]["martingale"]["passed"]
