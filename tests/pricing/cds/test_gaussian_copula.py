"""The copula model on deals in no paper, against closed forms and plain simulation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, norm

from tests.pricing.cds import copula_quadrature
from xvacube.pricing.cds.common_shock import CommonShock
from xvacube.pricing.cds.copula import CopulaLaw
from xvacube.pricing.cds.copula_defaults import FirstDefaults
from xvacube.pricing.cds.deal import Contract, Deal, DealError, Name
from xvacube.pricing.cds.gaussian_copula import GaussianCopula
from xvacube.pricing.cds.integrated_cir import WEIGHTS, integrated_cir
from xvacube.pricing.market.curves import DiscountCurve, HazardCurve
from xvacube.pricing.models.cir import Cir

CORRELATIONS = {"bank_reference": -0.3, "bank_counterparty": 0.2, "counterparty_reference": 0.7}
NEARLY_SINGULAR = {"counterparty_reference": 0.7, "bank_reference": 0.714}
MATRIX = np.array([[1, -0.3, 0.2], [-0.3, 1, 0.7], [0.2, 0.7, 1]])
CIR = Cir(initial=0.04, mean_reversion=0.3, long_term=0.06, volatility=0.3)
FLAT = Deal(
    DiscountCurve.from_zero_rates([1, 3], [0.01, 0.04]),
    Contract(1, 2.6, 0.05, payments_per_year=2),
    bank=Name(0.2, hazard=0.06),
    counterparty=Name(0.5, hazard=0.1),
    reference=Name(0.4, hazard=0.08),
)
RANDOM = replace(FLAT, reference=Name(0.4, CIR, hazard=0.01))


def price(deal, **keys):
    return GaussianCopula(**{"correlations": CORRELATIONS, **keys}).price(deal)


def test_survival_with_all_alive_is_a_ratio_of_trivariate_normal_probabilities():
    def beyond(reference):
        scores = norm.isf(-np.expm1(-np.array([0.1, reference, 0.3])))
        return multivariate_normal(cov=MATRIX, abseps=1e-6, releps=1e-6, seed=1).cdf(scores)

    law, cumulative = CopulaLaw(**CORRELATIONS), tuple(np.array([[0.1], [0.2], [0.3]]))
    ahead = np.array([0.0, 1.0, 5.0]), np.array([0.0, 0.1, 0.9])
    expected = [beyond(0.2 + shift) / beyond(0.2) for shift in ahead[1]]
    assert law.survival("none", cumulative, ahead, None)[:, 0] == pytest.approx(expected, abs=1e-4)
    assert law.alive("none", cumulative) == pytest.approx(beyond(0.2) / beyond(1e-14), abs=1e-5)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(-0.9, 0.99), st.floats(0.01, 0.5), st.floats(0.01, 0.5), st.floats(1e-4, 1))
@example(0.875, 0.125, 0.5, 1.0)
def test_beside_a_riskless_bank_survival_on_default_is_a_normal_tail(rho, own, party, more):
    def log_beyond(hazard):
        z, given_score = norm.isf(np.exp(-np.array([hazard, party])))
        return norm.logsf((z - rho * given_score) / np.sqrt(1 - rho**2))

    law, cumulative = CopulaLaw(0, 0, rho), tuple(np.array([[0.0], [own], [party]]))
    survival = law.survival("counterparty", cumulative, (np.ones(1), np.array([more])), None)
    assert survival == pytest.approx(np.exp(log_beyond(own + more) - log_beyond(own)), abs=2e-4)
    assert law.alive("counterparty", cumulative) == pytest.approx(np.exp(log_beyond(own)), abs=1e-5)


@pytest.mark.parametrize("volatility", [0.0, 0.001, 0.05, 0.3, 1.0])
def test_the_integrated_law_gives_back_the_cir_bond(volatility):
    cir = CIR.model_copy(update={"volatility": volatility})
    law, times, levels = integrated_cir(cir), np.array([0.02, 1, 7, 30]), np.array([0, 0.05, 0.6])
    rows, columns = law.locate(times, levels)
    corners = [(i, j) for i in (0, 1) for j in (0, 1)]
    ratios = sum(
        (abs(1 - i - rows % 1)[:, None] * abs(1 - j - columns % 1))[..., None]
        * law.ratios[rows.astype(int)[:, None] + i, columns.astype(int) + j]
        for i, j in corners
    )
    bonds = np.exp(-law.mean(times, levels)[..., None] * ratios) @ WEIGHTS
    constant, slope = cir.bond_terms(times[:, None])
    assert bonds == pytest.approx(np.exp(constant - slope * levels), abs=1e-3)


@pytest.mark.parametrize("party", ["bank", "counterparty"])
def test_the_mean_close_out_is_that_of_sampled_default_times(party):
    scores = np.random.default_rng(1).multivariate_normal(np.zeros(3), MATRIX, 1_000_000)
    bank, reference, counterparty = (-norm.logsf(scores) / [0.06, 0.08, 0.1]).T
    own, other = (bank, counterparty) if party == "bank" else (counterparty, bank)
    first = own < np.minimum(np.minimum(other, reference), 2.6)
    discount, ends = FLAT.discount.discount, FLAT.contract.premium_times
    flows = (reference < 2.6) * discount(reference) * (0.6 - 0.05 * (reference % 0.5))
    for end, length in zip(ends, np.diff(ends, prepend=0), strict=True):
        flows -= 0.05 * length * discount(end) * ((own < end) & (end < reference))
    defaults = FirstDefaults(FLAT, CopulaLaw(**CORRELATIONS), 256, 1)
    chances, marks = defaults.chances[party], defaults.on_default[party].value(0.05, clean=False)
    for computed, sample in ((chances.sum(), first), ((chances * marks).sum(), first * flows)):
        assert computed == pytest.approx(sample.mean(), abs=3 * sample.std() / 1000)


@pytest.mark.parametrize("margin", ["none", "quarterly", "continuous"])
def test_swapping_the_parties_and_the_side_swaps_cva_and_dva(margin):
    contract = replace(RANDOM.contract, side=-1)
    swapped = replace(RANDOM, contract=contract, bank=FLAT.counterparty, counterparty=FLAT.bank)
    mirrored = CORRELATIONS | {"bank_reference": 0.7, "counterparty_reference": -0.3}
    ours = price(RANDOM, margin=margin, paths=256)
    theirs = price(swapped, margin=margin, paths=256, correlations=mirrored)
    assert (ours.cva, ours.dva) == pytest.approx((theirs.dva, theirs.cva))
    assert ours.fair_spread == pytest.approx(theirs.fair_spread)


def test_the_deal_is_worth_nothing_at_its_fair_spread():
    fair = price(FLAT, margin="quarterly").fair_spread
    at_par = price(replace(FLAT, contract=replace(FLAT.contract, spread=fair)), margin="quarterly")
    assert at_par.risky_value == pytest.approx(0, abs=1e-11)
    assert at_par.standard_errors == {}


def test_riskless_parties_cost_nothing():
    valuation = price(replace(RANDOM, bank=Name(), counterparty=Name()), paths=256)
    assert (valuation.cva, valuation.dva) == (0, 0)
    assert valuation.fair_spread == pytest.approx(valuation.risk_free_spread)


def test_a_small_volatility_comes_close_to_a_flat_hazard():
    quiet = Cir(initial=0.08, mean_reversion=0.5, long_term=0.08, volatility=1e-4)
    valuation = price(replace(FLAT, reference=Name(0.4, quiet)), paths=256)
    assert valuation.cva == pytest.approx(price(FLAT).cva, rel=1e-3)


def test_continuous_margin_leaves_nothing_when_the_reference_is_independent():
    valuation = price(RANDOM, correlations={"bank_counterparty": 0.8}, margin="continuous")
    assert (valuation.cva, valuation.dva) == pytest.approx((0, 0), abs=1e-10)


@pytest.mark.slow
def test_standard_errors_match_the_spread_across_seeds():
    runs = [price(RANDOM, paths=512, seed=seed) for seed in range(40)]
    for figure in ("cva", "dva", "risky_value", "fair_spread"):
        spread = np.std([getattr(run, figure) for run in runs], ddof=1)
        stated = np.mean([run.standard_errors[figure] for run in runs])
        assert spread / stated == pytest.approx(1, abs=3 / np.sqrt(2 * 39))


def test_a_negative_shift_is_warned_of():
    deal = replace(FLAT, reference=Name(0.4, CIR, curve=HazardCurve.flat(0.02)))
    (warning,) = price(deal, paths=256).warnings
    assert warning.startswith("reference: the CIR++ shift")


@pytest.mark.parametrize(
    ("correlations", "feasible"),
    [
        ({"bank_reference": 1.0}, "-0.999 to 0.999"),
        ({"bank_reference": 0.8, "bank_counterparty": 0.8}, "0.28 to 0.999"),
    ],
)
def test_an_impossible_dependence_is_refused_with_the_feasible_range(correlations, feasible):
    with pytest.raises(DealError, match=feasible):
        price(FLAT, correlations=correlations)


@pytest.mark.parametrize("state", [{"time": 2.6}, {"level": 0.1}, {"cumulative": (0.1, -1, 0)}])
def test_survival_curves_refuse_an_impossible_state(state):
    with pytest.raises(DealError, match=next(iter(state))):
        GaussianCopula().survival_curves(FLAT, **{"time": 1.0, **state})


@pytest.mark.parametrize("event", ["bank", "counterparty"])
@pytest.mark.parametrize("correlations", [(-0.3, 0.2, 0.7), (0.99, 0.99, 0.99), (0.7, 0.0, 0.7)])
def test_the_quadrature_over_barriers_agrees_with_the_closed_form(event, correlations):
    law, hazards = CopulaLaw(*correlations), tuple(np.random.default_rng(1).random((3, 50)))
    bank, _, counterparty = norm.isf(np.exp(-np.array(hazards)))
    own, other = (bank, counterparty) if event == "bank" else (counterparty, bank)
    rho = law.bank_counterparty
    product = norm.sf((other - rho * own) / np.sqrt(1 - rho**2)) * law.alive(event, hazards)
    assert product == pytest.approx(law.first_to_default(event, hazards), abs=1e-5)


@pytest.mark.parametrize(
    ("side", "keys", "hazard"),
    [
        (1, {}, 0.08),
        (1, {}, 1.0),
        (1, {"margin": "continuous", "segregated": True}, 0.02),
        (1, {"margin": "quarterly", "correlations": {"counterparty_reference": 0.999}}, 0.11),
        (-1, {"margin": "quarterly", "correlations": {"counterparty_reference": -0.999}}, 0.08),
        (
            -1,
            {"margin": "quarterly", "close_out_price": "clean", "correlations": NEARLY_SINGULAR},
            0.08,
        ),
    ],
)
def test_flat_hazards_match_a_plain_sum_over_default_times(side, keys, hazard):
    """With a negative rate and a short last period. The tolerance is the documented accuracy."""
    discount = DiscountCurve.from_zero_rates([1, 3], [-0.02, 0.03])
    contract, reference = Contract(side, 1.6, 0.6 * hazard, 2), Name(0.4, hazard=hazard)
    deal = replace(FLAT, discount=discount, contract=contract, reference=reference)
    model = GaussianCopula(**{"correlations": CORRELATIONS, **keys})
    found, expected = model.price(deal), copula_quadrature.adjustments(deal, model)
    assert [found.cva, found.dva] == pytest.approx(expected, rel=1e-3, abs=2e-6)


@pytest.mark.slow
def test_a_quiet_hazard_near_par_matches_common_shocks_of_zero():
    """A dirty mark changes sign in each period, which a coarse rule for default times misses."""
    quiet = Name(0.4, Cir(initial=0.05, mean_reversion=0.5, long_term=0.05, volatility=1e-4))
    deal = replace(FLAT, contract=Contract(1, 5, 0.029), reference=quiet)
    found = GaussianCopula().price(deal)
    expected = CommonShock(close_out_price="dirty").price(deal)
    assert (found.cva, found.dva) == pytest.approx((expected.cva, expected.dva), abs=3e-6)
