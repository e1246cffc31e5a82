"""Trades' shares against full revaluation, and the figures that the report adds."""

import numpy as np
import pandas as pd
import pytest

from tests import books

MEASURES = ["bilateral_cva", "cva", "dva"]
TRADES = [
    books.swap("A", "2031-06-30"),
    books.swap("B", "2029-09-15", direction="receiver", notional=6e6, start="2026-09-15"),
    books.trade(
        "cap", "C", "2030-06-30", notional=2e7, start="2026-12-30", direction="sell", strike=0.03
    ),
]
TERMS = {
    "PLAIN": None,
    "FULL": books.margin("", mpor_days=20),
    "ONE_SIDED": books.margin("", ours=None, mpor_days=20, segregated="yes"),
}
MARKET = books.EURO_CURVE + books.credit("ACME", 0.15) + books.credit("BANK", 0.05)


def read(results, name):
    return pd.read_csv(f"{results.path}/{name}", keep_default_na=False, na_values=[""])


def bumped_book(bump):
    """Each kind of set as it is, and with each trade in turn a little larger and smaller."""
    trades, sets = [], []
    for kind, terms in TERMS.items():
        moves = {f"{kind}_{t['trade_id']}{s:+}": (t, s) for t in TRADES for s in (1, -1)}
        for name, (moved, sign) in ({kind: (None, 0)} | moves).items():
            sized = [
                t | {"notional": t["notional"] * (1 + sign * bump * (t is moved))} for t in TRADES
            ]
            trades += books.in_set(name, sized)
            sets += [terms | {"netting_set": name}] if terms else []
    return books.Book(trades, sets, MARKET).simulation(paths=1024, grid="3M:5Y")


# A mark that is regressed makes the figure jump where a path changes sign, so that a tiny bump
# is noisy. CVA and DVA have no such mark.
@pytest.mark.parametrize(
    ("valuation", "bump", "measures"),
    [
        ({"close_out": "risk-free", "settlement": "one-way"}, 0.002, MEASURES),
        ({}, 0.04, ["bilateral_cva"]),
        ({"close_out": "c", "last_rank": "zero"}, 0.04, ["bilateral_cva"]),
    ],
)
def test_a_share_is_the_derivative_in_the_trades_size(valuation, bump, measures):
    results = bumped_book(bump).valuation(**valuation).run()
    xva, shares = books.xva(results)[measures], results.allocation.set_index("trade_id")
    for kind in TERMS:
        names = [f"{kind}_{t['trade_id']}" for t in TRADES]
        slopes = np.array([(xva.loc[f"{n}+1"] - xva.loc[f"{n}-1"]) / (2 * bump) for n in names])
        allowed = 0.005 * np.abs(slopes).sum(axis=0) + 1e-6
        if measures == MEASURES:  # where a path's kink is inside the bump, the two sides differ
            bends = [xva.loc[f"{n}+1"] + xva.loc[f"{n}-1"] - 2 * xva.loc[kind] for n in names]
            allowed = allowed + np.abs(bends) / (2 * bump)
        assert (np.abs(shares.loc[names, measures].to_numpy() - slopes) <= allowed).all(), kind


@pytest.fixture(scope="module")
def mixed():
    sets = [
        books.margin("THRESHOLD", 1e5, 5e4, mta=1e4, mpor_days=14),
        books.agreement("LOCKED", lockup_counterparty=1e5),
        books.agreement("APART", netting="trade"),
        books.agreement("SIGNED", netting="sign"),
    ]
    trades = [t for terms in sets for t in books.in_set(terms["netting_set"], TRADES)]
    trades += [t | {"counterparty": "OTHER"} for t in TRADES]
    details = pd.DataFrame(
        {"counterparty": ["ACME", "OTHER"], "rating": ["BB", ""], "pfe_limit": [1e5, None]}
    )
    book = books.Book(trades, sets, MARKET + books.credit("OTHER", 0.15))
    return (
        book.simulation(paths=512, grid="3M:5Y")
        .valuation(funding_spread=0.01)
        .run(counterparties=details)
    )


def test_shares_add_up_in_every_kind_of_set(mixed):
    sums = read(mixed, "allocation.csv").groupby("netting_set")[MEASURES].sum()
    np.testing.assert_allclose(sums, books.xva(mixed).loc[sums.index, MEASURES], rtol=1e-9)


def test_a_trade_that_is_closed_out_alone_bears_its_own_figures(mixed):
    shares = read(mixed, "allocation.csv").set_index("trade_id")
    apart = shares.loc[[f"APART_{name}" for name in "ABC"], MEASURES]
    np.testing.assert_allclose(
        apart, books.xva(mixed).loc[list("ABC"), MEASURES], rtol=1e-3, atol=0.1
    )


def test_a_counterpartys_pfe_is_the_quantile_of_its_summed_exposure(mixed):
    summed = np.maximum(books.cube(mixed, "netting", "value", netting_set=list("ABC")), 0).sum(
        axis=0
    )
    expected = np.quantile(summed, 0.95, axis=1)
    found = read(mixed, "counterparty_exposure.csv").query("counterparty == 'OTHER'")
    np.testing.assert_allclose(found["pfe"], expected, rtol=1e-6)
    totals = read(mixed, "totals.csv").set_index(["level", "name"])
    assert totals.loc[("counterparty", "OTHER"), "peak_pfe"] == pytest.approx(expected.max())
    assert expected.max() < books.xva(mixed).loc[list("ABC"), "peak_pfe"].sum()
    assert totals.loc[("rating", "BB"), "cva_se"] == totals.loc[("counterparty", "ACME"), "cva_se"]


def test_the_buckets_add_up_to_the_cva(mixed):
    buckets = mixed.exposure.groupby("netting_set")["bucket_cva"].sum()
    np.testing.assert_allclose(buckets, books.xva(mixed).loc[buckets.index, "cva"], rtol=1e-9)


def test_a_zero_bond_has_closed_forms_for_funding_and_effective_epe():
    market = books.quotes("zero", "EUR", {"1Y": 0.03}) + books.PARTIES
    trades = [books.bond("LONG", "2028-06-29"), books.bond("SHORT", "2028-06-29", direction="sell")]
    book = books.Book(trades, market=market, models={"rates.EUR": {"model": "deterministic"}})
    results = book.simulation(paths=16, grid="5D:730D").valuation(funding_spread=0.01).run()
    xva, value = books.xva(results), 1e6 * np.exp(-0.06)
    funding = 0.01 * value * -np.expm1(-0.03 * 2) / 0.03
    assert xva.loc["LONG", ["fca", "fba"]].tolist() == pytest.approx([funding, 0], rel=1e-5)
    assert xva.loc["SHORT", ["fca", "fba"]].tolist() == pytest.approx([0, funding], rel=1e-5)
    year = np.arange(5, 366, 5) / 365
    assert xva.loc["LONG", "effective_epe"] == pytest.approx(np.mean(value * np.exp(0.03 * year)))
    flows = read(results, "cashflows.csv").query("netting_set == 'LONG'")["expected_cashflow"]
    assert flows.tolist() == pytest.approx([0] * 146 + [1e6])
