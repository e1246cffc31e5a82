"""The contagion model against the paper, an independent prototype, an ODE solver and identities."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp

from tests.pricing.cds.contagion_prototype import SPREADS
from xvacube.pricing.cds.contagion import Contagion
from xvacube.pricing.cds.deal import Contract, Deal, DealError, Name
from xvacube.pricing.market.curves import DiscountCurve, HazardCurve
from xvacube.validation.durand import PAPER

CONVENTIONS = ("a", "a'", "b", "c", "c'")
NO_INTEREST = DiscountCurve.from_zero_rates([1.0], [0.0])
CURVE = DiscountCurve.from_zero_rates([1.0, 2.0, 5.0], [0.01, 0.04, 0.06])


def deal(recovery=0.4, bank=0.0, side=1, spread=0.05, discount=NO_INTEREST):
    return Deal(discount, Contract(side, 3.0, spread), Name(bank), Name(recovery), Name(0.45))


def model(survival=0.95, **keys):
    return Contagion(base_hazard=-math.log(survival), **keys)


def spread(convention, recovery=0.4, **keys):
    return model(convention=convention, **keys).price(deal(recovery)).fair_spread


@pytest.mark.parametrize("line", SPREADS.splitlines()[1:])
def test_spreads_match_an_independent_prototype(line):
    method, survival, recovery, rank, last_rank, *figures = line.split()
    keys = {"survival": float(survival), "method": method, "last_rank": last_rank}
    for convention, figure in zip(CONVENTIONS, figures, strict=True):
        if figure != "-":
            found = spread(convention, float(recovery), rank=int(rank), **keys)
            assert found == pytest.approx(int(figure) / 1e8, abs=1e-7 if method == "tree" else 1e-6)


@pytest.mark.parametrize(
    ("survival", "tree", "continuous"),
    [(0.95, 0.05542287, 0.05632437), (0.8, 0.43622302, 0.45614808)],
)
def test_risk_free_spreads_match_an_independent_prototype(survival, tree, continuous):
    for method, expected in (("tree", tree), ("continuous", continuous)):
        found = model(survival, method=method).price(deal()).risk_free_spread
        assert found == pytest.approx(expected, abs=1e-7)


def test_44_published_figures_reproduce_and_the_rest_say_why_not():
    rows = list(PAPER.rows())
    assert len(rows) == 160
    assert sum(row.verdict == "reproduced" for row in rows) == 44
    for row in rows:
        marks = ("Risk-free", "under a,", "recovery 1%")
        first_rank = "rank 1" in row.figure and "under a'" not in row.figure
        expected = first_rank or any(mark in row.figure for mark in marks)
        assert (row.verdict == "reproduced") == expected == (not row.reason)


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_limits(convention):
    flat = 0.55 * 1.3 * -math.log(0.95)
    assert spread(convention, factor=1.0) == pytest.approx(flat, abs=1e-12)
    safe = spread(convention, multipliers={"bank": 0, "counterparty": 0})
    assert safe == pytest.approx(0.05632437, abs=1e-7)
    assert spread(convention, multipliers={"reference": 0}) == 0.0
    rising = [spread(convention, recovery) for recovery in (0.0, 0.3, 0.6, 1.0)]
    assert rising[0] == pytest.approx(0.05225129, abs=1e-7)
    assert (np.diff(rising) > 0).all()


@pytest.mark.parametrize("survival", [0.95, 0.8])
def test_the_order_of_the_conventions(survival):
    spreads = [spread(name, survival=survival) for name in ("a", "c'", "a'", "b", "c")]
    assert (np.diff(spreads) < 0).all()


def test_ranks():
    for convention in ("b", "c", "c'"):
        assert spread(convention, rank=1) == spread("a")
    for convention in ("a", "a'"):
        assert spread(convention, rank=5, last_rank="zero") == spread(convention)
    assert "model.rank" in model(rank=5).price(deal()).warnings[0]
    gaps = [
        spread("c", survival=0.8, rank=n) - spread("c", survival=0.8, rank=n, last_rank="zero")
        for n in (2, 3, 4)
    ]
    assert gaps == pytest.approx([4.4e-3, 3.6e-4, 2.8e-5], rel=0.02)


def test_the_tree_converges_at_first_order():
    coarse, fine, exact = (
        model(convention="c", **keys).price(deal(discount=CURVE)).fair_spread
        for keys in ({"method": "tree", "steps": 2000}, {"method": "tree", "steps": 4000}, {})
    )
    assert (coarse - exact) / (fine - exact) == pytest.approx(2.0, rel=0.01)


def test_without_contagion_the_value_is_a_quadrature_on_any_curve():
    hazard = 1.3 * -math.log(0.95)
    annuity = quad(lambda t: CURVE.discount(t) * math.exp(-hazard * t), 0, 3, points=[1, 2])[0]
    found = model(factor=1.0).price(deal(side=-1, discount=CURVE)).risk_free_value
    assert found == pytest.approx((0.05 - 0.55 * hazard) * annuity, abs=1e-9)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("names", "factor"), [(9, 1.5), (60, 1.6)])
def test_two_way_settlement_with_interest_matches_an_ode_solver(side, names, factor):
    count = np.arange(names + 2)
    g = 0.01 * factor**count
    onward = np.maximum(names - count, 0) * g

    def slopes(_, values):
        free, risky = values.reshape(2, -1)
        mark = np.roll(free, -1)
        settled = 1.8 * mark - 0.8 * 0.6 * np.maximum(mark, 0) + 0.7 * np.maximum(-mark, 0)
        own = [
            side * (1.3 * g * 0.55 - 0.02) + onward * (np.roll(v, -1) - v) - (1.3 * g + 0.05) * v
            for v in (free, risky)
        ]
        return np.concatenate((own[0], own[1] + g * (settled - 1.8 * risky)))

    solved = solve_ivp(slopes, (0, 3), np.zeros(2 * len(g)), "BDF", rtol=1e-8, atol=1e-10)
    chain = Contagion(
        base_hazard=0.01, other_names=names, factor=factor, bank_settlement="close-out"
    )
    flat = DiscountCurve.from_zero_rates([1.0], [0.05])
    found = chain.price(deal(bank=0.3, side=side, spread=0.02, discount=flat))
    expected = solved.y[[0, len(g)], -1]
    assert [found.risk_free_value, found.risky_value] == pytest.approx(expected, abs=1e-6)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sampled_from(CONVENTIONS), st.floats(0, 1), st.floats(0, 1), st.floats(0, 0.2))
def test_with_close_out_the_two_parties_agree_on_the_price(convention, ours, theirs, premium):
    keys = {"convention": convention, "bank_settlement": "close-out", "steps": 64}
    buyer = model(**keys).price(deal(theirs, ours, 1, premium, CURVE))
    swapped = model(multipliers={"bank": 0.8, "counterparty": 1.0}, **keys)
    seller = swapped.price(deal(ours, theirs, -1, premium, CURVE))
    assert buyer.risky_value == pytest.approx(-seller.risky_value, abs=1e-12)
    assert buyer.fair_spread == pytest.approx(seller.fair_spread, abs=1e-10)


def test_the_banks_recovery_changes_nothing_by_default_and_a_warning_says_so():
    without, recovered = (model().price(deal(bank=recovery)) for recovery in (0.0, 0.4))
    assert replace(recovered, warnings=()) == without
    assert "bank_settlement" in recovered.warnings[0]


@pytest.mark.parametrize(
    ("key", "change"),
    [
        ("bank.hazard", {"bank": Name(hazard=0.01)}),
        ("reference.quotes", {"reference": Name(curve=HazardCurve.flat(0.01))}),
        ("contract.payments_per_year", {"contract": Contract(1, 3.0, 0.05, 2)}),
    ],
)
def test_what_the_model_would_not_read_is_refused(key, change):
    with pytest.raises(DealError, match=key):
        model().price(replace(deal(), **change))
