"""The backward induction against quadrature, on a ten-year swap with a weak counterparty."""

from functools import cache

import pytest

import xvacube
from tests import books
from tests.pipeline.stages.risky_swap import (
    BOOK,
    CASES,
    EXPOSURE_COLUMNS,
    EXPOSURES,
    THRESHOLDS,
    TRADES,
    book_of,
    exact,
)

# Bilateral CVAs from a separately written quadrature, in the order of THRESHOLDS.
QUADRATURE = {
    "plain": (121069.26, 96506.35, 44903.59, 153937.44, 0.0),
    "one-way": (-17636.85, -66646.33, 20525.86, 168671.29, 0.0),
    "risk-free": (88802.70, 72453.45, 31671.54, 108330.94, 0.0),
    "correlated": (118009.03, 90924.08, 45410.04, 161391.99, 0.0),
}


@cache
def run(case):
    return book_of(case).run()


@pytest.mark.parametrize("case", QUADRATURE)
def test_the_lattice_agrees_with_another_quadrature(case):
    assert [exact(case, name) for name in THRESHOLDS] == pytest.approx(QUADRATURE[case], abs=10)


@pytest.mark.parametrize("name", TRADES)
@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_bilateral_cva_is_the_lattices(case, name):
    results = run(case)
    row = books.xva(results).loc[name]
    allowed = books.errors_allowed(results) * row["bilateral_cva_se"] + 10  # the lattice's error
    assert row["bilateral_cva"] == pytest.approx(exact(case, name), abs=allowed)
    assert row["bilateral_cva_se"] < (1000 if case.startswith("cashflow") else 250)
    assert row["risk_free_value"] - row["risky_value"] == pytest.approx(
        row["bilateral_cva"], abs=0.02
    )


def test_a_bank_that_cannot_default_has_no_dva():
    assert (run("unilateral").xva["dva"] == 0).all()


@pytest.mark.slow
def test_a_monthly_grid_comes_close_to_continuous_default():
    """The figures are quadrature extrapolated to continuous time; the gap is the grid's."""
    book = BOOK.but(trades=[TRADES["PAYER"], TRADES["RECEIVER"]], netting_sets=())
    results = book.simulation(grid="1M:10Y").valuation(default_model="continuous").run()
    found = books.xva(results)["bilateral_cva"]
    assert found["PAYER"] == pytest.approx(117546.92, abs=1900)
    assert found["RECEIVER"] == pytest.approx(92688.60, abs=1600)


@pytest.mark.parametrize("day", EXPOSURES)
def test_exposure_is_the_closed_forms(day):
    results = run("paid")
    found = books.profile(results, "PAYER").loc[day]
    for column, value in zip(EXPOSURE_COLUMNS, EXPOSURES[day], strict=True):
        allowed = books.errors_allowed(results) * found[f"{column}_se"]
        assert found[column] == pytest.approx(value, abs=allowed), column
        assert found[f"{column}_se"] < 0.01 * value


def test_the_risky_value_cube_starts_at_the_reported_value():
    results = run("plain")
    today = books.cube(results, "valuation", "risky_value", netting_set="PAYER")[0]
    assert today.mean() == pytest.approx(books.xva(results).loc["PAYER", "risky_value"], rel=1e-5)


@pytest.mark.parametrize("correlation", [-0.9, 0.9])
@pytest.mark.parametrize("default_model", ["discrete", "continuous"])
def test_a_correlation_that_needs_a_negative_probability_is_refused(correlation, default_model):
    with pytest.raises(xvacube.InputError, match="correlation"):
        BOOK.valuation(default_correlation=correlation, default_model=default_model).run()
