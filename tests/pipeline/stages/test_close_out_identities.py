"""What must hold under every close-out rule, on the same paths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests import books
from tests.oracles.replacement import Terms
from tests.pipeline.stages.close_out_books import ACME, BANK, SWAP, TERMS, book, compared, run

pytestmark = pytest.mark.slow

CHAIN = {"rank": 3, "contagion_factor": 1.5}
COMPARE = CHAIN | {"compare_close_outs": True}
RANKED = ["b", "c", "c'"]
ROUNDING = 0.1  # float32 cubes, on values of some 100,000
MODELS = [{}, {"default_model": "continuous"}]


def same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=ROUNDING)


@pytest.mark.parametrize("model", [*MODELS, {"estimator": "cashflow"}])
def test_full_recovery_leaves_no_cva(model):
    terms = {name: own for name, own in TERMS.items() if "RECOVERY" not in name}
    sound = book(terms, SWAP, replace(BANK, recovery=1.0), replace(ACME, recovery=1.0))
    results = sound.valuation(**COMPARE, **model).run()
    same(compared(results), 0.0)
    same(results.xva[["cva", "dva"]], 0.0)


@pytest.mark.parametrize("model", MODELS)
def test_full_collateral_with_no_margin_period_leaves_no_cva(model):
    results = run(**COMPARE, **model)
    same(compared(results).loc["FULL"], 0.0)
    same(books.xva(results).loc["FULL", ["cva", "dva"]].astype(float), 0.0)


def test_the_cashflow_estimator_leaves_only_noise_under_full_collateral():
    results = run(8192, **COMPARE, estimator="cashflow")
    allowed = books.errors_allowed(results) * compared(results, "bilateral_cva_se").loc["FULL"]
    assert (compared(results).loc["FULL"].abs() < allowed).all()


def test_a_threshold_out_of_reach_equals_no_agreement():
    sets = book({"EMPTY": Terms(), "FAR": Terms((1e15, 1e15)), "NONE": Terms()})
    results = sets.but(netting_sets=sets.netting_sets[:2]).valuation(**COMPARE).run()
    for table in (compared(results), books.xva(results)[["cva", "dva"]]):
        assert table.loc["NONE"].abs().min() > 1000
        same(table.loc["EMPTY"], table.loc["NONE"])
        same(table.loc["FAR"], table.loc["NONE"])


def test_segregation_spares_the_party_that_posted_and_costs_the_other_nothing():
    results = run(**COMPARE)
    figures, rules = books.xva(results), compared(results)
    for name, spared, other, sign in (("POSTED", "cva", "dva", 1), ("HELD", "dva", "cva", -1)):
        segregated = f"{name}_SEGREGATED"
        assert figures.loc[segregated, spared] < figures.loc[name, spared]
        same(figures.loc[segregated, other], figures.loc[name, other])
        assert (sign * (rules.loc[name] - rules.loc[segregated]) > 0).all()


@pytest.mark.parametrize("kind", ["", "_SEGREGATED"])
def test_more_lock_up_held_never_raises_cva(kind):
    results = run(**COMPARE)
    rising = [f"POSTED{kind}", "OPEN", f"HELD{kind}", f"MORE_HELD{kind}"]
    assert (np.diff(compared(results).loc[rising], axis=0) < 0).all()
    assert (np.diff(books.xva(results).loc[rising, "cva"]) <= ROUNDING).all()


def test_a_replacement_on_which_nobody_can_default_equals_the_risk_free_rule():
    terms = {name: TERMS[name] for name in ("OPEN", "THRESHOLDS", "POSTED")}
    found = compared(book(terms).but(bank=None).valuation(**COMPARE).run())
    same(found["a'"], found["risk-free"])
    assert (found["b"] > found["risk-free"] + 100).all()


@pytest.mark.parametrize("model", MODELS)
def test_a_risk_free_first_replacement_equals_the_risk_free_rule(model):
    found = compared(run(**COMPARE | {"rank": 1}, **model))
    for rule in RANKED:
        same(found[rule], found["risk-free"])
    same(found["a'"], compared(run(**COMPARE, **model))["a'"])


def test_without_contagion_the_ranked_rules_agree():
    found = compared(run(compare_close_outs=True, rank=3))
    same(found["b"], found["c"])
    same(found["c'"], found["c"])


@pytest.mark.parametrize(
    "settings",
    [
        {"last_rank": "zero", "default_correlation": 0.1, "joint_recovery": 0.1},
        {"default_model": "continuous", "settlement": "one-way"},
        {"estimator": "cashflow"},
    ],
)
def test_swapping_the_parties_flips_the_sign(settings):
    mirrored = {
        name: Terms(
            own.thresholds[::-1],
            -own.lockup,
            own.segregated,
            own.reuse_recovery_counterparty,
            own.reuse_recovery_bank,
        )
        for name, own in TERMS.items()
    }
    other_side = book(mirrored, SWAP | {"direction": "receiver"}, ACME, BANK)
    ours, theirs = run(**COMPARE, **settings), other_side.valuation(**COMPARE, **settings).run()
    # Under full collateral the cashflow estimator sits on the kink, and picks a side for its noise.
    names = [name for name in TERMS if name != "FULL" or "estimator" not in settings]
    same(compared(theirs).loc[names], -compared(ours).loc[names])
    same(theirs.xva[["cva", "dva"]], ours.xva[["dva", "cva"]])


@pytest.mark.parametrize("rule", ["risky", "risk-free", "a'", *RANKED])
def test_the_compared_figures_are_those_of_single_runs(rule):
    used = CHAIN if rule in RANKED else {"contagion_factor": 1.5} if rule == "a'" else {}
    together, alone = run(**COMPARE), run(close_out=rule, **used)
    assert not (alone.path / "close_outs.csv").exists()
    totals = alone.totals.set_index("level")
    for column in ("bilateral_cva", "bilateral_cva_se"):
        same(compared(together, column)[rule], books.xva(alone)[column].sort_index())
        for level in ("counterparty", "portfolio"):
            same(compared(together, column, level)[rule], totals.loc[level, column])


def test_comparing_leaves_the_rule_in_force_alone():
    alone, together = run(close_out="c", **CHAIN), run(close_out="c", **COMPARE)
    pd.testing.assert_frame_equal(together.xva, alone.xva)


def test_trades_closed_out_one_by_one_add_up_under_every_rule():
    trades = [SWAP, books.swap("R", "2029-06-30", direction="receiver")]
    apart = book().but(trades=trades, netting_sets=()).valuation(**COMPARE)
    gross = apart.but(trades=books.in_set("BOTH", trades)).valuation(netting="trade")
    same(compared(gross.run()).loc["BOTH"], compared(apart.run()).sum())


@pytest.mark.parametrize(("rank", "warned"), [(1, False), (3, True)])
def test_a_correlation_that_a_replacement_cannot_have_is_reported(rank, warned):
    """Under b contagion drives the hazards apart, which lowers the highest correlation."""
    settings = {"close_out": "b", "rank": rank, "default_correlation": 0.5}
    results = book({"OPEN": Terms()}).valuation(**settings, contagion_factor=3.0).run()
    assert any("correlation" in warning for warning in results.warnings) == warned
