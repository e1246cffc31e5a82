"""Trades' shares on default settings, against bumps of each trade and Euler's theorem."""

import numpy as np
import pandas as pd
import pytest

from tests import books
from tests.books import TODAY, Book, credit, margin
from tests.pipeline.stages.mixed_books import STILL, cir, fx_forward
from tests.pipeline.stages.random_books import day
from tests.pipeline.stages.test_payments_by_day import MARKET, MODELS
from tests.pricing.products.test_cds import joint

pytestmark = pytest.mark.slow

MEASURES = ["bilateral_cva", "cva", "dva"]
BUMP = 0.002
FORWARDS = [
    fx_forward("A", day(50), notional=3e7, strike=0.85),
    fx_forward("B", day(120), notional=2e7, strike=0.97, direction="sell"),
    fx_forward("C", day(180), notional=4e7, strike=1.1),
]
TERMS = {
    "open": books.agreement(""),
    "margined": margin("", mpor_days=14),
    "one way": margin("", ours=None, mpor_days=14, haircut_counterparty=0.1),
    "segregated": margin("", mpor_days=14, segregated="yes"),
    "reused": margin("", mpor_days=14, reuse_recovery_counterparty=0.1),
    "foreign": margin("", mpor_days=14, collateral_currency="USD"),
    "neither pays": margin("", mpor_days=14, flows_in_margin_period="neither"),
    "the bank pays": margin("", mpor_days=14, flows_in_margin_period="bank"),
    "weekly calls": margin("", mpor_days=10, margin_rule="balance", call_frequency_days=7),
    "by sign": books.agreement("", netting="sign"),
}


def bumped(trades, terms):
    """The set as it is, and with each trade in turn a little larger and smaller."""
    moves = {f"{t['trade_id']}{sign:+}": (t, sign) for t in trades for sign in (1, -1)}
    rows, sets = [], []
    for name, (moved, sign) in ({"SET": (None, 0)} | moves).items():
        sized = [t | {"notional": t["notional"] * (1 + sign * BUMP * (t is moved))} for t in trades]
        rows += books.in_set(name, sized)
        sets.append(terms | {"netting_set": name})
    return Book(rows, sets, MARKET, models=MODELS).simulation(paths=256)


def assert_derivatives(results, trades):
    xva, shares = books.xva(results)[MEASURES], results.allocation.set_index("trade_id")
    names = [trade["trade_id"] for trade in trades]
    slopes = np.array([(xva.loc[f"{n}+1"] - xva.loc[f"{n}-1"]) / (2 * BUMP) for n in names])
    found = shares.loc[[f"SET_{name}" for name in names], MEASURES].to_numpy()
    assert (np.abs(found - slopes) <= 0.005 * np.abs(slopes).sum(axis=0) + 0.01).all()
    assert results.manifest["checks"]["allocation"]["largest_relative_residual"] < 1e-4


@pytest.mark.parametrize("kind", TERMS)
def test_a_share_is_the_derivative_in_the_trades_size_and_leaves_no_residual(kind):
    assert_derivatives(
        bumped(FORWARDS, TERMS[kind]).valuation(close_out="risk-free").run(), FORWARDS
    )


def test_trades_that_cancel_each_other_have_opposite_shares():
    trades = [*FORWARDS[:1], FORWARDS[2], FORWARDS[2] | {"trade_id": "D", "direction": "sell"}]
    book = Book(books.in_set("SET", trades), [], MARKET, models=MODELS).simulation(paths=256)
    shares = book.run().allocation.set_index("trade_id")["cva"]
    assert shares["SET_C"] == pytest.approx(-shares["SET_D"])
    assert abs(shares["SET_C"]) > 0.1 * shares["SET_A"]


@pytest.mark.parametrize("model", ["shock_rate", "copula_correlation"])
def test_the_jump_at_a_joint_default_is_traced_to_its_default_swap(model):
    terms = {"notional": 1e7, "start": str(TODAY), "direction": "buy", "spread": 0.02}
    trades = [
        books.trade("cds", "CDS", day(40), reference="REF", **terms),
        books.bond("BOND", day(30), notional=2e4),
    ]
    models = {"rates.EUR": STILL, "credit.REF": cir("cir++", 0.02, 0.2)}
    book = bumped(trades, TERMS["open"]).but(market=MARKET + credit("REF", 0.03), models=models)
    tie = joint(model, ("ACME", "REF", 0.01 if model == "shock_rate" else 0.6))
    results = book.simulation(paths=64).valuation(close_out="risk-free").run(joint_defaults=tie)
    assert_derivatives(results, trades)


def test_a_shares_error_is_the_spread_of_that_share_over_seeds():
    book = Book(books.in_set("SET", FORWARDS), [margin("SET", mpor_days=14)], MARKET, models=MODELS)
    seeds = range(1, 17)
    tables = pd.concat([book.simulation(paths=256, seed=seed).run().allocation for seed in seeds])
    by_trade = tables.groupby("trade_id")
    ratios = by_trade["cva"].std() / by_trade["cva_se"].apply(lambda own: np.sqrt((own**2).mean()))
    assert ratios.between(0.4, 1.8).all(), ratios  # the 1 in 10,000 range of 16 draws
