"""The close-out rules, lock-up margin and re-use recoveries against quadrature."""

from functools import cache

import pytest

from tests import books
from tests.oracles import pathwise
from tests.oracles.hull_white import Curve, HullWhite
from tests.oracles.lattice import Party
from tests.oracles.replacement import Chain, ChainLattice, Terms
from tests.pipeline.stages.close_out_books import ACME, BANK, SWAP, TERMS, book, compared, run
from tests.pipeline.stages.mixed_books import cir

MODEL = HullWhite(Curve(books.TODAY, books.ZERO_RATES))
RULES = ("risky", "risk-free", "a'", "b", "c", "c'")
SETS = ("OPEN", "THRESHOLDS", "HELD_SEGREGATED", "POSTED", "HELD_RECOVERY", "POSTED_RECOVERY")
PATHS, LATTICE_ERROR = 8192, 10
NOISE = 400  # any more could hide the gap between rules b and c at rank 3
CONTAGION = {"contagion_factor": 2.0}
CASES = {
    "rank 2": CONTAGION,
    "rank 2, zero": CONTAGION | {"last_rank": "zero"},
    "rank 3": CONTAGION | {"rank": 3, "default_correlation": 0.1},
    "rank 3, zero": CONTAGION | {"rank": 3, "last_rank": "zero"},
    "continuous": CONTAGION | {"default_model": "continuous", "default_correlation": 0.2},
}


def flows_of(trade):
    return pathwise.flows(books.PLAIN_CONVENTIONS | trade, MODEL.curve, MODEL.curve, {})


def lattice_of(trade, nodes):
    return ChainLattice(MODEL, [0, *sorted({flow.pay for flow in flows_of(trade)})], nodes)


@cache
def lattice(nodes=161):
    return lattice_of(SWAP, nodes)


@cache
def exact(case, rule, name, nodes=161):
    chain = Chain((BANK, ACME), rule, **CASES[case])
    return lattice(nodes).adjustment(flows_of(SWAP), chain, TERMS[name])


def check(results, case, rules, names=SETS):
    """Returns the largest tolerance that was allowed."""
    found = compared(results)
    allowed = books.errors_allowed(results) * compared(results, "bilateral_cva_se") + LATTICE_ERROR
    misses = {
        (rule, name): (found.loc[name, rule], exact(case, rule, name), allowed.loc[name, rule])
        for rule in rules
        for name in names
        if not abs(found.loc[name, rule] - exact(case, rule, name)) <= allowed.loc[name, rule]
    }
    assert not misses
    return allowed.loc[list(names), list(rules)].max(axis=None)


@pytest.mark.slow
def test_the_lattice_has_converged():
    for name in SETS:
        coarse, fine = (exact("rank 2", "c", name, nodes) for nodes in (161, 321))
        assert coarse == pytest.approx(fine, abs=0.75 * LATTICE_ERROR)


@pytest.mark.parametrize(
    ("case", "rules"),
    [
        ("rank 2", RULES),
        ("rank 2, zero", RULES[2:]),
        pytest.param("continuous", RULES[1:], marks=pytest.mark.slow),
        pytest.param("rank 3", RULES, marks=pytest.mark.slow),
        pytest.param("rank 3, zero", RULES[3:], marks=pytest.mark.slow),
    ],
)
def test_each_rule_is_the_lattices(case, rules):
    assert check(run(PATHS, compare_close_outs=True, **CASES[case]), case, rules) < NOISE


@pytest.mark.parametrize("case", ["rank 2", pytest.param("rank 2, zero", marks=pytest.mark.slow)])
def test_the_cashflow_estimator_is_the_lattices(case):
    results = run(PATHS, compare_close_outs=True, estimator="cashflow", **CASES[case])
    assert check(results, case, RULES) < 1000


def test_hazards_that_barely_move_give_the_figures_of_their_curves():
    still = book({"OPEN": Terms()}).simulation(paths=PATHS)
    still = still.but(models=still.models | {"credit.default": cir("cir++", 0.008, 1e-3)})
    results = still.valuation(compare_close_outs=True, **CONTAGION).run()
    assert check(results, "rank 2", RULES, ["OPEN"]) < NOISE


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize(("column", "side"), [("dva", 0), ("cva", 1)])
def test_cva_and_dva_count_the_collateral_that_is_at_risk(column, side, name):
    results = run(PATHS, compare_close_outs=True, **CONTAGION)
    row = books.xva(results).loc[name]
    chain = Chain((BANK, ACME), "risk-free")
    expected = lattice().loss_on_default(flows_of(SWAP), chain, TERMS[name], side)
    allowed = books.errors_allowed(results) * row[f"{column}_se"] + LATTICE_ERROR
    assert row[column] == pytest.approx(expected, abs=allowed)


@pytest.mark.slow
def test_lock_up_on_a_ten_year_swap_matches_a_separately_written_quadrature():
    cases = {
        "HELD_REUSED": (Terms(lockup=300e3), 26099.17),
        "HELD_SEGREGATED": (Terms(lockup=300e3, segregated=True), 39618.83),
        "POSTED_REUSED": (Terms(lockup=-300e3), 169164.30),
        "POSTED_SEGREGATED": (Terms(lockup=-300e3, segregated=True), 97739.64),
    }
    trade, parties = books.swap("S", "2036-06-30"), (Party(0.03, 0.4), Party(0.15, 0.4))
    locked = book({name: terms for name, (terms, _) in cases.items()}, trade, *parties)
    results = locked.simulation(paths=16384).valuation(close_out="risk-free").run()
    ours = lattice_of(trade, 401)
    for name, (terms, expected) in cases.items():
        assert books.xva(results).loc[name, "bilateral_cva"] == pytest.approx(expected, abs=500)
        found = ours.adjustment(flows_of(trade), Chain(parties, "risk-free"), terms)
        assert found == pytest.approx(expected, abs=LATTICE_ERROR)
