from dataclasses import replace

import numpy as np
import pytest

from xvacube.pricing.cds.bernoulli import joint_probabilities
from xvacube.pricing.cds.deal import Contract, Deal, DealError, Name
from xvacube.pricing.cds.joint_bernoulli import JointBernoulli
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.market.hazard_bootstrap import bootstrap_hazard
from xvacube.pricing.models.cir import Cir

DISCOUNT = DiscountCurve.from_zero_rates([1.0], [0.03])
PAIRS = {"bank_counterparty": 0.1, "counterparty_reference": 0.2, "bank_reference": 0.05}
GROUPS = {(0, 1): 0.1, (1, 2): 0.2, (0, 2): 0.05, (0, 1, 2): 0.02}
DEPENDENCE = {"correlations": PAIRS, "comrelation": 0.02}
ROLES = ("bank", "counterparty", "reference")


def cir(initial, volatility):
    return Cir(initial=initial, mean_reversion=0.5, long_term=0.05, volatility=volatility)


FLAT = Deal(
    DISCOUNT,
    Contract(1, 2.6, 0.03, 2),
    Name(0.3, hazard=0.03),
    Name(0.45, hazard=0.04),
    Name(0.4, hazard=0.06),
)
RANDOM = Deal(
    DISCOUNT,
    Contract(1, 3.1, 0.03),
    Name(0.3, cir(0.02, 0.2)),
    Name(0.45, cir(0.04, 0.3), 0.002),
    Name(0.4, cir(0.03, 0.4)),
)


@pytest.mark.parametrize("settlement", ["two-way", "one-way"])
@pytest.mark.parametrize("spread", [0.01, 0.06])
def test_flat_hazards_follow_the_papers_recursion(settlement, spread):
    bar, value = float(settlement == "two-way"), 0.0
    for length in (0.1, 0.5, 0.5, 0.5, 0.5, 0.5):
        law = joint_probabilities(1 - np.exp(-length * np.array([0.03, 0.04, 0.06])), GROUPS)
        claim, debt = np.array([[1, 0.45], [bar, 0.1]]), np.array([[1, bar], [0.3, 0.1]])
        rest = value - spread * length
        value = (law[..., 0] * (claim if rest >= 0 else debt)).sum() * rest
        value += (law[..., 1] * claim).sum() * (0.6 - spread * length / 2)
        value *= np.exp(-0.03 * length)
    deal = replace(FLAT, contract=replace(FLAT.contract, spread=spread))
    found = JointBernoulli(**DEPENDENCE, settlement=settlement, joint_recovery=0.1).price(deal)
    assert found.risky_value == pytest.approx(value, abs=1e-14)


@pytest.mark.parametrize("keys", [{}, {"settlement": "one-way"}, {"margin": "continuous"}])
def test_the_seller_sees_the_buyers_value_reversed_and_the_fair_spread_is_par(keys):
    bought = JointBernoulli(**DEPENDENCE, **keys).price(RANDOM)
    mirror = Deal(
        DISCOUNT,
        replace(RANDOM.contract, side=-1),
        RANDOM.counterparty,
        RANDOM.bank,
        RANDOM.reference,
    )
    pairs = PAIRS | {"counterparty_reference": 0.05, "bank_reference": 0.2}
    seller = JointBernoulli(correlations=pairs, comrelation=0.02, **keys)
    sold = seller.price(mirror)
    assert sold.risky_value == pytest.approx(-bought.risky_value, abs=1e-12)
    assert sold.bilateral_cva == pytest.approx(-bought.bilateral_cva, abs=1e-12)
    par = replace(mirror, contract=replace(mirror.contract, spread=bought.fair_spread))
    assert seller.price(par).risky_value == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("deal", [FLAT, RANDOM])
def test_identities_that_give_the_market_formula(deal):
    whole = {role: replace(getattr(deal, role), recovery=1.0) for role in ROLES[:2]}
    riskless = JointBernoulli(**DEPENDENCE).price(replace(deal, bank=Name(), counterparty=Name()))
    margined = JointBernoulli(correlations={"bank_counterparty": 0.3}, margin="continuous")
    recovered = JointBernoulli(**DEPENDENCE).price(replace(deal, **whole))
    for found in (riskless, recovered, margined.price(deal)):
        assert found.bilateral_cva == pytest.approx(0, abs=1e-12)
        assert found.fair_spread == pytest.approx(found.risk_free_spread, abs=1e-11)
    assert "cannot default" in riskless.warnings[0]


def test_the_comrelation_has_no_effect_when_all_recoveries_agree():
    deal = replace(FLAT, contract=Contract(1, 5, 0.01), bank=replace(FLAT.bank, recovery=0.45))
    values = [
        JointBernoulli(correlations=PAIRS, comrelation=strength).price(deal).risky_value
        for strength in (0.0, 0.02)
    ]
    assert values[0] == pytest.approx(values[1], abs=1e-14)


def test_three_random_hazards_agree_with_a_simulation():
    """With no premium the contract is always a claim, so each path has its own recursion."""
    rng, paths, defaults = np.random.default_rng(7), 100_000, []
    for name in (RANDOM.bank, RANDOM.counterparty, RANDOM.reference):
        process, decay = name.cir, np.exp(-0.5 * 0.25)
        scale = process.volatility**2 * (1 - decay) / 2.0
        states = [np.full(paths, process.initial)]
        for _ in range(12):
            degrees = 0.1 / process.volatility**2
            states.append(scale * rng.noncentral_chisquare(degrees, states[-1] * decay / scale))
        means = (np.array(states[1:]) + states[:-1]) / 2 + name.hazard
        defaults.append(1 - np.exp(-0.25 * means))
    values = np.zeros((2, paths))
    for period in reversed(range(12)):
        law = joint_probabilities([q[period] for q in defaults], GROUPS)
        for row, shares in enumerate(([[1, 0.45], [1, 0.45]], np.ones((2, 2)))):
            alive, dead = np.tensordot(shares, law, 2)
            values[row] = np.exp(-0.03 * 0.25) * (alive * values[row] + 0.6 * dead)
    losses = values[1] - values[0]
    found = JointBernoulli(**DEPENDENCE).price(replace(RANDOM, contract=Contract(1, 3, 0.0)))
    assert found.bilateral_cva == pytest.approx(losses.mean(), abs=4 * losses.std() / paths**0.5)
    assert "feasible at the mean hazard rates" in found.warnings[0]


@pytest.mark.parametrize("volatility", [1e-6, 1e-4])
def test_a_vanishing_volatility_gives_the_deterministic_value(volatility):
    def value(size):
        names = {role: Name(0.4, cir(0.03, size)) for role in ROLES}
        return JointBernoulli(**DEPENDENCE).price(replace(RANDOM, **names)).risky_value

    assert value(volatility) == pytest.approx(value(0.0), abs=1e-8)


@pytest.mark.parametrize("process", [None, cir(0.03, 0.3)])
def test_quotes_are_repriced(process):
    quotes = {0.6: 0.008, 2.0: 0.011, 5.0: 0.012}
    curve = bootstrap_hazard(list(quotes), list(quotes.values()), 0.4, DISCOUNT)
    for maturity, quote in quotes.items():
        deal = Deal(
            DISCOUNT, Contract(1, maturity, quote), Name(), Name(), Name(0.4, process, 0, curve)
        )
        found = JointBernoulli().price(deal)
        assert (found.risk_free_spread, found.fair_spread) == pytest.approx(
            (quote, quote), abs=1e-10
        )
    assert any("floored" in warning for warning in found.warnings) == bool(process)


def test_several_impossible_keys_are_all_given_their_ranges():
    with pytest.raises(DealError, match=r"no one key.*bank_counterparty \[.*bank_reference \["):
        JointBernoulli(correlations=dict.fromkeys(PAIRS, -0.5)).price(FLAT)


def test_settings_that_collateral_overrides_are_reported():
    model = JointBernoulli(margin="continuous", settlement="one-way", joint_recovery=0.2)
    keys = [warning.split()[0] for warning in model.price(FLAT).warnings]
    assert keys == ["model.joint_recovery", "model.settlement"]
