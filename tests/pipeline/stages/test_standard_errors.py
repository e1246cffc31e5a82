"""Standard errors are there for any number of paths, and say how far another seed lands."""

import numpy as np
import pytest
from scipy import stats

from tests import books
from tests.books import TODAY, Book, in_set, margin, swap
from tests.oracles import pathwise
from tests.oracles.hull_white import Curve, HullWhite
from tests.oracles.lattice import Lattice, Party, Rules
from tests.pipeline.stages.coverage_study import coverage
from xvacube.pricing.risk.effective_epe import effective_epe
from xvacube.pricing.simulation.sampling import Sampling

TRADE = swap("OPEN", "2031-06-30", fixed_rate=0.025)
BOOK = Book(
    trades=[TRADE, *in_set("TWIN", [TRADE]), *in_set("MARGINED", [TRADE], counterparty="OTHER")],
    netting_sets=[margin("MARGINED", 50e3, 50e3, mpor_days=14, counterparty="OTHER")],
    market=books.EURO_CURVE + books.PARTIES + books.credit("OTHER", 0.04),
).simulation(grid="6M:5Y")
FIGURES = ["risky_value", "bilateral_cva", "cva", "dva", "effective_epe"]
ERRORS = [f"{figure}_se" for figure in FIGURES]


@pytest.mark.parametrize("paths", [17, 1024, 1025, 3000])
def test_any_number_of_paths_gives_a_figure_within_its_error(paths):
    results = BOOK.simulation(paths=paths).run()
    assert results.cubes("netting").sizes["path"] == paths
    assert (results.xva[ERRORS] > 0).all(axis=None)
    model = HullWhite(Curve(TODAY, books.ZERO_RATES))
    flows = pathwise.flows(books.PLAIN_CONVENTIONS | TRADE, model.curve, model.curve, {})
    rules = Rules(bank=Party(0.01, 0.4), counterparty=Party(0.02, 0.4))
    exact = Lattice(model, books.grid_days(results).tolist()).bilateral_cva(flows, rules)
    row = books.xva(results).loc["OPEN"]
    allowed = books.errors_allowed(results) * row["bilateral_cva_se"]
    assert row["bilateral_cva"] == pytest.approx(exact, abs=allowed)

    # Twin sets share their noise, so their errors add in full rather than in quadrature.
    total = results.totals.set_index("name").loc["ACME"]
    assert total["cva_se"] == pytest.approx(2 * row["cva_se"], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("paths", [1024, 4096])
def test_errors_match_the_spread_over_seeds(paths):
    seeds = 16
    runs = [BOOK.simulation(paths=paths, seed=seed).run() for seed in range(seeds)]
    spread = np.var([run.xva[FIGURES] for run in runs], axis=0, ddof=1)
    reported = np.mean([run.xva[ERRORS] ** 2 for run in runs], axis=0)
    freedom = seeds * runs[0].manifest["error_degrees_of_freedom"]
    low, high = stats.f.ppf([1e-4, 1 - 1e-4], seeds - 1, freedom)
    ratio = spread / reported
    assert ((low < ratio) & (ratio < high)).all(), ratio


@pytest.mark.slow
def test_95_percent_intervals_hold_the_exact_figures_95_percent_of_the_time():
    seeds = 200
    found = coverage("paid", 1024, seeds)
    low, high = stats.binom.ppf([1e-4, 1 - 1e-4], seeds, 0.95) / seeds
    assert found["covered"].between(low, high).all(), found
    assert (found["bias"].abs() < 0.5).all(), found


def test_the_error_of_effective_epe_covers_the_bias_of_a_maximum_on_a_flat_profile():
    sampling, days = Sampling(4096, 1), np.arange(366)
    stream = np.random.default_rng(1)
    profiles = sampling.replicate_sizes * stream.normal(1.0, 0.05, (200, len(days), 8))
    found, errors = np.array([effective_epe(days, ee, sampling) for ee in profiles]).T
    assert found.min() > 1.0
    assert np.mean(found - 1.0 < stats.t.ppf(0.975, 7) * errors) >= 0.95
