"""Runs with CIR hazards: against a finite-difference solution, and what must not move them."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from tests import books
from tests.books import Book, bond, credit, hull_white, in_set, margin, swap
from tests.pipeline.stages.mixed_books import (
    DOLLAR,
    FLAT,
    RATE,
    STILL,
    cir,
    equity_forward,
    fx_forward,
    share,
)

FACTORS = {"rates.EUR": hull_white(), "rates.USD": hull_white(), "fx.USD": {"volatility": 0.1}}
FACTORS |= {"equity.A": {"volatility": 0.2}, "equity.X": {"volatility": 0.3}}
TRADES = [swap("S", "2028-06-30"), fx_forward("F", "2027-09-15"), equity_forward("E", "2028-02-01")]
BOOK = Book(
    trades=in_set("OPEN", TRADES) + in_set("MARGINED", TRADES),
    netting_sets=[margin("MARGINED", 40e3, 10e3, mpor_days=14)],
    market=FLAT + DOLLAR + share("A") + share("X") + books.PARTIES + credit("AAA", 0.05),
    models=FACTORS | {"credit.default": cir("cir++", 0.008, 0.1)},
    correlations={
        ("equity:A", "equity:X"): 0.5,
        ("fx:USD", "equity:X"): 0.3,
        ("credit:default", "equity:X"): -0.4,
        ("credit:default", "credit:BANK"): 0.3,
    },
).simulation(paths=256)


def test_figures_ignore_other_sets_names_and_shares():
    others = [
        equity_forward("AAA_SHARE", "2031-01-15", underlying="A", counterparty="AAA"),
        fx_forward("AAA_DOLLAR", "2027-09-14", counterparty="AAA"),
    ]
    alone, crowded = BOOK.run(), BOOK.but(trades=[*others, *BOOK.trades]).run()
    names = ["OPEN", "MARGINED"]
    pd.testing.assert_frame_equal(
        books.xva(crowded).loc[names], books.xva(alone).loc[names], rtol=1e-5, atol=0.01
    )


def test_the_default_entry_serves_every_name_without_its_own():
    entry = BOOK.models["credit.default"]
    named = BOOK.but(models=FACTORS | {"credit.ACME": entry}, correlations={}).run()
    by_default = BOOK.but(models=BOOK.models | {"credit.BANK": STILL}, correlations={}).run()
    assert list(by_default.cubes("scenarios")["stochastic_name"].to_numpy()) == ["ACME"]
    pd.testing.assert_frame_equal(by_default.xva, named.xva)


def test_a_cir_hazard_replaces_the_markets_curve_with_a_warning():
    book = Book(trades=[bond("B", "2028-06-30")], market=FLAT + books.PARTIES, bank=None)
    book = book.but(models={"rates.EUR": STILL, "credit.ACME": cir("cir", 0.05, 0.0)})
    with pytest.warns(UserWarning, match="ACME has a survival curve of its own"):
        results = book.simulation(paths=16, grid="3M:2Y").run()
    years = 731 / 365
    expected = 0.6e6 * np.exp(-RATE * years) * -np.expm1(-0.05 * years)
    assert books.xva(results).loc["B", "cva"] == pytest.approx(expected, rel=1e-5)


def generator(correlation, logs, hazards):
    """Of a share's log price (volatility 0.3) and a CIR hazard (0.5, 0.15, 0.3), on a mesh."""

    def derivatives(nodes):
        first = np.gradient(np.eye(len(nodes)), nodes, axis=0, edge_order=2)
        second = np.diff(np.eye(len(nodes)), 2, axis=0) / (nodes[1] - nodes[0]) ** 2
        return first, np.pad(second, ((1, 1), (0, 0)))

    (dx, dxx), (dy, dyy), y = derivatives(logs), derivatives(hazards), hazards[:, None]
    terms = [
        ((RATE - 0.045) * dx + 0.045 * dxx - RATE * np.eye(len(logs)), np.eye(len(y))),
        (np.eye(len(logs)), 0.5 * (0.15 - y) * dy + 0.045 * y * dyy),
        (dx, correlation * 0.09 * np.sqrt(y) * dy),
    ]
    return sum(sparse.kron(sparse.csr_array(a), sparse.csr_array(b), "csr") for a, b in terms)


def risky_forward(correlation, days):
    """The value itself, rolled back by explicit differences: it decays at the debtor's spread."""
    logs, hazards = np.linspace(-2.4, 2.4, 121), np.linspace(0.0, 1.0, 41)
    operator = generator(correlation, logs, hazards)
    value, spread = np.repeat(1e6 * np.expm1(logs), 41), 0.6 * np.tile(hazards, 121)
    for _ in range(2 * days):
        value += (operator @ value - np.where(value > 0, spread, 0.6 * 0.05) * value) / 730
    return value.reshape(121, 41)[60, 6]


@pytest.mark.parametrize(
    ("correlation", "paths"), [(0.7, 2048), pytest.param(-0.7, 16_384, marks=pytest.mark.slow)]
)
def test_the_induction_solves_the_risky_pricing_equation(correlation, paths):
    book = Book(
        trades=[equity_forward("E", "2029-06-29")],
        market=FLAT + share("X") + credit("ACME", 0.15) + credit("BANK", 0.05),
        models={"rates.EUR": STILL, "equity.X": {"volatility": 0.3}}
        | {"credit.ACME": cir("cir", 0.15, 0.3)},
        correlations={("equity:X", "credit:ACME"): correlation},
    )
    book = book.simulation(paths=paths, grid="5D:3Y").valuation(default_model="continuous")
    with pytest.warns(UserWarning, match="survival curve of its own"):
        results = book.run()
    row = books.xva(results).loc["E"]
    allowed = books.errors_allowed(results) * row["risky_value_se"]
    assert row["risky_value"] == pytest.approx(risky_forward(correlation, 1095), abs=allowed)
