"""The copula model against Brigo, Capponi and Pallavicini (2011) and an independent prototype."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.pricing.cds import copula_prototype as prototype
from xvacube.pricing.cds.copula_defaults import FirstDefaults
from xvacube.pricing.cds.deal import Contract
from xvacube.pricing.cds.gaussian_copula import GaussianCopula
from xvacube.pricing.cds.legs import risk_free_legs
from xvacube.pricing.market.hazard_bootstrap import bootstrap_hazard
from xvacube.validation.brigo import DEAL, NAMES, PAPER, SPREADS, common_correlation

RHOS = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.99)


@cache
def first_defaults(rho, deal):
    paths = 8192 if deal is DEAL else 4096
    return FirstDefaults(deal, common_correlation(rho).law(), paths, seed=1)


def samples(rho, spread, margin="none", segregated=True, deal=DEAL, price="dirty"):
    """CVA and DVA, in bp."""
    model = GaussianCopula(margin=margin, segregated=segregated, close_out_price=price)
    cva, dva = model.adjustments(first_defaults(rho, deal), spread / 1e4)
    return {"cva": 1e4 * cva, "dva": 1e4 * dva}


def assert_agrees(sample, value, error):
    combined = np.hypot(error, sample.std(ddof=1) / np.sqrt(len(sample)))
    assert sample.mean() == pytest.approx(value, abs=3 * combined + 0.01 * value + 0.05)


@pytest.mark.parametrize(("level", "recovery"), prototype.SPREADS)
def test_table_2(level, recovery):
    reference = replace(NAMES[level], recovery=recovery)
    deals = [replace(DEAL, contract=Contract(1, n, 0.0), reference=reference) for n in range(1, 11)]
    spreads = [1e4 * protection / annuity for protection, annuity in map(risk_free_legs, deals)]
    assert spreads == pytest.approx(prototype.SPREADS[level, recovery], abs=0.01)
    if recovery == 0.3 and level != "low":
        assert spreads == pytest.approx(SPREADS[level], abs=0.5)


@pytest.mark.parametrize("rho", prototype.SURVIVAL)
def test_figure_3(rho):
    model = GaussianCopula(correlations=common_correlation(rho))
    curves = model.survival_curves(DEAL, 1.75, level=0.04, cumulative=(0.025, 0.065, 0.025))
    before, on_default = prototype.SURVIVAL[rho]
    assert curves.times[1::4] == pytest.approx([2, 3, 4, 5])
    assert curves.before_default[1::4] == pytest.approx(before, abs=0.003)
    assert curves.on_bank_default[1::4] == pytest.approx(on_default, abs=0.003)


def test_contagion_widens_with_correlation():
    models = [GaussianCopula(correlations=common_correlation(rho)) for rho in (0, 0.3, 0.6, 0.9)]
    curves = [model.survival_curves(DEAL, 1.75) for model in models]
    gaps = np.array([(c.before_default - c.on_counterparty_default)[1:] for c in curves])
    assert gaps[0] == pytest.approx(0, abs=1e-12)
    assert (np.diff(gaps, axis=0) > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize(("rho", "spread", "figure"), prototype.ADJUSTMENTS)
def test_figures_1_and_2(rho, spread, figure):
    expected = prototype.ADJUSTMENTS[rho, spread, figure]
    computed = [samples(rho, spread, *terms)[figure] for terms in prototype.TERMS]
    for sample, (value, error) in zip(computed, expected, strict=True):
        assert_agrees(sample, value, error)
    bare, *margined = computed
    for segregated, reused in (margined[:2], margined[2:]):
        assert (segregated <= np.minimum(bare, reused) + 1e-9).all()


def reading(name):
    if name in ("adopted", "clean"):
        return DEAL
    levels = {"bank": "mid", "counterparty": "mid", "reference": "high"}
    if name == "parties recover 0.4":
        del levels["reference"]
    names = {}
    for key, level in levels.items():
        curve = bootstrap_hazard(range(1, 11), np.array(SPREADS[level]) / 1e4, 0.4, DEAL.discount)
        fitted = curve if name == "fitted to quotes" else None
        names[key] = replace(NAMES[level], recovery=0.4, curve=fitted)
    return replace(DEAL, **names)


@pytest.mark.slow
@pytest.mark.parametrize("name", prototype.READINGS)
def test_other_readings(name):
    terms = {"deal": reading(name), "price": "clean" if name == "clean" else "dirty"}
    computed = (
        samples(0, 100, **terms)["cva"],
        samples(0.9, 100, **terms)["cva"],
        samples(0.9, 100, "continuous", **terms)["cva"],
        samples(0, 100, "quarterly", False, **terms)["dva"],
    )
    for sample, (value, error) in zip(computed, prototype.READINGS[name], strict=True):
        assert_agrees(sample, value, error)


@pytest.mark.slow
def test_uncorrelated_cva_is_that_of_quadrature_and_continuous_margin_removes_it():
    assert_agrees(samples(0, 100)["cva"], 16.227, 0.0)
    for sample in samples(0, 100, "continuous", False).values():
        assert sample.mean() == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
def test_how_correlation_and_collateral_move_the_adjustments():
    assert (np.diff([samples(rho, 100)["cva"].mean() for rho in RHOS[:-1]]) > 0).all()
    assert (np.diff([samples(rho, 500)["dva"].mean() for rho in RHOS[:-1]]) < 0).all()
    for rho in RHOS[2:]:
        bare = samples(rho, 500)["cva"].mean()
        for margin in ("quarterly", "continuous"):
            segregated, reused = (samples(rho, 500, margin, s)["cva"] for s in (True, False))
            assert bare - segregated.mean() < 2
            added = reused - segregated
            assert added.mean() > 15 - 3 * added.std() / np.sqrt(len(added))


@pytest.mark.slow
def test_the_mean_close_out_is_the_mean_of_the_flows_that_it_replaces():
    defaults = first_defaults(0.6, DEAL)
    marks = defaults.on_default["counterparty"].value(0.01, clean=False)
    assert_agrees(1e4 * (defaults.chances["counterparty"] * marks).sum(axis=0), 71.0, 0.3)


@pytest.mark.slow
def test_exactly_the_rows_without_a_reason_reproduce():
    rows = list(PAPER.rows())
    assert all((row.verdict == "reproduced") == (not row.reason) for row in rows)
    assert sum(row.verdict == "reproduced" for row in rows) == 25
